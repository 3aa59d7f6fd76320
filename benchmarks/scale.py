"""Learning on wide circuits: time, memory, and plain Aer beside it."""

import multiprocessing
import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from qiskit.quantum_info import Clifford

import qiskit_cc as cc
from benchmarks.common import is_exact, table, timed, without_t

CASES = [
    ("sandwich", 100, 10, 20),
    ("sandwich", 40, 16, 14),
    *(("brickwork", n, 10, 20) for n in (50, 100, 200, 350, 500)),
]


def learn(model: str, n: int, t: int, size: int) -> tuple:
    """One case. It runs in a process of its own, so that the peak memory is its own."""
    cc.learn_decoder(cc.random_doped_clifford(4, 2, seed=1), [0], [2, 3], seed=1)  # Loads Aer.
    depth = 20 if model == "brickwork" else None
    scrambler = cc.random_doped_clifford(n, t, model=model, depth=depth, seed=1)
    decoder, seconds = timed(cc.learn_decoder, scrambler, [n - 1], range(n - size, n), seed=1)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    peer = timed(Clifford, without_t(scrambler))[1]
    exact = "yes" if is_exact(decoder, scrambler) else "NO"
    return (
        model,
        n,
        t,
        size,
        scrambler.size(),
        exact,
        decoder.usage.queries,
        seconds,
        megabytes,
        seconds / peer,
    )


def against_aer() -> Iterator[tuple]:
    """The same learning on both simulators."""
    scrambler = cc.random_doped_clifford(10, 6, seed=1)
    cc.learn_decoder(scrambler, [0], "5-9", seed=0)
    ours, quick = timed(cc.learn_decoder, scrambler, [0], "5-9", seed=1)
    aers, slow = timed(cc.learn_decoder, scrambler, [0], "5-9", backend="aer", seed=1)
    yield quick, slow, slow / quick, "yes" if ours.clifford == aers.clifford else "NO"


if __name__ == "__main__":
    header = [
        "Model",
        "n",
        "t",
        "Readout",
        "Gates",
        "Exact",
        "Queries",
        "Seconds",
        "Peak MB",
        "Ratio",
    ]
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        results = (pool.submit(learn, *case).result() for case in CASES)
        table(
            "Learning; the ratio is to `Clifford()` of the circuit without T gates", header, results
        )
    table(
        "n=10, t=6",
        ["Default, seconds", "Plain Aer, seconds", "Ratio", "Same decoder"],
        against_aer(),
    )
