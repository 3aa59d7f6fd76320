"""Circuits for rotations about Paulis."""

import math
from collections.abc import Sequence

import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.algebra.sweeping import Sweeper
from qiskit_cc.compression.program import Angle, quarter_turns


class CoreBuilder(Sweeper):
    """Writes rotations one after another without undoing the gates that gather each axis.

    The circuit is therefore the rotations followed by the Clifford of ``gates``, which the
    caller absorbs. That halves the CNOTs of the usual ladders.

    Args:
        from_zero: The circuit has to be right on |0…0> only. A gate controlled by a qubit that
            is still |0> does nothing, so an axis that flips such a qubit is gathered for free.
    """

    def __init__(
        self, paulis: Sequence[stim.PauliString], num_qubits: int, *, from_zero: bool = False
    ) -> None:
        super().__init__(paulis, num_qubits)
        self._circuit = QuantumCircuit(num_qubits)
        self._written = 0
        self._fresh = set(range(num_qubits)) if from_zero else set()

    def rotate(self, row: int, angle: Angle) -> None:
        """Apply exp(-i angle P / 2) for the Pauli in this row."""
        pivot = self._onto_z(row, self.support(row))
        if pivot is not None:
            append_turn(self.circuit(), pivot, -angle if self.negative(row) else angle)

    def expose(self, row: int) -> int:
        """Turn a row that commutes with all exposed ones into Z's, and return its new qubit."""
        pivot = self._onto_z(row, [q for q in self.support(row) if q not in self._done])
        assert pivot is not None
        self._done.add(pivot)
        return pivot

    def circuit(self) -> QuantumCircuit:
        """Everything applied so far."""
        append_gates(self._circuit, self.gates[self._written :])
        self._written = len(self.gates)
        return self._circuit

    def _onto_z(self, row: int, qubits: list[int]) -> int | None:
        """Make the row's factors on ``qubits`` one Z, with one controlled Pauli for each."""
        letters = {qubit: self.letter(row, qubit) for qubit in qubits}
        qubits = [qubit for qubit in qubits if qubit not in self._fresh or letters[qubit] != 2]
        if not qubits:
            return None
        pivot = min(qubits, key=lambda qubit: (qubit not in self._fresh, letters[qubit] == 2))
        if letters[pivot] == 2:
            for qubit in qubits[1:]:
                self._cx(qubit, pivot)
            return pivot
        self.circuit()
        for qubit in qubits:
            if qubit != pivot:
                self._controlled(pivot, qubit, letters[qubit])
        if pivot in self._fresh:
            self._fresh.remove(pivot)
            self._written = len(self.gates)
        if letters[pivot] == 3:
            self._s(pivot)
        self._h(pivot)
        return pivot

    def _controlled(self, control: int, target: int, letter: int) -> None:
        start = len(self.gates)
        name, before, after = {
            1: ("cx", [], []),
            2: ("cz", [self._h], [self._h]),
            3: ("cy", [self._s] * 3, [self._s]),
        }[letter]
        for gate in before:
            gate(target)
        self._cx(control, target)
        for gate in after:
            gate(target)
        self.gates[start:] = [(name, (control, target))]


def append_turn(circuit: QuantumCircuit, qubit: int, angle: Angle) -> None:
    """Append a Z rotation, as a T gate and a Clifford where it is that.

    Qiskit would approximate an ``rz`` and its neighbours by hundreds of T gates.
    """
    quarters = quarter_turns(angle - math.pi / 4) if isinstance(angle, float) else None
    if quarters is None:
        circuit.rz(angle, qubit)
    else:
        names = (["t"], ["t", "s"], ["tdg", "sdg"], ["tdg"])[quarters]
        append_gates(circuit, [(name, (qubit,)) for name in names])
