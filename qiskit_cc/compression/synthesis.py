"""Circuits for rotations about Paulis."""

import math
from collections.abc import Sequence

import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.algebra.sweeping import Sweeper
from qiskit_cc.compression.program import ANGLE_TOLERANCE, Angle


class CoreBuilder(Sweeper):
    """Writes rotations one after another without undoing the gates that gather each axis.

    The circuit is therefore the rotations followed by the Clifford of ``gates``, which the
    caller absorbs. That halves the CNOTs of the usual ladders.
    """

    def __init__(self, paulis: Sequence[stim.PauliString], num_qubits: int) -> None:
        super().__init__(paulis, num_qubits)
        self._circuit = QuantumCircuit(num_qubits)
        self._written = 0

    def rotate(self, row: int, angle: Angle) -> None:
        """Apply exp(-i angle P / 2) for the Pauli in this row."""
        support = self.support(row)
        if not support:
            return
        pivot = support[0]
        if len(support) > 1 or self.letter(row, pivot) != 2:
            self._h(self.gather(row, support))
        append_turn(self.circuit(), pivot, -angle if self.negative(row) else angle)

    def circuit(self) -> QuantumCircuit:
        """Everything applied so far."""
        append_gates(self._circuit, self.gates[self._written :])
        self._written = len(self.gates)
        return self._circuit


def append_turn(circuit: QuantumCircuit, qubit: int, angle: Angle) -> None:
    """Append a Z rotation, as a T gate where it is one."""
    if isinstance(angle, float) and abs(abs(angle) - math.pi / 4) < ANGLE_TOLERANCE:
        (circuit.t if angle > 0 else circuit.tdg)(qubit)
    else:
        circuit.rz(angle, qubit)
