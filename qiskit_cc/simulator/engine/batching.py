"""Sample one circuit for many parameter sets: group the sets, size the work, and do it.

Sets with the same pattern of odd quarter turns share a core, and their shots are simulated in
batches. A run samples one circuit in job after job, so each core is worked out once and kept.
See docs/simulation.md, "How exact sampling works".
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_cc import memory
from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits, Floats, Indices
from qiskit_cc.errors import InputError, RunError
from qiskit_cc.progress import Meter
from qiskit_cc.scrambler.gates import EXACT
from qiskit_cc.simulator.engine.branches import ShotSettings, core_bytes, core_seconds, sample_core
from qiskit_cc.simulator.engine.core_steps import Core, build_core
from qiskit_cc.simulator.engine.parse import ErrorModel, ParsedCircuit
from qiskit_cc.simulator.engine.quarter_turns import Pattern, Walk, absorb, walk
from qiskit_cc.simulator.engine.schedule import (
    STRATEGIES,
    Operation,
    Strategy,
    fold,
    schedule,
    unread,
)

_NARROW = 4
"""No further strategy is tried on a core up to this width. By the times in ``branches``, a step on
its 16 amplitudes takes at most four times the bookkeeping that a shot needs anyway."""


_HOPELESS = 64
"""A core is given up at this width, which takes 2^38 GiB."""


class PatternCore:
    """A pattern, and the core that samples it."""

    def __init__(self, pattern: Pattern, num_qubits: int) -> None:
        self.pattern, self._num_qubits = pattern, num_qubits

    @cached_property
    def core(self) -> Core:
        """Of the strategies' cores, that with the fewest amplitudes over all its steps."""
        cores = []
        for strategy in STRATEGIES:
            if (core := self._build(strategy)) is not None:
                cores.append(core)
                if core.width <= _NARROW:
                    break
        if not cores:
            raise RunError(
                f"the core of this circuit has over {_HOPELESS} qubits, and no machine has the "
                "memory to simulate it; use fewer non-Clifford gates or fewer qubits"
            )
        return min(cores, key=lambda core: sum(1 << step.width for step in core.steps))

    def _build(self, strategy: Strategy) -> Core | None:
        axes, _, observables, _ = self.pattern
        order: Sequence[int] = range(len(axes))
        measured = [vector for vector, _ in observables]
        if strategy.folded:
            axes, order = fold(axes, self._num_qubits)
            measured += unread([vector for vector, _ in axes] + measured)
        steps = schedule([axes[index][0] for index in order], measured, self._num_qubits, strategy)
        steps = [op if op.rotation is None else Operation(order[op.rotation]) for op in steps]
        return build_core(steps, axes, observables, _HOPELESS)


class CircuitAnalysis:
    """All that is known of a circuit whatever its parameter values. It grows as jobs come."""

    def __init__(self, parsed: ParsedCircuit) -> None:
        self.parsed = parsed
        self._angles: list[float | None] | None = None
        self._cores: dict[bytes, PatternCore] = {}

    def walked(self, angles: list[float | None]) -> Walk:
        """The walk with each turn fixed at its angle, or free where that is None."""
        if angles != self._angles:
            self._walk, self._angles, self._cores = walk(self.parsed, angles), angles, {}
        return self._walk

    def cores(self, is_clifford: Bits, odd: Bits) -> list[PatternCore]:
        """For the last walk, the core of each pattern of odd quarter turns.

        Args:
            is_clifford: Which rotations of the walk are whole quarter turns in every set.
            odd: By pattern and such rotation, whether their number is odd.
        """
        keys = [is_clifford.tobytes() + row.tobytes() for row in odd]
        new = [index for index, key in enumerate(keys) if key not in self._cores]
        for index, pattern in zip(new, absorb(self._walk, is_clifford, odd[new]), strict=True):
            self._cores[keys[index]] = PatternCore(pattern, self._walk.num_qubits)
        return [self._cores[key] for key in keys]


_BATCH_BITS = 1 << 22
"""Bounds the bits of a batch of shots, each held as a byte, to 4 MiB."""
_BITS_FOR_INDICES = 32
"""Beside its bits, each shot of a batch has four indices of 8 bytes."""
_LEAST_BATCH, _MOST_ERROR_SHOTS = 256, 1 << 14
"""Stim works on up to 256 shots at once, so fewer take as long. The second number bounds the shots
whose errors are drawn at once, and so how long Ctrl-C waits."""
_WIDE = 18
"""Over this width a single state is larger than a bundle of ``branches``, and memory counts."""
_WIDE_BATCHES = 16
"""The shots of one set share their states, so a wide core takes so many batches of them as one."""
_BYTES_PER_ANGLE = 40
"""For each turn in each parameter set. Measured: 48 MB for 2,000 sets of 612 turns."""
_FEW_PATTERNS = 4
"""Bounds the cores that are built only to estimate a time."""
_SECONDS_TO_PLAN, _ROWS_OF_OVERHEAD, _SECONDS_PER_NOISY_GATE = 4e-5, 10, 5e-10
"""Building a core takes the first for each rotation and output, and for ten more. Stim takes the
last for each gate of each shot. On a busy 2 GHz Xeon, 200 patterns on 20 qubits took 1.6 times
their estimate, and 50,000 noisy shots 1.3 times."""


class SetGroup(NamedTuple):
    """The parameter sets with one pattern.

    Attributes:
        rows: Their indices.
        shared: Their pattern and its core.
        odd: Which of the Clifford rotations are odd quarter turns.
        angles: By rotation of the pattern and set, the angle.
        flips: By set, the signs that its half turns flip: those of rotations, then of outputs.
    """

    rows: Indices
    shared: PatternCore
    odd: Bits
    angles: Floats
    flips: Bits


class PubSimulation:
    """The simulation of one PUB, which can be sized up before it is run.

    Args:
        analysis: That of its circuit.
        values: One row for each parameter set, in the order of the circuit's parameters.
        shots: Those of each set.

    Raises:
        InputError: An angle is not finite.
        RunError: The angles of all sets do not fit in memory.
    """

    def __init__(self, analysis: CircuitAnalysis, values: Floats, shots: int) -> None:
        self._analysis, self._shots, self._sets = analysis, shots, len(values)
        self._errors = analysis.parsed.errors
        turns = analysis.parsed.program.num_turns
        memory.require(
            _BYTES_PER_ANGLE * turns * len(values),
            f"holding the angles of {turns:,} rotations for {len(values):,} inputs",
            "use fewer non-Clifford gates, or fewer shots",
        )
        angles = analysis.parsed.angles(values)
        if not np.isfinite(angles).all():
            raise InputError("a parameter set gives a gate an angle that is not finite; mend it")
        rotations = analysis.walked(self._fixed_angles(angles)).rotations
        self._turns = np.array([rotation.turn for rotation in rotations], dtype=np.intp)
        self._angles = angles[:, self._turns]
        for column, rotation in enumerate(rotations):
            if rotation.angle is not None:
                self._angles[:, column] = rotation.angle
        self._quarters, is_whole = _quarter_turns(self._angles)
        self._group_by(np.asarray(is_whole.all(axis=0)))

    def prefer_one_core(self) -> None:
        """Keep the quarter turns that vary in the core, if that beats a core for each pattern."""
        if len(self._members) > _FEW_PATTERNS and self._analysis.parsed.num_qubits <= _WIDE:
            is_clifford, apart = self._is_clifford, self.seconds()
            odd = self._quarters & 1
            self._group_by(is_clifford & (odd == odd[0]).all(axis=0))
            if self.seconds() > apart:
                self._group_by(is_clifford)

    def groups(self, most: int | None = None) -> list[SetGroup]:
        """The sets by pattern, or at most so many groups, evenly picked."""
        stride = 1 if most is None else math.ceil(len(self._members) / most)
        picked = self._members[::stride]
        quarters = self._quarters[:, self._is_clifford]
        odd = quarters[[rows[0] for rows in picked]] % 2 == 1
        cores = self._analysis.cores(self._is_clifford, odd)
        return [
            SetGroup(
                rows=rows,
                shared=shared,
                odd=its_odd,
                angles=self._angles[rows][:, shared.pattern.places].T,
                flips=gf2.matmul(quarters[rows] >= 2, shared.pattern.clashes),
            )
            for rows, shared, its_odd in zip(picked, cores, odd, strict=True)
        ]

    def seconds(self) -> float:
        """About how long ``sample`` takes, judged from a few groups."""
        groups = self.groups(_FEW_PATTERNS)
        each = np.mean([self._seconds(group, self._sets / len(self._members)) for group in groups])
        planning = _SECONDS_TO_PLAN * (_ROWS_OF_OVERHEAD + groups[0].flips.shape[1])
        gates = self._analysis.parsed.num_gates if self._errors else 0
        noise = _SECONDS_PER_NOISY_GATE * gates * self._sets * self._shots
        return float(len(self._members) * (each + planning) + noise)

    def widest_core(self, *, quickly: bool = False) -> tuple[int, int]:
        """The qubits of the widest core, and the bytes that simulating it takes.

        Args:
            quickly: Judge from a few groups.
        """
        groups = self.groups(_FEW_PATTERNS if quickly else None)
        group = max(groups, key=lambda group: group.shared.core.width)
        core, batch = group.shared.core, min(self._batch(group), len(group.rows) * self._shots)
        cases = batch if self._errors else math.ceil(batch / self._shots)
        return core.width, core_bytes(core, batch, cases)

    def sample(self, rng: np.random.Generator) -> Iterator[tuple[Indices, Bits]]:
        """Batch by batch, positions in the array of sets by shots, and their outputs."""
        groups = self.groups()
        costs = [self._seconds(group, len(group.rows)) for group in groups]
        meter = Meter(sum(costs))
        noise = None
        if self._errors is not None:
            noise = _ErrorSupply(self._errors, self._sets * self._shots, rng)
        for group, cost in zip(groups, costs, strict=True):
            total, batch = len(group.rows) * self._shots, self._batch(group)
            for start in range(0, total, batch):
                members, shots = np.divmod(np.arange(start, min(start + batch, total)), self._shots)
                share = cost * len(members) / total
                bits = self._sample_batch(group, members, noise, rng, meter, share)
                yield group.rows[members] * self._shots + shots, bits

    def _sample_batch(
        self,
        group: SetGroup,
        members: Indices,
        noise: "_ErrorSupply | None",
        rng: np.random.Generator,
        meter: Meter,
        share: float,
    ) -> Bits:
        """The outputs of some shots of a group, by shot.

        ``members`` gives each shot's set within the group, and ``share`` is the batch's part of the
        meter's total.
        """
        pattern, flips, cases = group.shared.pattern, group.flips.T, members
        if noise is not None:
            reversed_turns, misread = noise.take(len(members))
            flips = flips[:, members] ^ np.vstack(
                [reversed_turns[self._turns[pattern.places]], misread]
            )
            # To reverse an odd quarter turn is to add a half turn.
            odd_turns = self._turns[self._is_clifford][group.odd]
            flips ^= gf2.matmul(pattern.clashes[group.odd].T, reversed_turns[odd_turns])
            cases = np.arange(len(members))
        variants = members if _differ(group.angles) else np.zeros_like(members)
        shots = ShotSettings(group.angles, variants, flips, cases)
        bits = sample_core(group.shared.core, shots, rng, lambda done: meter.advance(done * share))
        return bits ^ flips[len(pattern.axes) :].T[cases]

    def _fixed_angles(self, angles: Floats) -> list[float | None]:
        """The angles of the turns that may merge with others. Under noise none may.

        A parameter counts as fixed when all sets agree on it, unless all such parameters are
        Clifford angles: then one walk serves this job and the next.
        """
        if self._errors is not None:
            return [None] * angles.shape[1]
        turns = self._analysis.parsed.program.turns
        fixed = np.array([isinstance(turn.angle, float) for turn in turns], dtype=bool)
        agreed = (angles == angles[0]).all(axis=0)
        _, is_clifford = _quarter_turns(angles[0, agreed & ~fixed])
        if not is_clifford.all():
            fixed = agreed
        return [
            a if is_fixed else None for a, is_fixed in zip(angles[0].tolist(), fixed, strict=True)
        ]

    def _group_by(self, is_clifford: Bits) -> None:
        """Part the sets by which of these rotations are odd quarter turns in them."""
        members: dict[bytes, list[int]] = {}
        for row, odd in enumerate(self._quarters[:, is_clifford] & 1):
            members.setdefault(odd.tobytes(), []).append(row)
        self._is_clifford = is_clifford
        self._members = [np.array(rows) for rows in members.values()]

    def _batch(self, group: SetGroup) -> int:
        """The shots to simulate together. A wide core takes one set at a time, to save memory."""
        core = group.shared.core
        bits = sum(core.parities.shape) + (len(self._turns) if self._errors else 0)
        most = max(_LEAST_BATCH, _BATCH_BITS // (bits + _BITS_FOR_INDICES))
        return min(_WIDE_BATCHES * most, self._shots) if core.width > _WIDE else most

    def _seconds(self, group: SetGroup, sets: float) -> float:
        """About how long so many sets of a group take."""
        total = sets * self._shots
        batch = math.ceil(min(self._batch(group), total))
        in_batch = math.ceil(batch / self._shots)
        variants = in_batch if _differ(group.angles) else 1
        cases = batch if self._errors else in_batch
        return total / batch * core_seconds(group.shared.core, batch, variants, cases)


class _ErrorSupply:
    """Errors for shot after shot. They are drawn in bulk, since a pass costs as much for few."""

    def __init__(self, errors: ErrorModel, shots: int, rng: np.random.Generator) -> None:
        self._errors, self._left, self._rng = errors, shots, rng
        records = len(errors.turns) + len(errors.outputs)
        self._bulk = min(_MOST_ERROR_SHOTS, max(_LEAST_BATCH, _BATCH_BITS // (records + 1)))
        self._stock = np.zeros((records, 0), dtype=bool)

    def take(self, shots: int) -> tuple[Bits, Bits]:
        """For the next shots, which turns are reversed and which outputs are flipped."""
        parts, held = [self._stock], self._stock.shape[1]
        while held < shots:
            count = min(self._bulk, self._left)
            parts.append(np.vstack(self._errors.draw(count, self._rng)))
            held, self._left = held + count, self._left - count
        stock = np.hstack(parts) if len(parts) > 1 else self._stock
        self._stock, turns = stock[:, shots:], len(self._errors.turns)
        return stock[:turns, :shots], stock[turns:, :shots]


def _quarter_turns(angles: Floats) -> tuple[np.ndarray, Bits]:
    """The nearest number of quarter turns, modulo 4, and whether the angle is that."""
    nearest = np.rint(angles / (math.pi / 2))
    return (nearest % 4).astype(np.uint8), np.abs(angles - nearest * math.pi / 2) < EXACT


def _differ(angles: Floats) -> bool:
    """Whether any column differs from the first."""
    return bool((angles != angles[:, :1]).any())
