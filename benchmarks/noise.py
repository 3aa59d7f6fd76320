"""Learning under simulated noise. Nothing here touches a device."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qiskit_cc as cc
from benchmarks.common import is_exact, table
from qiskit_cc.diagnostics.plots import BLUE, GREEN, ORANGE, new_figure

RATES = (0.0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4)
METHODS = {"robust": GREEN, "bell": BLUE, "paper": ORANGE}
CURVE_SEEDS = 10


def depolarising(rate: float, method: str = "automatic") -> AerSimulator:
    """A simulator whose CNOTs are each followed by this much two-qubit depolarising noise."""
    model = NoiseModel(basis_gates=["rz", "sx", "x", "cx"])
    model.add_all_qubit_quantum_error(depolarizing_error(rate, 2), "cx")
    return AerSimulator(noise_model=model, method=method)


def marrakesh() -> Iterator[tuple]:
    """Brickwork, n=4, t=2, three readout qubits, 20 seeds."""
    decoders, exact, measured = [], 0, []
    for seed in range(20):
        scrambler = cc.random_doped_clifford(4, 2, model="brickwork", seed=seed)
        decoder = cc.learn_decoder(scrambler, [0], [1, 2, 3], backend="fake_marrakesh", seed=seed)
        decoders.append(decoder)
        exact += is_exact(decoder, scrambler)
        if decoder.fidelity == 1:
            result = cc.run_recovery(scrambler, decoder, backend="fake_marrakesh", seed=seed)
            measured.append(result.fidelity)
    signals = [signal for decoder in decoders for signal in decoder.signals]
    yield (
        f"{exact} of 20",
        sum(bool(decoder.doubts) for decoder in decoders),
        max(decoder.usage.shots for decoder in decoders),
        max(decoder.usage.jobs for decoder in decoders),
        f"{min(signals):.2f} to {max(signals):.2f}",
        f"{np.mean(measured):.3f} over {len(measured)}, least {min(measured):.3f}",
    )


def wide() -> Iterator[tuple]:
    """A Clifford brickwork of 30 qubits and depth 4, six readout qubits, 0.5% noise."""
    scrambler = cc.random_doped_clifford(30, 0, model="brickwork", depth=4, seed=1)
    backend = depolarising(0.005, "stabilizer")
    decoder = cc.learn_decoder(scrambler, [15], range(12, 18), backend=backend, seed=1)
    exact = "yes" if is_exact(decoder, scrambler) else "NO"
    yield exact, len(decoder.doubts), decoder.usage.shots, min(decoder.signals)


def curve(shares: dict[str, list[float]]) -> Iterator[tuple]:
    """Brickwork, n=3, t=2, two readout qubits. Fills ``shares`` with the exact runs."""
    for rate in RATES:
        counts, silent = [], 0
        for method in METHODS:
            counts.append(0)
            for seed in range(CURVE_SEEDS):
                scrambler = cc.random_doped_clifford(3, 2, model="brickwork", seed=seed)
                backend = depolarising(rate)
                decoder = cc.learn_decoder(
                    scrambler, [0], [1, 2], method=method, backend=backend, seed=seed
                )
                exact = is_exact(decoder, scrambler)
                counts[-1] += exact
                silent += not exact and not decoder.doubts
            shares.setdefault(method, []).append(counts[-1] / CURVE_SEEDS)
        yield f"{rate:.1%}", *counts, silent


def draw(shares: dict[str, list[float]], path: Path) -> None:
    """Success against the error rate."""
    figure = new_figure(6, 3.8)
    axes = figure.subplots()
    for (method, colour), style in zip(METHODS.items(), ("^-", "o-", "s--"), strict=True):
        axes.plot(RATES, shares[method], style, color=colour, label=method)
    axes.set_xscale("symlog", linthresh=RATES[1], linscale=0.5)
    axes.set_xticks(RATES, [f"{100 * rate:g}%" for rate in RATES])
    axes.set(xlabel="two-qubit error rate", ylabel="share of exact runs", xlim=(-2e-4, 0.5))
    axes.legend()
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path)


if __name__ == "__main__":
    warnings.simplefilter("ignore", cc.DoubtWarning)  # They are counted from the results.
    header = [
        "Exact",
        "Doubted",
        "Most shots",
        "Most jobs",
        "Signals",
        "Recovery fidelity at full rank",
    ]
    table("FakeMarrakesh", header, marrakesh())
    table("30 qubits", ["Exact", "Doubts", "Shots", "Least signal"], wide())
    exact_shares: dict[str, list[float]] = {}
    header = ["Error rate", *METHODS, "Wrong without a warning"]
    table(f"Exact runs of {CURVE_SEEDS}", header, curve(exact_shares))
    draw(exact_shares, Path("results/noise.png"))
