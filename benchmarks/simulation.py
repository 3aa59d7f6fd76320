"""The simulator: whole calls and single circuits beside clifft, and rehearsals under noise.

clifft needs Python 3.12 or newer, and ``pip install clifft``. Without it its columns stay empty.
Name the parts to run, or none for all: ``python -m benchmarks.simulation calls sampling noise``.
"""

import multiprocessing
import resource
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

import qiskit_cc as cc
from benchmarks.common import is_exact, table, timed
from qiskit_cc.algebra.convert import STIM_NAMES

try:
    import clifft
except ImportError:
    clifft = None

CALLS = [
    # Model, n, t, |D|, brickwork depth, method.
    ("sandwich", 40, 16, 12, None, "auto"),
    ("interleaved", 40, 16, 12, None, "auto"),
    ("sandwich", 40, 28, 17, None, "auto"),
    ("interleaved", 40, 28, 17, None, "auto"),
    ("sandwich", 100, 100, 56, None, "auto"),
    ("interleaved", 100, 100, 56, None, "auto"),
    ("brickwork", 60, 60, 34, 120, "auto"),
    ("interleaved", 30, 30, 10, None, "bell"),
]
SAMPLING = [
    # Copies, model, n, t, measured qubits of each copy, shots.
    (2, "sandwich", 8, 4, 4, 300),
    (2, "sandwich", 40, 16, 12, 300),
    (2, "sandwich", 40, 28, 17, 300),
    (2, "interleaved", 7, 20, 4, 4000),
    (1, "interleaved", 40, 4, 40, 1_000_000),
    (1, "interleaved", 40, 24, 40, 1000),
    (1, "interleaved", 40, 24, 40, 100_000),
    (1, "interleaved", 16, 100, 16, 1),
    (1, "interleaved", 16, 100, 16, 1000),
]
NOISE = [
    # Backend, model, n, depth, t, |D|, options.
    ("fake_marrakesh", "brickwork", 5, 10, 2, 3, {}),
    ("fake_boston", "brickwork", 12, 36, 2, 6, {}),
    ("fake_boston", "brickwork", 12, 36, 2, 6, {"twirling": True, "dynamical_decoupling": True}),
    ("fake_boston", "brickwork", 40, 4, 2, 6, {}),
]
_STIM = {**STIM_NAMES, "t": "T", "tdg": "T_DAG"}
_TIMED_IN_FULL, _TIMED_IN_PART = 2**29, 26
"""clifft's shots times amplitudes that are all run, and the widest core that is run at all."""


def lines(circuit: QuantumCircuit, offset: int = 0) -> list[str]:
    """The gates in clifft's format."""
    place = {qubit: str(index + offset) for index, qubit in enumerate(circuit.qubits)}
    return [" ".join([_STIM[op.name], *map(place.get, op.qubits)]) for op in circuit.data]


def bell_text(scrambler: QuantumCircuit, readout: Sequence[int]) -> str:
    """The Bell circuit, with its random inputs drawn and recorded by its own measurements."""
    n = scrambler.num_qubits
    every, first = (" ".join(map(str, range(count))) for count in (2 * n, n))
    pairs, read = (" ".join(f"{q} {n + q}" for q in qubits) for qubits in (range(n), readout))
    before = [f"H {every}", f"M {every}", f"H {first}", f"CX {pairs}"]
    after = [f"CX {read}", f"H {' '.join(map(str, readout))}", f"M {read}"]
    return "\n".join(before + lines(scrambler) + lines(scrambler, n) + after)


def bell_pub(scrambler: QuantumCircuit, readout: Sequence[int], shots: int) -> tuple:
    """The same for a Qiskit Sampler, with a parameter set for each shot."""
    n = scrambler.num_qubits
    circuit = QuantumCircuit(2 * n, 2 * len(readout))
    for qubit, angle in enumerate(ParameterVector("a", 2 * n)):
        circuit.rx(angle, qubit)
    circuit.h(range(n))
    circuit.cx(range(n), range(n, 2 * n))
    for start in (0, n):
        circuit.compose(scrambler, range(start, start + n), inplace=True)
    circuit.cx(readout, [n + qubit for qubit in readout])
    circuit.h(readout)
    circuit.measure([qubit + side for qubit in readout for side in (0, n)], circuit.clbits)
    return circuit, np.pi * np.random.default_rng(1).integers(2, size=(shots, 2 * n)), 1


def on_clifft(text: str, shots: int) -> tuple[Any, Any]:
    """Its core and seconds, by the quicker of its default passes and its search for a schedule.

    The text is ready beforehand. A long run is extrapolated from its first shots, and marked with ~.
    """
    if clifft is None:
        return "", ""
    outcomes = []
    for search in (False, True):
        passes = clifft.default_hir_pass_manager()
        if search:
            passes.add(clifft.ActiveWidthSchedulePass())
        try:
            program, compiling = timed(clifft.compile, text, hir_passes=passes)
        except (RuntimeError, ValueError, OverflowError):
            continue
        width, seconds = program.peak_active_width, np.inf
        run = min(shots, max(8, _TIMED_IN_FULL >> width))
        if width <= _TIMED_IN_PART:
            seconds = compiling + timed(clifft.sample, program, run, seed=1)[1] * shots / run
        outcomes.append((seconds, width, run == shots))
    if not outcomes:
        return "refused", "cannot"
    seconds, width, in_full = min(outcomes)
    return width, "cannot" if seconds == np.inf else seconds if in_full else f"~{seconds:.3g}"


def ratio(theirs: Any, ours: float) -> Any:
    """How many times longer clifft takes."""
    return "" if theirs in ("", "cannot") else float(str(theirs).lstrip("~")) / ours


def whole_call(model: str, n: int, t: int, size: int, depth: int | None, method: str) -> tuple:
    """Learn and recover, and have clifft sample the Bell circuit alone."""
    scrambler = cc.random_doped_clifford(n, t, model=model, depth=depth, seed=1)
    readout = range(n - size, n)
    decoder, seconds = timed(cc.learn_decoder, scrambler, [0], readout, method=method, seed=1)
    recovery, recovering = timed(cc.run_recovery, scrambler, decoder, seed=1)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    exact = "yes" if is_exact(decoder, scrambler) else "NO"
    # A shot of two copies is two queries, and any other shot is one.
    bell_shots = decoder.usage.queries - decoder.usage.shots
    width, theirs = on_clifft(bell_text(scrambler, readout), bell_shots)
    case = model, n, t, size, scrambler.size()
    ours = exact, seconds, recovering, recovery.fidelity, megabytes
    return *case, *ours, width, theirs, ratio(theirs, seconds)


def one_circuit(copies: int, model: str, n: int, t: int, size: int, shots: int) -> tuple:
    """The same shots from both samplers, each starting from its own form of the circuit."""
    scrambler, readout = cc.random_doped_clifford(n, t, model=model, seed=1), range(n - size, n)
    if copies == 2:
        pub, text = bell_pub(scrambler, readout, shots), bell_text(scrambler, readout)
    else:
        pub = QuantumCircuit(n, size).compose(scrambler), None, shots
        pub[0].measure(readout, range(size))
        text = "\n".join([*lines(scrambler), f"M {' '.join(map(str, readout))}"])
    job, seconds = timed(cc.CompressedSampler(seed=1).run, [pub])
    width, theirs = on_clifft(text, shots)
    ours = job.result()[0].metadata["core_qubits"], seconds
    return copies, model, n, t, size, shots, *ours, width, theirs, ratio(theirs, seconds)


def rehearsal(name: str, model: str, n: int, depth: int, t: int, size: int, options: dict) -> tuple:
    """Learn on a snapshot, with loading it and compiling for it included."""
    scrambler = cc.random_doped_clifford(n, t, model=model, depth=depth, seed=1)
    arguments = scrambler, [n - 1], range(n - size, n)
    decoder, seconds = timed(cc.learn_decoder, *arguments, backend=name, seed=1, **options)
    found = "yes" if is_exact(decoder, scrambler) else "doubted" if decoder.doubts else "NO"
    return name, model, n, depth, size, "yes" * bool(options), decoder.usage.shots, found, seconds


def apart(function: Callable[..., tuple], cases: Iterable[tuple]) -> Iterator[tuple]:
    """Each case in a process of its own, so that its peak memory and its caches are its own."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, _warm_up, max_tasks_per_child=1) as pool:
        for case in cases:
            yield pool.submit(function, *case).result()


def _warm_up() -> None:
    warnings.simplefilter("ignore")
    cc.learn_decoder(cc.random_doped_clifford(4, 2, seed=1), [0], [2, 3], seed=1)
    on_clifft("H 0\nT 0\nH 0\nM 0", 1)


if __name__ == "__main__":
    parts, theirs = sys.argv[1:] or ["calls", "sampling", "noise"], "clifft's core,clifft (s),Ratio"
    if "calls" in parts:
        header = (
            f"Model,n,t,Readout,Gates,Exact,Learning (s),Recovery (s),Fidelity,Peak MB,{theirs}"
        )
        table("Whole calls", header.split(","), apart(whole_call, CALLS))
    if "sampling" in parts:
        header = f"Copies,Model,n,t,Measured,Shots,Core,Seconds,{theirs}"
        table("One circuit", header.split(","), apart(one_circuit, SAMPLING))
    if "noise" in parts:
        header = "Backend,Model,n,Depth,Readout,Twirled and decoupled,Shots,Exact,Seconds"
        table("Learning under noise", header.split(","), apart(rehearsal, NOISE))
