"""The share that post-selection keeps is right, or is not stated."""

import numpy as np
import pytest

import qiskit_cc as cc
from tests.support import reference

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")


def true_share(scrambler, decoder):
    labels = list(reference.labels_on(decoder.readout, decoder.num_qubits))
    _, twirled = reference.overlap_sums(scrambler, decoder.clifford, decoder.message, labels)
    return twirled / len(labels) / 4 ** len(decoder.message)


def is_stated(scrambler, decoder):
    stated = decoder.success_probability
    assert ("would keep" in str(decoder)) == (stated is not None)
    if stated is not None:
        assert stated == pytest.approx(true_share(scrambler, decoder), rel=0.15)
    return stated is not None


@pytest.mark.first_is_quick
@pytest.mark.parametrize("method", ["auto", "bell", "spectral"])
def test_small_runs_state_the_truth_or_nothing(method):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        n, t = int(rng.integers(3, 6)), int(rng.integers(1, 5))
        scrambler = cc.random_doped_clifford(n, t, seed=seed)
        readout = rng.permutation(n)[: rng.integers(2, 4)].tolist()
        decoder = cc.learn_decoder(scrambler, [0], readout, method=method, seed=seed)
        for aimed in (
            decoder,
            decoder.aim([1]),
            decoder.aim([1, 2]),
            decoder.aim([0], readout[1:]),
        ):
            is_stated(scrambler, aimed)


def test_an_unlucky_clifford_is_not_given_the_average_share():
    scrambler = cc.random_doped_clifford(5, 1, seed=927)
    decoder = cc.learn_decoder(scrambler, [0], [2, 1, 4], seed=927)
    is_stated(scrambler, decoder)
    decoder.save("d.json")
    assert cc.Decoder.load("d.json").success_probability == decoder.success_probability


@pytest.mark.parametrize("seed", range(4))
def test_it_is_stated_where_the_whole_group_is_preserved(seed):
    scrambler = cc.random_doped_clifford(4, 0, seed=seed)
    decoder = cc.learn_decoder(scrambler, [0], [2, 3], seed=seed)
    for aimed in (decoder, decoder.aim([1, 2]), decoder.aim([0], [3])):
        assert is_stated(scrambler, aimed)
        assert aimed.success_probability == pytest.approx(true_share(scrambler, aimed))


@pytest.mark.parametrize("seed", range(2))
def test_it_is_stated_where_many_wires_are_unobserved(seed):
    scrambler = cc.random_doped_clifford(14, 2, seed=seed)
    decoder = cc.learn_decoder(scrambler, [0], "10-13", seed=seed)
    assert len(decoder.generators) < 8
    measured = cc.run_recovery(scrambler, decoder, protocol="yoshida-kitaev", shots=2e4, seed=1)
    assert decoder.success_probability == pytest.approx(measured.success_probability, rel=0.15)


def test_terms_that_noise_has_lowered_give_no_share():
    scrambler = cc.random_doped_clifford(4, 5, model="native", seed=1141)
    decoder = cc.learn_decoder(scrambler, [3, 1], [0, 3], backend="fake_guadalupe", seed=1)
    assert decoder.aim([1], [1, 2, 3]).success_probability is None
