"""Whole experiments that fit a month of IBM's Open Plan, on the noise model of FakeKingston."""

import warnings
from collections.abc import Iterator
from functools import cache
from itertools import count, islice, product
from typing import NamedTuple

import qiskit_cc as cc
from benchmarks.common import RESULTS, is_exact, is_right, mean_and_error, table, with_error
from benchmarks.devices import device, has_full_rank, native
from qiskit_cc.exact.plots import BLUE, GREY, ORANGE, new_figure

SECONDS = 600
MAX_SHOTS, RECOVERY_SHOTS = 1_300_000, 200_000
"""At 0.37 ms a shot, both together stay within the seconds."""
SCALES = {1: ("as calibrated", "o", BLUE), 1.5: ("at 1.5 times the loss", "s", ORANGE)}
WIDTHS = {
    ("2", 1): (24, 28),
    ("2", 1.5): (20, 24),
    ("n", 1): (12, 16, 20, 24),
    ("n", 1.5): (12, 16, 18, 20),
}
"""By t and the noise scale."""
SCRAMBLERS = 3


class Outcome(NamedTuple):
    """One scrambler, learned and then recovered under the same noise."""

    is_exact: bool
    is_right: bool
    shots: int
    seconds: float
    recovery: cc.Recovery


def qpu_seconds(plan: cc.Plan, usage: cc.Usage) -> float:
    """The plan's estimate, for the jobs and the shots that were taken. A job costs 2 s."""
    return 2 * usage.jobs + usage.shots * (plan.qpu_seconds - 2 * plan.jobs) / plan.shots


def experiment(n: int, t: int, scale: float, seed: int) -> Outcome:
    """Learning, and the deterministic protocol with ``checks="auto"``."""
    plans: list[cc.Plan] = []
    where = {"backend": device("FakeKingston"), "noise_scale": scale, "seed": seed}
    where["confirm"] = lambda plan: plans.append(plan) or True
    scrambler, *qubits = native(n, seed, t)
    decoder = cc.learn_decoder(scrambler, *qubits, max_shots=MAX_SHOTS, **where)
    recovery = cc.run_recovery(scrambler, decoder, checks="auto", shots=RECOVERY_SHOTS, **where)
    seconds = qpu_seconds(plans[0], decoder.usage) + plans[-1].qpu_seconds
    verdicts = is_exact(decoder, scrambler), is_right(decoder, scrambler)
    return Outcome(*verdicts, decoder.usage.shots, seconds, recovery)


@cache
def experiments(n: int, doping: str, scale: float) -> list[Outcome]:
    """On the first scramblers that a Clifford can decode exactly."""
    t = n if doping == "n" else int(doping)
    seeds = (seed for seed in count() if has_full_rank(*native(n, seed, t)))
    return [experiment(n, t, scale, seed) for seed in islice(seeds, SCRAMBLERS)]


def rows() -> Iterator[tuple]:
    """Means of the recoveries, and the most that any run cost."""
    for (doping, scale), widths in WIDTHS.items():
        for n in widths:
            exact, right, shots, seconds, found = zip(*experiments(n, doping, scale), strict=True)
            yield (
                *(doping, scale, n, f"{sum(exact)} of {SCRAMBLERS}", SCRAMBLERS - sum(right)),
                *(max(shots), round(max(seconds)), with_error([r.fidelity for r in found], 2)),
                with_error([100 * r.success_probability for r in found], 2),
                with_error([r.unchecked_fidelity for r in found], 2),
            )


def draw() -> None:
    """Fidelity and cost against the width, at t = n."""
    figure = new_figure(9, 3.9)
    fidelity, cost = figure.subplots(1, 2, sharex=True)
    for (scale, (label, marker, colour)), axes in product(SCALES.items(), (fidelity, cost)):
        runs = [experiments(n, "n", scale) for n in WIDTHS["n", scale]]
        values = [[r.seconds if axes is cost else r.recovery.fidelity for r in run] for run in runs]
        style = {"fmt": f"{marker}-", "color": colour, "label": label if axes is cost else None}
        axes.errorbar(WIDTHS["n", scale], *zip(*map(mean_and_error, values), strict=True), **style)
    for axes, height, text in ((fidelity, 0.5, "classical limit"), (cost, SECONDS, "a free month")):
        axes.axhline(height, color=GREY, linestyle="-.", linewidth=1)
        axes.annotate(text, (12, height), (0, 4), textcoords="offset points", color=GREY)
        axes.set(xlabel="qubits n, and T gates", xticks=WIDTHS["n", 1])
    fidelity.set(ylabel="post-selected fidelity", ylim=(0.2, 1))
    cost.set(ylabel="QPU seconds, learning and recovery", ylim=(0, 1.12 * SECONDS))
    figure.suptitle("The deterministic protocol on the noise model of IBM's Kingston")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(RESULTS / "open_plan.png")


if __name__ == "__main__":
    warnings.simplefilter("ignore", cc.DoubtWarning)  # A failed run shows in the figures.
    header = ["t", "Loss", "n", "All of G", "False pairs", "Most shots to learn"]
    table("Open Plan", [*header, "Most QPU seconds", "Fidelity", "Kept, %", "Unchecked"], rows())
    draw()
