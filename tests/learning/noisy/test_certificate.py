"""Never a wrong pair: with too few shots, or under noise that is no Pauli channel."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import RXGate, RZZGate
from qiskit_aer.noise import ReadoutError, amplitude_damping_error, coherent_unitary_error

import qiskit_cc as cc
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.learning.noisy import proposals
from qiskit_cc.learning.noisy.certificate import certify
from qiskit_cc.learning.noisy.group import NoisyGroup
from tests.learning.noisy.samples import (
    bell_round,
    bell_samples,
    finish,
    missing_generators,
    preserved_basis,
    preserved_pairs,
    with_detectors,
    with_noise,
)
from tests.support import reference
from tests.support.cases import depolarising, noisy, seeds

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


@pytest.fixture(scope="module", params=[None, range(5)], ids=["readout", "all outputs"])
def truth(request):
    samples = bell_samples(SCRAMBLER, READOUT, clean_share=0.2, shots=100, observed=request.param)
    return preserved_basis(SCRAMBLER, READOUT), *samples


def test_the_true_group_passes(truth):
    generators, task, samples = truth
    assert certify(task, samples, generators).generators == generators


@pytest.mark.parametrize("bit", range(10))
def test_an_image_with_one_wrong_bit_is_cut_out(truth, bit):
    generators, task, samples = truth
    wrong = generators[0] ^ pairs.join(0, 1 << bit, 5)
    left = certify(task, samples, [wrong, *generators[1:]]).generators
    assert len(left) == len(generators) - 1
    assert not any(map(gf2.Echelon(generators).reduce, left))


def test_a_pair_behind_a_t_gate_is_cut_out():
    clifford = cc.random_doped_clifford(3, 0, seed=1)
    doped = clifford.copy()
    doped.t(1)
    task, samples = bell_samples(doped, range(3), clean_share=0.3, shots=100)
    left = certify(task, samples, preserved_basis(clifford, range(3))).generators
    assert len(left) == 5
    assert set(left) <= preserved_pairs(doped, range(3)).keys()


def shots_of_first_inputs_alone(count):
    """Exact shots of a Clifford, of which the later inputs have none."""
    clifford = cc.random_doped_clifford(5, 0, seed=1)
    task, samples = bell_samples(clifford, range(5), clean_share=1, shots=40)
    return preserved_basis(clifford, range(5)), task, samples.where(samples.input_of < count)


def test_an_image_that_fits_all_shots_of_too_few_inputs_is_not_taken():
    """Nine inputs leave an image of ten bits open, and then a wrong one makes no peak at all."""
    generators, task, samples = shots_of_first_inputs_alone(9)
    seen = samples.offsets[:9]
    unseen = next(q for q in range(1, 4**5) if not any(gf2.dot(q, a) for a in seen))
    wrong = [generators[0] ^ pairs.join(0, unseen, 5), *generators[1:]]
    assert samples.passes(wrong).all()
    assert not any(map(gf2.Echelon(generators).reduce, certify(task, samples, wrong).generators))


def test_only_inputs_that_had_no_say_in_the_proposal_vouch_for_it(monkeypatch):
    choosing = []

    def propose(start, samples, *rest, real=proposals.propose):
        choosing.append(len(samples.inputs))
        return real(start, samples, *rest)

    monkeypatch.setattr(proposals, "propose", propose)
    found = NoisyGroup(*bell_round(cc.random_doped_clifford(5, 0, seed=1), range(5), 1, shots=40))
    assert (len(found.generators), choosing, len(found.samples.inputs)) == (10, [27], 44)

    # Each held-out input halves the risk, so it takes ten to reach one in 1000.
    for held_out, certified in ((0, 0), (9, 0), (10, 10)):
        generators, task, samples = shots_of_first_inputs_alone(27 + held_out)
        certificate = certify(task, samples, generators)
        assert (len(certificate.generators), certificate.pending) == (certified, generators)
    assert certificate.risk == pytest.approx(2**-10)


@pytest.mark.slow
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


@pytest.mark.first_is_quick
@pytest.mark.parametrize(
    "clean_shares", [[0.03, 0.6], [0.6, 0.03], [0.3, 0.0], [0.08, 0.0, 0.3]], ids=str
)
def test_drift_between_jobs_gives_no_wrong_pair(clean_shares):
    experiment = cc.Experiment(SCRAMBLER, [0], READOUT, noiseless=False, seed=1)
    decoder = with_noise(experiment, clean_shares + clean_shares[-1:] * 20, seed=1)
    assert is_whole(decoder, SCRAMBLER) or clean_shares[-1] < 0.1


@pytest.mark.first_is_quick
@pytest.mark.parametrize("budget", [1000, 8000])
@pytest.mark.parametrize("noise", HARSH)
def test_harsh_noise_gives_no_wrong_pair(noise, budget):
    backend = noisy(**HARSH[noise])
    decoder = cc.learn_decoder(SMALL, [0], [2, 1], backend=backend, max_shots=budget, seed=1)
    # The other two depend on the input, as a weak rotation does, and may cost generators.
    assert is_whole(decoder, SMALL) or (noise, budget) != ("damping", 8000)


@pytest.mark.first_is_quick
@pytest.mark.parametrize("observed", [None, READOUT], ids=["all outputs", "readout"])
@pytest.mark.parametrize("down", [[0.12], [0.3, 0.01, 0.01, 0.01, 0.01, 0.01, 0.01]], ids=len)
@pytest.mark.parametrize("seed", range(3))
def test_a_lopsided_detector_is_neither_a_reversed_order_nor_a_rotation(seed, down, observed):
    experiment = cc.Experiment(
        SCRAMBLER, [0], READOUT, observed=observed, method="robust", noiseless=False, seed=seed
    )
    decoder = with_detectors(experiment, 0.002, down, seed)
    assert is_whole(decoder, SCRAMBLER)
    assert decoder.doubts == ()
    assert not any(text in str(decoder) for text in ("reverse", "backwards", "rotation"))


@pytest.mark.slow
@settings(max_examples=30)
@given(
    n=st.integers(3, 6),
    doping=st.sampled_from([0.5, 1, 1.5]),
    flip=st.sampled_from([0, 0.01, 0.05]),
    burst=st.sampled_from([0, 0.1, 0.25, 0.4]),
    budget=st.sampled_from([1000, 4000, 20_000]),
    seed=seeds,
)
def test_every_pair_learned_under_random_noise_is_preserved(n, doping, flip, burst, budget, seed):
    """A burst flips the same bits each time, so its shots pile up as a T gate's do."""
    rng = np.random.default_rng(seed)
    scrambler = cc.random_doped_clifford(n, round(doping * n), model="interleaved", seed=seed)
    pattern, rates = rng.random(2 * n) < 0.5, rng.uniform(0, 2 * flip, 2 * n)

    def spoil(bits):
        width, is_hit = bits.shape[-1], rng.random((*bits.shape[:-1], 1)) < burst
        return bits ^ (is_hit & pattern[:width]) ^ (rng.random(bits.shape) < rates[:width])

    experiment = cc.Experiment(
        scrambler, [0], range(1, n), method="robust", noiseless=False, max_shots=budget, seed=seed
    )
    decoder = finish(experiment, spoil, rng).aim(readout=range(n))
    assert reference.generated(decoder).items() <= reference.preserved(scrambler, range(n)).items()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, *(pytest.param(s, marks=pytest.mark.slow) for s in (5, 6, 7))])
def test_as_many_t_gates_as_qubits_give_all_of_the_group_on_kingston(seed):
    scrambler = cc.random_doped_clifford(12, 12, model="native", seed=seed)
    decoder = cc.learn_decoder(scrambler, [0], "3-11", backend="fake_kingston", seed=1)
    assert missing_generators(decoder, scrambler) == 0
    assert len(decoder.generators) >= 6
    assert decoder.doubts == ()


@pytest.mark.slow
@pytest.mark.parametrize("budget", [1000, 2000, 4000])
@pytest.mark.parametrize("seed", [0, 11])
def test_a_starved_run_on_kingston_holds_no_false_pair(seed, budget):
    scrambler = cc.random_doped_clifford(12, 12, model="native", seed=seed)
    keywords = {"backend": "fake_kingston", "max_shots": budget, "seed": 1}
    decoder = cc.learn_decoder(scrambler, [0], "3-11", **keywords)
    assert missing_generators(decoder, scrambler) == 0 or decoder.caveats
    assert decoder.usage.shots <= budget


@pytest.mark.parametrize("angle", [0.6, 0.7])
@pytest.mark.parametrize(("observed", "seed"), [(None, 0), (None, 3), ([0], 3)])
def test_a_rotation_that_shares_its_peak_with_an_error_is_no_clifford_gate(angle, observed, seed):
    """R² is 0.68 and 0.58. The error keeps the peak from being empty on any input."""
    scrambler = QuantumCircuit(2)
    scrambler.cx(0, 1)
    scrambler.rz(angle, 0)
    keywords = {"backend": depolarising(0.01, 4), "method": "robust", "seed": seed}
    decoder = cc.learn_decoder(scrambler, [0], [0], observed=observed, **keywords)
    assert decoder.generators.to_labels() == ["IZ"]
