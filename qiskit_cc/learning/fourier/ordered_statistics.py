"""Solve noisy linear equations over GF(2), of which some are clearer than others.

This is the decoder of Fossorier and Lin, "Soft-decision decoding of linear block codes based on
ordered statistics". The clearest equations that suffice are taken at their word, and then every one
and every two of them are tried the other way. It reads both images and signs.

An equation is a row r with a value that is positive, but for noise, if r·x = 0, and else negative.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_cc.algebra import gf2
from qiskit_cc.learning.fourier.bell_samples import Floats


class Solutions(NamedTuple):
    """The solutions to try: ``guess``, plus any one or two of the ``changes``.

    Attributes:
        rows: Those of the equations.
        width: The number of unknowns.
        guess: What the clearest equations give.
        changes: 0, and for each of those equations what turns it alone.
    """

    rows: Sequence[int]
    width: int
    guess: int
    changes: list[int]

    @classmethod
    def of(
        cls, rows: Sequence[int], values: Floats, width: int, known: Sequence[tuple[int, int]] = ()
    ) -> "Solutions":
        """Set the search up. ``known`` holds equations (r, r·x) that are beyond doubt."""
        order = np.argsort(-np.abs(values)).tolist()
        equations = [*known, *((rows[index], int(values[index] < 0)) for index in order)]
        trusted = [equations[i] for i in gf2.independent((row for row, _ in equations), width)]
        duals = gf2.dual_basis([row for row, _ in trusted])
        guess = gf2.combine(duals, sum(side << i for i, (_, side) in enumerate(trusted)))
        return cls(rows, width, guess, [0, *duals[len(known) :]])

    def signs(self, solutions: Sequence[int]) -> Floats:
        """For each solution x and each row r, (-1)^(r·x)."""
        rows = gf2.to_bits(self.rows, self.width)
        return 1.0 - 2 * gf2.matmul(gf2.to_bits(solutions, self.width), rows.T)

    def agreements(self, centre: int, values: Floats) -> Floats:
        """Σ value · sign for ``centre`` plus changes i and j, as a matrix over i and j."""
        turned = self.signs(self.changes)
        return (turned * (self.signs([centre])[0] * values)) @ turned.T

    def best(self, values: Floats, count: int) -> list[int]:
        """So many solutions, from the one that agrees best with the values down."""
        scores = np.triu(self.agreements(self.guess, values))
        places = np.unravel_index(np.argsort(-scores, axis=None)[:count], scores.shape)
        return [
            self.guess ^ self.changes[first] ^ self.changes[second]
            for first, second in zip(*places, strict=True)
        ]
