"""A stated fidelity against the dense one, where pairs carry only a part of the message."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit

import qiskit_cc as cc
from tests.support import reference

pytestmark = pytest.mark.filterwarnings("ignore:the scrambler leaves")


def true_fidelity(scrambler, decoder):
    """The chance that each output of the decoder's own circuit is in an EPR pair."""
    n = scrambler.num_qubits
    circuit = QuantumCircuit(2 * n)
    outputs, references = decoder.output_qubits, [n + qubit for qubit in decoder.message]
    circuit.cx(outputs, references)
    circuit.h(outputs)
    state = reference.decoded_state(scrambler, decoder).evolve(circuit)
    return state.probabilities(outputs + references)[0]


@pytest.mark.parametrize(
    ("depth", "seed", "message", "readout"),
    [(5, 26, [0, 1], [1, 2]), (5, 2, [0], [1]), (4, 10, [0, 1], [1, 2])],
)
def test_the_operators_that_no_pair_carries_are_measured_too(depth, seed, message, readout):
    scrambler = cc.haar_brickwork(3, depth, seed=seed)
    decoder = cc.learn_decoder(scrambler, message, readout, seed=1)
    assert len(decoder.pairs) < 2 * len(message) and decoder.fidelity_stderr < 0.02
    assert abs(decoder.fidelity - true_fidelity(scrambler, decoder)) < 3 * decoder.fidelity_stderr


@pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")
@pytest.mark.parametrize(("depth", "seed", "message"), [(4, 2, [0, 1]), (2, 66, [1])])
def test_after_aiming_the_error_bar_holds_the_terms_that_were_not_measured(depth, seed, message):
    scrambler = cc.haar_brickwork(3, depth, seed=seed)
    aimed = cc.learn_decoder(scrambler, [0], "0-2", seed=1).aim(message, [1, 2])
    assert abs(aimed.fidelity - true_fidelity(scrambler, aimed)) < 3 * aimed.fidelity_stderr


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(3, 4), st.integers(1, 5))
def test_a_stated_fidelity_lies_within_its_error_bar(seed, n, depth):
    scrambler, rng = cc.haar_brickwork(n, depth, seed=seed), np.random.default_rng(seed)
    first, second = (rng.permutation(n)[: rng.integers(1, 3)] for _ in range(2))
    readout = rng.permutation(n)[: rng.integers(2, n + 1)]
    with warnings.catch_warnings(action="ignore", category=cc.DoubtWarning):
        learned = cc.learn_decoder(scrambler, first, readout, seed=seed)
        decoders = learned, learned.aim(second), learned.aim(second, readout[1:])
    for decoder in decoders:
        miss = abs(decoder.fidelity - true_fidelity(scrambler, decoder))
        assert miss < 4 * decoder.fidelity_stderr + 1e-9


def test_with_an_idle_qubit_the_decoder_is_the_one_that_a_recovery_runs():
    scrambler = QuantumCircuit(4).compose(cc.haar_brickwork(3, 5, seed=26), [0, 2, 3])
    decoder = cc.learn_decoder(scrambler, [0, 2], [2, 3], seed=1)
    true = true_fidelity(scrambler, decoder)
    recovery = cc.run_recovery(scrambler, decoder, shots=100_000, seed=1)
    assert abs(recovery.fidelity - true) < 4 * recovery.stderr
    assert abs(decoder.fidelity - true) < 3 * decoder.fidelity_stderr


def test_even_a_low_certificate_is_doubted_if_operators_are_left_to_chance():
    scrambler = cc.random_doped_clifford(4, 6, model="native", seed=1158)
    decoder = cc.learn_decoder(scrambler, [1], [0, 3, 2], seed=1158)
    with pytest.warns(cc.DoubtWarning, match="operators that were not measured"):
        aimed = decoder.aim([1, 0, 2], [2, 3, 0])
    assert aimed.fidelity_at_least <= true_fidelity(scrambler, aimed) < aimed.fidelity / 2


def test_aiming_past_the_outputs_that_were_searched_gives_a_wide_error_bar():
    scrambler = cc.random_doped_clifford(2, 4, model="native", seed=1035)
    decoder = cc.learn_decoder(scrambler, [0], [1], backend="fake_guadalupe", seed=0)
    with pytest.warns(cc.DoubtWarning, match="measure it with run_recovery"):
        aimed = decoder.aim([0, 1], [0, 1])
    assert 0.3 < aimed.fidelity - true_fidelity(scrambler, aimed) < 3 * aimed.fidelity_stderr


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")
def test_terms_from_the_same_bell_shots_do_not_average_their_errors_out():
    scrambler, readout = cc.kicked_ising(5, 1, kick=1.2), [0, 1, 2, 4]
    for seed in range(16, 28):
        aimed = cc.learn_decoder(scrambler, [2, 4], readout, seed=seed).aim([0, 1, 4])
        true = true_fidelity(scrambler, aimed)
        assert aimed.fidelity_at_least < true
        assert abs(aimed.fidelity - true) < 3 * aimed.fidelity_stderr
