"""Sort the terms of every Pauli of a window into buckets, and read a bucket's Q from its signs.

A *window* is a list of Paulis on the readout. It stands for all their products, each known by the
mask that selects its factors. See "Finding the entries" in ``docs/method.md``.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.gf2 import Bits, Floats
from qiskit_cc.algebra.paulis import count_y
from qiskit_cc.learning.bell_samples import BellSamples, as_integers

# Solve noisy linear equations over GF(2), of which some are clearer than others.
#
# This is the decoder of Fossorier and Lin, "Soft-decision decoding of linear block codes based on
# ordered statistics". The clearest equations that suffice are taken at their word, and then every
# one and every two of them are tried the other way. It reads both images and signs.
#
# An equation is a row r with a value that is positive, but for noise, if r·x = 0, and else
# negative.


class Equations:
    """Rows of which the clearest are trusted. The solutions to try are a guess, plus two changes.

    Args:
        clarity: Of each row.
        width: The number of unknowns.
        known: Further rows, whose r·x is beyond doubt.

    Attributes:
        changes: 0, and for each trusted row what turns it alone.
    """

    def __init__(
        self, rows: Sequence[int], clarity: NDArray, width: int, known: Sequence[int] = ()
    ) -> None:
        order = np.argsort(-clarity).tolist()
        ordered = [*known, *(rows[index] for index in order)]
        trusted = gf2.independent(ordered, width)
        duals = gf2.dual_basis([ordered[index] for index in trusted])
        self._trusted = [order[index - len(known)] for index in trusted[len(known) :]]
        self._rows, self._of_known = gf2.to_bits(rows, width), duals[: len(known)]
        self.changes = [0, *duals[len(known) :]]

    def signs(self, solutions: Sequence[int]) -> Floats:
        """For each solution x and each row r, (-1)^(r·x)."""
        return 1.0 - 2 * gf2.matmul(gf2.to_bits(solutions, self._rows.shape[1]), self._rows.T)

    def agreements(self, centre: int, values: Floats) -> Floats:
        """Σ value · sign for ``centre`` plus changes i and j, as a matrix over i and j."""
        return (self._turned * (self.signs([centre])[0] * values)) @ self._turned.T

    def best(self, values: Floats, known: int = 0) -> Iterator[int]:
        """The solutions, from the one that agrees best with the values down.

        Args:
            known: Bit i is r·x for known row i.
        """
        negative = gf2.from_bits(values[None, self._trusted] < 0)[0]
        guess = gf2.combine(self.changes[1:], negative) ^ gf2.combine(self._of_known, known)
        if (self.signs([guess])[0] * values > 0).all():
            yield guess
        scores = np.triu(self.agreements(guess, values))
        for place in np.argsort(-scores, axis=None):
            first, second = divmod(place, len(scores))
            yield guess ^ self.changes[first] ^ self.changes[second]

    @cached_property
    def _turned(self) -> Floats:
        return self.signs(self.changes)


WIDEST_WINDOW = 16
"""Those of 8 qubits. The energies of 16 buckets of 2^16 Paulis take 4 MB."""
_NARROWEST_WINDOW = 8
"""Windows that overlap by half then still hold every Pauli on three neighbouring qubits."""
_MOST_WORK = 3e8
"""Offsets times buckets times Paulis, over all windows: a few seconds."""
_CHANCE_MARGIN = 6
"""Added to 2 ln(pairs), it leaves a chance under e^-3 that noise alone lifts any pair so high."""
_SPARE_BITS = 4
"""A fit that explains so many bits more than it chose is luck at most one time in 16."""
_PARITY_TRIES = 16
"""Half of all solutions have the sign of a true term, so one of so many all but surely has."""
_GLIMMER_ERRORS = 3
"""Shot noise passes so many standard errors in one window of 700."""
_HADAMARD_BITS = 5
"""The transform goes by matrices of 32 x 32, which stay in the processor's first cache."""


def windows(paulis: Sequence[int], samples: BellSamples) -> list[list[int]]:
    """Cover a list of Paulis by stretches that overlap by half, as wide as time allows."""
    for size in range(WIDEST_WINDOW, _NARROWEST_WINDOW - 1, -2):
        last = max(len(paulis) - size, 0)
        step = size // 4 * 2  # Even, so that a qubit's X and Z stay together.
        starts = [*range(0, last, step), last]
        if len(starts) * len(samples.inputs) * 2 ** min(size, len(paulis)) <= _MOST_WORK:
            break
    return [list(paulis[start : start + size]) for start in starts]


def outside(group: Sequence[int], paulis: Sequence[int], num_qubits: int) -> list[int]:
    """Those of the Paulis that extend the P of a group's pairs to a basis."""
    known = gf2.Echelon(pairs.parts(pair, num_qubits)[0] for pair in group)
    return [pauli for pauli in paulis if known.add(pauli)]


class Spectrum:
    """The buckets of one window.

    Attributes:
        energy: By bucket and Pauli, the sum over the offsets of the squared bucket, in units of
            shot noise, less what that noise adds. On N shots a signal x alone gives about N x².
        threshold: The N x² that chance hardly reaches among all pairs of the window.
    """

    def __init__(self, samples: BellSamples, window: Sequence[int]) -> None:
        self.samples, self.window = samples, window
        log_pairs = math.log(2) * (2 * samples.num_qubits + len(window))
        self.threshold = 2 * log_pairs + _CHANCE_MARGIN
        offsets, buckets = len(samples.offsets), 2**samples.dimension
        cells = (samples.input_of % buckets) << len(window) | as_integers(samples.parities(window))
        weights = (1 / (buckets * samples.expected[samples.input_of])).astype(np.float32)
        ends = np.cumsum(samples.counts)[buckets - 1 :: buckets]
        energy = np.zeros(buckets << len(window), dtype=np.float32)
        for start, end in zip([0, *ends], ends, strict=False):
            histogram = np.zeros_like(energy)
            np.add.at(histogram, cells[start:end], weights[start:end])
            energy += np.square(_transform(histogram))
        self.energy = energy.reshape(buckets, -1) * (samples.total / offsets) - offsets
        # The identity's signal is 1 whatever happens, and tells nothing.
        self.energy[:, 0] = 0

    def pauli(self, mask: int) -> int:
        """The window's Pauli with this index."""
        return gf2.combine(self.window, mask)

    def cosets(self, group: Sequence[int]) -> NDArray[np.int64]:
        """A number for each Pauli, shared by those that differ by the P of a group's member."""
        n = self.samples.num_qubits
        members = gf2.Echelon(pairs.parts(pair, n)[0] for pair in group)
        inside = gf2.Echelon(gf2.relations([members.reduce(pauli) for pauli in self.window]))
        return gf2.span(inside.reduce(1 << bit) for bit in range(len(self.window)))

    def glimmers(self, among: Bits) -> bool:
        """Whether some Paulis have a signal when taken together, though none may stand out."""
        energy = self.energy[:, among]
        shot_noise = math.sqrt(2 * len(self.samples.offsets) * energy.size)
        return bool(energy.sum(dtype=np.float64) > _GLIMMER_ERRORS * shot_noise)

    def read(self, mask: int, bucket: int, most: int = 1) -> list[tuple[int, bool]]:
        """The strongest pairs in a bucket, each with whether it stands out beyond chance.

        The list ends with the first that does not.
        """
        samples, pauli = self.samples, self.pauli(mask)
        values = samples.buckets(pauli)[:, bucket]
        offsets, unknown_bits = len(values), 2 * samples.num_qubits - samples.dimension
        found: list[tuple[int, bool]] = []
        while len(found) < most:
            pair, signs = ImageReader(samples, np.abs(values)).pair(pauli, values, bucket)
            signal = float(values @ signs) / offsets
            values = values - signal * signs
            # Against the bucket's other terms, the fit has to explain more bits than it chose.
            explained = offsets / 2 * math.log2(1 + signal**2 / (np.mean(values**2) + 1e-12))
            beyond_chance = signal > 0 and samples.total * signal**2 > self.threshold
            clear = beyond_chance and explained > unknown_bits + _SPARE_BITS
            found.append((pair, clear))
            energy_left = values @ values * samples.total / offsets - offsets
            if not clear or energy_left < self.threshold:
                break
        return found


class ImageReader:
    """Finds the Q whose signs ±(-1)^(o·Q) agree best with a value on each offset o.

    Args:
        clarity: Of each offset.
    """

    def __init__(self, samples: BellSamples, clarity: NDArray) -> None:
        self._n = samples.num_qubits
        self._sign = 1 << 2 * self._n  # The overall sign is one more unknown, above those of Q.
        rows = [offset | self._sign for offset in samples.offsets]
        self._equations = Equations(rows, clarity, 2 * self._n + 1, samples.subspace)

    def pair(self, pauli: int, values: Floats, bucket: int = 0) -> tuple[int, Floats]:
        """The Pauli with its likeliest image in one bucket, and that image's signs."""
        for solution in islice(self._equations.best(values, bucket), _PARITY_TRIES):
            image = solution % self._sign
            # A true term's sign follows from the Y factors of its Q.
            true_term = image | self._sign * (count_y(image) % 2)
            if solution == true_term:
                break
        return pairs.join(pauli, image, self._n), self._equations.signs([true_term])[0]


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
