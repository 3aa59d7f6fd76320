"""Arrange a group of Paulis into anticommuting pairs and generators that commute with all.

See the paper, section "Matrix initializer". That presumes that each generator anticommutes with at
most one other, which symplectic Gram-Schmidt brings about here.
"""

from collections.abc import Iterable, Sequence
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


class Projection:
    """The step of symplectic Gram-Schmidt, as a function of a packed Pauli.

    It multiplies the Pauli by members of the pairs until it commutes with all of them. A product
    of those members becomes 0.

    Args:
        pairs: Anticommuting pairs of packed Paulis. Different pairs must commute.
        num_qubits: If given, bits above a Pauli of this width are only carried along.
    """

    def __init__(
        self, pairs: Iterable[tuple[int, int]] = (), num_qubits: int | None = None
    ) -> None:
        all_bits = ~0
        self._own = all_bits if num_qubits is None else (1 << 2 * num_qubits) - 1
        self._rows: list[tuple[int, int, int, int]] = []
        for pair in pairs:
            self.add(*pair)

    def add(self, x: int, z: int) -> None:
        """Project one more pair out."""
        self._rows.append((x, z, swap_xz(x & self._own), swap_xz(z & self._own)))

    def __call__(self, vector: int) -> int:
        """The part of the Pauli that commutes with every pair."""
        for x, z, x_form, z_form in self._rows:
            if (vector & z_form).bit_count() & 1:
                vector ^= x
            if (vector & x_form).bit_count() & 1:
                vector ^= z
        return vector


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
        basis.pairs.append((first, second))
        waiting = list(map(Projection([(first, second)], num_qubits), waiting))
    return basis


def commutant(vectors: Sequence[int], num_qubits: int) -> list[int]:
    """A basis of the Paulis that commute with every given one."""
    return gf2.orthogonal([swap_xz(v) for v in vectors], 2 * num_qubits)
