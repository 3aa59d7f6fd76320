import pytest
from qiskit import QuantumCircuit
from qiskit_cc.learning.clean_shots import repeats
from qiskit_cc.learning.clean_shots.group_search import search_group

import qiskit_cc as cc
from qiskit_cc.algebra import gf2
from tests.learning.clean_shots.samples import bell_samples, preserved_pairs

READOUT = [5, 0, 2, 3, 4]


def span(generators):
    return {gf2.combine(generators, mask) for mask in range(2 ** len(generators))}


@pytest.mark.parametrize("t", [0, 1, 2, 4])
def test_ten_clean_shots_an_input_give_all_of_the_group(t):
    scrambler = cc.random_doped_clifford(6, t, model="interleaved", seed=t)
    search = search_group(*bell_samples(scrambler, READOUT, clean_share=0.05, shots=200))
    assert span(search.confirmed.generators) == preserved_pairs(scrambler, READOUT).keys()
    assert search.is_complete
    assert search.confirmed.risk < 1e-3


def test_repeats_alone_give_a_clifford_that_no_single_parity_would_show():
    """The signal is 0.01, and one parity's shot noise over all inputs is 0.005."""
    scrambler = cc.random_doped_clifford(6, 0, seed=1)
    _, samples = bell_samples(scrambler, range(6), clean_share=0.01, shots=700)
    assert span(repeats.propose(samples)) == preserved_pairs(scrambler, range(6)).keys()


@pytest.mark.parametrize("seed", range(5))
def test_a_group_just_too_faint_to_see_does_not_pass_for_trivial(seed):
    scrambler = cc.random_doped_clifford(5, 2, model="interleaved", seed=3)
    search = search_group(*bell_samples(scrambler, range(1, 5), 0.08, shots=28, seed=seed))
    assert search.is_complete <= (len(search.confirmed.generators) == 6)


@pytest.mark.parametrize("readout", [[0], READOUT])
def test_pure_noise_gives_nothing_and_does_not_pass_for_complete(readout):
    task, samples = bell_samples(QuantumCircuit(6), readout, clean_share=0, shots=100)
    search = search_group(task, samples)
    assert (search.confirmed.generators, search.is_complete) == ([], False)
    assert not repeats.outcomes_repeat(samples)
