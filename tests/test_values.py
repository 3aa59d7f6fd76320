"""Numbers, seeds and names that a caller can get wrong."""

import math

import numpy as np
import pytest

import qiskit_cc as cc
from qiskit_cc.arguments import fraction, make_rng, one_of, whole_number


def test_numpys_numbers_become_plain_ones_that_json_can_hold():
    assert type(whole_number("shots", np.int64(9), 1, 9)) is int
    assert type(fraction("tolerance", np.float32(0.5))) is float


@pytest.mark.parametrize("value", [0, 10, 2.5, 10.0, math.inf, math.nan, "2", True, None])
def test_a_bad_whole_number_is_told_its_range(value):
    with pytest.raises(cc.InputError, match="shots must be a whole number from 1 to 9"):
        whole_number("shots", value, 1, 9)


@pytest.mark.parametrize("value", [0, 1, math.nan, "0.5"])
def test_a_bad_fraction_is_refused(value):
    with pytest.raises(cc.InputError, match="tolerance must be a number strictly between"):
        fraction("tolerance", value)


@pytest.mark.parametrize("seed", [-1, 1.5, "1"])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(cc.InputError, match="seed must be"):
        make_rng(seed)


@pytest.mark.parametrize(("name", "hint"), [("Bel", " (did you mean 'bell'?)"), ("xyz", "")])
def test_only_a_near_name_is_suggested(name, hint):
    with pytest.raises(cc.InputError) as caught:
        one_of("method", name, ["bell", "paper"])
    assert str(caught.value) == f"unknown method {name!r}{hint}; choose from bell, paper"
