"""Advice names only causes that the bits show, and works when it is followed as written."""

import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import ROOT, kicked_ising, noisy


@pytest.mark.parametrize("readout", ["28-39", "27-39", "20-39"])
def test_a_message_outside_the_light_cone(readout):
    scrambler = cc.load_circuit(ROOT / "circuits" / "brickwork_n40_t8.qasm")
    assert "does not reach the readout" in cc.learn_decoder(scrambler, 0, readout, seed=1).advice
    assert cc.learn_decoder(scrambler, 0, "0-19", seed=1).advice is None


def test_a_message_that_arrives_too_spread_to_see_is_not_said_to_stay_away():
    scrambler = QuantumCircuit(7).compose(cc.haar_brickwork(5, 15, seed=1), range(5))
    scrambler.cx(5, 6)
    advice = cc.learn_decoder(scrambler, [0], "4-6", seed=1).advice
    assert cc.otoc(scrambler, [0], "4-6") < 0.6
    assert advice.startswith("nothing of the message was seen")
    assert "otoc(scrambler, message, readout)" in advice


@pytest.mark.parametrize("method", ["auto", "bell", "robust"])
def test_the_gates_are_named_where_they_are_the_cause(method):
    advice = cc.learn_decoder(kicked_ising(0.3, 5), 0, "2-4", method=method, seed=1).advice
    assert advice.startswith("too many non-Clifford gates")


def test_a_readout_that_holds_half_of_the_message():
    copy = QuantumCircuit(2)
    copy.cx(0, 1)
    advice = cc.learn_decoder(copy, 0, 1, seed=1).advice
    assert advice.startswith("the readout is too small")
    assert "at least 1 more qubit" in advice
    assert cc.learn_decoder(copy, 0, [0, 1], seed=1).advice is None


def test_a_chaotic_scrambler_that_is_read_whole_is_sent_to_the_informed_decoder():
    scrambler = cc.haar_brickwork(3, 9, seed=1)
    advice = cc.learn_decoder(scrambler, [0], "0-2", seed=1).advice
    assert "larger readout" not in advice
    assert "InformedDecoder" in advice and "learn_unitary" in advice
    informed = cc.InformedDecoder(cc.learn_unitary(scrambler, seed=1), [0], "0-2")
    assert cc.run_recovery(scrambler, informed, shots=1000, seed=1).fidelity > 0.98


@pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")
def test_noise_that_was_declared_absent_is_named_beside_the_gates():
    scrambler = cc.random_doped_clifford(3, 1, model="brickwork", seed=7)
    call = {"sampler": BackendSamplerV2(backend=noisy(0.02, seed_simulator=1)), "seed": 1}
    advice = cc.learn_decoder(scrambler, 0, "0-2", method="bell", noiseless=True, **call).advice
    assert advice.startswith("noise or non-Clifford gates")
    assert "noiseless=False" in advice
    again = cc.learn_decoder(scrambler, 0, "0-2", backend=noisy(0.02), noiseless=False, seed=1)
    reference.assert_exact(again, scrambler)


def test_more_shots_look_deeper_on_an_exact_run():
    scrambler = cc.haar_brickwork(4, 3, seed=2)
    plain, deep = (cc.learn_decoder(scrambler, 0, "1-3", shots=n, seed=1) for n in (None, 64))
    assert deep.usage.shots > plain.usage.shots
    true = reference.decoded_fidelity(scrambler, deep)
    assert true > cc.best_decoder_fidelity(scrambler, [0], "1-3") - 0.03
