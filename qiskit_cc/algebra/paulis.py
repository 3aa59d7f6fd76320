"""Paulis as packed vectors, the binary form of the paper, section "Technical Preliminaries".

An unsigned Pauli is an int whose bits 2q and 2q+1 are the x and z parts of qubit q. In base 4
it reads like its Qiskit label, with I, X, Z, Y as the digits 0 to 3. A signed Pauli is a
``stim.PauliString``.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import stim
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2

LETTERS = "IXZY"
X, Z, Y = 1, 2, 3
"""A packed Pauli on one qubit, which is also its index in ``LETTERS``."""

_DIGITS = str.maketrans("_IXZY", "00123", "+-i")
_HEX_TO_LETTERS = {ord(f"{v:x}"): LETTERS[v >> 2] + LETTERS[v & 3] for v in range(16)}
"""A hexadecimal digit holds two qubits, and Python prints those in linear time."""


def pack(pauli: stim.PauliString) -> int:
    """Drop the sign of a Pauli."""
    qubit_0_first = str(pauli).translate(_DIGITS)
    return int(qubit_0_first[::-1] or "0", 4)


def label(vector: int, num_qubits: int) -> str:
    """The Qiskit label, with qubit 0 last."""
    text = f"{vector:x}".translate(_HEX_TO_LETTERS).rjust(num_qubits, "I")
    return text[len(text) - num_qubits :]


def from_label(text: str) -> int:
    """The inverse of ``label``."""
    return int(text.translate(_DIGITS), 4)


def unpack(vector: int, num_qubits: int) -> stim.PauliString:
    """The Pauli with sign +."""
    return stim.PauliString(label(vector, num_qubits)[::-1])


def digits(vectors: Sequence[int], num_qubits: int) -> NDArray[np.int64]:
    """A matrix of indices into ``LETTERS``, one row for each Pauli and one column a qubit."""
    bits = gf2.to_bits(vectors, 2 * num_qubits).astype(np.int64)
    return bits[:, 0::2] + 2 * bits[:, 1::2]


@cache
def _x_mask(size: int) -> int:
    """The x bit of every qubit in so many bytes."""
    return int.from_bytes(b"\x55" * size, "little")


def x_part(vector: int) -> int:
    """The Pauli with its z bits cleared."""
    return vector & _x_mask(vector.bit_length() // 8 + 1)


def swap_xz(vector: int) -> int:
    """Exchange x and z, which turns the dot product into the symplectic form."""
    x = x_part(vector)
    return x << 1 | (vector ^ x) >> 1


def anticommute(left: int, right: int) -> int:
    """The symplectic form: 1 if the Paulis anticommute."""
    return gf2.dot(left, swap_xz(right))


def syndrome_of(pauli: int, others: Iterable[int]) -> int:
    """The mask of the others that anticommute with a Pauli."""
    return sum(anticommute(pauli, other) << index for index, other in enumerate(others))


def clash_masks(vectors: Sequence[int], num_qubits: int) -> list[int]:
    """For the X and then the Z of each qubit, the mask of the Paulis that anticommute with it.

    ``gf2.combine`` of the result with any packed Pauli gives the mask for that Pauli.
    """
    return gf2.transpose([swap_xz(vector) for vector in vectors], 2 * num_qubits)


def count_y(vector: int) -> int:
    """The number of Y factors. Transposing a Pauli multiplies it by (-1) to this power."""
    return x_part(vector & vector >> 1).bit_count()


def product_phase(left: int, right: int) -> int:
    """The k from 0 to 3 in PQ = i^k R, where P, Q and R are Hermitian Paulis with the sign +."""
    return _phase_rule(left, right, lambda z_of, x_of: x_part(z_of >> 1 & x_of).bit_count())


def product_phases(left: NDArray[np.int64] | int, right: NDArray[np.int64]) -> NDArray[np.int64]:
    """``product_phase`` for arrays of Paulis on at most 31 qubits."""
    x_bits = _x_mask(8)

    def meetings(z_of: NDArray[np.int64] | int, x_of: NDArray[np.int64] | int) -> NDArray[np.int64]:
        return np.bitwise_count(z_of >> 1 & x_of & x_bits).astype(np.int64)

    return _phase_rule(left, right, meetings)


def _phase_rule(left: Any, right: Any, meetings: Callable[[Any, Any], Any]) -> Any:
    """The phase of a product. ``meetings(a, b)`` counts the qubits where a has z and b has x.

    Each Pauli is i^y X^x Z^z, where y counts its Y factors. Bringing the product to that form
    costs a factor -1 for each qubit on which a Z on the left has to pass an X on the right.
    """
    both = left ^ right
    from_y = meetings(left, left) + meetings(right, right) - meetings(both, both)
    return (from_y + 2 * meetings(left, right)) % 4


def weight(vector: int) -> int:
    """The number of qubits acted on."""
    return x_part(vector | vector >> 1).bit_count()


def support_mask(qubits: Iterable[int]) -> int:
    """The mask that keeps a Pauli's factors on these qubits."""
    return sum(3 << 2 * qubit for qubit in qubits)


def local_generators(qubits: Iterable[int]) -> list[int]:
    """X and then Z of each qubit."""
    return [letter << 2 * qubit for qubit in qubits for letter in (X, Z)]


def letter_on(vector: int, qubit: int) -> int:
    """The factor on one qubit, as an index into ``LETTERS``."""
    return (vector >> 2 * qubit) & 3


def restrict(vector: int, qubits: Sequence[int]) -> int:
    """The factors on ``qubits``, renumbered from 0 in that order."""
    return sum(letter_on(vector, qubit) << 2 * i for i, qubit in enumerate(qubits))


def embed(vector: int, qubits: Sequence[int]) -> int:
    """Move factor i to ``qubits[i]``."""
    return sum(letter_on(vector, i) << 2 * qubit for i, qubit in enumerate(qubits))


def product(paulis: Sequence[stim.PauliString], mask: int, num_qubits: int) -> stim.PauliString:
    """The product, in index order and with its phase, of the Paulis that ``mask`` selects."""
    total = stim.PauliString(num_qubits)
    for index in gf2.ones(mask):
        total *= paulis[index]
    return total


Phased: TypeAlias = tuple[int, int]
"""A packed Pauli and a power k, which stand for i^k X^x Z^z.

The simulator uses this form, in loops where stim's objects would be too slow. A product needs no
count of Y factors: the powers add, and 2 more is added for each qubit on which a Z of the left
factor has to pass an X of the right one.
"""


def phased(vector: int, sign: int = 1) -> Phased:
    """The Hermitian Pauli with this sign. Each Y is iXZ."""
    return vector, (count_y(vector) + (2 if sign < 0 else 0)) % 4


def sign_of(pauli: Phased) -> int:
    """The sign of a Hermitian Pauli."""
    vector, power = pauli
    return -1 if (power - count_y(vector)) % 4 else 1
