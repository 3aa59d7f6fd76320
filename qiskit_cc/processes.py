"""Work across processes: in a child that Ctrl-C can end, and in a process that was forked.

Aer and Qiskit's router hold the interpreter's lock for as long as they work, so that no signal is
handled in their own process until they are done. ``in_child`` runs them elsewhere.

A forked process inherits their pools of threads, but not the threads, and would wait for those for
ever. Importing this module mends the pools after every fork. See docs/simulation.md.
"""

import ctypes
import multiprocessing
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pickle import PicklingError
from typing import Any

from qiskit_cc.errors import RunError

_POLL_SECONDS = 0.2
"""How often a waiting process looks up: for progress, for Ctrl-C and for its parent."""
_PR_SET_PDEATHSIG = 1
"""From Linux's prctl.h: the request for a signal when the parent dies."""


@contextmanager
def process_pool(workers: int, environment: dict[str, str] | None = None) -> Iterator[Any]:
    """An executor of fresh processes, which are stopped at once when the block is left."""
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        workers, initializer=_follow_parent, initargs=(os.getpid(),), env=environment
    )
    # Another pool's worker may start no process, lest it leave orphans. Ours end with it.
    process = multiprocessing.current_process()
    was_daemon, process.daemon = process.daemon, False
    try:
        yield pool
    finally:
        process.daemon = was_daemon
        pool.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":  # The thread below has to wait while Aer works.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def in_child(
    work: Callable[[Any], Any], items: Iterable[Any], tick: Callable[[], None] = lambda: None
) -> Iterator[Any]:
    """As ``map``, in one other process. ``tick`` is called a few times a second meanwhile.

    Work that cannot be sent there is done here. Work that has begun there is never repeated here,
    since what ended the child would end this process too.

    Raises:
        RunError: The child died at its work.
    """
    with process_pool(1) as pool:
        for item in items:
            future = pool.submit(work, item)
            while wait([future], _POLL_SECONDS).not_done:
                tick()
            if isinstance(error := future.exception(), BrokenProcessPool):
                raise RunError(f"the process of the simulator or transpiler {_death(error)}")
            yield work(item) if isinstance(error, PicklingError) else future.result()


def _death(error: BrokenProcessPool) -> str:
    """loky writes a worker's end as in "{SIGKILL(-9)}", but not on Windows."""
    cause = "".join(re.findall(r"\{(\w+\(-?\d+\))\}", str(error))) or "cause unknown"
    if cause.startswith("SIGKILL"):
        return (
            "was killed, by the system for lack of memory or by a user or a job scheduler; the "
            "system's log tells which. For memory, use a smaller circuit or fewer shots"
        )
    return f"crashed ({cause}); if you gave it options of your own, try without them"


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
