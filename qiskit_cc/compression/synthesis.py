"""Write rotations about Paulis as gates, which makes the circuit of a core.

Each axis is gathered on one qubit as in the paper, section "Sweeping", and rotated there.
"""

import math
from collections.abc import Sequence

import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.algebra.paulis import LETTERS, Y, Z
from qiskit_cc.algebra.sweeping import Sweeper
from qiskit_cc.compression.program import Angle, quarter_turns

_ODD_EIGHTH_TURNS = (["t"], ["t", "s"], ["tdg", "sdg"], ["tdg"])
"""The gates of a Z rotation by π/4, 3π/4, 5π/4 and 7π/4."""


class CoreBuilder(Sweeper):
    """Writes rotations one after another without undoing the gates that gather each axis.

    The circuit is therefore the rotations followed by the Clifford of ``gates``, which the
    caller absorbs. That halves the CNOTs of the usual ladders.

    Args:
        paulis: The rows: signed axes, and any observables to ``expose``.
        num_qubits: Their width.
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
        pivot = self._onto_z(row, [q for q in self.support(row) if q not in self.swept])
        assert pivot is not None
        self.swept.add(pivot)
        return pivot

    def circuit(self) -> QuantumCircuit:
        """Everything applied so far."""
        append_gates(self._circuit, self.gates[self._written :])
        self._written = len(self.gates)
        return self._circuit

    def _onto_z(self, row: int, qubits: list[int]) -> int | None:
        """Make the row's factors on ``qubits`` one Z, with one controlled Pauli for each."""
        letters = {qubit: self.letter(row, qubit) for qubit in qubits}
        # A Z on a qubit that is still |0> does nothing.
        qubits = [qubit for qubit in qubits if qubit not in self._fresh or letters[qubit] != Z]
        if not qubits:
            return None
        # The best pivot is still |0>, and the next best has an X or a Y.
        pivot = min(qubits, key=lambda qubit: (qubit not in self._fresh, letters[qubit] == Z))
        if letters[pivot] == Z:
            for qubit in qubits[1:]:
                self.cx(qubit, pivot)
            return pivot
        self.circuit()
        for qubit in qubits:
            if qubit != pivot:
                self._controlled(pivot, qubit, letters[qubit])
        if pivot in self._fresh:
            self._fresh.remove(pivot)
            self._written = len(self.gates)  # Those gates do nothing, and stay out of the circuit.
        if letters[pivot] == Y:
            self.s(pivot)
        self.h(pivot)
        return pivot

    def _controlled(self, control: int, target: int, letter: int) -> None:
        """Apply a controlled X, Z or Y through H, S and CNOT, but list it as one gate."""
        start = len(self.gates)
        if letter == Z:
            self.h(target)
        elif letter == Y:
            for _ in range(3):  # S†.
                self.s(target)
        self.cx(control, target)
        if letter == Z:
            self.h(target)
        elif letter == Y:
            self.s(target)
        self.gates[start:] = [(f"c{LETTERS[letter].lower()}", (control, target))]


def append_turn(circuit: QuantumCircuit, qubit: int, angle: Angle) -> None:
    """Append a Z rotation, as a T gate and a Clifford where it is that.

    Qiskit would approximate an ``rz`` and its neighbours by hundreds of T gates.
    """
    quarters = quarter_turns(angle - math.pi / 4) if isinstance(angle, float) else None
    if quarters is None:
        circuit.rz(angle, qubit)
    else:
        append_gates(circuit, [(name, (qubit,)) for name in _ODD_EIGHTH_TURNS[quarters]])
