"""Find the gates that move Paulis onto single qubits, with all qubits taken to be connected.

See the paper, section "Sweeping".
"""

from collections.abc import Sequence

import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import CliffordGate
from qiskit_cc.algebra.paulis import Y, Z, pack


class Sweeper:
    """A table of signed Paulis, each replaced by g P g† whenever a gate g is applied.

    The table is stored by columns, so a gate costs a few word operations for all rows.

    Attributes:
        gates: The gates applied so far.
        swept: The qubits onto which a row has been moved.
    """

    def __init__(self, paulis: Sequence[stim.PauliString], num_qubits: int) -> None:
        columns = gf2.transpose([pack(pauli) for pauli in paulis], 2 * num_qubits)
        self._x, self._z = columns[0::2], columns[1::2]
        self._signs = sum((pauli.sign == -1) << row for row, pauli in enumerate(paulis))
        self.swept: set[int] = set()
        self.gates: list[CliffordGate] = []

    def letter(self, row: int, qubit: int) -> int:
        """The row's factor on a qubit, as an index into ``paulis.LETTERS``."""
        return (self._x[qubit] >> row & 1) | (self._z[qubit] >> row & 1) << 1

    def support(self, row: int) -> list[int]:
        """The qubits that the row acts on."""
        bit = 1 << row
        return [q for q, (x, z) in enumerate(zip(self._x, self._z, strict=True)) if (x | z) & bit]

    def negative(self, row: int) -> bool:
        """Whether the row's sign is -."""
        return bool(self._signs >> row & 1)

    def gather(self, row: int, qubits: Sequence[int]) -> int:
        """Turn the row's factors on ``qubits`` into one X on the first, and return that qubit.

        The first qubit is only ever a control, so a Z on it in another row stays as it is,
        provided that this row has X or Y there.
        """
        for qubit in qubits:
            letter = self.letter(row, qubit)
            if letter == Z:
                self.h(qubit)
            elif letter == Y:
                self.s(qubit)
        while len(qubits) > 1:  # A binary tree, so that the depth is logarithmic.
            for control, target in zip(qubits[0::2], qubits[1::2], strict=False):
                self.cx(control, target)
            qubits = qubits[0::2]
        return qubits[0]

    def sweep_pair(self, x_row: int, z_row: int) -> int:
        """Turn two anticommuting rows into +X and +Z of one qubit, and return that qubit."""
        pivot = self.gather(x_row, self.support(x_row))
        others = [qubit for qubit in self.support(z_row) if qubit != pivot]
        if others or self.letter(z_row, pivot) != Z:
            self.h(pivot)
            self.gather(z_row, [pivot, *others])
            self.h(pivot)
        self._clear_sign(x_row, "z", pivot)
        self._clear_sign(z_row, "x", pivot)
        self.swept.add(pivot)
        return pivot

    def sweep_unpaired(self, row: int) -> int:
        """Turn a row that commutes with all swept ones into +X of a new qubit, and return it."""
        support = self.support(row)
        pivot = self.gather(row, [qubit for qubit in support if qubit not in self.swept])
        for qubit in sorted(self.swept.intersection(support)):
            self.cx(pivot, qubit)
        self._clear_sign(row, "z", pivot)
        self.swept.add(pivot)
        return pivot

    def sweep(self, num_pairs: int, num_unpaired: int) -> list[int]:
        """Sweep rows laid out as ``SymplecticBasis.rows``, and return the qubit of each."""
        paired = [self.sweep_pair(2 * i, 2 * i + 1) for i in range(num_pairs)]
        return paired + [self.sweep_unpaired(2 * num_pairs + i) for i in range(num_unpaired)]

    def h(self, qubit: int) -> None:
        """Apply a Hadamard gate."""
        self._signs ^= self._x[qubit] & self._z[qubit]
        self._x[qubit], self._z[qubit] = self._z[qubit], self._x[qubit]
        self.gates.append(("h", (qubit,)))

    def s(self, qubit: int) -> None:
        """Apply an S gate."""
        self._signs ^= self._x[qubit] & self._z[qubit]
        self._z[qubit] ^= self._x[qubit]
        self.gates.append(("s", (qubit,)))

    def cx(self, control: int, target: int) -> None:
        """Apply a CNOT."""
        x, z = self._x, self._z
        self._signs ^= x[control] & z[target] & ~(x[target] ^ z[control])
        x[target] ^= x[control]
        z[control] ^= z[target]
        self.gates.append(("cx", (control, target)))

    def _clear_sign(self, row: int, gate: str, qubit: int) -> None:
        """Make a row positive with the gate "x" or "z", which has to anticommute with it."""
        if self.negative(row):
            self._signs ^= self._x[qubit] if gate == "z" else self._z[qubit]
            self.gates.append((gate, (qubit,)))
