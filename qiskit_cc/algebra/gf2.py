"""Linear algebra over GF(2), on which all work with Paulis rests.

A vector is a Python int, and bit i is coordinate i, so that a sum of any length is one XOR. A
*mask* is a vector that selects from a list: bit i stands for item i. See docs/architecture.md.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


class Echelon:
    """A growing subspace, kept with one row for each leading bit."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._rows: dict[int, int] = {}
        self._pivots = 0
        for vector in vectors:
            self.add(vector)

    def __len__(self) -> int:
        return len(self._rows)

    def reduce(self, vector: int) -> int:
        """The canonical member of the vector's coset: zero exactly on the subspace."""
        while hits := vector & self._pivots:
            vector ^= self._rows[hits.bit_length()]
        return vector

    def add(self, vector: int) -> bool:
        """Extend the subspace, and tell whether it grew."""
        vector = self.reduce(vector)
        if vector:
            self._rows[vector.bit_length()] = vector
            self._pivots |= 1 << (vector.bit_length() - 1)
        return vector != 0

    def basis(self) -> list[int]:
        """The reduced basis by rising leading bit. It depends on the subspace alone."""
        leads = ((1 << (length - 1), row) for length, row in sorted(self._rows.items()))
        return [lead | self.reduce(row ^ lead) for lead, row in leads]


def dot(left: int, right: int) -> int:
    """The dot product."""
    return (left & right).bit_count() & 1


def ones(vector: int) -> Iterator[int]:
    """The positions of the set bits, in rising order."""
    while vector:
        lowest = vector & -vector
        yield lowest.bit_length() - 1
        vector ^= lowest


def combine(vectors: Sequence[int], mask: int) -> int:
    """The sum of the vectors that the bits of ``mask`` select."""
    total = 0
    for index in ones(mask):
        total ^= vectors[index]
    return total


def independent(vectors: Iterable[int], width: int | None = None) -> list[int]:
    """The indices of the vectors that do not depend on earlier ones. At most ``width`` can."""
    seen = Echelon()
    return list(islice((index for index, vector in enumerate(vectors) if seen.add(vector)), width))


def tagged(vectors: Sequence[int]) -> list[int]:
    """Each vector, shifted up to make room for a mask that selects it alone.

    Elimination treats the high bits first, so the low ones record what each row is the sum of.
    """
    return [(vector << len(vectors)) | (1 << index) for index, vector in enumerate(vectors)]


def low_bits(vector: int, count: int) -> int:
    """The first ``count`` coordinates."""
    return vector & ((1 << count) - 1)


def lowest_one(vector: int) -> int:
    """The position of the lowest set bit."""
    return (vector & -vector).bit_length() - 1


def relations(vectors: Sequence[int]) -> list[int]:
    """A basis of the masks that select vectors of sum zero.

    The top bit of each mask is a dependent vector, and its other bits are independent ones.
    """
    count = len(vectors)
    seen, found = Echelon(), []
    for row in tagged(vectors):
        rest = seen.reduce(row)
        if rest >> count:
            seen.add(rest)
        else:
            found.append(rest)
    return found


def reducing_masks(vectors: Sequence[int]) -> list[int]:
    """For independent vectors, the masks that select the rows of their reduced basis."""
    return [low_bits(row, len(vectors)) for row in Echelon(tagged(vectors)).basis()]


def solve(vectors: Sequence[int], target: int) -> int | None:
    """A mask that selects vectors whose sum is the target, or None if there is none."""
    count = len(vectors)
    rest = Echelon(tagged(vectors)).reduce(target << count)
    return None if rest >> count else rest


def orthogonal(vectors: Sequence[int], width: int) -> list[int]:
    """A basis of the vectors whose dot product with every given one is zero."""
    return relations(transpose(vectors, width))


def dual_basis(vectors: Sequence[int]) -> list[int]:
    """For independent vectors, d with ``dot(d[i], vectors[j])`` 1 when i = j and else 0."""
    count = len(vectors)
    duals = [0] * count
    for row in Echelon(tagged(vectors)).basis():
        pivot = 1 << (row.bit_length() - 1 - count)
        for index in ones(low_bits(row, count)):
            duals[index] |= pivot
    return duals


def span(vectors: Iterable[int]) -> NDArray[np.int64]:
    """Every sum of vectors of at most 63 bits. Entry ``mask`` is ``combine(vectors, mask)``."""
    sums = np.zeros(1, dtype=np.int64)
    for vector in vectors:
        sums = np.concatenate([sums, sums ^ vector])
    return sums


def sums(vectors: Iterable[int]) -> list[int]:
    """``span`` as a list, for vectors of any length."""
    found = [0]
    for vector in vectors:
        found += [other ^ vector for other in found]
    return found


def coordinates(basis: Sequence[int], members: Iterable[int]) -> list[int]:
    """For each member of the span of independent vectors, the mask that selects its terms."""
    duals = dual_basis(basis)
    return [sum(dot(dual, member) << i for i, dual in enumerate(duals)) for member in members]


def random_vector(width: int, rng: np.random.Generator) -> int:
    """A uniformly random vector."""
    return low_bits(int.from_bytes(rng.bytes((width + 7) // 8), "little"), width)


def to_bits(vectors: Sequence[int], width: int) -> Bits:
    """A Boolean matrix with one row for each vector."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(v.to_bytes(size, "little") for v in vectors), dtype=np.uint8)
    packed = packed.reshape(len(vectors), size)
    return np.unpackbits(packed, axis=1, count=width, bitorder="little").view(np.bool_)


def from_bits(matrix: Bits) -> list[int]:
    """The rows of a Boolean matrix as vectors."""
    packed = np.packbits(matrix, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def transpose(vectors: Sequence[int], width: int) -> list[int]:
    """The columns of the matrix whose rows are the vectors."""
    return from_bits(to_bits(vectors, width).T)


def matmul(left: Bits, right: Bits) -> Bits:
    """The matrix product. Single precision is exact for sums of under 2**24 terms."""
    sums = left.astype(np.float32) @ right.astype(np.float32)
    return (sums.astype(np.int32) & 1).astype(bool)


def walsh_hadamard(values: NDArray) -> NDArray:
    """Along the last axis, ``out[k] = sum_j (-1)**dot(j, k) * values[j]``."""
    result = np.array(values, order="C")
    half = 1
    while half < result.shape[-1]:
        pairs = result.reshape(-1, 2, half)
        difference = pairs[:, 0] - pairs[:, 1]
        pairs[:, 0] += pairs[:, 1]
        pairs[:, 1] = difference
        half *= 2
    return result
