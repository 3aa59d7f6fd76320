"""Run instances on local processes or on a Dask cluster, and yield each as it finishes."""

import os
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.errors import InputError, RunError, one_line
from qiskit_cc.processes import process_pool
from qiskit_cc.sweep.grid import Instance, Outcome
from qiskit_cc.sweep.instance import failure, run_instance

Finished = Iterator[tuple[Instance, Outcome]]
Circuits = Mapping[str, QuantumCircuit]

_DIED = "the worker died while running this instance, perhaps for lack of memory"
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS")
_CONNECT_SECONDS = 10
"""It bounds the wait for a scheduler whose address is wrong."""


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


def _pool(workers: int) -> AbstractContextManager[Any]:
    """Each worker has one thread, unless the user has said otherwise."""
    return process_pool(workers, {name: os.environ.get(name, "1") for name in _THREAD_LIMITS})
