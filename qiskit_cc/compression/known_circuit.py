"""A scrambler whose gates may be read, with each costly view of it made once.

``compress`` and the exact diagnostics start here. A learner never does: it sees only bits. See
docs/architecture.md.
"""

from functools import cached_property

import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import STIM_NAMES
from qiskit_cc.compression.advice import angle_advice
from qiskit_cc.compression.dense import MAX_DENSE_CORE
from qiskit_cc.compression.hidden_cliffords import restored, roughly_restored
from qiskit_cc.compression.program import Program
from qiskit_cc.compression.rotations import RotationForm, rotation_form
from qiskit_cc.compression.splitting import Split, merged_in_place, split
from qiskit_cc.errors import InputError, warn
from qiskit_cc.inputs.gates import has_dense_gate
from qiskit_cc.inputs.rounding import tolerance_of
from qiskit_cc.inputs.scrambler import PreparedScrambler
from qiskit_cc.inputs.wires import WireMap
from qiskit_cc.progress import LONG_SECONDS, LongWait, duration

_WITHOUT_ANGLES = {*STIM_NAMES, "t", "tdg", "barrier"}
"""Instructions that cannot hold a rounded angle."""
_SECONDS_PER_TURN = 3.5e-4
"""Measured on a plan for 10,000 turns on three qubits. The time grew in proportion to them."""


def read_program(circuit: QuantumCircuit) -> Program:
    """Lower a unitary circuit, with a note if its rotations will take long to analyse.

    Raises:
        InputError: A gate has no definition.
        RunError: The analysis would not fit in memory.
    """
    program = Program.of(circuit)
    seconds = program.num_turns * _SECONDS_PER_TURN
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
