"""Cut a proposed group down to the pairs that the shots show to be preserved.

A shot's *syndrome* says which generators it misses. Clean shots make a peak at 0, and any other
peak is an error of the device, a rotation of the scrambler or a wrong image. Its *height* is its
share of that at 0. The swap test tells the first two apart: a rotation makes only even shots, and
an error as many odd as even ones. See "Never a false pair" in ``docs/method.md``.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import pairs
from qiskit_cc.algebra.gf2 import Floats
from qiskit_cc.learning.bell_samples import BellSamples, Counts
from qiskit_cc.learning.task import Task

_FALSE_STRENGTH, _FALSE_HEIGHT = 1 / 4, 1 / 7
"""A pair with 1 - R² = 1/4 makes a peak of (1 - R²) / (1 + R²) = 1/7. One T gate makes 1/3."""
_TALLEST = 0.25
"""A peak that may be higher is never accepted for being the same on all inputs. Behind other T
gates, that of a T gate is too."""
_EVEN_CHANCE = 0.01
"""The chance that a rotation's peak of such a height passes for even."""
_STRENGTHS = np.linspace(0, 0.5, 51)
"""The sin²θ that are tried. A stronger rotation is a weaker one beside a Clifford."""
_LEAST_FOR_BACKGROUND = 4
"""With fewer generators, one Toffoli gate can fill all peaks alike, as scattered errors do."""
_PEAKS = 16
"""The highest peaks, which are tested input by input. A wrong image makes one of them."""
_COUNTED = 2
"""The bound on all rotations counts the commonest syndromes, up to this many times the shots at 0.
Those are all syndromes at a clean share above 1/3. Rarer ones would add mostly shot noise."""


class Certificate(NamedTuple):
    """A group that has passed.

    Attributes:
        generators: Its pairs.
        pending: The same, with the pairs that more shots might still certify.
        risk: A bound on the chance that a wrong image would have done as well.
        resolution: The greatest 1 - R² that a single rotation may leave to a member.
        saw_weak_rotation: A pair was rejected for a rotation that is weaker than a T gate's.
    """

    generators: list[int]
    pending: list[int]
    risk: float = 0.0
    resolution: float = 0.0
    saw_weak_rotation: bool = False


def choosing_offsets(samples: BellSamples) -> int:
    """How many offsets may have a say in proposing pairs. The others are held out for the test.

    Choosing takes 2n of them at the least, and the surplus is shared equally.
    """
    offsets = len(samples.offsets)
    return offsets - max(offsets - 2 * samples.num_qubits, 0) // 2


def certify(task: Task, samples: BellSamples, proposed: Sequence[int]) -> Certificate:
    """Merge each peak that fails with the peak at 0, which takes one generator away."""
    generators, pending, is_weak = list(proposed), None, False
    allowed, tolerance = task.failure_probability, task.tolerance
    while generators:
        peaks = _Peaks(task, samples, generators)
        syndrome, height, errors = peaks.rotation(tolerance / 2)
        if errors >= peaks.errors:
            is_weak |= height < _FALSE_HEIGHT
        elif (highest := peaks.too_high()) is not None and tolerance:
            syndrome = highest
        elif peaks.all_rotations(tolerance) > peaks.errors or not (tolerance or peaks.is_whole):
            # Each of them would pass alone. So from here on, none has the benefit of the doubt.
            errors, tolerance, is_weak = math.inf, 0.0, True
        else:
            syndrome, risk = peaks.weakest_lead()
            if risk <= allowed:
                pending = pending or generators
                return Certificate(generators, pending, risk, peaks.resolution, is_weak)
            allowed /= 2  # The held-out inputs have now had one bit of say.
        if errors < peaks.errors:
            pending = pending or generators
        generators = pairs.unharmed(generators, syndrome) if syndrome else []
    return Certificate([], pending or [], saw_weak_rotation=is_weak)


def least_entry(task: Task, samples: BellSamples, generators: Sequence[int]) -> float:
    """The least |R| that all rotations together may leave to any member of a group."""
    height = _Peaks(task, samples, generators).all_heights_at_most
    return math.sqrt(max(1 - height, 0) / (1 + height))


def background(outcomes: NDArray[Any], width: int) -> float:
    """The shots that scattered errors put on every outcome of so many bits: the lower quartile."""
    if width < _LEAST_FOR_BACKGROUND or len(outcomes) < 2**width:
        return 0.0
    counts = np.unique(outcomes, return_counts=True)[1]
    return float(np.quantile(np.pad(counts, (0, 2**width - len(counts))), 0.25))


class _Peaks:
    """The syndromes of one group. Index 0 is the peak at 0, and the others follow by height.

    The last is an empty one with the syndrome 0. It stands for all that never came.

    Attributes:
        errors: The standard errors that shot noise passes with the allowed chance.
    """

    def __init__(self, task: Task, samples: BellSamples, generators: Sequence[int]) -> None:
        self.errors = task.errors
        self._samples, self._of_shot = samples, samples.syndromes(generators)
        self._errors_cancel = samples.has_swap_test or task.noiseless
        distinct, which = np.unique(np.append(self._of_shot, 0), return_inverse=True)
        shots, odd = (np.bincount(which[:-1], w, len(distinct)) for w in (None, samples.odd))
        order = [0, *np.argsort(-shots[1:], kind="stable") + 1]
        self._syndromes = [*distinct[order].tolist(), 0]
        self._shots, self._odd = np.append(shots[order], 0), np.append(odd[order], 0)
        self._net = self._shots - 2 * self._odd
        # One error is odd on some inputs and even on the others, which adds to the shot noise.
        inputs = len(samples.inputs)
        cells, cell_of = np.unique(which[:-1] * inputs + samples.input_of, return_inverse=True)
        squares = np.bincount(cell_of, samples.swap_signs, len(cells)) ** 2
        squares = np.append(np.bincount(cells // inputs, squares, len(distinct))[order], 0)
        self._spread = np.maximum(squares - self._net**2 / inputs - self._shots, 0)
        self._background = background(self._of_shot, len(generators))
        self._highest = range(1, min(_PEAKS + 1, len(self._syndromes)))

    def rotation(self, tolerance: float) -> tuple[int, float, float]:
        """The peak that most surely is a rotation beyond the tolerance.

        Returns:
            Its syndrome, its height, and the standard errors by which it shows.
        """
        heights = self._net / max(self._net[0], 1)
        if self._errors_cancel:
            errors = (
                self._net / np.sqrt(self._shots + self._spread + 1) * (heights > _height(tolerance))
            )
            tried = (self._shots > max(_height(tolerance) * self._net[0], self.errors**2)).sum()
        else:
            errors, tried = np.zeros(len(heights)), len(self._highest)
            for index in self._highest:
                errors[index] = _unevenness(self._by_input(0), self._by_input(index), tolerance)
        index = int(np.lexsort((self._net[1:], errors[1:]))[-1]) + 1
        # Among so many peaks, the luckiest has this much more of its square.
        squared = max(errors[index], 0) ** 2 - 2 * math.log(max(tried, 1))
        return self._syndromes[index], heights[index], math.sqrt(max(squared, 0))

    def all_rotations(self, tolerance: float) -> float:
        """The standard errors by which rotations show to be beyond the tolerance together."""
        if self._errors_cancel or not tolerance:
            sums = [self._together(part) for part in (self._counted(), slice(1, None))]
            least = _height(tolerance) * self._net[0]
            return max(
                (shots - 2 * odd) / math.sqrt(shots + spread + 1) * (shots - 2 * odd > least)
                for shots, odd, spread in sums
            )
        clean = self._by_input(0)
        return _unevenness(clean, self._samples.counts - clean, tolerance)

    def too_high(self) -> int | None:
        """The syndrome of the highest peak that may be a false pair's, or None."""
        suspects = np.flatnonzero(self._height_at_most[1:] >= _FALSE_HEIGHT) + 1
        if self._height_at_most[-1] >= _FALSE_HEIGHT:
            return 0
        for index in sorted(suspects.tolist(), key=lambda index: -self._height_at_most[index]):
            is_low = self._plain_height_at_most[index] < _TALLEST
            counts = self._by_input(0), self._by_input(index)
            if not (is_low and _is_even(*counts, self._errors_cancel)):
                return int(self._syndromes[index])
        return None

    def weakest_lead(self) -> tuple[int, float]:
        """The peak that the one at 0 leads least surely on the held-out inputs, and that risk.

        A wrong image moves the clean shots to another peak on half of all inputs.
        """
        held_out = slice(choosing_offsets(self._samples) << self._samples.dimension, None)
        leads = ((self._by_input(0) - self._by_input(i))[held_out] for i in self._highest)
        risk, index = max(zip(map(_risk_of_lead, leads), self._highest, strict=True))
        return self._syndromes[index], risk

    @property
    def resolution(self) -> float:
        """The greatest 1 - R² that a rotation in any one peak may cause."""
        height = float(self._height_at_most[1:].max())
        return 2 * height / (1 + height)

    @property
    def is_whole(self) -> bool:
        """Whether all rotations together are surely less than a false pair's."""
        return self.all_heights_at_most < _FALSE_HEIGHT

    @property
    def all_heights_at_most(self) -> float:
        """What rotations may have added to all peaks together."""
        return float(self._at_most(*self._together(self._counted()), self._net[0]))

    @cached_property
    def _plain_height_at_most(self) -> Floats:
        """What each height may be, with the shots that scatter evenly taken off."""
        return self._at_most(self._shots, 0, 0, self._shots[0], self._background)

    @cached_property
    def _height_at_most(self) -> Floats:
        """What a rotation may have added to each height."""
        by_swap_test = self._at_most(self._shots, self._odd, self._spread, self._net[0])
        return np.minimum(by_swap_test, self._plain_height_at_most)

    def _at_most(
        self, shots: Any, odd: Any, spread: Any, clean: float, background: float = 0.0
    ) -> Any:
        """A bound on the even less the odd shots, as a share of the clean ones.

        A Poisson count k has a mean under (√(k + 1) + z/2)², but for the chance of z errors.
        """
        even, z = shots - odd, self.errors
        above = (np.sqrt(even + 1) + z / 2) ** 2 - even
        most = np.maximum(even - odd - background, 0) + np.hypot(above, z * np.sqrt(odd + spread))
        # The two errors are independent, so that of the clean shots adds only about one of its own.
        return most / max(clean - background - math.sqrt(self._shots[0]), 1e-9)

    def _together(self, peaks: slice) -> tuple[float, float, float]:
        return self._shots[peaks].sum(), self._odd[peaks].sum(), self._spread[peaks].sum()

    def _counted(self) -> slice:
        return slice(1, 1 + int((np.cumsum(self._shots[1:]) <= _COUNTED * self._shots[0]).sum()))

    def _by_input(self, index: int) -> Counts:
        """The shots of one peak, input by input."""
        inside = self._of_shot == self._syndromes[index]
        counts = np.bincount(self._samples.input_of[inside], minlength=len(self._samples.inputs))
        return counts * bool(self._shots[index])


def _height(tolerance: float) -> float:
    """The height of the peak of a pair with 1 - R² = tolerance."""
    return tolerance / (2 - tolerance)


def _log_ratios(clean: Counts, peak: Counts, strengths: Floats) -> Floats:
    """How much likelier a rotation of each strength makes these counts than an error does.

    An error fills a peak at one rate on all inputs. A rotation by θ, of strength sin²θ, moves that
    share of the clean shots there on half of the inputs, and none on the others.
    """
    rate = (peak.sum() + 0.5) / (peak.sum() + clean.sum() + 1)
    steps = np.minimum(strengths * (1 - rate) / 2, rate * (1 - 1e-3))[:, None]

    def log_ratio(step: Floats) -> Floats:
        return peak * np.log1p(step / rate) + clean * np.log1p(-step / (1 - rate))

    return (np.logaddexp(log_ratio(steps), log_ratio(-steps)) - math.log(2)).sum(axis=1)


def _unevenness(clean: Counts, peak: Counts, tolerance: float) -> float:
    """The standard errors by which the peak varies with the input, if that is beyond tolerance."""
    ratios = _log_ratios(clean, peak, _STRENGTHS)
    is_beyond = _STRENGTHS[ratios.argmax()] > tolerance
    return math.sqrt(2 * max(ratios.max(), 0)) * is_beyond


def _is_even(clean: Counts, peak: Counts, has_swap_test: bool) -> bool:
    """Whether an error alone explains the counts far better than a false pair's rotation does.

    With no swap test every tall error comes here, so only a T gate has to be excluded that surely.
    """
    ratios = _log_ratios(clean, peak, _STRENGTHS[_STRENGTHS >= _FALSE_STRENGTH])
    surely = ratios.max() if has_swap_test else ratios[-1]
    return bool(ratios.max() < 0 and surely < math.log(_EVEN_CHANCE))


def _risk_of_lead(leads: Counts) -> float:
    """A bound on the chance of such leads, if each is as likely to be negative as positive.

    This is Chernoff's bound over those signs, and 2^-m at best on m inputs.
    """
    if leads.sum() <= 0:
        return 1.0
    slopes = np.geomspace(0.1, 30, 30)[:, None] / np.sqrt(np.mean(leads**2.0))
    exponents = np.logaddexp(0, -2 * slopes * leads) - math.log(2)
    return float(np.exp(min(exponents.sum(axis=1).min(), 0)))
