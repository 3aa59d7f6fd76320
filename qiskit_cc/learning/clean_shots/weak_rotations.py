"""Notice many weak rotations, each of which passes for an error of the device.

Together they show in two ways. The share of shots that pass the whole group varies with the input,
and it falls below what the calibration explains. See "Weak rotations" in ``docs/method.md``.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qiskit_cc.learning.fourier.bell_samples import BellSamples
from qiskit_cc.learning.task import Task

_SURE_ERRORS, _HINT_ERRORS = 3.5, 1.75
"""Standard errors that shot noise passes once in 4,000 runs, and once in 25. A variation that lies
at the second reaches the first when the shots are doubled."""
_CALIBRATION_SLACK = 0.2
"""The share by which a device's loss may exceed its model's: see ``compiling/calibration.py``."""
_SHARE_ERRORS = 3
"""Standard errors that are added to the measured share before it is called low."""


class WeakRotations(NamedTuple):
    """The evidence.

    Attributes:
        share: The share of the shots that pass the group.
        shown: It surely varies with the input.
        hinted: It seems to, and more shots would tell.
        excess_loss: Minus the logarithm of its ratio to the calibration's clean share, or 0 if that
            is within the calibration's slack. None with no calibration.
    """

    share: float
    shown: bool
    hinted: bool
    excess_loss: float | None

    @property
    def is_explained(self) -> bool:
        """Whether the calibration accounts for the shots that fail."""
        return self.excess_loss == 0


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

    excess_loss = None
    if clean_share:
        most = mean + _SHARE_ERRORS * math.sqrt(mean * (1 - mean) / total)
        excess_loss = math.log(clean_share / most)
        if excess_loss < max(-_CALIBRATION_SLACK * math.log(clean_share), task.tolerance):
            excess_loss = 0.0
    return WeakRotations(
        share=mean,
        shown=variation > max(tolerated, _SURE_ERRORS * error),
        hinted=variation > max(tolerated, _HINT_ERRORS * error),
        excess_loss=excess_loss,
    )
