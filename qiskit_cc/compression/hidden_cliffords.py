"""Find the Clifford gates that a transpiler's resynthesis hid behind arbitrary angles.

Resynthesis keeps each run of gates on two qubits, but writes it in a basis of its own choice:
any one-qubit gate can pass through a SWAP, and any Z rotation through a CZ. So each wire here
carries a pending one-qubit gate from block to block, and only the part of it that cannot pass
the next block is written down. The arbitrary parts meet their inverses and never appear.
See docs/scramblers.md.
"""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from qiskit.synthesis import TwoQubitWeylDecomposition

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import STANDARD_GATES, STIM_NAMES
from qiskit_cc.compression.program import Angle, Program, Segment, rotation_form
from qiskit_cc.errors import warn
from qiskit_cc.scrambler.gates import EXACT, Matrix
from qiskit_cc.scrambler.rounding import SWITCH

# Take gates on one and two qubits apart, into as few rotations about Paulis as they need.
#
# A two-qubit gate is one-qubit gates round exp(i(a XX + b YY + c ZZ)): its Cartan, or KAK,
# decomposition, which Qiskit computes. ``hidden_cliffords`` uses both kinds of form. See
# docs/scramblers.md.

X, Y, Z = range(3)
"""The axes of the Bloch sphere."""
IDENTITY = np.eye(2, dtype=complex)
MATRICES = {name: STANDARD_GATES[name].to_matrix() for name in STIM_NAMES}

_FLOAT_ERROR = 1e-14
"""Some fifty roundings of a number near 1. A strength that was set to π/4 comes as close."""

_PAULIS = [MATRICES[name] for name in "xyz"]
_ONTO_Z = {
    (X, True): ["h"],
    (X, False): ["h", "x"],
    (Y, True): ["sx"],
    (Y, False): ["sxdg"],
    (Z, True): [],
    (Z, False): ["x"],
}
"""The gates that take each axis, positive or not, to +Z."""
_CYCLE = (IDENTITY - 1j * sum(_PAULIS)) / 2
"""Conjugating by it takes X to Y, Y to Z and Z to X."""

AxisTurn = tuple[int, float]
"""The rotation exp(-i angle σ / 2), as the index of σ and the angle."""


class CartanForm(NamedTuple):
    """A two-qubit gate: ``before``, then exp(i(a XX + b YY + c ZZ)), then ``after``.

    Attributes:
        before: A one-qubit gate for each qubit. So is ``after``.
        strengths: a, b and c. If two have the same size, they are a and b.
        swaps: Whether a SWAP comes just before ``after``.
        phase: The global phase that these lack.
        error: How far the strengths were moved to make them zero, equal or multiples of π/8.
    """

    before: tuple[Matrix, Matrix]
    strengths: tuple[float, float, float]
    swaps: bool
    after: tuple[Matrix, Matrix]
    phase: float
    error: float


class EulerForm(NamedTuple):
    """A one-qubit gate as rotations, then Clifford gates, then a Z rotation by ``angle``.

    Attributes:
        turns: The rotations, in time order.
        cliffords: The names of the Clifford gates.
        angle: That of the last rotation.
        phase: The global phase that these lack.
        tilt: The angle by which this misses the gate.
    """

    turns: list[AxisTurn]
    cliffords: list[str]
    angle: float
    phase: float
    tilt: float


def rotation(axis: int, angle: float) -> Matrix:
    """The matrix of an ``AxisTurn``."""
    return math.cos(angle / 2) * IDENTITY - 1j * math.sin(angle / 2) * _PAULIS[axis]


def on_both(first: Matrix, second: Matrix) -> Matrix:
    """The matrix of a gate on qubit 0 beside one on qubit 1."""
    return (second[:, None, :, None] * first[None, :, None, :]).reshape(4, 4)


def off_grid(angle: float) -> float:
    """The signed distance from the nearest multiple of π/4."""
    return math.remainder(angle, math.pi / 4)


def cartan_form(matrix: Matrix, tolerance: float) -> CartanForm:
    """The Cartan decomposition, arranged so that what commutes with it are Z rotations.

    Args:
        matrix: A two-qubit unitary, in Qiskit's order.
        tolerance: How far the angle of each rotation, which is twice its strength, may be moved
            to make it a multiple of π/4 or equal to another.
    """
    return _cartan_form(matrix.tobytes(), tolerance)


@lru_cache(maxsize=4096)  # Two copies of a scrambler repeat every block.
def _cartan_form(entries: bytes, tolerance: float) -> CartanForm:
    parts = TwoQubitWeylDecomposition(np.frombuffer(entries, complex).reshape(4, 4), fidelity=None)
    found = [parts.a, parts.b, parts.c]  # π/4 >= a >= b >= |c|
    a, b, c = (_snapped(2 * strength, tolerance) / 2 for strength in found)
    swaps = math.isclose(b, math.pi / 4, abs_tol=_FLOAT_ERROR)
    if swaps:  # SWAP has the strengths π/4, π/4 and π/4.
        kept, strengths, frame = (math.pi / 4, b, c), (0.0, 0.0, c - math.pi / 4), IDENTITY
    elif 2 * (b - abs(c)) <= tolerance:
        c = math.copysign(b, c)
        kept, strengths, frame = (a, b, c), (b, c, a), _CYCLE
    else:
        b = a if 2 * (a - b) <= tolerance else b
        kept, strengths, frame = (a, b, c), (a, b, c), IDENTITY
    return CartanForm(
        (frame.conj().T @ parts.K2r, frame.conj().T @ parts.K2l),
        strengths,
        swaps,
        (parts.K1r @ frame, parts.K1l @ frame),
        parts.global_phase + swaps * math.pi / 4,
        2 * sum(abs(new - old) for new, old in zip(kept, found, strict=True)),
    )


def _snapped(angle: float, tolerance: float) -> float:
    """The nearest multiple of π/4 if it is within the tolerance, and else the angle."""
    error = off_grid(angle)
    return angle - error if abs(error) <= tolerance else angle


def euler_forms(gate: Matrix, tolerance: float) -> list[EulerForm]:
    """The forms of a one-qubit gate that have the fewest rotations before the last.

    Args:
        gate: Its matrix.
        tolerance: A rotation by less than this angle is left out, and counted in ``tilt``.

    Returns:
        One form, or six for a general gate. Those that start with a Z rotation come first.
    """
    ways = []
    for turns in _alignments(_source_of_z(gate), tolerance):
        rest = gate
        for axis, angle in turns:
            rest = rest @ rotation(axis, -angle)
        direction = _source_of_z(rest)
        axis = max((X, Y, Z), key=lambda index: abs(direction[index]))
        cliffords = _ONTO_Z[axis, direction[axis] > 0]
        for name in cliffords:
            rest = rest @ MATRICES[name].conj().T
        # What is left is diagonal, but for the tilt.
        last_angle, tilt = cmath.phase(rest[1, 1] / rest[0, 0]), 2 * abs(rest[0, 1])
        phase = cmath.phase(rest[0, 0]) + last_angle / 2
        ways.append(EulerForm(turns, cliffords, last_angle, phase, tilt))
    return ways


def _source_of_z(gate: Matrix) -> list[float]:
    """The direction on the Bloch sphere that a one-qubit gate takes to +Z."""
    up, down = gate[0].tolist()
    tilt = 2 * up * down.conjugate()
    return [tilt.real, tilt.imag, abs(up) ** 2 - abs(down) ** 2]


def _alignments(direction: list[float], tolerance: float) -> list[list[AxisTurn]]:
    """The shortest lists of rotations that take a direction onto a Pauli axis, or near one."""
    small = [axis for axis in (X, Y, Z) if abs(direction[axis]) <= tolerance]
    if len(small) == 2:
        return [[]]
    if small:
        return [[(small[0], _angle_onto_axis(direction, small[0]))]]
    ways = []
    for first, second in permutations((Z, X, Y), 2):
        # The first rotation leaves nothing along the axis of the second.
        u, v = (first + 1) % 3, (first + 2) % 3
        angle = (math.pi / 2 if second == u else 0) - math.atan2(direction[v], direction[u])
        moved = [0.0] * 3
        moved[first] = direction[first]
        (third,) = {X, Y, Z} - {first, second}
        moved[third] = math.hypot(direction[u], direction[v])
        ways.append([(first, angle), (second, _angle_onto_axis(moved, second))])
    return ways


def _angle_onto_axis(direction: list[float], axis: int) -> float:
    """The rotation about an axis that takes a direction across it onto another Pauli axis."""
    bearing = math.atan2(direction[(axis + 2) % 3], direction[(axis + 1) % 3])
    return -math.remainder(bearing, math.pi / 2)


_DRIFT = 100
"""All that is neglected may add up to so many times the tolerance. At the default of
1e-4 that is 0.01 rad, which costs at most sin²(0.005) = 2.5e-5 of the gate fidelity."""

_TRIAL_SHARE, _TRIAL_PER_QUBIT, _TRIAL_LEAST = 4, 8, 64
"""Bounds the time spent on a circuit that is truly full of rotations. It is given up once a quarter
as many are written as it had, but not before 64, and 8 for each qubit: four times the 2n
independent rotations that a narrow core can hold."""

_REVERSED = {
    name: MATRICES["swap"] @ matrix @ MATRICES["swap"]
    for name, matrix in MATRICES.items()
    if len(matrix) == 4
}
"""Each two-qubit gate with its qubits exchanged."""
_AROUND_TURN = {X: (["h"], ["h"]), Y: (["sx"], ["sxdg"]), Z: ([], [])}
"""The gates before and after a Z rotation that make it one about each axis."""


class RotationCount(NamedTuple):
    """The dimension that a program's fixed rotations span after merging, and their number."""

    rank: int
    rotations: int


def count_rotations(program: Program) -> RotationCount:
    """What a program costs to analyse or to simulate."""
    angles = [turn.angle if isinstance(turn.angle, float) else None for turn in program.turns]
    axes = [r.axis for r in rotation_form(program, angles).rotations if r.angle is not None]
    return RotationCount(len(gf2.independent(axes, 2 * program.num_qubits)), len(axes))


def count_arbitrary(program: Program, tolerance: float = EXACT) -> int:
    """The turns whose angle is fixed, and no multiple of π/4."""
    angles = (turn.angle for turn in program.turns if isinstance(turn.angle, float))
    return sum(abs(off_grid(angle)) > tolerance for angle in angles)


def restored(program: Program, tolerance: float = 0.0) -> Program:
    """An equal program of a smaller ``RotationCount``, or else the program itself.

    Args:
        program: The circuit as it was written.
        tolerance: Resynthesis is itself approximate, and leaves rotations of up to 1e-4 rad. If
            dropping those within this angle narrows the core, that is done, with a note.
    """
    exact = _carried(program, EXACT)
    return _narrower(program, exact, tolerance) or exact


def roughly_restored(program: Program, tolerance: float) -> Program | None:
    """What ``restored`` gives, if it had to drop rotations for that."""
    return _narrower(program, _carried(program, EXACT), tolerance)


def _narrower(program: Program, exact: Program, tolerance: float) -> Program | None:
    """The program less its tiny rotations, if the rest then span less than those of ``exact``."""
    if tolerance <= EXACT or not count_arbitrary(exact):
        return None
    rough = _carried(program, tolerance)
    if rough is program or count_rotations(rough).rank >= count_rotations(exact).rank:
        return None
    warn(
        f"dropped rotations of under {tolerance:g} rad between the circuit's Clifford blocks, such "
        f"as resynthesis or rounding leaves; {SWITCH}"
    )
    return rough


def _carried(program: Program, tolerance: float) -> Program:
    """The program rewritten, if that makes it smaller. Each block may move by the tolerance."""
    # An arbitrary angle needs a second one to cancel it. A rounded one can go by itself.
    least = 1 if _has_rounded_turn(program, tolerance) else 2
    if least > 1 and count_arbitrary(program, tolerance) < least:
        return program
    given = count_rotations(program)
    if given.rotations < least:
        return program
    on_trial = _TRIAL_PER_QUBIT * program.num_qubits + _TRIAL_LEAST
    most = max(on_trial, given.rotations // _TRIAL_SHARE)
    most = min(most, 2 * given.rotations)  # Merging can win back some excess, but hardly so much.
    result, free_turns = _Carrier(program.num_qubits, tolerance), 0
    result.phase = program.phase
    for step in program.steps:
        if isinstance(step, Segment):
            for name, qubits in step.gates:
                result.take_clifford(name, qubits)
        elif isinstance(step.angle, float):
            result.take(step.qubit, rotation(Z, step.angle))
        else:
            result.take_free_turn(step.qubit, step.angle)
            free_turns += 1
        if result.num_turns - free_turns > most:
            return program
    for qubit in range(program.num_qubits):
        result.settle(qubit)
    if result.drift <= _DRIFT * tolerance and count_rotations(result) < given:
        return result
    return program


def _has_rounded_turn(program: Program, tolerance: float) -> bool:
    """Snapping does not open every gate, so some rounded angles show only here."""
    angles = (turn.angle for turn in program.turns if isinstance(turn.angle, float))
    return any(EXACT < abs(off_grid(a)) <= tolerance < abs(a) for a in angles)


@dataclass
class _OpenBlock:
    """The gates so far on a pair of qubits, and the pending gates that come before them."""

    qubits: tuple[int, ...]
    pending: list[Matrix]
    matrix: Matrix


class _Carrier(Program):
    """A program that, followed by its open runs and pending gates, equals all that it took.

    Attributes:
        drift: The sum of the angles that were neglected.
    """

    def __init__(self, num_qubits: int, tolerance: float) -> None:
        super().__init__((), num_qubits)
        self.drift = 0.0
        self._tolerance = tolerance
        self._pending = [IDENTITY] * num_qubits
        self._runs: dict[int, _OpenBlock] = {}

    def take(self, qubit: int, gate: Matrix) -> None:
        """Take in a one-qubit gate."""
        self._pending[qubit] = gate @ self._pending[qubit]

    def take_clifford(self, name: str, qubits: tuple[int, ...]) -> None:
        """Take in a gate of a segment."""
        if len(qubits) == 1:
            self.take(qubits[0], MATRICES[name])
            return
        run = self._runs.get(qubits[0])
        if run is not None and run is self._runs.get(qubits[1]):
            gate = (MATRICES if qubits == run.qubits else _REVERSED)[name]
            run.matrix = gate @ on_both(*[self._pending[q] for q in run.qubits]) @ run.matrix
        else:
            for qubit in qubits:
                self._close(qubit)
            run = _OpenBlock(qubits, [self._pending[q] for q in qubits], MATRICES[name])
        for qubit in qubits:
            self._runs[qubit], self._pending[qubit] = run, IDENTITY

    def take_free_turn(self, qubit: int, angle: Angle) -> None:
        """Take in a turn by a parameter, which nothing is carried through."""
        self.settle(qubit)
        self.add_rotation(qubit, angle)

    def settle(self, qubit: int) -> None:
        """Write down all that is pending on a qubit."""
        self._close(qubit)
        self._rotate(qubit, Z, self._align(qubit, self._pending[qubit], last=True))
        self._pending[qubit] = IDENTITY

    def _close(self, qubit: int) -> None:
        """Write down the run that a qubit is in, and leave what passed through it pending."""
        run = self._runs.get(qubit)
        if run is None:
            return
        block = cartan_form(run.matrix, self._tolerance)
        self.drift, self.phase = self.drift + block.error, self.phase + block.phase
        passed = [gate @ held for gate, held in zip(block.before, run.pending, strict=True)]
        a, b, c = block.strengths
        if a or b or abs(math.sin(2 * c)) > EXACT:
            passed = self._entangle(run.qubits, passed, block.strengths)
        elif round(math.sin(c)):  # Here c is a multiple of π/2, and an odd one gives Z ⊗ Z.
            passed = [MATRICES["z"] @ gate for gate in passed]
            self.phase += c
        if block.swaps:
            self.add_clifford("swap", run.qubits)
            passed.reverse()
        for wire, before, after in zip(run.qubits, passed, block.after, strict=True):
            self._pending[wire] = self._pending[wire] @ after @ before
            del self._runs[wire]

    def _entangle(
        self, qubits: tuple[int, ...], gates: list[Matrix], strengths: tuple[float, float, float]
    ) -> list[Matrix]:
        """Write down gates and then the middle of a block. Return the Z rotations that passed."""
        a, b, c = strengths
        last = abs(a) != abs(b)  # Then no Z rotation commutes with the block.
        angles = [self._align(q, gate, last) for q, gate in zip(qubits, gates, strict=True)]
        if not a and not b:
            passing = angles
        else:  # XX ± YY lets the same Z rotation pass on both qubits, or opposite ones.
            passing = [0.0, 0.0] if last else [angles[0], angles[0] * a / b]
            for qubit, angle, passes in zip(qubits, angles, passing, strict=True):
                self._rotate(qubit, Z, angle - passes)
            self._rotate_both(qubits, X, -2 * a)
            self._rotate_both(qubits, Y, -2 * b)
        if abs(math.cos(2 * c)) < EXACT:
            self.add_clifford("cz", qubits)
            self.phase -= c
            passing = [angle - 2 * c for angle in passing]
        else:
            self._rotate_both(qubits, Z, -2 * c)
        return [rotation(Z, angle) for angle in passing]

    def _align(self, qubit: int, gate: Matrix, last: bool) -> float:
        """Write down a gate but for a final Z rotation, and return the angle of that.

        Of several ways, that with the most multiples of π/4 is taken. With ``last``, the final
        rotation will be written down too, and counts.
        """
        ways = euler_forms(gate, self._tolerance)
        way = ways[0] if len(ways) == 1 else min(ways, key=lambda w: self._cost(w, last))
        for axis, angle in way.turns:
            self._rotate(qubit, axis, angle)
        for name in way.cliffords:
            self.add_clifford(name, (qubit,))
        self.drift, self.phase = self.drift + way.tilt, self.phase + way.phase
        return way.angle

    def _cost(self, way: EulerForm, last: bool) -> int:
        """A Clifford angle costs nothing, that of a T gate 1, and any other 2."""
        angles = [angle for _, angle in way.turns]
        if last:
            angles.append(way.angle)
        return sum(
            abs(math.remainder(angle, step)) > self._tolerance
            for angle in angles
            for step in (math.pi / 4, math.pi / 2)
        )

    def _rotate(self, qubit: int, axis: int, angle: float) -> None:
        """Write down exp(-i angle σ / 2), with the angle snapped to a multiple of π/4."""
        error = off_grid(angle)
        if abs(error) <= self._tolerance:
            angle -= error
            self.drift += abs(error)
        before, after = _AROUND_TURN[axis]
        for name in before:
            self.add_clifford(name, (qubit,))
        self.add_rotation(qubit, angle)
        for name in after:
            self.add_clifford(name, (qubit,))

    def _rotate_both(self, qubits: tuple[int, ...], axis: int, angle: float) -> None:
        """Write down exp(-i angle σ ⊗ σ / 2)."""
        if not angle:
            return
        before, after = _AROUND_TURN[axis]
        for name, qubit in product(before, qubits):
            self.add_clifford(name, (qubit,))
        self.add_clifford("cx", qubits)
        self._rotate(qubits[1], Z, angle)
        self.add_clifford("cx", qubits)
        for name, qubit in product(after, qubits):
            self.add_clifford(name, (qubit,))
