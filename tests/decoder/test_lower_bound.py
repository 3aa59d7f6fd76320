"""``fidelity_at_least`` against the fidelity that dense matrices give."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qiskit_cc as cc
from tests.learning.noisy.samples import with_detectors
from tests.support import reference
from tests.support.cases import kicked_ising

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")


def spread_t_gates(seed):
    return cc.random_doped_clifford(5, 2 + seed % 5, model="interleaved", seed=seed)


def weak_rotations(seed):
    """Between two Cliffords, and around the weakest that a run still notices."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(5)
    circuit.compose(cc.random_doped_clifford(5, 0, seed=rng), inplace=True)
    angle = rng.uniform(0.03, 0.3)
    for qubit in rng.permutation(5)[: 1 + seed % 5].tolist():
        circuit.rx(angle, qubit)
        circuit.rz(angle, qubit)
    return circuit.compose(cc.random_doped_clifford(5, 0, seed=rng))


def ising_chain(seed):
    return kicked_ising(np.random.default_rng(seed).uniform(0.02, 0.25), 5)


def exactly(scrambler, seed):
    return cc.learn_decoder(scrambler, [0], "1-4", seed=seed)


def under_noise(scrambler, seed):
    experiment = cc.Experiment(scrambler, [0], "1-4", noiseless=False, seed=seed)
    return with_detectors(experiment, 0.01, 0.04, seed)


@pytest.mark.first_is_quick
@pytest.mark.parametrize(
    "seeds", [range(3), pytest.param(range(3, 20), marks=pytest.mark.slow)], ids=["few", "many"]
)
@pytest.mark.parametrize("learn", [exactly, under_noise])
@pytest.mark.parametrize("draw", [spread_t_gates, weak_rotations, ising_chain])
def test_the_bound_holds_and_says_something(draw, learn, seeds):
    shares = []
    for seed in seeds:
        scrambler = draw(seed)
        decoder = learn(scrambler, seed)
        true = reference.decoded_fidelity(scrambler, decoder)
        assert decoder.fidelity_at_least <= min(true + 1e-9, decoder.fidelity), seed
        shares.append(decoder.fidelity_at_least / true)
    assert np.median(shares) > 0.85


def test_a_rotation_within_the_tolerance_is_missed_by_the_figure_and_not_by_the_bound():
    scrambler = QuantumCircuit(2)
    scrambler.rx(0.03, 0)
    scrambler.swap(0, 1)
    decoder = cc.learn_decoder(scrambler, [0], [1], seed=1)
    true = reference.decoded_fidelity(scrambler, decoder)
    assert 0.95 < decoder.fidelity_at_least < true < decoder.fidelity == 1
    shown = math.floor(100 * decoder.fidelity_at_least) / 100
    assert f"1 (rank 2 of 2), at least {shown}" in str(decoder)
    decoder.save("decoder.json")
    assert cc.Decoder.load("decoder.json").fidelity_at_least == decoder.fidelity_at_least
