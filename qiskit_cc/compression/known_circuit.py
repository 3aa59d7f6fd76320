"""A circuit whose gates may be read, with each costly view of it made once."""

from functools import cached_property

import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import STIM_NAMES
from qiskit_cc.arguments.qubits import Qubits
from qiskit_cc.compression.dense import MAX_DENSE_CORE
from qiskit_cc.compression.hidden_cliffords import restored, resynthesis_advice, roughly_restored
from qiskit_cc.compression.program import Program
from qiskit_cc.compression.rotations import RotationForm, rotation_form
from qiskit_cc.compression.splitting import Split, merged_in_place, split
from qiskit_cc.errors import InputError
from qiskit_cc.inputs.gates import expand, has_dense_gate
from qiskit_cc.inputs.rounding import tolerance_of
from qiskit_cc.inputs.scrambler import Scrambler, unitary_circuit, with_subsystems
from qiskit_cc.inputs.wires import busy_wires, on_wires, positions

_WITHOUT_ANGLES = {*STIM_NAMES, "t", "tdg", "barrier"}


def read_program(circuit: QuantumCircuit) -> Program:
    """Lower a unitary circuit, gate by gate."""
    return Program(expand(circuit), circuit.num_qubits)


def without_leftovers(circuit: QuantumCircuit, angle_tolerance: float | None) -> QuantumCircuit:
    """The circuit as ``WhiteBox`` reads it, if that drops tiny rotations, and else as it is.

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


class WhiteBox:
    """What ``unitary_circuit`` returned, without its idle wires.

    Attributes:
        num_qubits: The width with them.
        wires: The wires that are left. All the views below number them from 0.
        circuit: The gates on those.
    """

    def __init__(self, circuit: QuantumCircuit, angle_tolerance: float | None = None) -> None:
        self.num_qubits = circuit.num_qubits
        self.wires = busy_wires(circuit) or (0,)
        self.circuit = on_wires(circuit, self.wires)
        self._tolerance = tolerance_of(angle_tolerance)

    @classmethod
    def of(
        cls, scrambler: Scrambler, angle_tolerance: float | None = None, name: str = "scrambler"
    ) -> "WhiteBox":
        """The white box of what a caller gave."""
        circuit = unitary_circuit(scrambler, name, angle_tolerance=angle_tolerance)
        return cls(circuit, angle_tolerance)

    @classmethod
    def with_subsystems(
        cls, scrambler: Scrambler, message: Qubits, readout: Qubits, angle_tolerance: float | None
    ) -> tuple["WhiteBox", tuple[int, ...], tuple[int, ...]]:
        """The same and both qubit sets, renumbered without the idle wires that neither names."""
        circuit, inputs, outputs = with_subsystems(
            scrambler, message, readout, angle_tolerance=angle_tolerance
        )
        wires = busy_wires(circuit, also=inputs + outputs)
        box = cls(on_wires(circuit, wires), angle_tolerance)
        return box, positions(inputs, wires), positions(outputs, wires)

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
        return len(self.wires) <= MAX_DENSE_CORE and has_dense_gate(self.circuit)

    @property
    def quickest_split(self) -> Split:
        """A compression whose core is good for its matrix. A dense circuit is its own core."""
        identity = stim.Tableau(len(self.wires))
        return Split(identity, self.circuit, identity) if self.is_dense else self.split

    @property
    def was_resynthesised(self) -> bool:
        """Whether hidden Cliffords were found."""
        return self.program is not self._as_written

    @property
    def advice(self) -> str:
        """A clause to end a message about a wide core. Mostly empty."""
        return resynthesis_advice(self.program)
