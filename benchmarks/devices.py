"""Learning and recovery on the noise models of device snapshots. Nothing here touches a device."""

import json
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from statistics import median
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit_ibm_runtime import fake_provider

import qiskit_cc as cc
from benchmarks.common import RESULTS, cpu_timed, is_exact, is_right, table, with_error
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.exact.plots import GREY, SKY, YELLOW, new_figure

SNAPSHOTS = ("FakeBoston", "FakeKingston", "FakeMiami")
MAX_SHOTS = {(24, 24): 400_000, (28, 2): 400_000, (32, 2): 5_000_000}
"""By n and t. All other runs have the default settings."""
LEARNING = [  # The snapshot, n, t and the number of seeds.
    ("FakeBoston", 12, 2, 10),
    ("FakeBoston", 16, 2, 6),
    ("FakeBoston", 20, 2, 10),
    ("FakeBoston", 20, 6, 10),
    ("FakeBoston", 24, 2, 10),
    ("FakeBoston", 28, 2, 6),
    ("FakeBoston", 32, 2, 2),
    ("FakeKingston", 20, 2, 10),
    ("FakeMiami", 16, 2, 6),
]
DOPED = [("FakeKingston", 12), ("FakeKingston", 16), ("FakeBoston", 20), ("FakeBoston", 24)]
"""The snapshots and widths that are learned with t = n."""
DOPED_SEEDS = 10
PRESET = "deterministic, Qiskit's preset"
SERIES = ("prepared", "deterministic", PRESET)
MARKERS = (("s", YELLOW), ("o", SKY), ("^", "black"))
WIDTHS = (12, 16)
SEEDS = 6


class Run(NamedTuple):
    """One scrambler, learned under noise, with the plan's figures and the processor seconds."""

    scrambler: QuantumCircuit
    decoder: cc.Decoder
    clean_share: float
    expected_shots: int
    seconds: float

    @property
    def floor(self) -> float:
        """(2n + ν)/s: the shots that hold one clean outcome for each unknown row."""
        lacking = 2 * len(self.decoder.readout) - len(self.decoder.generators)
        return (2 * self.scrambler.num_qubits + lacking) / self.clean_share


def has_full_rank(
    scrambler: QuantumCircuit, message: Sequence[int], readout: Sequence[int]
) -> bool:
    """Whether the true G carries the message. If not, learning also searches for entries."""
    return exact_group(scrambler).within(readout).rank_on(message) == 2 * len(message)


@cache
def device(snapshot: str) -> Any:
    """The backend of this class name."""
    return getattr(fake_provider, snapshot)()


def native(n: int, seed: int, t: int = 2) -> tuple[QuantumCircuit, list[int], range]:
    """A scrambler of depth 3n, the message 0 and a readout.

    That is the upper half, or from t = n/2 the upper three quarters.
    """
    readout = range(n // 2 if 2 * t < n else n // 4, n)
    return cc.random_doped_clifford(n, t, model="native", seed=seed), [0], readout


def run(snapshot: str, n: int, seed: int, t: int = 2) -> Run:
    """Learn, or read what an earlier benchmark has left in ``results/learned``."""
    problem, stem = native(n, seed, t), RESULTS / "learned" / f"{snapshot}-n{n}-t{t}-seed{seed}"
    saved, figures = stem.with_suffix(".decoder.json"), stem.with_suffix(".json")
    if not figures.exists():
        plans: list[cc.Plan] = []
        keywords = {"backend": device(snapshot), "max_shots": MAX_SHOTS.get((n, t)), "seed": seed}
        decoder, seconds = cpu_timed(
            cc.learn_decoder, *problem, confirm=lambda plan: plans.append(plan) or True, **keywords
        )
        stem.parent.mkdir(parents=True, exist_ok=True)
        decoder.save(saved)
        figures.write_text(json.dumps([plans[0].expected_signal, plans[0].expected_shots, seconds]))
    return Run(problem[0], cc.Decoder.load(saved), *json.loads(figures.read_text()))


def learned(snapshot: str, n: int, seed: int) -> tuple[QuantumCircuit, cc.Decoder]:
    """The scrambler with two T gates, and the decoder that was learned under this noise."""
    return run(snapshot, n, seed)[:2]


def is_sound(scrambler: QuantumCircuit, decoder: cc.Decoder) -> bool:
    """Whether all of G was found with its signs, and with no doubt or caveat."""
    return is_exact(decoder, scrambler) and not (decoder.doubts or decoder.caveats)


def learning() -> Iterator[tuple]:
    """Whole calls of ``learn_decoder``."""
    for snapshot, n, t, seeds in LEARNING:
        runs = [run(snapshot, n, seed, t) for seed in range(seeds)]
        usages = [one.decoder.usage for one in runs]
        against_plan = [one.decoder.usage.shots / one.expected_shots for one in runs]
        yield (
            *(snapshot, n, t, f"{median(one.clean_share for one in runs):.2g}"),
            f"{sum(is_sound(*one[:2]) for one in runs)} of {seeds}",
            int(median(usage.shots for usage in usages)),
            *(
                max(getattr(usage, key) for usage in usages)
                for key in ("shots", "circuits", "jobs")
            ),
            f"{min(against_plan):.1f} to {max(against_plan):.1f}",
            f"{median(one.decoder.usage.shots / one.floor for one in runs):.0f}",
            f"{max(one.seconds for one in runs):.0f}",
        )


def doped() -> Iterator[tuple]:
    """Whole calls at t = n. Those in which G lacks full rank have a row of their own."""
    for snapshot, n in DOPED:
        every = [run(snapshot, n, seed, n) for seed in range(DOPED_SEEDS)]
        for is_full in (True, False):
            if not (
                runs := [
                    one
                    for one in every
                    if has_full_rank(one.scrambler, [0], one.decoder.readout) == is_full
                ]
            ):
                continue
            clean = [one.decoder.usage.shots * one.clean_share for one in runs]
            yield (
                *(snapshot, n, "yes" if is_full else "no"),
                f"{median(one.clean_share for one in runs):.2g}",
                f"{sum(is_exact(one.decoder, one.scrambler) for one in runs)} of {len(runs)}",
                sum(not is_right(one.decoder, one.scrambler) for one in runs),
                *(round(median(clean)), round(max(clean))),
                max(one.decoder.usage.jobs for one in runs),
                f"{median(one.decoder.usage.shots / one.floor for one in runs):.0f}",
                f"{max(one.seconds for one in runs):.0f}",
            )


def draw_shots() -> None:
    """Each run's shots against 1/s."""
    figure = new_figure(6, 4)
    axes, on_floor = figure.subplots(), []
    for name, (marker, colour) in zip(SNAPSHOTS, MARKERS, strict=True):
        rows = [row for row in LEARNING if row[0] == name]
        runs = [run(name, n, seed, t) for _, n, t, seeds in rows for seed in range(seeds)]
        points = [(1 / one.clean_share, one.decoder.usage.shots) for one in runs]
        axes.loglog(*zip(*points, strict=True), marker, color=colour, label=name, markersize=4)
        on_floor += [(1 / one.clean_share, one.floor) for one in runs]
    for n in sorted({n for _, n, _, _ in LEARNING}):
        one = run("FakeBoston", n, 0)
        place = 1 / one.clean_share, one.decoder.usage.shots
        axes.annotate(f"n={n}", place, (-22, 9), textcoords="offset points", fontsize=8)
    axes.loglog(*zip(*on_floor, strict=True), "_", color=GREY, label="least possible, (2n + ν)/s")
    axes.set(xlabel="1/s, where s is the plan's clean share", ylabel="shots of the whole call")
    axes.set_title("Learning G on noise models", fontsize=10)
    axes.margins(0.1)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(RESULTS / "shots.png")


def recovered(
    backend: Any, scrambler: QuantumCircuit, decoder: cc.Decoder, seed: int
) -> dict[str, float]:
    """The fidelity of each series, without checks."""
    preset = generate_preset_pass_manager(2, backend, seed_transpiler=seed)
    settings = {"prepared": {"protocol": "prepared"}, PRESET: {"pass_manager": preset}}
    return {
        name: cc.run_recovery(
            scrambler, decoder, backend=backend, seed=seed, **settings.get(name, {})
        ).fidelity
        for name in SERIES
    }


def cells(trials: Sequence[dict[str, float]]) -> list[str]:
    """All series, for a table."""
    return [with_error([trial[name] for trial in trials]) for name in SERIES]


def recovery() -> Iterator[tuple]:
    """With the exact decoder, which is what learning under noise finds."""
    for snapshot in SNAPSHOTS:
        for n in WIDTHS:
            trials = []
            for seed in range(SEEDS):
                problem = native(n, seed)
                decoder = cc.learn_decoder(*problem, seed=seed)
                trials.append(recovered(device(snapshot), problem[0], decoder, seed))
            yield snapshot, n, *cells(trials)


def shallow() -> Iterator[tuple]:
    """24 qubits, depth 6, message 12, readout 6 to 17, learned and recovered under the noise."""
    for snapshot in SNAPSHOTS:
        backend, exact, shots, trials = device(snapshot), 0, [], []
        for seed in range(SEEDS // 2):
            scrambler = cc.random_doped_clifford(24, 2, model="native", depth=6, seed=seed)
            decoder = cc.learn_decoder(scrambler, [12], "6-17", backend=backend, seed=seed)
            exact += is_sound(scrambler, decoder)
            shots.append(decoder.usage.shots)
            trials.append(recovered(backend, scrambler, decoder, seed))
        yield snapshot, f"{exact} of {len(trials)}", max(shots), *cells(trials)


if __name__ == "__main__":
    warnings.simplefilter("ignore", cc.DoubtWarning)  # They are counted from the results.
    header = ["Noise model", "n", "t", "s", "Exact", "Median shots", "Most shots", "Most circuits"]
    header += ["Most jobs", "Over the plan", "Over (2n + ν)/s", "Most seconds"]
    table("Learning", header, learning())
    draw_shots()
    header = ["Noise model", "n", "Full rank", "s", "All of G", "False pairs", "Median shots × s"]
    header += ["Most shots × s", "Most jobs", "Over (2n + ν)/s", "Most seconds"]
    table("Learning at t = n", header, doped())
    table("Recovery without checks", ["Noise model", "n", *SERIES], recovery())
    table("Depth 6", ["Noise model", "Exact", "Most shots", *SERIES], shallow())
