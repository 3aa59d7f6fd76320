"""Post-selected recovery on the noise models of device snapshots. Nothing here touches a device."""

import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from statistics import mean
from typing import Any

import qiskit_cc as cc
from benchmarks.common import RESULTS, mean_and_error, table, with_error
from benchmarks.devices import SEEDS, device, learned
from qiskit_cc.exact.plots import BLUE, GREY, ORANGE, new_figure

SHOTS = 20_000
PROTOCOLS = ("deterministic", "prepared")
WIDTHS = (12, 16, 20)
"""On FakeBoston, with one message qubit."""
OTHER_ROWS = [  # The snapshot, the message's size, the protocol and n.
    ("FakeBoston", 1, "prepared", 28),
    ("FakeBoston", 2, "deterministic", 16),
    ("FakeKingston", 1, "deterministic", 20),
]
CURVE = 20, (0, 2, 4, 6, 8, 10)
"""The width, and the numbers of checks that are drawn."""


@cache
def recoveries(
    snapshot: str, size: int, protocol: str, n: int, checks: Any = "auto", seeds: int = SEEDS
) -> list[cc.Recovery]:
    """One for each scrambler of the device benchmark. The message is the first qubits."""
    results = []
    for seed in range(seeds):
        scrambler, decoder = learned(snapshot, n, seed)
        keywords = {"protocol": protocol, "checks": checks, "shots": SHOTS, "seed": seed}
        decoder = decoder.aim(message=range(size))
        results.append(cc.run_recovery(scrambler, decoder, backend=device(snapshot), **keywords))
    return results


def column(results: Sequence[cc.Recovery], name: str, factor: float = 1) -> list[float]:
    """One attribute of each result."""
    return [factor * getattr(result, name) for result in results]


def rows() -> Iterator[tuple]:
    """With ``checks="auto"``, beside a run of the circuit that has no checks."""
    main = [("FakeBoston", 1, protocol, n) for protocol in PROTOCOLS for n in WIDTHS]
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


def draw() -> None:
    """The fidelity and the share kept, against the number of checks."""
    n, counts = CURVE
    runs = [recoveries("FakeBoston", 1, "deterministic", n, k, SEEDS // 2) for k in counts]
    figure = new_figure(9, 3.9)
    fidelity, kept = figure.subplots(1, 2, sharex=True)
    for axes, name, style, colour, label in (
        (fidelity, "fidelity", "o-", BLUE, "shots that pass the checks"),
        (fidelity, "unchecked_fidelity", "s--", ORANGE, "all shots"),
        (kept, "success_probability", "o-", BLUE, None),
    ):
        points = zip(*(mean_and_error(column(results, name)) for results in runs), strict=True)
        axes.errorbar(counts, *points, fmt=style, color=colour, label=label)
    fidelity.axhline(0.5, color=GREY, linestyle="-.", linewidth=1, label="classical limit")
    fidelity.set(xlabel="checks", ylabel="fidelity", ylim=(0.2, 1), xticks=counts)
    kept.set(xlabel="checks", ylabel="share of the shots kept", ylim=(0, 1.05))
    figure.suptitle(f"The deterministic protocol on {n} qubits, on the noise model of IBM's Boston")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(RESULTS / "checks.png")


if __name__ == "__main__":
    warnings.simplefilter("ignore", cc.DoubtWarning)  # They are counted from the results.
    header = ["Noise model", "Message", "Protocol", "n", "No checks", "Checks", "Post-selected"]
    table("Checks", [*header, "Kept, %", "Unchecked", "Doubted"], rows())
    draw()
