"""The paper's matrix initializer, with the symplectic Gram-Schmidt step that it presumes."""

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.paulis import swap_xz


class SymplecticBasis(NamedTuple):
    """The rows of the paper's matrix τ: anticommuting pairs, then unpaired generators.

    Any two rows that are not a pair commute.
    """

    pairs: list[tuple[int, int]]
    unpaired: list[int]

    @property
    def rows(self) -> list[int]:
        """All the generators, pairs first."""
        return [row for pair in self.pairs for row in pair] + self.unpaired

    @property
    def width(self) -> int:
        """The fewest qubits that can carry the group."""
        return len(self.pairs) + len(self.unpaired)


def symplectic_basis(vectors: Sequence[int], num_qubits: int) -> SymplecticBasis:
    """Arrange the group that packed Paulis generate into pairs and unpaired generators.

    Dependent Paulis are dropped, and those already in shape come back unchanged. Bits above
    the Pauli's own are carried through every product, so a vector can bring along its image
    or a record of its factors.
    """
    own = (1 << 2 * num_qubits) - 1
    waiting = [vectors[i] for i in gf2.independent(v & own for v in vectors)]
    basis = SymplecticBasis([], [])
    while waiting:
        first = waiting.pop(0)
        first_form = swap_xz(first & own)
        partner = next((i for i, v in enumerate(waiting) if gf2.dot(v, first_form)), None)
        if partner is None:
            basis.unpaired.append(first)
            continue
        second = waiting.pop(partner)
        second_form = swap_xz(second & own)
        basis.pairs.append((first, second))
        waiting = [
            v ^ first * gf2.dot(v, second_form) ^ second * gf2.dot(v, first_form) for v in waiting
        ]
    return basis


def commutant(vectors: Sequence[int], num_qubits: int) -> list[int]:
    """A basis of the Paulis that commute with every given one."""
    return gf2.orthogonal([swap_xz(v) for v in vectors], 2 * num_qubits)
