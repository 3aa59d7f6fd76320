"""What to try when a core is wide and the circuit's angles may not be the ones that were meant.

Rounding and a transpiler's resynthesis both turn Clifford gates into arbitrary rotations (see
docs/scramblers.md). A Trotter circuit or a random one has such rotations by design, and gets no
advice. The gates cannot prove either origin, so the advice says what it rests on.
"""

import math

from qiskit.circuit import QuantumCircuit

from qiskit_cc.compression.cartan import off_grid
from qiskit_cc.compression.hidden_cliffords import count_arbitrary
from qiskit_cc.compression.program import ANGLE_TOLERANCE, Program
from qiskit_cc.inputs.gates import expand

_TWO_DECIMALS = 0.005
"""The largest error of an angle that was written with two decimals."""

_EULER_GATES = {"rz", "u", "u1", "u2", "u3"}
"""The gates in which the usual bases of Qiskit's transpiler hold their angles."""

_MOST_REPEATS = 8
"""Resynthesis gives each block angles of its own, and two copies of a scrambler use each twice.
Trotter steps repeat a few angles on every bond of every step. The line between is a convention."""


def angle_advice(circuit: QuantumCircuit, program: Program) -> str:
    """A clause to end a message about a wide core, or "" if the angles look meant.

    Args:
        circuit: The gates as they were given.
        program: The same, with all the hidden Cliffords that could be recovered.
    """
    count = count_arbitrary(program)
    if count < 2:
        return ""
    if count_arbitrary(program, _TWO_DECIMALS) <= count // 2:
        return (
            f"; most of its angles that are no multiple of π/4 lie within {_TWO_DECIMALS} rad of "
            f"one: if that is rounding, and not meant, pass angle_tolerance={_TWO_DECIMALS} "
            f"(--angle-tolerance {_TWO_DECIMALS})"
        )
    if not _looks_resynthesised(circuit):
        return ""
    return (
        f"; {count:,} of its rotations have arbitrary angles, which may be meant or may come from "
        "a transpiler: if it was transpiled at level 2 or 3, or with an approximation, give the "
        "circuit from before transpiling or use optimization_level=1"
    )


def _looks_resynthesised(circuit: QuantumCircuit) -> bool:
    """Whether all arbitrary angles stand in a transpiler's one-qubit gates, and seldom repeat."""
    sizes = []
    for instruction, _ in expand(circuit, keep_matrices=True):
        if instruction.name == "unitary":
            return False
        for angle in instruction.params:
            if isinstance(angle, float) and abs(off_grid(angle)) > ANGLE_TOLERANCE:
                if instruction.name not in _EULER_GATES:
                    return False
                sizes.append(abs(math.remainder(angle, math.pi / 2)))
    distinct = {round(size / ANGLE_TOLERANCE) for size in sizes}
    return 0 < len(sizes) < _MOST_REPEATS * len(distinct)
