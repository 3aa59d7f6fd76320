"""Run instances on local processes or on a Dask cluster, and yield each as it finishes."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.errors import InputError, RunError, one_line
from qiskit_cc.sweep.grid import Instance, Outcome
from qiskit_cc.sweep.instance import failure, run_instance

Finished = Iterator[tuple[Instance, Outcome]]
Circuits = Mapping[str, QuantumCircuit]

_DIED = "the worker died while running this instance, perhaps for lack of memory"
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS")
_CONNECT_SECONDS = 10
"""It bounds the wait for a scheduler whose address is wrong."""
_STARTING = threading.Lock()
"""Starting a worker changes state of the whole process for a moment, so threads take turns."""


def run_locally(instances: Sequence[Instance], circuits: Circuits, workers: int) -> Finished:
    """A worker that dies takes the pool with it, so its suspects are then run one by one."""
    waiting = deque(instances)
    while waiting:
        running: dict[Future[Outcome], Instance] = {}
        try:
            with _pool(min(workers, len(waiting))) as pool:
                while waiting or running:
                    while waiting and len(running) < workers:
                        first = waiting[0]
                        future = pool.submit(run_instance, first, circuits.get(first.circuit))
                        running[future] = waiting.popleft()
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        outcome = future.result()
                        yield running.pop(future), outcome
        except BrokenProcessPool:
            for suspect in running.values():
                yield suspect, _run_alone(suspect, circuits)


def run_on_cluster(instances: Sequence[Instance], circuits: Circuits, address: str) -> Finished:
    """Dask gives a lost worker's instances to the others.

    The threads of one worker take turns, since each instance collects its own warnings.
    """
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            "a scheduler needs Dask; install qiskit-cc with its extra, as in pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(
            f"cannot reach a Dask scheduler at {address} ({one_line(error)}); check the address"
        ) from None
    with client:
        scramblers = [circuits.get(instance.circuit) for instance in instances]
        submitted = client.map(run_instance, instances, scramblers, pure=False)
        futures = dict(zip(submitted, instances, strict=True))
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = failure(_DIED)
            except Exception as error:
                raise RunError(
                    f"the cluster failed ({one_line(error)}); check that it runs and that each "
                    "worker has this version of qiskit-cc, then repeat the command to carry on"
                ) from None
            yield futures[future], outcome


def _run_alone(instance: Instance, circuits: Circuits) -> Outcome:
    try:
        with _pool(1) as pool:
            return pool.submit(run_instance, instance, circuits.get(instance.circuit)).result()
    except BrokenProcessPool:
        return failure(_DIED)


class _Worker(SpawnProcess):
    """A fresh single-threaded process, which any thread of any process may start."""

    def start(self) -> None:
        with _STARTING, _script_hidden(), _one_thread_each(), _children_allowed():
            super().start()


class _Context(SpawnContext):
    """It lists its processes, so that a pool stops those and no other thread's."""

    def __init__(self) -> None:
        self.workers: list[_Worker] = []

    def Process(self, *args: Any, **keywords: Any) -> _Worker:  # type: ignore[override]
        self.workers.append(_Worker(*args, **keywords))
        return self.workers[-1]


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Workers that are stopped at once when the block is left."""
    context = _Context()
    pool = ProcessPoolExecutor(workers, context, _follow_parent)
    try:
        yield pool
    finally:
        for process in context.workers:
            if process.is_alive():
                process.terminate()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _script_hidden() -> Iterator[None]:
    """Keep a new process from importing the user's script, which would start the sweep again.

    Other threads still find the script's names meanwhile, as pickling needs.
    """
    script, copy = sys.modules["__main__"], ModuleType("__main__")
    vars(copy).update(vars(script), __spec__=None, __file__=None)
    sys.modules["__main__"] = copy
    try:
        yield
    finally:
        sys.modules["__main__"] = script


@contextmanager
def _one_thread_each() -> Iterator[None]:
    added = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


@contextmanager
def _children_allowed() -> Iterator[None]:
    """A pool's own worker may start no process, lest it leave orphans. Ours end with it."""
    process = multiprocessing.current_process()
    was_daemon, process.daemon = process.daemon, False
    try:
        yield
    finally:
        process.daemon = was_daemon


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def watch() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
