"""Post-selected recovery on the noise models of device snapshots. Nothing here touches a device."""

import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from statistics import mean
from typing import Any

import qiskit_cc as cc
from benchmarks.common import RESULTS, mean_and_error, table, with_error
from benchmarks.devices import MAX_SHOTS, SEEDS, device, learned, native
from qiskit_cc.exact.plots import GREY, SKY, YELLOW, new_figure

SHOTS = 20_000
STYLES = {"prepared": ("s", YELLOW), "deterministic": ("o", SKY)}
WIDTHS = {"prepared": (12, 20, 28, 32), "deterministic": (12, 16, 20)}
"""On FakeBoston, with one message qubit."""
OTHER_ROWS = [  # The snapshot, the message's size, the protocol and n.
    ("FakeBoston", 2, "prepared", 20),
    ("FakeBoston", 2, "deterministic", 16),
    ("FakeKingston", 1, "prepared", 20),
    ("FakeKingston", 1, "deterministic", 20),
]
WIDEST_LEARNED = 28
"""A wider scrambler is learned without noise."""
CURVE = 28, (2, 4, 6, 8, 10)
"""The width and the numbers of checks for the fidelity against the share kept."""


@cache
def recoveries(
    snapshot: str, size: int, protocol: str, n: int, checks: Any = "auto", seeds: int = SEEDS
) -> list[cc.Recovery]:
    """One for each scrambler of the device benchmark. The message is the first qubits."""
    results = []
    for seed in range(seeds):
        if n <= WIDEST_LEARNED:
            scrambler, decoder = learned(snapshot, n, seed)
        else:
            problem = native(n, seed)
            scrambler, decoder = problem[0], cc.learn_decoder(*problem, seed=seed)
        keywords = {"protocol": protocol, "checks": checks, "shots": SHOTS, "seed": seed}
        decoder = decoder.aim(message=range(size))
        results.append(cc.run_recovery(scrambler, decoder, backend=device(snapshot), **keywords))
    return results


def column(results: Sequence[cc.Recovery], name: str, factor: float = 1) -> list[float]:
    """One attribute of each result."""
    return [factor * getattr(result, name) for result in results]


def rows() -> Iterator[tuple]:
    """With ``checks="auto"``, beside a run of the circuit that has no checks."""
    main = [("FakeBoston", 1, protocol, n) for protocol in WIDTHS for n in WIDTHS[protocol]]
    for row in main + OTHER_ROWS:
        checked = recoveries(*row)
        yield (
            *row,
            with_error(column(recoveries(*row, 0), "fidelity")),
            f"{mean(column(checked, 'checks')):.1f}",
            with_error(column(checked, "fidelity")),
            with_error(column(checked, "success_probability", 100), digits=1),
            with_error(column(checked, "unchecked_fidelity")),
            sum(bool(result.doubts) for result in checked),
        )


def device_time(n: int) -> Iterator[tuple]:
    """The plans' estimates of a whole experiment on FakeBoston, for the dearest scrambler."""
    backend, costs = device("FakeBoston"), []
    for seed in range(SEEDS):
        scrambler, decoder = learned("FakeBoston", n, seed)
        keywords = {"backend": backend, "seed": seed}
        learning = cc.dry_run(
            cc.learn_decoder, *native(n, seed), max_shots=MAX_SHOTS[n, 2], **keywords
        )
        keywords |= {"protocol": "prepared", "checks": "auto", "shots": SHOTS}
        recovery = cc.dry_run(cc.run_recovery, scrambler, decoder, **keywords)
        taken = learning.expected_qpu_seconds * decoder.usage.shots / learning.expected_shots
        costs.append((taken + recovery.qpu_seconds, taken, recovery.qpu_seconds))
    yield n, *map(round, max(costs))


def draw() -> None:
    """Fidelity against the width, and against the share kept."""
    figure = new_figure(9, 4.2)
    by_width, by_share = figure.subplots(1, 2, sharey=True)
    for protocol, (marker, colour) in STYLES.items():
        for checks, line, name in (("auto", "-", "with checks"), (0, "--", "without")):
            runs = [recoveries("FakeBoston", 1, protocol, n, checks) for n in WIDTHS[protocol]]
            points = [mean_and_error(column(results, "fidelity")) for results in runs]
            style = {"fmt": marker + line, "color": colour, "label": f"{protocol}, {name}"}
            by_width.errorbar(WIDTHS[protocol], *zip(*points, strict=True), **style)
            for n, results, (fidelity, _) in zip(WIDTHS[protocol], runs, points, strict=True):
                if checks:
                    kept = f"{mean(column(results, 'success_probability')):.0%}"
                    _label(by_width, kept, n, fidelity, above=protocol == "prepared")
    by_width.set(xlabel="qubits n", ylabel="fidelity", ylim=(0.2, 1.05), xticks=range(12, 33, 4))
    by_width.set_title("checks='auto', labelled with the share kept", fontsize=10)

    n, counts = CURVE
    runs = [recoveries("FakeBoston", 1, "prepared", n, k, SEEDS // 2) for k in (0, *counts)]
    kept, kept_errors = zip(
        *(mean_and_error(column(results, "success_probability")) for results in runs), strict=True
    )
    for name, style in (("fidelity", "s-"), ("unchecked_fidelity", "x:")):
        points = [mean_and_error(column(results, name)) for results in runs]
        values, errors = zip(*points, strict=True)
        label = "unchecked, on the same shots" if name != "fidelity" else None
        colour = "black" if label else YELLOW
        by_share.errorbar(kept, values, errors, kept_errors, fmt=style, color=colour, label=label)
    for share, results in zip(kept, runs, strict=True):
        _label(by_share, str(results[0].checks), share, mean(column(results, "fidelity")), True)
    by_share.set(xscale="log", xlabel="share of the shots kept")
    by_share.set_title(f"prepared, n = {n}, labelled with the checks", fontsize=10)

    for axes in (by_width, by_share):
        limit = axes.axhline(0.5, color=GREY, linestyle="-.", linewidth=1)
    limit.set_label("classical limit")
    figure.suptitle("Noise model of FakeBoston. Fidelities with checks are post-selected.")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(RESULTS / "checks.png")


def _label(axes: Any, text: str, x: float, y: float, above: bool) -> None:
    offset = (5, 6) if above else (0, -14)
    axes.annotate(text, (x, y), offset, textcoords="offset points", ha="center", fontsize=8)


if __name__ == "__main__":
    warnings.simplefilter("ignore", cc.DoubtWarning)  # They are counted from the results.
    header = ["Noise model", "Message", "Protocol", "n", "No checks", "Checks", "Post-selected"]
    table("Checks", [*header, "Kept, %", "Unchecked", "Doubted"], rows())
    table("QPU seconds", ["n", "In all", "Learning", "Recovery"], device_time(WIDEST_LEARNED))
    draw()
