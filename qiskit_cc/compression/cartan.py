"""Take gates on one and two qubits apart, into as few rotations about Paulis as they need.

A two-qubit gate is one-qubit gates round exp(i(a XX + b YY + c ZZ)): its Cartan, or KAK,
decomposition, which Qiskit computes. ``hidden_cliffords`` uses both kinds of form. See
docs/scramblers.md.
"""

import cmath
import math
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
from qiskit.synthesis import TwoQubitWeylDecomposition

from qiskit_cc.algebra.convert import STANDARD_GATES, STIM_NAMES
from qiskit_cc.compression.dense import Matrix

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
