"""Cut a proposed group down to the pairs that the shots confirm as preserved.

A shot's *syndrome* says which generators it misses. The clean shots make a peak at 0. Any other
peak is an error of the device, a rotation of the scrambler or a wrong image, and the last two
depend on the input. See "Never a wrong pair" in ``docs/method.md``.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_cc.algebra import gf2
from qiskit_cc.learning.clean_shots.rotation_fit import SPREAD_T_GATE, T_GATE, RotationFit
from qiskit_cc.learning.clean_shots.weak_rotations import ROUGHEST
from qiskit_cc.learning.fourier.bell_samples import BellSamples, Counts
from qiskit_cc.learning.task import Task

_BOUND_CHANCE = 0.01
"""The chance that a reported bound on a rotation, such as the resolution, is too low."""
_HINT_CHANCE = 0.02
"""A peak that looks like a rotation at this level is worth more shots. Errors alone do so at a
peak in 400, as twice the log-likelihood ratio is χ² with one degree of freedom, or 0."""
_PEAKS = 32
"""The highest peaks are tested. That is all for 5 generators, and a lower one hides less."""
_TALL, _RAISED = 0.25, 0.1
"""Heights of a peak over that at 0, both above the usual one. R² = 1/2 gives 1/3 and R² = 3/4 gives
1/7, and these lie over two standard errors lower. FakeBoston's own errors make peaks up to 0.24."""
_LEAST_FOR_USUAL = 4
"""With fewer generators, the peaks of two T gates are half of all others, and so pass for usual."""
_LOOKS = 4
"""A run tests a group about once a round, and each test gets this part of the allowed chance."""


class Confirmed(NamedTuple):
    """A group that has passed.

    Attributes:
        generators: Its pairs.
        resolution: The greatest strength of a rotation that any peak may still hide.
        risk: A bound on the chance that a wrong image would have done as well.
        hints_at_rotation: More shots may yet show that a pair is not preserved.
    """

    generators: list[int]
    resolution: float = 0.0
    risk: float = 0.0
    hints_at_rotation: bool = False


def choosing_offsets(samples: BellSamples) -> int:
    """How many offsets may have a say in proposing pairs. The others are held out for the test.

    Choosing takes 2n of them at the least, and the surplus is shared equally.
    """
    offsets = len(samples.offsets)
    return offsets - max(offsets - 2 * samples.num_qubits, 0) // 2


def confirm(task: Task, samples: BellSamples, proposed: Sequence[int]) -> Confirmed:
    """The subgroup that is left when every peak that fails has been merged with the peak at 0."""
    generators = list(proposed)
    # Each cut brings a smaller group to the test.
    allowed = task.failure_probability / (_LOOKS * max(len(generators), 1))
    while generators:
        passed = Confirmed(generators)
        for syndrome, clean, peak, height in _peaks(samples, generators):
            fit = RotationFit.of(clean, peak)
            risk = _risk_of_lead((clean - peak)[_held_out(samples)])
            is_hinted = fit.shows_rotation(task, _HINT_CHANCE)
            resolution = fit.at_most(_BOUND_CHANCE)
            if (
                risk > allowed
                or fit.at_most(task.failure_probability) == T_GATE
                or resolution >= _to_rule_out(len(generators), height, is_hinted)
                or fit.shows_rotation(task, task.failure_probability)
            ):
                unharmed = gf2.orthogonal([syndrome], len(generators))
                generators = [gf2.combine(generators, mask) for mask in unharmed]
                break
            passed = Confirmed(
                generators,
                max(passed.resolution, resolution),
                max(passed.risk, risk),
                passed.hints_at_rotation or is_hinted,
            )
        else:
            return passed
    return Confirmed([])


def has_right_image(task: Task, samples: BellSamples, pair: int) -> bool:
    """Whether the held-out inputs confirm a pair's image, be the pair preserved or not."""
    hits, misses = samples.hits_and_misses(pair)
    return _risk_of_lead((hits - misses)[_held_out(samples)]) < task.failure_probability / _PEAKS


def _to_rule_out(dimension: int, height: float, is_hinted: bool) -> float:
    """The least strength that the shots must exclude at a peak: the higher it is, the lower.

    Several T gates together can vary less with the input than one does, but not make a lower peak.
    """
    if is_hinted:
        return SPREAD_T_GATE
    if dimension < _LEAST_FOR_USUAL:
        return ROUGHEST
    if height > _TALL:
        return SPREAD_T_GATE
    return ROUGHEST if height > _RAISED else T_GATE


def _held_out(samples: BellSamples) -> slice:
    return slice(choosing_offsets(samples) * 2**samples.dimension, None)


def _peaks(
    samples: BellSamples, generators: Sequence[int]
) -> Iterator[tuple[int, Counts, Counts, float]]:
    """From the highest peak down: its syndrome, by input the shots at 0 and at it, its height."""
    syndromes = samples.syndromes(generators)

    def by_input(syndrome: int) -> Counts:
        return np.bincount(samples.input_of[syndromes == syndrome], minlength=len(samples.inputs))

    distinct, heights = np.unique(syndromes[syndromes != 0], return_counts=True)
    highest = distinct[np.argsort(-heights, kind="stable")[:_PEAKS]].tolist()
    clean = by_input(0)
    usual = np.median(heights) if 2 * len(heights) >= 2 ** len(generators) else 0
    for syndrome in highest or [1]:  # With no other peak, that at 0 still has to be high enough.
        peak = by_input(syndrome)
        yield syndrome, clean, peak, (peak.sum() - usual) / max(clean.sum() - usual, 1)


def _risk_of_lead(leads: Counts) -> float:
    """A bound on the chance that a wrong image gives the peak at 0 such leads over another peak.

    A wrong image moves the clean shots to that other peak on half of all inputs. So on each input
    that did not choose it, the lead is as likely negative as positive. This is Chernoff's bound
    over those signs, and 2^-m at best on m inputs.
    """
    if leads.sum() <= 0:
        return 1.0
    slopes = np.geomspace(0.1, 30, 30)[:, None] / np.sqrt(np.mean(leads**2.0))
    exponents = np.logaddexp(0, -2 * slopes * leads) - math.log(2)
    return float(np.exp(min(exponents.sum(axis=1).min(), 0)))
