"""Notice many weak rotations, each of which passes for an error of the device.

Together they show in two ways. The share of shots that pass the whole group varies with the input,
and it falls below what the calibration explains. See "Weak rotations" in ``docs/method.md``.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qiskit_cc.learning.fourier.bell_samples import BellSamples
from qiskit_cc.learning.task import Task

ROUGHEST = 0.25
"""With 1 - R² below this for its operators, a decoder is within 0.1 of its certificate."""
_SURE_ERRORS, _HINT_ERRORS = 3.5, 1.75
"""Standard errors that shot noise passes once in 4,000 runs, and once in 25. A variation that lies
at the second reaches the first when the shots are doubled."""
_CALIBRATION_SLACK = 0.1
"""How far the calibration's loss, -ln s, may be off, as a share of it. Against rehearsals it was
off by up to 0.09 (a kicked Ising chain of 5 qubits on FakeBrisbane)."""
_LOSS_PER_VARIATION = 200
"""Rotations of strength p add p each to the loss and about p² to the variation; a kicked Ising
chain showed 0.6 p². This takes p²/2, and p from 0.1 rad. Weaker rotations can pass for noise."""
_SHARE_ERRORS = 3
"""Standard errors that are added to the measured share before it is called low."""


class WeakRotations(NamedTuple):
    """The evidence.

    Attributes:
        share: The share of the shots that pass the group.
        shown: It surely varies with the input.
        hinted: It seems to, or a little more certainty that it does not would clear a doubt.
        is_explained: A calibration accounts for all the shots that fail.
        excess_loss: The most of -ln(share) that may be due to rotations, by the calibration. It is
            0 if the share is within the calibration's slack, or if there is no calibration.
    """

    share: float
    shown: bool
    hinted: bool
    is_explained: bool
    excess_loss: float


def weak_rotations(
    task: Task, samples: BellSamples, group: Sequence[int], clean_share: float | None
) -> WeakRotations:
    """Weigh the evidence. ``clean_share`` is what the calibration expected, if there is one."""
    shares = samples.passing(group).counts / samples.counts
    inputs, total = len(shares), samples.total
    mean, each = max(float(shares.mean()), 1 / total), total / inputs

    # The variance over the inputs, relative to the squared mean, beyond that of the shots.
    shot_noise = (1 - mean + 1 / total) / (mean * each)
    variation = float(shares.var(ddof=1)) / mean**2 - shot_noise
    rarer_outcomes = max(min(mean, 1 - mean), 1 / total) * each
    error = shot_noise * math.sqrt((2 + 1 / rarer_outcomes) / inputs)
    # What one rotation at the tolerance gives.
    tolerated = (task.tolerance / (1 - task.tolerance)) ** 2 / 4

    hinted = variation > max(tolerated, _HINT_ERRORS * error)
    is_explained, excess_loss = False, 0.0
    if clean_share:
        # A spoiled shot passes each generator half of the time.
        expected = clean_share + (1 - clean_share) * 2.0 ** -len(group)
        slack = max(-_CALIBRATION_SLACK * math.log(expected), task.tolerance)
        most = mean + _SHARE_ERRORS * math.sqrt(mean * (1 - mean) / total)
        is_explained = most >= expected
        if math.log(expected / most) > slack:
            unexplained = math.log(expected / mean) + slack  # The device may be the better, too.
            most_variation = max(variation, 0) + _HINT_ERRORS * error
            excess_loss = min(unexplained, _LOSS_PER_VARIATION * most_variation)
            hinted |= ROUGHEST < excess_loss < unexplained
    return WeakRotations(
        share=mean,
        shown=variation > max(tolerated, _SURE_ERRORS * error),
        hinted=hinted,
        is_explained=is_explained,
        excess_loss=excess_loss,
    )
