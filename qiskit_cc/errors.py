"""The exceptions and warnings that callers can catch, and helpers for their texts.

``docs/terms.md`` says how a doubt differs from a note.
"""

import contextlib
import functools
import math
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

_OURS = (str(Path(__file__).parent), functools.__file__, contextlib.__file__)
"""Files whose frames are not the user's: a cached property runs inside ``functools``."""
_LONGEST_QUOTE = 400
"""Bounds how much of another library's error a message repeats: five lines of a terminal."""


_ONE_AT_A_TIME = threading.RLock()
"""``catch_warnings`` swaps state of the whole process. Two that overlap would take each other's
warnings, and the last to end would put back the other's state for good."""


class InputError(ValueError):
    """An argument or file that cannot be used. The message names the cause and the way out.

    Example:
        >>> import qiskit_cc as cc
        >>> try:
        ...     cc.random_doped_clifford(0, 0)
        ... except cc.InputError as error:
        ...     print(error)
        num_qubits must be ...
    """


class RunError(RuntimeError):
    """Circuits could not be run, or their bits do not support a result.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(4, 2, seed=1)
        >>> try:
        ...     cc.learn_decoder(scrambler, [0], "2-3", confirm=lambda plan: False)
        ... except cc.RunError:
        ...     print("no decoder")
        no decoder
    """


class JobPending(Exception):
    """Raised under ``wait=False`` when a job is queued. Repeat the call to collect it.

    Attributes:
        job_id: The job that has not finished.
        journal: The file that remembers it.

    Example:
        >>> import qiskit_cc as cc
        >>> def decoder_if_ready(scrambler, backend):
        ...     try:
        ...         return cc.learn_decoder(scrambler, [0], "2-3", backend=backend, wait=False)
        ...     except cc.JobPending as pending:
        ...         print("waiting for", pending.job_id)
    """

    def __init__(self, job_id: str, journal: Path) -> None:
        super().__init__(job_id, journal)
        self.job_id = job_id
        self.journal = journal

    def __str__(self) -> str:
        return (
            f"job {self.job_id} is submitted and recorded in {self.journal}; "
            "repeat the same command to collect it"
        )


class DoubtWarning(UserWarning):
    """The result may be worse than it states. The text says why.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=2)
        >>> with warnings.catch_warnings(action="error", category=cc.DoubtWarning):  # Stop at one.
        ...     cc.learn_decoder(scrambler, [0], "4-7", seed=1).doubts
        ()
    """


@contextmanager
def about(place: object) -> Iterator[None]:
    """Begin the message of any of our errors in the block with the file or circuit at fault."""
    try:
        yield
    except (InputError, RunError) as error:
        raise type(error)(f"{place}: {error}") from None


def warn(text: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first line outside this package, so that users see their own call."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)


def warn_of_doubts(doubts: Iterable[str]) -> tuple[str, ...]:
    """Warn of each doubt, and return them for the result."""
    doubts = tuple(doubts)
    for doubt in doubts:
        warn(doubt, DoubtWarning)
    return doubts


@contextmanager
def collected_notes() -> Iterator[list[UserWarning]]:
    """A list that receives this block's notes and doubts, which are not shown.

    Threads take turns at such blocks. What older threads warn of meanwhile is shown as usual.
    """
    notes: list[UserWarning] = []
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        strangers = set(threading.enumerate()) - {threading.current_thread()}
        show = warnings.showwarning

        def collect(message: Warning | str, *details: Any, **more: Any) -> None:
            if threading.current_thread() in strangers:
                show(message, *details, **more)
            elif isinstance(message, UserWarning):
                notes.append(message)

        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = collect
        yield notes


def one_line(error: BaseException) -> str:
    """Another library's error as one line of bounded length."""
    text = " ".join(str(getattr(error, "message", error)).split()) or type(error).__name__
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + " ..."


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun, as in "1 job" and "1,200 jobs"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {plural or noun + 's'}"


def amount(number: float) -> str:
    """A count in digits, unless those are more than a float holds."""
    return f"{math.ceil(number):,}" if number < 1e17 else "over 10^17"


def printable(text: str) -> str:
    """Text on one line, with whatever cannot be shown written as an escape."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
