"""Learned, informed and optimal decoders side by side. Nothing here touches a device."""

import warnings
from collections.abc import Iterator
from statistics import mean
from typing import Any

from qiskit import QuantumCircuit
from qiskit_ibm_runtime.fake_provider import FakeBoston

import qiskit_cc as cc
from benchmarks.common import cpu_timed, table, with_error

SEEDS = range(3)
SHOTS = 20_000
"""A fidelity of 0.97 is then known to 0.0012, well within the 0.01 by which decoders are judged."""


def measured(scrambler: QuantumCircuit, decoder: Any, seed: int, **keywords: Any) -> cc.Recovery:
    """A recovery without noise."""
    return cc.run_recovery(scrambler, decoder, shots=SHOTS, seed=seed, **keywords)


def one_haar(n: int, readout: range, seed: int) -> tuple[float, ...]:
    """The columns of ``haar`` for one scrambler. The last is the queries of ``learn_unitary``."""
    scrambler = cc.haar_brickwork(n, 3 * n, seed=seed)
    clifford = cc.learn_decoder(scrambler, [0], readout, seed=seed)
    unitary = cc.learn_unitary(scrambler, seed=seed)
    return (
        measured(scrambler, clifford, seed).fidelity,
        cc.best_decoder_fidelity(scrambler, [0], readout),
        cc.recovery_fidelity(scrambler, scrambler, [0], readout),
        cc.otoc(scrambler, [0], readout),
        measured(scrambler, cc.InformedDecoder(scrambler, [0], readout), seed).fidelity,
        measured(scrambler, cc.InformedDecoder(unitary, [0], readout), seed).fidelity,
        cc.optimal_fidelity(scrambler, [0], readout),
        unitary.usage.queries,
    )


def haar() -> Iterator[tuple]:
    """Depth 3n, message 0, the last qubits as readout."""
    for n, size in ((4, 2), (5, 3)):
        rows = [one_haar(n, range(n - size, n), seed) for seed in SEEDS]
        *fidelities, queries = zip(*rows, strict=True)
        yield n, size, *map(with_error, fidelities), max(queries)


def doped() -> Iterator[tuple]:
    """30 qubits with 8 T gates, and a readout of 3 that no Clifford decodes exactly."""
    readout = range(27, 30)
    for seed in SEEDS:
        scrambler = cc.random_doped_clifford(30, 8, seed=seed)
        clifford = cc.learn_decoder(scrambler, [0], readout, seed=seed)
        unitary = cc.learn_unitary(scrambler, seed=seed)
        decoder = cc.InformedDecoder(unitary, [0], readout)
        recovery = measured(scrambler, decoder, seed, protocol="yoshida-kitaev")
        yield (
            seed,
            unitary.num_core_qubits,
            measured(scrambler, clifford, seed).fidelity,
            cc.recovery_fidelity(scrambler, scrambler, [0], readout),
            cc.recovery_fidelity(scrambler, unitary, [0], readout),
            f"{recovery.fidelity:.3f} ± {recovery.stderr:.3f}",
            recovery.success_probability,
            cc.optimal_fidelity(scrambler, [0], readout),
            unitary.usage.queries,
        )


def under_noise(n: int) -> Iterator[tuple]:
    """The ``native`` model with t = 2, message 0, the upper half as readout, on FakeBoston."""
    backend, readout = FakeBoston(), range(n // 2, n)
    runs: dict[tuple[str, str], list[tuple[int, float, float]]] = {}
    for seed in SEEDS:
        scrambler = cc.random_doped_clifford(n, 2, model="native", seed=seed)
        learned = cc.learn_decoder(scrambler, [0], readout, backend=backend, seed=seed)
        informed = cc.InformedDecoder(scrambler, [0], readout)
        for name, decoder, protocol in (
            ("learned", learned, "deterministic"),
            ("informed", informed, "yoshida-kitaev"),
            ("informed", informed, "deterministic"),
        ):
            figures = noisy_recovery(scrambler, decoder, protocol, backend, seed)
            runs.setdefault((name, protocol), []).append(figures)
    for (name, protocol), found in runs.items():
        gates, fidelities, kept = zip(*found, strict=True)
        yield n, name, protocol, round(mean(gates)), with_error(fidelities), mean(kept)


def noisy_recovery(
    scrambler: QuantumCircuit, decoder: Any, protocol: str, backend: Any, seed: int
) -> tuple[int, float, float]:
    """The two-qubit gates of the whole compiled circuit, the fidelity and the share kept."""
    plans = []

    def note(plan: cc.Plan) -> bool:
        plans.append(plan)
        return True

    result = cc.run_recovery(
        scrambler, decoder, protocol=protocol, backend=backend, seed=seed, confirm=note
    )
    return plans[0].two_qubit_gates, result.fidelity, result.success_probability


def optimum() -> Iterator[tuple]:
    """Haar brickwork of depth 3n, message 0, the last qubits as readout."""
    for n, size in ((8, 1), (10, 3), (12, 6)):
        scrambler = cc.haar_brickwork(n, 3 * n, seed=0)
        fidelity, seconds = cpu_timed(cc.optimal_fidelity, scrambler, [0], range(n - size, n))
        yield n, size, f"{fidelity:.6f}", seconds


if __name__ == "__main__":
    warnings.simplefilter("ignore", cc.DoubtWarning)  # A failed run shows in the figures.
    header = ["n", "Readout", "Learned Clifford", "Best Clifford", "V = U, post-selected", "Kept"]
    header += ["V = U, deterministic", "V learned, deterministic", "Optimal", "Most queries for V"]
    table(f"Haar brickwork without noise, means of {len(SEEDS)} scramblers", header, haar())
    header = ["Seed", "Core", "Learned Clifford", "V = U", "V learned", "The same, measured"]
    header += ["Kept", "Optimal", "Queries for V"]
    table("30 qubits without noise; the columns with a V are post-selected", header, doped())
    header = ["n", "Decoder", "Protocol", "Two-qubit gates", "Fidelity", "Kept"]
    table(f"Noise model of FakeBoston, means of {len(SEEDS)} scramblers", header, under_noise(8))
    table("The optimum", ["n", "Readout", "Optimal fidelity", "CPU s"], optimum())
