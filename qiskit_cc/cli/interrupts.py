"""Make Ctrl-C end the command promptly, with one line and the status 130."""

import os
import signal
import sys
import threading
from collections.abc import Callable

STATUS = 130  # As shells report it: 128 and the number of SIGINT.
_GRACE_SECONDS = 1.2  # A budget: how long the clean-up may keep the user waiting.
_happened = threading.Event()
_announced = threading.Event()


def exit_at_once() -> None:
    """For the start-up: there is nothing to save, and a half-done import can fail in any way."""
    _on_interrupt(_exit)


def unwind_first() -> None:
    """For the run: raise ``KeyboardInterrupt``, so that files are closed and workers stopped.

    The process ends after a moment in any case, since a library may swallow the exception or
    leave a thread at work.
    """
    _on_interrupt(_unwind)


def happened() -> bool:
    """Whether Ctrl-C was pressed."""
    return _happened.is_set()


def announce() -> None:
    """Say that the command was interrupted."""
    if _announced.is_set():
        return
    if happened():
        _announced.set()
    clear_line = "\r\033[K" if sys.stderr.isatty() else ""
    advice = "a sweep or a run with a journal carries on if you repeat it"
    print(f"{clear_line}qiskit-cc: interrupted: {advice}", file=sys.stderr, flush=True)


def _on_interrupt(action: Callable[[], None]) -> None:
    ignored = signal.getsignal(signal.SIGINT) is signal.SIG_IGN  # As in a background job.
    if threading.current_thread() is threading.main_thread() and not ignored:
        signal.signal(signal.SIGINT, lambda *_: action())


def _unwind() -> None:
    if happened():
        return
    _happened.set()
    timer = threading.Timer(_GRACE_SECONDS, _exit)
    timer.daemon = True
    timer.start()
    raise KeyboardInterrupt


def _exit() -> None:
    try:
        announce()
    finally:
        os._exit(STATUS)
