"""Paulis with a phase, as two plain ints, for loops in which stim's objects would be too slow.

Only the engine uses this form. Its phase is that of X^x Z^z, and not a sign, so that a product
needs no count of Y factors. See docs/architecture.md.
"""

from typing import TypeAlias

from qiskit_cc.algebra.paulis import count_y

Phased: TypeAlias = tuple[int, int]
"""A packed Pauli and a power k, which stand for i^k X^x Z^z.

In a product the powers add, and 2 more is added for each qubit on which a Z of the left factor has
to pass an X of the right one.
"""


def phased(vector: int, sign: int = 1) -> Phased:
    """The Hermitian Pauli with this sign. Each Y is iXZ."""
    return vector, (count_y(vector) + (2 if sign < 0 else 0)) % 4


def sign_of(pauli: Phased) -> int:
    """The sign of a Hermitian Pauli."""
    vector, power = pauli
    return -1 if (power - count_y(vector)) % 4 else 1
