"""Run a primitive in another process, which Ctrl-C can end.

Aer holds the interpreter's lock for as long as it simulates, so that no signal is handled in its
own process until it is done.
"""

import contextlib
import ctypes
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

import numpy as np

from qiskit_cc.errors import RunError, one_line
from qiskit_cc.simulation.simulators import reseeded

_START = (
    "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from qiskit_cc.simulation.child import serve; serve()"
)
_POLL_SECONDS = 0.2
_PR_SET_PDEATHSIG = 1

Call = tuple[list[Any], int]
"""The PUBs of one call of a primitive, and its seed."""


def run_here(primitive: Any, calls: Sequence[Call]) -> Iterator[Any]:
    """The result of each call."""
    for pubs, seed in calls:
        with reseeded(primitive, np.random.default_rng(seed)), true_cause():
            result = primitive.run(pubs).result()
        yield result


@contextlib.contextmanager
def true_cause() -> Iterator[None]:
    """Raise what Aer logs when it fails. Its primitives only stumble over the empty result."""
    logger, failures = logging.getLogger("qiskit_aer.backends.aerbackend"), []

    def keep(record: logging.LogRecord) -> bool:
        if is_failure := record.getMessage().startswith("Simulation failed"):
            failures.append(record.getMessage().rpartition("ERROR:")[2].strip())
        return not is_failure

    level = logger.level
    logger.setLevel(logging.WARNING)
    logger.addFilter(keep)
    try:
        yield
    except Exception as error:
        if not failures:
            raise
        raise RuntimeError(failures[0]) from error
    finally:
        logger.removeFilter(keep)
        logger.setLevel(level)


def run_in_child(primitive: Any, calls: Sequence[Call], tick: Callable[[], None]) -> Iterator[Any]:
    """As ``run_here``, which it falls back on if the work cannot be sent. It ticks as it waits."""
    try:
        request = pickle.dumps(sys.path) + pickle.dumps((primitive, calls))
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except (pickle.PicklingError, AttributeError, TypeError, OSError):
        yield from run_here(primitive, calls)
        return
    replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
    exchange = threading.Thread(target=_exchange, args=(child, request, replies), daemon=True)
    try:
        exchange.start()
        for index in range(len(calls)):
            reply = _next_reply(replies, tick)
            if isinstance(reply, BaseException):
                raise reply
            if reply is None:
                if child.wait() > 0:  # It could not load the work, as with a class of __main__.
                    yield from run_here(primitive, calls[index:])
                    return
                raise RunError(
                    f"the simulator's process was ended by signal {-child.returncode}, most "
                    "likely for lack of memory; use fewer qubits or fewer shots"
                )
            yield reply
    finally:
        child.kill()
        child.wait()


def serve() -> None:
    """In the child: read the work, and write each result or the error that stopped it."""
    if sys.platform == "linux":  # A parent that is killed must not leave hours of work running.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as replies:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # A stray print would spoil a reply.
        primitive, calls = pickle.load(sys.stdin.buffer)
        try:
            for result in run_here(primitive, calls):
                _send(result, replies)
        except Exception as error:
            is_plain = type(error).__module__.partition(".")[0] in ("builtins", "qiskit_aer")
            _send(error if is_plain else RuntimeError(one_line(error)), replies)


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
