"""The simulator: whole calls and single circuits beside clifft, and rehearsals under noise.

clifft 0.14 needs Python 3.12, and ``pip install clifft``. Without it its columns stay empty.
Name the parts to run, or none for all: ``python -m benchmarks.simulation calls sampling noise``.
Times are processor seconds.
"""

import sys
import warnings
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

import qiskit_cc as cc
from benchmarks.common import apart, cpu_timed, is_exact, peak_megabytes, table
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
    ("interleaved", 10, 60, 5, None, "bell"),
    ("interleaved", 7, 14, 4, None, "auto"),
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
    (1, "interleaved", 22, 100, 22, 1),
    (1, "interleaved", 16, 100, 16, 1000),
]
NOISE = [
    # Backend, n, brickwork depth, t, message, readout, whether twirled.
    ("fake_marrakesh", 5, 10, 2, 0, "2-4", False),
    ("fake_boston", 12, 36, 2, 0, "6-11", False),
    ("fake_boston", 12, 36, 2, 0, "6-11", True),
    ("fake_boston", 40, 4, 2, 20, "16-19,21-24", False),
]
_STIM = {**STIM_NAMES, "t": "T", "tdg": "T_DAG"}
_TIMED_IN_FULL, _TIMED_IN_PART = 2**28, 26
"""clifft's shots times amplitudes that are all run, and the widest core that is run at all."""
_SEARCHES = [None, {}, {"beam_width": 64, "search_budget": 256.0}]
"""clifft's search for a narrow schedule: off, as it comes, and wider."""
_ALL_TRIED = 12
"""Up to this width every variant is timed, and beyond it only the narrowest."""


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


def on_clifft(texts: Sequence[str], shots: int) -> tuple[Any, Any]:
    """Its core and seconds, for the best of these texts and of its searches for a schedule.

    Only the winner's time counts, and the texts are ready beforehand. A long run is extrapolated
    from its first shots, and marked with ~.
    """
    if clifft is None:
        return "", ""
    programs = []
    for text, search, rebuilt in product(texts, _SEARCHES, ("auto", True)):
        passes = clifft.default_hir_pass_manager()
        if search is not None:
            passes.add(clifft.ActiveWidthSchedulePass(**search))
        try:
            programs.append(
                cpu_timed(clifft.compile, text, hir_passes=passes, reconstruction=rebuilt)
            )
        except (RuntimeError, ValueError, OverflowError):
            continue
    if not programs:
        return "refused", "cannot"
    programs.sort(key=lambda entry: _width(entry[0]))
    narrowest = _width(programs[0][0])
    if narrowest > _TIMED_IN_PART:
        return narrowest, "cannot"
    outcomes = []
    for program, compiling in programs:
        if (width := _width(program)) <= max(narrowest, _ALL_TRIED):
            run = min(shots, max(4, _TIMED_IN_FULL >> width))
            sampling = cpu_timed(clifft.sample, program, run, seed=1)[1]
            outcomes.append((compiling + sampling * shots / run, width, run == shots))
    seconds, width, in_full = min(outcomes)
    return width, seconds if in_full else f"~{float(f'{seconds:.2g}'):,g}"


def _width(program: Any) -> int:
    """That of the plan which clifft samples, which may be narrower than its program."""
    return program.sampling_plan(keep_records=True).peak_active_width


def bell_texts(scrambler: QuantumCircuit, readout: Sequence[int]) -> list[str]:
    """Measuring the other qubits too leaves the readout's bits alone, and can narrow the core."""
    return [bell_text(scrambler, qubits) for qubits in (readout, range(scrambler.num_qubits))]


def ratio(theirs: Any, ours: float) -> Any:
    """How many times longer clifft takes."""
    return (
        "" if theirs in ("", "cannot") else float(str(theirs).lstrip("~").replace(",", "")) / ours
    )


def whole_call(model: str, n: int, t: int, size: int, depth: int | None, method: str) -> tuple:
    """Learn and recover, and have clifft sample the Bell circuit alone."""
    scrambler = cc.random_doped_clifford(n, t, model=model, depth=depth, seed=1)
    readout = range(n - size, n)
    decoder, seconds = cpu_timed(cc.learn_decoder, scrambler, [0], readout, method=method, seed=1)
    recovery, recovering = cpu_timed(cc.run_recovery, scrambler, decoder, seed=1)
    megabytes = peak_megabytes()
    exact = "yes" if is_exact(decoder, scrambler) else "NO"
    # A shot of two copies is two queries, and any other shot is one.
    bell_shots = decoder.usage.queries - decoder.usage.shots
    width, theirs = on_clifft(bell_texts(scrambler, readout), bell_shots)
    case = model, n, t, size, scrambler.size(), method
    ours = exact, seconds, recovering, recovery.fidelity, megabytes
    return *case, *ours, width, theirs, ratio(theirs, seconds)


def one_circuit(copies: int, model: str, n: int, t: int, size: int, shots: int) -> tuple:
    """The same shots from both samplers, each starting from its own form of the circuit."""
    scrambler, readout = cc.random_doped_clifford(n, t, model=model, seed=1), range(n - size, n)
    if copies == 2:
        pub, texts = bell_pub(scrambler, readout, shots), bell_texts(scrambler, readout)
    else:
        pub = QuantumCircuit(n, size).compose(scrambler), None, shots
        pub[0].measure(readout, range(size))
        texts = ["\n".join([*lines(scrambler), f"M {' '.join(map(str, readout))}"])]
    job, seconds = cpu_timed(cc.CompressedSampler(seed=1).run, [pub])
    width, theirs = on_clifft(texts, shots)
    ours = job.result()[0].metadata["core_qubits"], seconds
    return copies, model, n, t, size, shots, *ours, width, theirs, ratio(theirs, seconds)


def rehearsal(
    name: str, n: int, depth: int, t: int, message: int, readout: str, twirled: bool
) -> tuple:
    """Learn and recover on a snapshot, with loading it and compiling for it included."""
    scrambler = cc.random_doped_clifford(n, t, model="brickwork", depth=depth, seed=1)
    options = {"backend": name, "seed": 1, "twirling": twirled}
    decoder, seconds = cpu_timed(cc.learn_decoder, scrambler, message, readout, **options)
    recovery, recovering = cpu_timed(cc.run_recovery, scrambler, decoder, **options)
    found = "yes" if is_exact(decoder, scrambler) else "doubted" if decoder.doubts else "NO"
    case = name, n, depth, message, readout, "yes" if twirled else "no"
    return *case, decoder.usage.shots, found, seconds, recovering, recovery.fidelity


def _warm_up() -> None:
    warnings.simplefilter("ignore")
    cc.learn_decoder(cc.random_doped_clifford(4, 2, seed=1), [0], [2, 3], seed=1)
    on_clifft(["H 0\nT 0\nH 0\nM 0"], 1)


if __name__ == "__main__":
    theirs = "clifft's core,clifft (s),Ratio"
    ours = "Exact,Learning (s),Recovery (s),Fidelity"
    parts = {
        "calls": (whole_call, CALLS, f"Model,n,t,Readout,Gates,Method,{ours},Peak MB,{theirs}"),
        "sampling": (
            one_circuit,
            SAMPLING,
            f"Copies,Model,n,t,Measured,Shots,Core,Seconds,{theirs}",
        ),
        "noise": (rehearsal, NOISE, f"Backend,n,Depth,Message,Readout,Twirled,Shots,{ours}"),
    }
    for part in sys.argv[1:] or parts:
        function, cases, header = parts[part]
        table(part.capitalize(), header.split(","), apart(function, cases, _warm_up))
