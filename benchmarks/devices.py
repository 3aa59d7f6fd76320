"""Learning and recovery on the noise models of device snapshots. Nothing here touches a device."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, stdev
from typing import Any

from qiskit import generate_preset_pass_manager
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeKingston, FakeMiami

import qiskit_cc as cc
from benchmarks.common import table
from qiskit_cc.diagnostics.colours import GREY, SKY, YELLOW
from qiskit_cc.diagnostics.plots import new_figure

SNAPSHOTS = (FakeBoston, FakeKingston, FakeMiami)
PRESET = "deterministic, Qiskit's preset"
SERIES = {"prepared": ("s-", YELLOW), "deterministic": ("o-", SKY), PRESET: ("^--", "black")}
WIDTHS = (8, 12, 16, 20)
SEEDS = 6
MOST_SHOTS_FROM_16 = 500_000


@dataclass
class Trial:
    """One scrambler, learned and then recovered under noise."""

    exact: bool
    shots: int
    bell_gates: int
    compile_seconds: float
    fidelities: dict[str, float]


def planned(function: Callable[..., Any], *args: Any, **keywords: Any) -> tuple[Any, int, float]:
    """A call's result, its plan's two-qubit gates, and the CPU seconds until it had that plan."""
    start, seen = time.process_time(), []

    def note(plan: cc.Plan) -> bool:
        seen.append((plan.two_qubit_gates, time.process_time() - start))
        return True

    return function(*args, confirm=note, **keywords), *seen[0]


def trial(
    backend: Any,
    n: int,
    seed: int,
    message: int,
    readout: range,
    depth: int | None = None,
    **keywords: Any,
) -> Trial:
    """Whatever decoder the noisy learning gives is used, right or not."""
    scrambler = cc.random_doped_clifford(n, 2, model="native", depth=depth, seed=seed)
    decoder, gates, slowest = planned(
        cc.learn_decoder, scrambler, [message], readout, backend=backend, seed=seed, **keywords
    )
    fidelities = {}
    for protocol in ("prepared", "deterministic"):
        result, _, seconds = planned(
            cc.run_recovery, scrambler, decoder, protocol=protocol, backend=backend, seed=seed
        )
        fidelities[protocol], slowest = result.fidelity, max(slowest, seconds)
    preset = generate_preset_pass_manager(2, backend, seed_transpiler=seed)
    fidelities[PRESET] = cc.run_recovery(
        scrambler, decoder, backend=backend, pass_manager=preset, seed=seed
    ).fidelity
    exact = cc.run_recovery(scrambler, decoder, seed=seed).fidelity == 1
    return Trial(exact, decoder.usage.shots, gates, slowest, fidelities)


def row(trials: Sequence[Trial]) -> tuple:
    """Means with their standard errors, and the worst costs."""
    columns = ([one.fidelities[name] for one in trials] for name in SERIES)
    return (
        f"{sum(one.exact for one in trials)} of {len(trials)}",
        max(one.shots for one in trials),
        max(one.bell_gates for one in trials),
        *(f"{mean(found):.3f} ± {stdev(found) / len(found) ** 0.5:.3f}" for found in columns),
        f"{max(one.compile_seconds for one in trials):.1f}",
    )


def deep(results: dict[type, dict[int, list[Trial]]]) -> Iterator[tuple]:
    """Depth 3n, message 0, the upper half as readout. Fills ``results``."""
    for snapshot in SNAPSHOTS:
        backend = snapshot()
        for n in WIDTHS:
            seeds = range(10 if (snapshot, n) == (FakeBoston, 12) else SEEDS)
            keywords = {"max_shots": MOST_SHOTS_FROM_16} if n >= 16 else {}
            trials = [trial(backend, n, seed, 0, range(n // 2, n), **keywords) for seed in seeds]
            results.setdefault(snapshot, {})[n] = trials
            yield snapshot.__name__, n, *row(trials)


def shallow() -> Iterator[tuple]:
    """24 qubits, depth 6, message 12, readout 6 to 17."""
    for snapshot in SNAPSHOTS:
        backend = snapshot()
        trials = [trial(backend, 24, seed, 12, range(6, 18), depth=6) for seed in range(SEEDS)]
        yield snapshot.__name__, 24, *row(trials)


def draw(results: dict[type, dict[int, list[Trial]]], path: Path) -> None:
    """Fidelity against the width."""
    figure = new_figure(9, 3.8)
    panels = figure.subplots(1, len(SNAPSHOTS), sharey=True)
    for axes, snapshot in zip(panels, SNAPSHOTS, strict=True):
        for name, (style, colour) in SERIES.items():
            found = [[one.fidelities[name] for one in results[snapshot][n]] for n in WIDTHS]
            errors = [stdev(values) / len(values) ** 0.5 for values in found]
            axes.errorbar(WIDTHS, [*map(mean, found)], errors, fmt=style, color=colour, label=name)
        axes.axhline(0.5, color=GREY, linestyle="-.", linewidth=1, label="classical limit")
        axes.axhline(0.25, color=GREY, linestyle=":", linewidth=1, label="guess")
        axes.set(xticks=WIDTHS, xlabel="qubits n", ylim=(0.2, 1))
        axes.set_title(f"noise model of {snapshot.__name__}", fontsize=10)
    panels[0].set_ylabel("entanglement fidelity")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path)


if __name__ == "__main__":
    warnings.simplefilter("ignore", cc.DoubtWarning)  # A failed run shows in the figures.
    header = ["Noise model", "n", "Exact", "Most shots", "Bell CZ", *SERIES, "Compiling, s"]
    by_snapshot: dict[type, dict[int, list[Trial]]] = {}
    table("Depth 3n", header, deep(by_snapshot))
    draw(by_snapshot, Path("results/devices.png"))
    table("Depth 6", header, shallow())
