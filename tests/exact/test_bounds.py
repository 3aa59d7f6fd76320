import numpy as np
import pytest

import qiskit_cc as cc
from tests.support import reference

pytestmark = pytest.mark.filterwarnings("ignore:the scrambler leaves")


def test_the_scrambler_value_is_the_mean_otoc():
    values = [cc.otoc(cc.random_doped_clifford(6, 0, seed=seed), [0], [5]) for seed in range(400)]
    assert cc.scrambler_otoc(1, 1) == pytest.approx(np.mean(values), abs=3 * np.std(values) / 20)
    assert cc.scrambler_otoc(1, 2, nullity=2) == cc.scrambler_otoc(1, 1)


def test_bounds():
    published = [0.985, 0.970, 0.941, 0.889, 0.800, 0.667, 0.500]
    assert [round(cc.fidelity_bound(1, 4, t), 3) for t in range(7)] == published
    assert [cc.success_bound(8, 4, t) for t in (0, 6, 9)] == [1 - 2**-8, 0.75, 0]
    for t, target in ((0, 0.5), (6, 0.5), (7, 0.99), (30, 0.999)):
        size = cc.required_readout(2, t, target)
        assert cc.fidelity_bound(2, size - 1, t) < target <= cc.fidelity_bound(2, size, t)


@pytest.mark.parametrize("t", [1, 2, 4])
def test_finite_resolution_bounds_the_real_gaps(t):
    u = reference.matrix(cc.random_doped_clifford(2, t, model="interleaved", seed=t))
    labels = list(reference.labels_on([0, 1], 2))
    entries = [
        np.vdot(reference.pauli(q), reference.evolved(u, p)).real / 4
        for p in labels
        for q in labels
    ]
    assert np.diff(np.unique(np.round(entries, 9))).min() >= cc.resolution_bound(t)
    assert cc.resolution_bound(t) == pytest.approx((1 - 2**-0.5) ** t / (6 * 2 ** ((t - 1) / 2)))
