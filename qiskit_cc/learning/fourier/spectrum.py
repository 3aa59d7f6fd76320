"""Sort the terms of every Pauli of a window into buckets, and read a bucket's Q from its signs.

A *window* is a list of up to 16 Paulis on the readout. It stands for all their products, each
known by the mask that selects its factors.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.paulis import count_y
from qiskit_cc.learning.fourier.bell_samples import Floats, Shots

_WIDEST_WINDOW = 16
_NARROWEST_WINDOW = 8
_MOST_WORK = 3e8
"""Offsets times buckets times Paulis, over all windows: a few seconds."""
_HADAMARD_BITS = 5


def windows(paulis: Sequence[int], shots: Shots) -> list[list[int]]:
    """Cover a list of Paulis by stretches that overlap by half, as wide as time allows."""
    inputs = len(shots.counts)
    for size in range(_WIDEST_WINDOW, _NARROWEST_WINDOW - 1, -2):
        last = max(len(paulis) - size, 0)
        starts = [*range(0, last, size // 4 * 2), last]
        if len(starts) * inputs << min(size, len(paulis)) <= _MOST_WORK:
            break
    return [list(paulis[start : start + size]) for start in starts]


class Spectrum:
    """The buckets of one window.

    Attributes:
        energy: By bucket and Pauli, the sum over the offsets of the squared bucket, in units of
            shot noise, less what that noise adds. A signal x alone gives about N x².
        threshold: The N x² that chance hardly reaches among all pairs of the window.
    """

    def __init__(self, shots: Shots, window: Sequence[int]) -> None:
        self.shots, self.window = shots, window
        self.threshold = 2 * math.log(2) * (2 * shots.num_qubits + len(window)) + 6
        offsets, size = len(shots.offsets), 1 << len(shots.subspace)
        inputs = np.repeat(np.arange(offsets * size), shots.counts)
        cells = inputs % size << len(window) | shots.outcomes(window)
        weights = 1 / (size * shots.counts[inputs])
        ends = np.cumsum(shots.counts)[size - 1 :: size]
        energy = np.zeros(size << len(window), dtype=np.float32)
        for start, end in zip([0, *ends], ends, strict=False):
            histogram = np.zeros_like(energy)
            np.add.at(histogram, cells[start:end], weights[start:end].astype(np.float32))
            energy += np.square(_transform(histogram))
        self.energy = energy.reshape(size, -1) * (shots.total / offsets) - offsets
        # The identity's signal is 1 whatever happens, and tells nothing.
        self.energy[:, 0] = 0

    def pauli(self, mask: int) -> int:
        """The window's Pauli with this index."""
        return gf2.combine(self.window, mask)

    def cosets(self, group: Sequence[int]) -> NDArray[np.int64]:
        """A number for each Pauli, shared by those that differ by a member of the group."""
        n = self.shots.num_qubits
        members = gf2.Echelon(pairs.parts(pair, n)[0] for pair in group)
        inside = gf2.Echelon(gf2.relations([members.reduce(pauli) for pauli in self.window]))
        return gf2.span(inside.reduce(1 << bit) for bit in range(len(self.window)))

    def read(self, mask: int, bucket: int, most: int = 1) -> list[tuple[int, bool]]:
        """The strongest pairs in a bucket, each with whether it stands out beyond chance.

        The list ends with the first that does not.
        """
        shots, pauli = self.shots, self.pauli(mask)
        values = shots.buckets(pauli)[:, bucket]
        offsets, unknown_bits = len(values), 2 * shots.num_qubits - len(shots.subspace)
        found: list[tuple[int, bool]] = []
        while len(found) < most and (not found or found[-1][1]):
            image, signs = _likeliest_image(values, bucket, shots)
            signal = float(values @ signs) / offsets
            values = values - signal * signs
            # Against the bucket's other terms, the fit has to explain more bits than it chose.
            explained = offsets / 2 * math.log2(1 + signal**2 / (np.mean(values**2) + 1e-12))
            clear = shots.total * signal**2 > self.threshold and explained > unknown_bits + 4
            found.append((pairs.join(pauli, image, shots.num_qubits), clear and signal > 0))
            if values @ values * shots.total / offsets - offsets < self.threshold:
                break
        return found


def _likeliest_image(values: Floats, bucket: int, shots: Shots) -> tuple[int, Floats]:
    """The Q whose signs ±(-1)^(o·Q) agree best with a bucket, and those signs.

    This is ordered-statistics decoding. The clearest offsets that suffice are taken at their
    word, and then every one and every two of them are tried the other way.
    """
    width, fixed = 2 * shots.num_qubits, len(shots.subspace)
    order = np.argsort(-np.abs(values)).tolist()
    # The unknowns are Q and, above it, the overall sign.
    rows = [offset | 1 << width for offset in shots.offsets]
    equations = shots.subspace + [rows[index] for index in order]
    sides = [bucket >> bit & 1 for bit in range(fixed)] + [int(values[i] < 0) for i in order]
    trusted = gf2.independent(equations, width + 1)
    duals = gf2.dual_basis([equations[index] for index in trusted])
    guess = gf2.combine(duals, sum(sides[index] << i for i, index in enumerate(trusted)))
    changes = [0, *duals[fixed:]]
    matrix = gf2.to_bits(rows, width + 1).T
    signs = 1.0 - 2 * gf2.matmul(gf2.to_bits([guess, *changes], width + 1), matrix)
    scores = np.triu((signs[1:] * (signs[0] * values)) @ signs[1:].T)
    best = np.argsort(-scores, axis=None)[:16]
    for first, second in zip(*np.unravel_index(best, scores.shape), strict=True):
        solution = guess ^ changes[first] ^ changes[second]
        image = solution & (1 << width) - 1
        # A true term's sign follows from the Y factors of its Q.
        if solution >> width == count_y(image) % 2:
            break
    flip = (-1) ** ((solution >> width) + count_y(image))
    return image, flip * signs[0] * signs[1 + first] * signs[1 + second]


def _transform(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """``gf2.walsh_hadamard`` by matrix products, which is several times quicker when long."""
    bits = len(values).bit_length() - 1
    for done in range(0, bits, _HADAMARD_BITS):
        size = 1 << min(_HADAMARD_BITS, bits - done)
        values = values.reshape(size, -1).T @ _hadamard(size)
    return values.ravel()


@cache
def _hadamard(size: int) -> NDArray[np.float32]:
    return gf2.walsh_hadamard(np.eye(size, dtype=np.float32))
