"""Collect the warnings of one piece of work, in a process that may have other threads."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_ONE_AT_A_TIME = threading.RLock()
"""``catch_warnings`` swaps state of the whole process. Two that overlap would take each other's
warnings, and the last to end would put back the other's state for good."""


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
