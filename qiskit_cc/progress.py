"""Tell the caller how far a long simulation has come.

A Sampler's ``run`` has no argument for that, so the caller's function travels in a context
variable, and reaches a sampler through any wrapper. See docs/simulation.md, "Time and memory".
"""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self

from qiskit_cc.errors import warn

LONG_SECONDS = 15.0
"""A run that is expected to take longer says so first. It is a convention: about the silence
after which a user starts to suspect a hang."""

_EVERY_SECONDS = 1.0
"""The least time between two reports."""
_FIRST_LINE_SECONDS, _LONGEST_SILENCE = 5.0, 60.0
"""In a log, the shortest and the longest time between two lines."""
_UNITS = {"years": 365 * 86400, "days": 86400, "hours": 3600, "minutes": 60}
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(progress: Callable[[str], None] | None) -> Iterator[None]:
    """Send the progress of the work inside to a function, or with None to nobody.

    Either way the caller takes charge of the user, so that work does not announce itself.
    """
    token = _listener.set(progress or (lambda _: None))
    try:
        yield
    finally:
        _listener.reset(token)


def has_listener() -> bool:
    """Whether the code runs inside ``reporting_to``."""
    return _listener.get() is not None


class LongWait(UserWarning):
    """A note on how long some work takes, which is no part of its result."""


def announce(seconds: float, subject: str, advice: str = "") -> None:
    """Warn that a simulation will be long. ``advice`` is empty, or starts with "; "."""
    length = f"about {duration(seconds)}" if seconds < math.inf else "minutes, or far longer,"
    warn(f"{subject} will take {length} to simulate; Ctrl-C stops it{advice}", LongWait)


class StatusLine:
    """Shows progress on standard error.

    A terminal gets one line that is rewritten. A pipe or a file gets nothing for the first few
    seconds, and then lines at growing intervals, so that a long run leaves a short log.
    """

    def __init__(self) -> None:
        self._start, self._due, self._is_used = time.monotonic(), _FIRST_LINE_SECONDS, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_used:
            self.clear()

    @staticmethod
    def clear() -> None:
        """Make room on a terminal for other output."""
        if sys.stderr.isatty():
            print("\r\033[K", end="", file=sys.stderr, flush=True)

    def show(self, text: str) -> None:
        """Show how far the work has come."""
        self._is_used = True
        if sys.stderr.isatty():
            print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)
        elif (spent := time.monotonic() - self._start) >= self._due:
            silence = min(max(spent / 2, _FIRST_LINE_SECONDS), _LONGEST_SILENCE)
            self._due = spent + silence
            print(f"qiskit-cc: progress: {text}", file=sys.stderr, flush=True)


class Meter:
    """Counts work that is done, and reports it about once a second."""

    def __init__(self, total: float) -> None:
        self._total, self._done = total, 0.0
        self._start = self._reported = time.monotonic()
        self._listener = _listener.get()

    def advance(self, work: float = 0.0) -> None:
        """Add work, in the units of the total."""
        self._done += work
        now = time.monotonic()
        if self._listener is None or now - self._reported < _EVERY_SECONDS:
            return
        self._reported, spent = now, now - self._start
        share = min(self._done / self._total, 1.0) if self._total else 1.0
        if share:
            left = duration(spent * (1 - share) / share)
            self._listener(f"simulating, {share:.0%} done, about {left} left")
        else:
            self._listener(f"simulating, for {duration(spent)} so far")


def duration(seconds: float) -> str:
    """A rough length of time, in a unit that suits it."""
    for unit, length in _UNITS.items():
        if seconds >= 2 * length:  # From two on, rounding errs by at most a quarter.
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
