"""Work across processes: in a child that Ctrl-C can end, and in a process that was forked.

Aer and Qiskit's router hold the interpreter's lock for as long as they work, so that no signal is
handled in their own process until they are done. ``in_child`` runs them elsewhere.

A forked process inherits their pools of threads, but not the threads, and would wait for those for
ever. Importing this module mends the pools after every fork. See docs/simulation.md.
"""

import contextlib
import ctypes
import enum
import multiprocessing
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any

from qiskit_cc.errors import RunError, one_line

_START = (
    "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)
"""The child's program. It leaves Ctrl-C to its parent, and imports from the same places."""
_POLL_SECONDS = 0.2
"""How often a waiting parent looks up, for progress and for Ctrl-C."""
_PR_SET_PDEATHSIG = 1
"""From Linux's prctl.h: the request for a signal when the parent dies."""
_PLAIN_ERRORS = ("builtins", "qiskit_aer", "qiskit_cc")
"""The packages whose errors come through pickling unharmed."""


class _Reply(enum.Enum):
    """What comes from the child, each with a value."""

    STARTED = enum.auto()
    RESULT = enum.auto()
    ERROR = enum.auto()
    FINISHED = enum.auto()
    GONE = enum.auto()


def in_child(
    work: Callable[..., Iterator[Any]], *arguments: Any, tick: Callable[[], None] = lambda: None
) -> Iterator[Any]:
    """Yield what ``work(*arguments)`` yields, and tick while waiting for it.

    Work that cannot be sent to another process, or loaded there, is done in this one. Work that
    has begun there is never repeated here, since what ended the child would end this process too.

    Args:
        work: A generator function that can be imported by its name.
        *arguments: Values that can be pickled.
        tick: Called a few times a second while nothing comes.

    Raises:
        RunError: The child died at its work.
    """
    try:
        request = pickle.dumps(sys.path) + pickle.dumps((work, arguments))
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except (pickle.PicklingError, AttributeError, TypeError, OSError):
        yield from work(*arguments)
        return
    replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
    exchange = threading.Thread(target=_exchange, args=(child, request, replies), daemon=True)
    try:
        exchange.start()
        kind, value = _next_reply(replies, tick)
        if kind is _Reply.GONE:  # It could not load the work, as with a class of __main__.
            yield from work(*arguments)
            return
        while kind is not _Reply.FINISHED:
            kind, value = _next_reply(replies, tick)
            if kind is _Reply.RESULT:
                yield value
            elif kind is _Reply.ERROR:
                raise value
            elif kind is _Reply.GONE:
                raise RunError(_cause_of_death(child.wait()))
    finally:
        child.kill()
        child.wait()


def serve() -> None:
    """In the child: read the work from standard input, do it, and reply on standard output."""
    if sys.platform == "linux":  # A parent that is killed must not leave hours of work running.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as replies:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A stray print would spoil a reply.
        work, arguments = pickle.load(sys.stdin.buffer)
        _send(_Reply.STARTED, None, replies)
        try:
            for result in work(*arguments):
                _send(_Reply.RESULT, result, replies)
            _send(_Reply.FINISHED, None, replies)
        except Exception as error:
            is_plain = type(error).__module__.partition(".")[0] in _PLAIN_ERRORS
            _send(_Reply.ERROR, error if is_plain else RuntimeError(one_line(error)), replies)


def _cause_of_death(status: int) -> str:
    """A negative status is a signal. Windows has none, and reports a crash by a positive one."""
    subject = "the process of the simulator or transpiler"
    if sys.platform != "win32" and status == -signal.SIGKILL:
        return (
            f"{subject} was killed, by the system for lack of memory or by a user or a job "
            "scheduler; the system's log tells which. For memory, use a smaller circuit or fewer "
            "shots"
        )
    cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return f"{subject} crashed ({cause}); if you gave it options of your own, try without them"


def _send(kind: _Reply, value: Any, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps((kind, value)))
    stream.flush()


def _exchange(child: Any, request: bytes, replies: queue.SimpleQueue[Any]) -> None:
    """Send the request, and pass on the replies until the child has gone."""
    try:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), child.stdout:
            with child.stdin:
                child.stdin.write(request)
            while True:
                replies.put(pickle.load(child.stdout))
    except Exception as error:  # A reply that cannot be rebuilt here.
        replies.put((_Reply.ERROR, error))
    replies.put((_Reply.GONE, None))


def _next_reply(replies: queue.SimpleQueue[Any], tick: Callable[[], None]) -> Any:
    while True:
        try:
            return replies.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            tick()


def _mend_thread_pools() -> None:
    """After a fork, keep Qiskit and Aer from waiting for threads that only the parent has."""
    # Qiskit's Rust code cannot start its pool anew. This is how Qiskit tells its own forked
    # workers to use one thread, which changes no result.
    os.environ["QISKIT_IN_PARALLEL"] = "TRUE"
    os.environ.pop("QISKIT_FORCE_THREADS", None)
    # Aer runs every job on one shared thread, held under several names, so it is renewed in place.
    executor = getattr(sys.modules.get("qiskit_aer.jobs.utils"), "DEFAULT_EXECUTOR", None)
    if executor is not None:
        executor.__init__(max_workers=1)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_mend_thread_pools)
    # A pool's worker may be the first to import this module, after the fork.
    if multiprocessing.parent_process() and multiprocessing.get_start_method() == "fork":
        _mend_thread_pools()
