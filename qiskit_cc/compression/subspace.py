"""The subspace that rotations about Paulis can reach from |0…0>.

A Z only changes the phase of a basis state, so only the axes' X parts widen the core of a state.
See the corollary for states in the paper, section "The structure of doped Clifford circuits".
"""

from collections.abc import Iterable

import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import CliffordGate
from qiskit_cc.algebra.paulis import count_y, unpack, x_part


class ReachableSubspace:
    """The span of the basis states |x> with x in the span of the axes' X parts.

    Core qubit i stands for basis vector i of that span.
    """

    def __init__(self, axes: Iterable[int]) -> None:
        self._span = gf2.Echelon(x_part(axis) for axis in axes)
        self._basis = self._span.basis()
        self.width = len(self._basis)

    def escape(self, pauli: int) -> int:
        """The part of a Pauli that leads out of the subspace. It is linear in the Pauli."""
        return self._span.reduce(x_part(pauli))

    def restrict(self, pauli: int, sign: int) -> stim.PauliString:
        """The action on the core of a signed Pauli that keeps the subspace."""
        local = 0
        for index, vector in enumerate(self._basis):
            # In a reduced basis no other vector has this one's leading bit.
            x = (pauli >> (vector.bit_length() - 1)) & 1
            z = gf2.dot(pauli, vector << 1)
            local |= (x | z << 1) << 2 * index
        # A Hermitian Pauli is i^y X^x Z^z, and X^x Z^z restricts without a phase.
        if (count_y(pauli) - count_y(local)) % 4:
            sign = -sign
        return unpack(local, self.width) * sign

    def encoder(self) -> list[CliffordGate]:
        """Gates that carry the core, with all other qubits in |0>, into the subspace."""
        supports = [[bit // 2 for bit in gf2.ones(vector)] for vector in self._basis]
        moves = [(index, qubits[-1]) for index, qubits in enumerate(supports)]
        gates: list[CliffordGate] = [("swap", (a, b)) for a, b in reversed(moves) if a != b]
        return gates + [("cx", (qubits[-1], q)) for qubits in supports for q in qubits[:-1]]
