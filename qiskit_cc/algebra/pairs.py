"""Pairs of a Pauli P at the output and a Pauli Q at the input of one unitary.

A pair is one packed Pauli on 2n qubits: P on the first n, and Q on the rest. Two pairs commute
when their P commute exactly if their Q do, which is what one Clifford needs to map both.
Its *entry* is R(P,Q) = tr(Q U†PU) / 2^n, with P and Q both given the sign +. See
docs/method.md.
"""

from collections.abc import Iterable, Sequence

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.diagonalizer import symplectic_basis
from qiskit_cc.algebra.paulis import product_phase, support_mask, swap_xz

Signed = tuple[int, int]
"""A pair, and the sign of its entry: ((P, Q), s) is preserved if U†PU = sQ, with s = 1 or -1."""


def join(pauli: int, image: int, num_qubits: int) -> int:
    """The pair of a packed P and a packed Q, each on ``num_qubits`` qubits."""
    return pauli | image << 2 * num_qubits


def parts(pair: int, num_qubits: int) -> tuple[int, int]:
    """The packed P and Q of a pair: the inverse of ``join``."""
    return gf2.low_bits(pair, 2 * num_qubits), pair >> 2 * num_qubits


def multiply(left: Signed, right: Signed, num_qubits: int) -> Signed:
    """The product of two commuting pairs, and the sign that a unitary with both gives it.

    If U†P₁U = s₁Q₁ and U†P₂U = s₂Q₂, the product P₁P₂ goes to s₁s₂Q₁Q₂. Each side is a Hermitian
    Pauli times a power of i, and since the pairs commute, those powers are equal or opposite.
    """
    (p1, q1), (p2, q2) = parts(left[0], num_qubits), parts(right[0], num_qubits)
    opposite = product_phase(p1, p2) != product_phase(q1, q2)
    return left[0] ^ right[0], left[1] * right[1] * (-1 if opposite else 1)


def product(factors: Sequence[Signed], mask: int, num_qubits: int) -> Signed:
    """The product of the pairs that ``mask`` selects."""
    total = (0, 1)
    for index in gf2.ones(mask):
        total = multiply(total, factors[index], num_qubits)
    return total


class SignedSpan:
    """Exactly preserved pairs. Multiplying by one of them changes at most an entry's sign."""

    def __init__(self, generators: Iterable[Signed], num_qubits: int) -> None:
        self._n, self._pivots = num_qubits, 0
        self._rows: dict[int, Signed] = {}
        for generator in generators:
            self.add(generator)

    def reduce(self, signed: Signed) -> Signed:
        """The canonical member of the pair's coset: pair 0 for a member of the span."""
        while hits := signed[0] & self._pivots:
            signed = multiply(signed, self._rows[hits.bit_length()], self._n)
        return signed

    def add(self, signed: Signed) -> bool:
        """Extend the span, and tell whether it grew."""
        pair, sign = self.reduce(signed)
        if pair:
            self._rows[pair.bit_length()] = pair, sign
            self._pivots |= 1 << (pair.bit_length() - 1)
        return pair != 0


class CliffordPairs:
    """A growing list of pairs that one Clifford can map all at once."""

    def __init__(self, num_qubits: int, pairs: Iterable[int] = ()) -> None:
        self.pairs: list[int] = []
        self._n, self._paulis, self._images = num_qubits, gf2.Echelon(), gf2.Echelon()
        for pair in pairs:
            self.add(pair)

    def fits(self, pair: int) -> bool:
        """Whether it commutes with all so far, and both its Paulis are new."""
        pauli, image = parts(pair, self._n)
        form = swap_xz(pair)
        if not (self._paulis.reduce(pauli) and self._images.reduce(image)):
            return False
        return not any(gf2.dot(other, form) for other in self.pairs)

    def add(self, pair: int) -> bool:
        """Keep the pair if it fits, and tell whether it did."""
        if not self.fits(pair):
            return False
        pauli, image = parts(pair, self._n)
        self._paulis.add(pauli)
        self._images.add(image)
        self.pairs.append(pair)
        return True


def canonical(pairs: Sequence[int], num_qubits: int) -> list[int]:
    """Generators that depend on the group alone: anticommuting P in twos, then the others."""

    def swapped(pair: int) -> int:
        pauli, image = parts(pair, num_qubits)
        return join(image, pauli, num_qubits)

    # Elimination starts at the high bits, so P goes there.
    reduced = gf2.Echelon(map(swapped, pairs)).basis()
    return symplectic_basis([swapped(row) for row in reduced], num_qubits).rows


def within(pairs: Sequence[int], qubits: Sequence[int], num_qubits: int) -> list[int]:
    """Generators of the subgroup whose P act on these qubits alone."""
    outside = support_mask(set(range(num_qubits)).difference(qubits))
    return [gf2.combine(pairs, mask) for mask in gf2.relations([pair & outside for pair in pairs])]


def unharmed(generators: Sequence[int], syndrome: int) -> list[int]:
    """Generators of the products that an error leaves alone, if it flips those of the syndrome."""
    return [gf2.combine(generators, mask) for mask in gf2.orthogonal([syndrome], len(generators))]
