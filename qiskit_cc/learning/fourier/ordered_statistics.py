"""Solve noisy linear equations over GF(2), of which some are clearer than others.

This is the decoder of Fossorier and Lin, "Soft-decision decoding of linear block codes based on
ordered statistics". The clearest equations that suffice are taken at their word, and then every one
and every two of them are tried the other way. It reads both images and signs.

An equation is a row r with a value that is positive, but for noise, if r·x = 0, and else negative.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2
from qiskit_cc.learning.fourier.bell_samples import Floats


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
