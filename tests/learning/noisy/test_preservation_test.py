"""Never a wrong pair: with too few shots, or under noise that is no Pauli channel."""

import pytest
from qiskit.circuit.library import RXGate, RZZGate
from qiskit_aer.noise import ReadoutError, amplitude_damping_error, coherent_unitary_error
from qiskit_cc.learning.clean_shots.group_search import search_group
from qiskit_cc.learning.clean_shots.preservation_test import confirm

import qiskit_cc as cc
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.compression.preserved import exact_group
from tests.learning.clean_shots.samples import bell_samples, preserved_pairs, with_noise
from tests.support import reference
from tests.support.cases import noisy

SCRAMBLER, READOUT = cc.random_doped_clifford(5, 2, model="interleaved", seed=3), [1, 2, 3, 4]
SMALL = cc.random_doped_clifford(3, 2, model="brickwork", seed=1)
_DAMPING = amplitude_damping_error(0.06)
HARSH = {
    "damping": {"two_qubit": _DAMPING.tensor(_DAMPING)},
    "biased detectors": {"readout": ReadoutError([[1, 0], [0.35, 0.65]])},
    "coherent": {
        "two_qubit": coherent_unitary_error(RZZGate(0.15).to_matrix()),
        "one_qubit": coherent_unitary_error(RXGate(0.05).to_matrix()),
    },
}
pytestmark = pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")


def is_whole(decoder, scrambler):
    """Whether all of G was found. No pair may be wrong, and a smaller group has to say so."""
    found, truth = reference.generated(decoder), reference.preserved(scrambler, decoder.readout)
    assert found.items() <= truth.items()
    assert found == truth or decoder.caveats or decoder.doubts
    return found == truth


@pytest.fixture(scope="module")
def truth():
    members = list(preserved_pairs(SCRAMBLER, READOUT))
    generators = [members[index] for index in gf2.independent(members)]
    return generators, *bell_samples(SCRAMBLER, READOUT, clean_share=0.2, shots=100)


def test_the_true_group_passes(truth):
    generators, task, samples = truth
    assert confirm(task, samples, generators).generators == generators


@pytest.mark.parametrize("bit", range(10))
def test_an_image_with_one_wrong_bit_is_cut_out(truth, bit):
    generators, task, samples = truth
    wrong = generators[0] ^ pairs.join(0, 1 << bit, 5)
    left = confirm(task, samples, [wrong, *generators[1:]]).generators
    assert len(left) == len(generators) - 1
    assert not any(map(gf2.Echelon(generators).reduce, left))


def test_a_pair_behind_a_t_gate_is_cut_out():
    clifford = cc.random_doped_clifford(3, 0, seed=1)
    members, doped = list(preserved_pairs(clifford, range(3))), clifford.copy()
    doped.t(1)
    task, samples = bell_samples(doped, range(3), clean_share=0.3, shots=100)
    left = confirm(task, samples, [members[i] for i in gf2.independent(members)]).generators
    assert len(left) == 5
    assert set(left) <= preserved_pairs(doped, range(3)).keys()


@pytest.mark.parametrize(
    ("n", "t", "first", "seed", "share", "shots"),
    [(20, 6, 10, 7, 0.06, 110), (8, 8, 1, 11, 0.06, 110), (4, 4, 2, 0, 0.3, 200)],
)
def test_a_pair_whose_rest_is_spread_thinly_is_not_taken(n, t, first, seed, share, shots):
    """These have an R² of 0.5 or 0.73 beside small terms, so it hardly varies with the input."""
    scrambler, readout = cc.random_doped_clifford(n, t, model="native", seed=seed), range(first, n)
    truth = gf2.Echelon(pair for pair, _ in exact_group(scrambler).within(readout).pairs)
    search = search_group(*bell_samples(scrambler, readout, share, shots, seed=seed))
    assert not any(map(truth.reduce, search.confirmed.generators))


def test_a_starved_run_gives_a_smaller_group_and_says_so():
    outcomes = {}
    for budget in (1000, 2500, 6000, 40_000):
        for seed in range(3):
            experiment = cc.Experiment(
                SCRAMBLER, [0], READOUT, noiseless=False, max_shots=budget, seed=seed
            )
            decoder = with_noise(experiment, [0.1] * 20, seed)
            assert decoder.usage.shots <= budget
            outcomes.setdefault(budget, []).append(is_whole(decoder, SCRAMBLER))
    assert not any(outcomes[1000])
    assert all(outcomes[40_000])


@pytest.mark.parametrize(
    "clean_shares", [[0.03, 0.6], [0.6, 0.03], [0.3, 0.0], [0.08, 0.0, 0.3]], ids=str
)
def test_drift_between_jobs_gives_no_wrong_pair(clean_shares):
    experiment = cc.Experiment(SCRAMBLER, [0], READOUT, noiseless=False, seed=1)
    decoder = with_noise(experiment, clean_shares + clean_shares[-1:] * 20, seed=1)
    assert is_whole(decoder, SCRAMBLER) or clean_shares[-1] < 0.1


@pytest.mark.parametrize("budget", [1000, 8000])
@pytest.mark.parametrize("noise", HARSH)
def test_harsh_noise_gives_no_wrong_pair(noise, budget):
    backend = noisy(**HARSH[noise])
    decoder = cc.learn_decoder(SMALL, [0], [2, 1], backend=backend, max_shots=budget, seed=1)
    # The other two depend on the input, as a weak rotation does, and may cost generators.
    assert is_whole(decoder, SMALL) or (noise, budget) != ("damping", 8000)
