"""A scrambler whose gates may be read, with each costly view of it made once.

``compress`` and the exact diagnostics start here. A learner never does: it sees only bits. See
docs/architecture.md.
"""

import math
from functools import cached_property
from typing import NamedTuple

import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import STIM_NAMES
from qiskit_cc.compression.hidden_cliffords import (
    count_arbitrary,
    off_grid,
    restored,
    roughly_restored,
)
from qiskit_cc.compression.matrices import MAX_DENSE_CORE
from qiskit_cc.compression.program import Program, RotationForm, rotation_form
from qiskit_cc.compression.splitting import Split, merged_in_place, split
from qiskit_cc.errors import InputError, warn
from qiskit_cc.progress import LONG_SECONDS, LongWait, duration
from qiskit_cc.scrambler.gates import EXACT, expand, has_dense_gate
from qiskit_cc.scrambler.prepare import PreparedScrambler
from qiskit_cc.scrambler.rounding import tolerance_of
from qiskit_cc.scrambler.wires import WireMap

# What to try when a core is wide and the circuit's angles may not be the ones that were meant.
#
# Rounding and a transpiler's resynthesis both turn Clifford gates into arbitrary rotations (see
# docs/scramblers.md). A Trotter circuit or a random one has such rotations by design, and gets no
# advice. The gates cannot prove either origin, so the advice says what it rests on.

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


_WITHOUT_ANGLES = {*STIM_NAMES, "t", "tdg", "barrier"}
"""Instructions that cannot hold a rounded angle."""
SECONDS_PER_TURN = 3.5e-4
"""Measured on a plan for 10,000 turns on three qubits. The time grew in proportion to them."""


def read_program(circuit: QuantumCircuit) -> Program:
    """Lower a unitary circuit, with a note if its rotations will take long to analyse.

    Raises:
        InputError: A gate has no definition.
        RunError: The analysis would not fit in memory.
    """
    program = Program.of(circuit)
    seconds = program.num_turns * SECONDS_PER_TURN
    if seconds > LONG_SECONDS:
        warn(
            f"analysing the {program.num_turns:,} non-Clifford rotations of this circuit will take "
            f"about {duration(seconds)}; Ctrl-C stops it",
            LongWait,
        )
    return program


def without_leftovers(circuit: QuantumCircuit, angle_tolerance: float | None) -> QuantumCircuit:
    """The circuit as ``KnownCircuit`` reads it, if that drops tiny rotations, and else as it is.

    A simulator is exact, so it would pay in full for what rounding left between Clifford blocks.
    """
    if circuit.count_ops().keys() <= _WITHOUT_ANGLES or has_dense_gate(circuit):
        return circuit
    try:
        program = read_program(circuit)
    except InputError:  # An opaque gate. Whoever has to run it will say so.
        return circuit
    rough = roughly_restored(program, tolerance_of(angle_tolerance))
    return circuit if rough is None else merged_in_place(rough, rotation_form(rough))


class KnownCircuit:
    """The gates of a scrambler, on the wires that they act on.

    Args:
        scrambler: Its ``angle_tolerance`` also bounds the rotations that may be dropped.

    Attributes:
        num_qubits: The width, idle wires included.
        wire_map: The wires that gates act on. All the views below number those from 0.
        circuit: The gates on those wires.
    """

    def __init__(self, scrambler: PreparedScrambler) -> None:
        whole = scrambler.circuit
        self.num_qubits = whole.num_qubits
        self.wire_map = WireMap.in_use(whole)
        self.circuit = self.wire_map.narrow_circuit(whole)
        self._tolerance = tolerance_of(scrambler.angle_tolerance)

    @cached_property
    def _as_written(self) -> Program:
        return read_program(self.circuit)

    @cached_property
    def program(self) -> Program:
        """The gates as Cliffords and turns, with hidden Cliffords recovered."""
        return restored(self._as_written, self._tolerance)

    @cached_property
    def form(self) -> RotationForm:
        """The rotations that are left after merging."""
        return rotation_form(self.program)

    @cached_property
    def split(self) -> Split:
        """The compression, with a core of standard gates."""
        return split(self.program, self.form)

    @cached_property
    def is_dense(self) -> bool:
        """Whether it is narrow and holds a wide matrix, whose gates would be legion."""
        return self.wire_map.width <= MAX_DENSE_CORE and has_dense_gate(self.circuit)

    @property
    def quickest_split(self) -> Split:
        """A compression whose core is good for its matrix. A dense circuit is its own core."""
        identity = stim.Tableau(self.wire_map.width)
        return Split(identity, self.circuit, identity) if self.is_dense else self.split

    @property
    def was_resynthesised(self) -> bool:
        """Whether hidden Cliffords were found."""
        return self.program is not self._as_written

    @property
    def advice(self) -> str:
        """A clause to end a message about a wide core. Mostly empty."""
        return angle_advice(self.circuit, self.program)
