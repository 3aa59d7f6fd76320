"""Timing, tables and the exact answer."""

import multiprocessing
import os
import resource
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean, stdev
from typing import Any

from qiskit import QuantumCircuit

import qiskit_cc as cc
from qiskit_cc.algebra.pairs import SignedSpan
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.decoder.decoder import evidence_of

RESULTS = Path("results")
RESULTS.mkdir(exist_ok=True)


def timed(function: Callable[..., Any], *args: Any, **keywords: Any) -> tuple[Any, float]:
    """A call's result and its seconds."""
    start = time.perf_counter()
    result = function(*args, **keywords)
    return result, time.perf_counter() - start


def cpu_timed(function: Callable[..., Any], *args: Any, **keywords: Any) -> tuple[Any, float]:
    """A call's result and its processor seconds, with those of any process that it started."""

    def clock() -> float:
        times = os.times()
        return time.process_time() + times.children_user + times.children_system

    start = clock()
    result = function(*args, **keywords)
    return result, clock() - start


def apart(
    function: Callable[..., tuple], cases: Iterable[tuple], warm_up: Callable[[], Any]
) -> Iterator[tuple]:
    """Each case in a process of its own, so that its peak memory and its caches are its own."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, warm_up, max_tasks_per_child=1) as pool:
        for case in cases:
            yield pool.submit(function, *case).result()


def peak_megabytes() -> int:
    """The most memory that this process has held, on Linux."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def best_time(function: Callable[..., Any], *args: Any, **keywords: Any) -> float:
    """The least seconds of three calls."""
    return min(timed(function, *args, **keywords)[1] for _ in range(3))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (
            f"{v:,.0f}"
            if type(v) is int or (isinstance(v, float) and v >= 100)
            else f"{v:.3g}"
            if isinstance(v, float)
            else str(v)
            for v in row
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def mean_and_error(values: Sequence[float]) -> tuple[float, float]:
    """The mean over the scramblers, and its standard error."""
    return mean(values), stdev(values) / len(values) ** 0.5


def with_error(values: Sequence[float], digits: int = 3) -> str:
    """The same for a table."""
    return " ± ".join(f"{figure:.{digits}f}" for figure in mean_and_error(values))


def without_t(circuit: QuantumCircuit) -> QuantumCircuit:
    """The Clifford skeleton."""
    skeleton = circuit.copy_empty_like()
    skeleton.data = [instruction for instruction in circuit.data if instruction.name != "t"]
    return skeleton


def is_right(decoder: cc.Decoder, scrambler: QuantumCircuit) -> bool:
    """Whether the gate list confirms every signed pair, on all outputs that were observed."""
    span = SignedSpan(exact_group(scrambler).pairs, scrambler.num_qubits)
    return all(span.reduce(pair) == (0, 1) for pair in evidence_of(decoder).learned.group.pairs)


def is_exact(decoder: cc.Decoder, scrambler: QuantumCircuit) -> bool:
    """Whether the pairs are right, and are all that the readout has."""
    dimension = len(exact_group(scrambler).within(decoder.readout))
    return len(decoder.generators) == dimension and is_right(decoder, scrambler)
