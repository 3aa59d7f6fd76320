"""What to try when a core is wide and the circuit's angles may not be the ones that were meant.

Rounding and a transpiler's resynthesis both turn Clifford gates into arbitrary rotations (see
docs/scramblers.md). A Trotter circuit or a random one has such rotations by design, and gets no
advice. The gates cannot prove either origin, so the advice says what it rests on.
"""

import math
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc.compression.cartan import off_grid
from qiskit_cc.compression.hidden_cliffords import count_arbitrary
from qiskit_cc.compression.program import Program
from qiskit_cc.inputs.gates import EXACT, expand

_TWO_DECIMALS = 0.005
"""The largest error of an angle that was written with two decimals."""

_EULER_GATES = {"rz", "u", "u1", "u2", "u3"}
"""The gates in which the usual bases of Qiskit's transpiler hold their angles."""

_MOST_REPEATS = 8
"""Resynthesis gives each block angles of its own, and two copies of a scrambler use each twice.
Trotter steps repeat a few angles on every bond of every step. The line between is a convention."""

_LEAST_SHARE_IN_TRIPLES = 1 / 3
"""A transpiler writes a general gate as ``u``, or as rz sx rz sx rz, where two of the three angles
follow an ``sx``. Half of that share is asked for."""


class _Angle(NamedTuple):
    """An angle of a gate that is no multiple of π/4.

    Attributes:
        value: In radians.
        gate: The name of the gate.
        in_triple: Whether it stands among Euler angles: in a ``u`` gate, or right after an ``sx``.
    """

    value: float
    gate: str
    in_triple: bool


def angle_advice(circuit: QuantumCircuit, program: Program, *, can_snap: bool = True) -> str:
    """A clause to end a message about a wide core, or "" if the angles look meant.

    Args:
        circuit: The gates as they were given.
        program: The same, with all the hidden Cliffords that could be recovered.
        can_snap: Whether the call that the user made takes ``angle_tolerance``.
    """
    count = count_arbitrary(program)
    if count < 2:  # One rotation adds at most one qubit to the core.
        return ""
    angles = _arbitrary_angles(circuit)
    # Rounding makes a zero exact, so an angle near zero is a small step and no sign of rounding.
    rounded = [a for a in angles if abs(off_grid(a.value)) <= _TWO_DECIMALS < abs(a.value)]
    if rounded and len(rounded) >= len(angles) / 2:
        way_out = "write them as exact multiples"
        if can_snap:
            way_out = f"pass angle_tolerance={_TWO_DECIMALS} (--angle-tolerance {_TWO_DECIMALS})"
        return (
            f"; {len(rounded):,} of its angles lie within {_TWO_DECIMALS} rad of a multiple of "
            f"π/4: if that is rounding, and not meant, {way_out}"
        )
    if not _looks_resynthesised(angles):
        return ""
    return (
        f"; {count:,} of its rotations have arbitrary angles, which may be meant or may come from "
        "a transpiler: if it was transpiled at level 2 or 3, or with an approximation, give the "
        "circuit from before transpiling or use optimization_level=1"
    )


def _arbitrary_angles(circuit: QuantumCircuit) -> list[_Angle]:
    """Those that are written in the gates. A matrix has none."""
    angles = []
    last_gate: dict[int, str] = {}
    for instruction, qubits in expand(circuit, keep_matrices=True):
        name = instruction.name
        if instruction.is_standard_gate() and qubits:
            in_triple = name in ("u", "u2", "u3") or last_gate.get(qubits[0]) == "sx"
            angles += [
                _Angle(value, name, in_triple)
                for value in instruction.params
                if isinstance(value, float) and abs(off_grid(value)) > EXACT
            ]
        last_gate.update(dict.fromkeys(qubits, name))
    return angles


def _looks_resynthesised(angles: list[_Angle]) -> bool:
    """Whether they stand as a transpiler writes them, and seldom repeat."""
    if not angles or any(angle.gate not in _EULER_GATES for angle in angles):
        return False
    if sum(angle.in_triple for angle in angles) < _LEAST_SHARE_IN_TRIPLES * len(angles):
        return False
    # Merging with Clifford gates changes an angle's sign, and adds quarter turns to it.
    distinct = {round(abs(math.remainder(a.value, math.pi / 2)) / EXACT) for a in angles}
    return len(angles) < _MOST_REPEATS * len(distinct)
