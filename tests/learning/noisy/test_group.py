"""The analysis of the rounds, on shots whose clean share is known."""

import pytest
from qiskit import QuantumCircuit

import qiskit_cc as cc
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.paulis import local_generators
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.learning.noisy.group import NoisyGroup, Shots
from qiskit_cc.learning.noisy.proposals import propose
from tests.learning.noisy.samples import bell_round, missing_generators, preserved_pairs

READOUT = [5, 0, 2, 3, 4]


def span(generators):
    return {gf2.combine(generators, mask) for mask in range(2 ** len(generators))}


@pytest.mark.parametrize("observed", [None, range(6)], ids=["readout", "all outputs"])
@pytest.mark.parametrize("t", [0, 1, 2, 4])
def test_ten_clean_shots_an_input_give_all_of_the_group(t, observed):
    scrambler = cc.random_doped_clifford(6, t, model="interleaved", seed=t)
    found = NoisyGroup(*bell_round(scrambler, READOUT, 0.05, shots=200, observed=observed))
    inside = pairs.within(found.generators, READOUT, 6)
    assert span(inside) == preserved_pairs(scrambler, READOUT).keys()
    assert observed or {*found.complete_on} == {*READOUT}
    assert sum(view.certificate.risk for view in found.views) < 1e-3


def test_repeats_alone_give_a_clifford_that_no_single_parity_would_show():
    """The signal is 0.01, and one parity's shot noise over all inputs is 0.005."""
    scrambler = cc.random_doped_clifford(6, 0, seed=1)
    shots = Shots.of(*bell_round(scrambler, range(6), clean_share=0.01, shots=700))
    proposal = propose([], *shots, local_generators(range(6)))
    assert span(proposal.generators) == preserved_pairs(scrambler, range(6)).keys()


@pytest.mark.parametrize("observed", [None, range(5)], ids=["readout", "all outputs"])
@pytest.mark.parametrize("seed", range(5))
def test_a_group_just_too_faint_to_see_does_not_pass_for_trivial(seed, observed):
    scrambler = cc.random_doped_clifford(5, 2, model="interleaved", seed=3)
    found = NoisyGroup(*bell_round(scrambler, range(1, 5), 0.08, 28, seed, observed))
    assert bool(found.complete_on) <= (len(pairs.within(found.generators, range(1, 5), 5)) == 6)


@pytest.mark.parametrize("readout", [[0], READOUT, range(6)])
def test_pure_noise_gives_nothing_and_does_not_pass_for_complete(readout):
    found = NoisyGroup(*bell_round(QuantumCircuit(6), readout, clean_share=0, shots=100))
    assert (found.generators, found.complete_on, found.repeats) == ([], (), False)


@pytest.mark.parametrize("sees_all", [False, True], ids=["readout", "all outputs"])
@pytest.mark.parametrize(
    ("n", "t", "first", "seed", "share", "shots"),
    [(20, 6, 10, 7, 0.06, 110), (8, 8, 1, 11, 0.06, 110), (4, 4, 2, 0, 0.3, 200)],
)
def test_a_pair_whose_rest_is_spread_thinly_is_not_taken(n, t, first, seed, share, shots, sees_all):
    """These have an R² of 0.5 or 0.73 beside small terms, so it hardly varies with the input."""
    scrambler, readout = cc.random_doped_clifford(n, t, model="native", seed=seed), range(first, n)
    truth = gf2.Echelon(pair for pair, _ in exact_group(scrambler).pairs)
    observed = range(n) if sees_all else None
    found = NoisyGroup(*bell_round(scrambler, readout, share, shots, seed, observed))
    assert not any(map(truth.reduce, found.generators))


@pytest.mark.first_is_quick
@pytest.mark.filterwarnings("ignore:the decoder has to output operators")
@pytest.mark.parametrize("observed", [None, "5-19"])
@pytest.mark.parametrize(("t", "seed"), [(14, 1), (20, 2), (26, 3)])
def test_counts_with_no_error_give_what_the_bell_method_gives(t, seed, observed):
    scrambler = cc.random_doped_clifford(20, t, seed=seed)
    call = scrambler, [0], "5-19"
    exact = cc.learn_decoder(*call, method="bell", seed=1)
    decoder = cc.learn_decoder(*call, method="robust", noiseless=False, observed=observed, seed=1)
    assert missing_generators(decoder, scrambler) == missing_generators(exact, scrambler) == 0
    assert len(decoder.generators) >= 30 - t
    assert (decoder.fidelity, decoder.rank) == (exact.fidelity, exact.rank)
    assert observed or decoder.caveats == ()
