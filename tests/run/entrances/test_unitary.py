"""The error bar of a learned unitary's fidelity, against the dense truth over many seeds."""

import numpy as np
import pytest
from scipy.stats import binom, norm

import qiskit_cc as cc
from tests.support import reference

SEEDS = 40
FALSE_ALARM = 1e-3
"""The chance that each comparison fails although the errors are normal, whatever the seeds."""


@pytest.mark.slow
@pytest.mark.parametrize(("tomography_shots", "is_tight"), [(None, False), (200, True)])
def test_the_error_bar_of_tomography_holds_over_many_seeds(tomography_shots, is_tight):
    """By default hardly a shot fails, and the bar has to be generous. With a rough core, not."""
    scrambler, offsets = cc.random_doped_clifford(2, 1, seed=1), np.zeros(SEEDS)
    for seed in range(SEEDS):
        learned = cc.learn_unitary(scrambler, seed=seed, tomography_shots=tomography_shots)
        truth = reference.process_fidelity(learned.to_circuit(), scrambler)
        offsets[seed] = abs(learned.fidelity - truth) / learned.stderr
    for errors in (1, 2, 3, 4):
        most_misses = binom.isf(FALSE_ALARM, SEEDS, 2 * norm.sf(errors))
        assert (offsets > errors).sum() <= most_misses
    if is_tight:
        assert (offsets > 0.5).sum() >= binom.ppf(FALSE_ALARM, SEEDS, 2 * norm.sf(0.5))
