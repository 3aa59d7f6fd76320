"""Tell the caller how far a long simulation has come.

A Sampler's ``run`` has no argument for that, so the caller's function travels in a context
variable, and reaches a sampler through any wrapper.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LONG_SECONDS = 60.0
"""A run that is expected to take longer says so first."""

_EVERY_SECONDS = 1.0
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def supervised(progress: Callable[[str], None] | None) -> Iterator[None]:
    """Mark a job as one of this package's own, whose circuit never changes, and listen to it."""
    token = _listener.set(progress or (lambda _: None))
    try:
        yield
    finally:
        _listener.reset(token)


def is_supervised() -> bool:
    """Whether the code runs inside ``supervised``."""
    return _listener.get() is not None


class Meter:
    """Counts work that is done, and reports it about once a second."""

    def __init__(self, total: float) -> None:
        self._total, self._done = max(total, 1e-300), 0.0
        self._start = self._reported = time.monotonic()
        self._listener = _listener.get()

    def advance(self, work: float = 0.0) -> None:
        """Add work, in the units of the total."""
        self._done += work
        now = time.monotonic()
        if self._listener is None or now - self._reported < _EVERY_SECONDS:
            return
        self._reported, spent = now, now - self._start
        share = min(self._done / self._total, 1.0)
        if share:
            left = duration(spent * (1 - share) / share)
            self._listener(f"simulating, {share:.0%} done, about {left} left")
        else:
            self._listener(f"simulating, for {duration(spent)} so far")


def duration(seconds: float) -> str:
    """A rough length of time, in a unit that suits it."""
    for unit, length in (("years", 365 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
