"""Learning under simulated noise. Nothing here touches a device."""

import math
import warnings
from collections.abc import Iterator
from itertools import count, product
from statistics import median
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties

import qiskit_cc as cc
from benchmarks.common import RESULTS, is_exact, is_right, table
from benchmarks.devices import SEEDS, device, native, run
from benchmarks.spectral import deterministic_fidelity, kicked_ising
from qiskit_cc.exact.plots import METHOD_COLOURS, new_figure

RATES = (0.0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.15, 0.3)
METHODS = ("spectral", "robust", "bell", "paper")
CURVE_SEEDS = 10
DOPED_SNAPSHOTS = ("FakeBoston", "FakeKingston", "FakeMarrakesh", "FakeTorino")
DOPED_WIDTHS = (4, 5, 6, 7, 8, 10, 12)
BUDGETS: dict[str, dict[str, Any]] = {
    "default": {},
    "max_shots=3000": {"max_shots": 3000},
    "shots=64": {"shots": 64},
    "shots=16": {"shots": 16},
}
RECOVERY_SHOTS = 100_000
ERRORS = 3
"""The standard errors by which a figure has to lie above the true one to count."""


def depolarising(rate: float, num_qubits: int) -> GenericBackendV2:
    """Fully connected qubits whose only noise is depolarising, at this rate, after each CNOT."""
    backend = GenericBackendV2(num_qubits, ["rz", "sx", "x", "cx"], noise_info=False, seed=1)
    for pair in backend.target["cx"]:
        # A Target holds the average gate infidelity, which is 3/4 of that rate.
        properties = InstructionProperties(error=0.75 * rate)
        backend.target.update_instruction_properties("cx", pair, properties)
    return backend


def starved() -> Iterator[tuple]:
    """FakeBoston at n = 20, with one round of so many clean shots for each input."""
    for clean_shots in (1, 2, 3, 4, 6):
        whole = wrong = silent = 0
        for seed in range(SEEDS):
            shots = max(round(clean_shots / run("FakeBoston", 20, seed).clean_share), 16)
            problem = native(20, seed)
            decoder = cc.learn_decoder(
                *problem, backend=device("FakeBoston"), shots=shots, seed=seed
            )
            exact = is_exact(decoder, problem[0])
            whole += exact
            wrong += not is_right(decoder, problem[0])
            silent += not (exact or decoder.doubts or decoder.caveats)
        yield clean_shots, f"{whole} of {SEEDS}", wrong, silent


def true_fidelity(scrambler: QuantumCircuit, decoder: cc.Decoder) -> tuple[float, float]:
    """What the decoder does without noise, and the standard error of that."""
    recovery = cc.run_recovery(scrambler, decoder, shots=RECOVERY_SHOTS, seed=1)
    return recovery.fidelity, recovery.stderr or 0.0


def false_pairs() -> Iterator[tuple]:
    """Each budget on every snapshot and width, with t = n/2, n and 3n/2."""
    sizes = [(n, math.ceil(halves * n / 2)) for n in DOPED_WIDTHS for halves in (1, 2, 3)]
    seeds = count()
    for title, budget in BUDGETS.items():
        verdicts = []
        for snapshot, (n, t) in product(DOPED_SNAPSHOTS, sizes):
            seed = next(seeds)
            scrambler, *qubits = native(n, seed, t)
            decoder = cc.learn_decoder(
                scrambler, *qubits, backend=device(snapshot), seed=seed, **budget
            )
            verdicts.append(_verdict(scrambler, decoder))
        yield title, len(verdicts), *map(sum, zip(*verdicts, strict=True))


def _verdict(scrambler: QuantumCircuit, decoder: cc.Decoder) -> tuple[bool, ...]:
    """One run's part in each column of ``false_pairs``."""
    exact, (true, error) = is_exact(decoder, scrambler), true_fidelity(scrambler, decoder)
    return (
        exact,
        not is_right(decoder, scrambler),
        not (exact or decoder.doubts or decoder.caveats),
        decoder.fidelity > true + ERRORS * math.hypot(error, decoder.fidelity_stderr),
        decoder.fidelity_at_least > true + ERRORS * error,
    )


def weakly_rotated(n: int, angle: float, seed: int) -> QuantumCircuit:
    """Two Cliffords, with a rotation by this angle on every qubit between them."""
    first, second = (native(n, 2 * seed + half, 0)[0] for half in (0, 1))
    first.rz(angle, range(n))
    return first.compose(second)


def bounds() -> Iterator[tuple]:
    """``fidelity_at_least`` against what the decoder does without noise."""
    interleaved = [
        cc.random_doped_clifford(6, t, model="interleaved", seed=seed)
        for t in range(7)
        for seed in range(10)
    ]
    layered = [native(8, seed)[0] for seed in range(10)]
    rotated = [weakly_rotated(6, angle, seed) for angle in (0.1, 0.2, 0.3) for seed in range(4)]
    kicked = [kicked_ising(error, 5) for error in (0.05, 0.1, 0.15, 0.2, 0.3, 0.4)] * 2
    cases: list[tuple[str, list[QuantumCircuit], dict[str, Any]]] = [
        ("interleaved, n=6, t=0 to 6", interleaved, {"method": "robust"})
    ]
    for title, scramblers, snapshots in (
        ("native, n=8, t=2", layered, ("fake_boston", "fake_kingston", "fake_marrakesh")),
        ("rotations of 0.1 to 0.3 rad, n=6", rotated, (None, "fake_boston", "fake_kingston")),
        ("kicked Ising, n=5, errors 0.05 to 0.4", kicked, (None, "fake_boston", "fake_brisbane")),
    ):
        cases += [(title, scramblers, {"backend": name}) for name in snapshots]
    for title, scramblers, keywords in cases:
        figures = []
        for seed, scrambler in enumerate(scramblers):
            n = scrambler.num_qubits
            decoder = cc.learn_decoder(scrambler, [0], range(n // 2, n), seed=seed, **keywords)
            true = deterministic_fidelity(scrambler, decoder)
            figures.append((decoder.fidelity, true, decoder.fidelity_at_least))
        yield (
            *(title, *(setting or "no noise" for setting in keywords.values())),
            f"{sum(bound <= true + 1e-9 for _, true, bound in figures)} of {len(figures)}",
            *(f"{median(column):.2f}" for column in zip(*figures, strict=True)),
            f"{max(0, *(stated - true for stated, true, _ in figures)):.2f}",
        )


def curve(shares: dict[str, list[float]]) -> Iterator[tuple]:
    """Brickwork, n=3, t=2, two readout qubits. Fills ``shares`` with the exact runs."""
    for rate in RATES:
        counts, silent = [], 0
        for method in METHODS:
            counts.append(0)
            for seed in range(CURVE_SEEDS):
                scrambler = cc.random_doped_clifford(3, 2, model="brickwork", seed=seed)
                backend = depolarising(rate, 8) if rate else None
                decoder = cc.learn_decoder(
                    scrambler, [0], [1, 2], method=method, backend=backend, seed=seed
                )
                exact = is_exact(decoder, scrambler)
                counts[-1] += exact
                silent += not (exact or decoder.doubts or decoder.caveats)
            shares.setdefault(method, []).append(counts[-1] / CURVE_SEEDS)
        yield f"{rate:.1%}", *counts, silent


def draw(shares: dict[str, list[float]]) -> None:
    """Success against the error rate."""
    figure = new_figure(8, 3.6)
    axes, places = figure.subplots(), np.arange(len(RATES))
    for index, method in enumerate(METHODS):
        found = CURVE_SEEDS * np.array(shares[method])
        style = {"color": METHOD_COLOURS[method], "label": method}
        bars = axes.bar(places + 0.21 * (index - 1.5), found, 0.19, **style)
        axes.bar_label(bars, fontsize=8, color=style["color"])
    axes.set_xticks(places, [f"{100 * rate:g}" for rate in RATES])
    axes.set(xlabel="error rate of a CNOT, %", ylabel=f"runs of {CURVE_SEEDS} that find all of G")
    axes.margins(y=0.08)
    figure.legend(loc="outside lower center", ncols=len(METHODS), frameon=False)
    figure.savefig(RESULTS / "noise.png")


if __name__ == "__main__":
    warnings.simplefilter("ignore", cc.DoubtWarning)  # They are counted from the results.
    header = ["Clean shots an input", "All of G", "False pairs", "Smaller, and silent"]
    table("Starved runs", header, starved())
    header = ["Budget", "Runs", "All of G", "False pairs", "Smaller, and silent"]
    table("False pairs", [*header, "Stated above true", "Bound above true"], false_pairs())
    header = ["Scramblers", "Setting", "Bound holds", "Stated", "True", "Bound"]
    table("The lower bound", [*header, "Largest shortfall"], bounds())
    exact_shares: dict[str, list[float]] = {}
    header = ["Error rate", *METHODS, "Wrong without a warning"]
    table(f"Exact runs of {CURVE_SEEDS}", header, curve(exact_shares))
    draw(exact_shares)
