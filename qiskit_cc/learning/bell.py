"""The Bell method: the whole group from one job, its signs from a second.

``docs/method.md`` derives the stopping rule.
"""

import math
from collections.abc import Sequence

import numpy as np

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import count_y, embed, pack
from qiskit_cc.errors import RunError
from qiskit_cc.execution.runner import Runner, Stage
from qiskit_cc.learning.circuits import bell_template
from qiskit_cc.learning.pairs import canonical, consistent
from qiskit_cc.learning.settings import Learned, Task
from qiskit_cc.learning.signs import EntryMeter, Pair, signed_group

_HEAD_ROOM = 32
_SIGN_SHOTS = 3
_CHECKS = 16
_PRECISION = 0.1


class StoppingRule:
    """How many shots make every surviving pair preserved to within the tolerance.

    Attributes:
        enough: So many shots suffice, whatever they show.
        streak: So many in a row that contradict nothing suffice too.
        first: The size of the first job.
    """

    def __init__(self, num_qubits: int, size: int, tolerance: float, failure: float) -> None:
        rate = -math.log1p(-tolerance / 2)
        unknowns = 2 * num_qubits + 2 * size
        by_rank = unknowns + math.log2(8 / failure)
        by_gap = (size * math.log(4) + math.log(4 / (failure * (1 - tolerance)))) / rate
        self.enough = math.ceil(max(by_rank, by_gap))
        self.streak = math.ceil(math.log(4 * size / failure) / rate)
        likely = unknowns + _HEAD_ROOM + self.streak
        # A few more shots are worth the certainty that no further job follows.
        self.first = self.enough if self.enough <= likely + _HEAD_ROOM else likely


class NullSpace:
    """The pairs (Q, P) for which a·Q + b·P has been the same on every shot."""

    def __init__(self, num_qubits: int, readout: Sequence[int]) -> None:
        self._n, self._readout = num_qubits, readout
        self._differences = gf2.Echelon()
        self._first: int | None = None
        self.shots = self.streak = 0

    def add(self, inputs: Bits, outcomes: Bits) -> None:
        """Take in shots: the Bell labels a that went in, and the b that came out."""
        for row in gf2.from_bits(np.hstack([inputs, outcomes])):
            self.shots += 1
            if self._first is None:
                self._first = row
                continue
            grew = self._differences.add(row ^ self._first)
            # The streak counts only once at most 2|D| dimensions are left to lose.
            self.streak = 0 if grew or len(self._differences) < 2 * self._n else self.streak + 1

    def pairs(self) -> tuple[list[Pair], bool]:
        """A basis, and whether each constant is the one that a preserved pair must have."""
        shift = 2 * self._n
        null = gf2.orthogonal(self._differences.basis(), shift + 2 * len(self._readout))
        pairs = [Pair(embed(v >> shift, self._readout), v & (1 << shift) - 1) for v in null]
        return pairs, all(gf2.dot(v, self._first or 0) == count_y(v) % 2 for v in null)


def learn(task: Task, runner: Runner) -> Learned:
    """Run the method."""
    n, size = task.scrambler.num_qubits, len(task.readout)
    rule = StoppingRule(n, size, task.tolerance, task.failure_probability)
    template, meter = (
        bell_template(task.scrambler, task.readout, masked=False),
        EntryMeter(task, runner),
    )
    sampling = Stage(template, rule.first, 1)
    signs = meter.stage(
        2 * size * (1 if meter.estimates else _SIGN_SHOTS) + _CHECKS, 1, 1, _PRECISION
    )
    note = "the sign job shrinks with the group"
    if rule.first < rule.enough:
        note += f"; weak non-Clifford gates can add up to {rule.enough - rule.first} Bell inputs"
    runner.announce([sampling, signs], note, certain=[sampling])

    space, count = NullSpace(n, task.readout), rule.first
    while count > 0:
        inputs = runner.rng.integers(2, size=(count, 2 * n), dtype=bool)
        space.add(inputs, runner.sample(template, math.pi * inputs, 1)[:, 0])
        missing = rule.streak - space.streak
        count = min(rule.enough - space.shots, missing + _HEAD_ROOM) if missing > 0 else 0

    pairs, plausible = space.pairs()
    if any(pair.pauli == 0 for pair in pairs):
        raise RunError("the random inputs happened not to span all Bell states; use another seed")
    pairs, doubts = consistent(pairs, n)
    if not plausible:
        doubts.append(
            "some outcomes are steadily the opposite of what two copies of a unitary give"
        )
    group, failures = _signs(canonical(pairs, n), meter, runner.rng, n)
    if failures:
        doubts.append(
            f"{failures} of the verification results disagree with the learned group, so it is "
            "only roughly preserved or the run is noisy; lower the tolerance, or use "
            "method='robust'"
        )
    return Learned(group, doubts)


def _signs(
    pairs: list[Pair], meter: EntryMeter, rng: np.random.Generator, num_qubits: int
) -> tuple[PreservedGroup, int]:
    """Read each generator's sign, check it and random products, and count what disagrees."""
    if not pairs:
        return PreservedGroup(num_qubits, [], []), 0
    unsigned = signed_group(pairs, [1] * len(pairs), num_qubits)
    masks = [gf2.random_vector(len(pairs), rng) or 1 for _ in range(_CHECKS)]
    checks = [Pair(*map(pack, unsigned.element(mask))) for mask in masks]
    repeats = 1 if meter.estimates else _SIGN_SHOTS
    wanted = [pair for pair in pairs for _ in range(repeats)] + checks
    entries = meter.estimate(wanted, _PRECISION) if meter.estimates else meter.sample(wanted)[:, 0]
    group = signed_group(pairs, entries[:-_CHECKS].reshape(-1, repeats).sum(axis=1), num_qubits)
    expected = [image.sign.real for image in group.images for _ in range(repeats)]
    expected += [group.element(mask)[1].sign.real for mask in masks]
    return group, int((entries * expected < 1 - 5 * _PRECISION).sum())
