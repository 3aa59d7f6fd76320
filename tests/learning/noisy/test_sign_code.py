import numpy as np
import pytest
from hypothesis import given

import qiskit_cc as cc
from qiskit_cc.algebra import gf2
from qiskit_cc.learning.noisy import sign_code
from qiskit_cc.learning.one_copy import Estimate
from tests.learning.noisy.samples import preserved_pairs
from tests.support.cases import seeds

SIGNS = preserved_pairs(cc.random_doped_clifford(4, 0, seed=1), range(4))
MEMBERS = [pair for pair in SIGNS if pair]
GENERATORS = [MEMBERS[index] for index in gf2.independent(MEMBERS)]


def decoded(standard_errors, seed):
    """From 32 products, each so far from zero before its shot noise."""
    rng, shots = np.random.default_rng(seed), 10_000
    products = GENERATORS + [MEMBERS[index] for index in rng.integers(len(MEMBERS), size=24)]
    estimates = {
        pair: Estimate((SIGNS[pair] * standard_errors + rng.normal()) / 100, 0.01, shots)
        for pair in products
    }
    return sign_code.decode(GENERATORS, estimates, 4, 1e-3).generators


@given(seeds)
def test_products_too_faint_to_trust_alone_give_every_sign_together(seed):
    """One sign would need 4.3 standard errors to pass at this failure probability."""
    assert dict(decoded(3, seed)) == {pair: SIGNS[pair] for pair in GENERATORS}


@pytest.mark.parametrize("standard_errors", [0, 0.5, 1, 1.5])
def test_fainter_ones_give_fewer_signs_and_no_wrong_one(standard_errors):
    results = [decoded(standard_errors, seed) for seed in range(30)]
    assert all(SIGNS[pair] == sign for result in results for pair, sign in result)
    assert min(map(len, results)) < len(GENERATORS)
