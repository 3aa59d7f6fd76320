"""Tell a rotation of the scrambler from an error of the device, by how they depend on the input.

A random Pauli error dims a parity by one factor on every input. A rotation by θ leaves it whole on
half of the inputs, and dims it by 1 - 2 sin²θ on the others. Its *strength* is sin²θ = 1 - R²: 1/2
for a T gate. See "Never a wrong pair" in ``docs/method.md``.
"""

import math
from dataclasses import dataclass

import numpy as np

from qiskit_cc.learning.fourier.bell_samples import Counts, Floats
from qiskit_cc.learning.task import Task

T_GATE = 0.5
"""The strength of a T gate. A stronger rotation is a weaker one beside a Clifford."""
SPREAD_T_GATE = 0.18
"""Several T gates can leave R² = 1/2 and spread the other half over k terms. The signal then varies
less, as behind one rotation of strength 1 / (1 + √k). This is k = 20, and six gates gave k = 8."""

_STRENGTHS = T_GATE * np.linspace(0, 1, 41) ** 2
"""Those that are tried: 0.01 apart near a tolerance of 0.1, and closer below."""


@dataclass(frozen=True)
class RotationFit:
    """How well each strength explains the hits and misses of one parity.

    Whatever the truth, another strength is 1/p times likelier with a chance of at most p. So a
    ratio of likelihoods serves as a test, also where there are too few shots for a χ² test.

    Attributes:
        mean: The parity's mean, or its root mean square over the inputs if it is unsigned.
        log_likelihoods: For each strength, less that of the likeliest.
    """

    mean: float
    log_likelihoods: Floats

    @classmethod
    def of(cls, hits: Counts, misses: Counts, *, signed: bool = True) -> "RotationFit":
        """Fit the counts of each input.

        Args:
            signed: False if the image is unknown, so that on any input the two may be exchanged.
        """
        shots, leads = hits + misses, hits - misses
        dimmed = 1 - 2 * _STRENGTHS
        if signed:
            mean = max(leads.sum(), 0) / max(shots.sum(), 1)
            whole = mean / ((1 + dimmed) / 2)
        else:
            square = (leads**2 - shots).sum() / max((shots * (shots - 1)).sum(), 1)
            mean = math.sqrt(max(square, 0))
            whole = mean / np.sqrt((1 + dimmed**2) / 2)
        # So many shots cannot show a mean to be nearer to 1 than this.
        whole = np.minimum(whole, 1 - 1 / (shots.sum() + 2))

        def log_chances(means: Floats) -> Floats:
            """By strength and input, up to a constant."""
            up, down = np.log1p(means)[:, None], np.log1p(-means)[:, None]
            plain: Floats = up * hits + down * misses
            return plain if signed else np.logaddexp(plain, misses * up + hits * down)

        totals = np.logaddexp(log_chances(whole), log_chances(whole * dimmed)).sum(axis=1)
        return cls(float(mean), totals - totals.max())

    @property
    def likeliest(self) -> float:
        """The strength that fits best."""
        return float(_STRENGTHS[self.log_likelihoods.argmax()])

    def at_most(self, chance: float) -> float:
        """The greatest strength that the shots leave possible, but for this chance."""
        return float(_STRENGTHS[self.log_likelihoods >= math.log(chance)].max())

    def shows_rotation(self, task: Task, chance: float) -> bool:
        """Whether there is a rotation that matters, but for this chance.

        One of half the tolerance matters, so that one at the tolerance is caught even if the fit
        comes out low. Without noise, whatever lowers the mean is a rotation.
        """
        if task.noiseless and self.mean < 1 - task.tolerance / 2:
            return True
        uneven = self.log_likelihoods[0] < math.log(chance)
        return bool(uneven and self.likeliest >= task.tolerance / 2)
