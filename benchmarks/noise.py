"""Learning under simulated noise. Nothing here touches a device."""

import warnings
from collections.abc import Iterator

from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties

import qiskit_cc as cc
from benchmarks.common import RESULTS, is_exact, is_right, table
from benchmarks.devices import SEEDS, device, native, run
from benchmarks.spectral import deterministic_fidelity, kicked_ising
from qiskit_cc.diagnostics.colours import METHOD_COLOURS
from qiskit_cc.diagnostics.plots import new_figure

RATES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.15, 0.3)
STYLES = {"spectral": "D-", "robust": "^--", "bell": "o-", "paper": "s--"}
CURVE_SEEDS = 10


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
            shots = round(clean_shots / run("FakeBoston", 20, seed).clean_share)
            problem = native(20, seed)
            decoder = cc.learn_decoder(
                *problem, backend=device("FakeBoston"), shots=shots, seed=seed
            )
            exact = is_exact(decoder, problem[0])
            whole += exact
            wrong += not is_right(decoder, problem[0])
            silent += not (exact or decoder.doubts or decoder.caveats)
        yield clean_shots, f"{whole} of {SEEDS}", wrong, silent


def doubts() -> Iterator[tuple]:
    """How often a decoder is doubted, against how it does without noise."""
    interleaved = [
        cc.random_doped_clifford(6, t, model="interleaved", seed=seed)
        for t in range(7)
        for seed in range(10)
    ]
    layered = [cc.random_doped_clifford(8, 2, model="native", seed=seed) for seed in range(10)]
    kicked = [kicked_ising(error, 5) for error in (0.05, 0.1, 0.15, 0.2, 0.3, 0.4)]
    cases = [("interleaved, n=6, t=0 to 6", interleaved, {"method": "robust"})]
    for name in ("fake_boston", "fake_kingston", "fake_marrakesh"):
        cases.append(("native, n=8, t=2", layered, {"backend": name}))
    for name in ("fake_boston", "fake_brisbane"):
        cases.append(("kicked Ising, n=5, errors 0.05 to 0.4", kicked, {"backend": name}))
    for title, scramblers, keywords in cases:
        shortfalls, doubted = [], []
        for seed, scrambler in enumerate(scramblers):
            n = scrambler.num_qubits
            decoder = cc.learn_decoder(scrambler, [0], range(n // 2, n), seed=seed, **keywords)
            shortfalls.append(decoder.fidelity - deterministic_fidelity(scrambler, decoder))
            doubted.append(bool(decoder.doubts))
        missed = sum(gap > 0.1 and not flag for gap, flag in zip(shortfalls, doubted, strict=True))
        most = f"{max(max(shortfalls), 0):.2f}"
        yield title, *keywords.values(), len(scramblers), sum(doubted), most, missed


def curve(shares: dict[str, list[float]]) -> Iterator[tuple]:
    """Brickwork, n=3, t=2, two readout qubits. Fills ``shares`` with the exact runs."""
    for rate in RATES:
        counts, silent = [], 0
        for method in STYLES:
            counts.append(0)
            for seed in range(CURVE_SEEDS):
                scrambler = cc.random_doped_clifford(3, 2, model="brickwork", seed=seed)
                backend = depolarising(rate, 8)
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
    figure = new_figure(6, 3.8)
    axes = figure.subplots()
    for method, style in STYLES.items():
        axes.plot(RATES, shares[method], style, color=METHOD_COLOURS[method], label=method)
    axes.set_xscale("log")
    axes.minorticks_off()
    axes.set_xticks(RATES, [f"{100 * rate:g}" for rate in RATES])
    axes.set(xlabel="two-qubit error rate, %", ylabel="share of runs that find the group")
    figure.legend(loc="outside lower center", ncols=len(STYLES), frameon=False)
    figure.savefig(RESULTS / "noise.png")


if __name__ == "__main__":
    warnings.simplefilter("ignore", cc.DoubtWarning)  # They are counted from the results.
    header = ["Clean shots an input", "All of G", "A wrong pair", "Smaller, and silent"]
    table("Starved runs", header, starved())
    header = [
        "Scramblers",
        "Setting",
        "Runs",
        "Doubted",
        "Largest shortfall",
        "Over 0.1, undoubted",
    ]
    table("Doubts", header, doubts())
    exact_shares: dict[str, list[float]] = {}
    header = ["Error rate", *STYLES, "Wrong without a warning"]
    table(f"Exact runs of {CURVE_SEEDS}", header, curve(exact_shares))
    draw(exact_shares)
