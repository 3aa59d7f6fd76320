"""The error bar of a share, summed exactly over all that a run can show, and how it is printed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import qiskit_cc as cc
from qiskit_cc.results import proportion


@pytest.mark.parametrize("shots", [100, 2000])
def test_the_truth_is_seldom_several_errors_away_however_few_shots_fail(shots):
    counts = np.arange(shots + 1)
    shares, errors = np.array([proportion(np.arange(shots) < count) for count in counts]).T
    for truth in 1 - np.geomspace(0.05 / shots, 0.5, 60):
        chances, offsets = binom.pmf(counts, shots, truth), abs(shares - truth) / errors
        missed = [chances[offsets > multiple].sum() for multiple in (2, 3, 4)]
        assert np.less(missed, [0.06, 0.006, 0.0007]).all()


@pytest.mark.parametrize("share", [0.25, 0.5, 0.95])
def test_with_many_failures_it_is_the_plain_standard_error(share):
    plain = np.sqrt(share * (1 - share) / 2000)
    assert proportion(np.arange(2000) < 2000 * share) == pytest.approx((share, plain), rel=0.02)


def test_a_compression_shows_as_one_short_line():
    parts = cc.compress(cc.random_doped_clifford(8, 4, seed=1))
    assert repr(parts) == "<Compression: core of 2 of 8 qubits>"


def test_a_fidelity_of_zero_is_printed_with_its_error_bar():
    parts = cc.compress(cc.random_doped_clifford(2, 1, seed=1))
    assert "0.0000 ± 0.0010" in str(replace(parts, fidelity=0.0, stderr=0.001))
