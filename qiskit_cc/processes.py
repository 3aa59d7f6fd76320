"""Do work in another process, which Ctrl-C can end.

Aer and Qiskit's router hold the interpreter's lock for as long as they work, so that no signal is
handled in their own process until they are done.
"""

import contextlib
import ctypes
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from itertools import islice
from typing import IO, Any

from qiskit_cc.errors import RunError, one_line

_START = (
    "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from qiskit_cc.processes import serve; serve()"
)
_POLL_SECONDS = 0.2
_PR_SET_PDEATHSIG = 1
_PLAIN_ERRORS = ("builtins", "qiskit_aer", "qiskit_cc")
"""The packages whose errors come through pickling unharmed."""


def in_child(
    work: Callable[..., Iterator[Any]], *arguments: Any, tick: Callable[[], None] = lambda: None
) -> Iterator[Any]:
    """Yield what ``work(*arguments)`` yields, and tick while waiting for it.

    Work that cannot be sent to another process is done in this one.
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
        done = 0
        while isinstance(reply := _next_reply(replies, tick), list) and reply:
            yield reply[0]
            done += 1
        if isinstance(reply, BaseException):
            raise reply
        if reply is None:
            if child.wait() < 0:
                raise RunError(_cause_of_death(-child.returncode))
            # It could not load the work, as with a class of __main__.
            yield from islice(work(*arguments), done, None)
    finally:
        child.kill()
        child.wait()


def serve() -> None:
    """In the child: read the work, and reply with each result in a list, then [] or an error."""
    if sys.platform == "linux":  # A parent that is killed must not leave hours of work running.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as replies:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A stray print would spoil a reply.
        work, arguments = pickle.load(sys.stdin.buffer)
        try:
            for result in work(*arguments):
                _send([result], replies)
            _send([], replies)
        except Exception as error:
            is_plain = type(error).__module__.partition(".")[0] in _PLAIN_ERRORS
            _send(error if is_plain else RuntimeError(one_line(error)), replies)


def _cause_of_death(number: int) -> str:
    if number == signal.SIGKILL:
        return (
            "the process of the simulator or transpiler was killed, most likely for lack of "
            "memory; use a smaller circuit or fewer shots"
        )
    return (
        f"the simulator or transpiler crashed ({signal.strsignal(number)}); if you gave it "
        "options of your own, try without them"
    )


def _send(reply: Any, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps(reply))
    stream.flush()


def _exchange(child: Any, request: bytes, replies: queue.SimpleQueue[Any]) -> None:
    """Send the request and pass on the replies, and then None when the child has gone."""
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), child.stdout:
        with child.stdin:
            child.stdin.write(request)
        while True:
            replies.put(pickle.load(child.stdout))
    replies.put(None)


def _next_reply(replies: queue.SimpleQueue[Any], tick: Callable[[], None]) -> Any:
    while True:
        try:
            return replies.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            tick()
