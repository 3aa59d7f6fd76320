"""Which results are doubted, and what is said of the cause."""

import warnings
from dataclasses import replace

import pytest
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2

import qiskit_cc as cc
from tests.support.cases import noisy

SCRAMBLER = cc.random_doped_clifford(5, 0, seed=1)
PROTOCOLS = ["deterministic", "prepared"]


@pytest.fixture(scope="module")
def decoder():
    return cc.learn_decoder(SCRAMBLER, [0], "1-4", seed=1)


@pytest.fixture(scope="module")
def device():
    line = [[qubit, qubit + 1] for qubit in range(11)]
    return GenericBackendV2(12, coupling_map=line + [pair[::-1] for pair in line], seed=1)


def disturbed(angle, qubit):
    circuit = SCRAMBLER.copy()
    circuit.rx(angle, qubit)
    circuit.rz(angle, qubit)
    return circuit


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("state", [None, "l"])
def test_without_noise_a_right_decoder_keeps_every_shot(decoder, protocol, state):
    result = cc.run_recovery(
        SCRAMBLER, decoder, protocol=protocol, checks=2, state=state, shots=10, seed=1
    )
    assert (result.fidelity, result.unchecked_fidelity, result.kept) == (1, 1, 10)
    assert result.doubts == ()


@pytest.mark.parametrize("angle", [0.1, 0.8])
def test_a_wrong_decoder_that_checks_would_flatter_is_doubted(decoder, angle):
    with pytest.warns(cc.DoubtWarning):
        result = cc.run_recovery(disturbed(angle, 2), decoder, checks=6, seed=1)
    assert result.fidelity == 1 > result.success_probability
    assert "a right decoder keeps them all" in result.doubts[-1]
    assert f"unchecked fidelity, {result.unchecked_fidelity:.3f}" in result.doubts[-1]


def test_no_survivor_of_the_checks_is_blamed_on_the_decoder_without_noise(decoder):
    flipped = SCRAMBLER.copy()
    flipped.y(2)
    with (
        pytest.warns(cc.DoubtWarning),
        pytest.raises(cc.RunError, match=r"none of the 50 shots.*another scrambler.*unchecked"),
    ):
        cc.run_recovery(flipped, decoder, checks=6, shots=50, seed=1)


def test_under_a_calibration_the_shots_that_checks_drop_count_against_a_decoder(decoder, device):
    keywords = {"checks": 6, "backend": device, "seed": 1}
    assert cc.run_recovery(SCRAMBLER, decoder, **keywords).doubts == ()
    with pytest.warns(cc.DoubtWarning, match="both the checks.*noisier.*another scrambler.*repeat"):
        result = cc.run_recovery(disturbed(1.5, 2), decoder, **keywords)
    assert result.fidelity > result.classical_limit > result.unchecked_fidelity


def test_checks_are_mentioned_under_noise_and_help_when_taken(decoder):
    keywords = {"protocol": "prepared", "backend": noisy(0.02), "shots": 1000, "seed": 1}
    plain = cc.run_recovery(SCRAMBLER, decoder, **keywords)
    checked = cc.run_recovery(SCRAMBLER, decoder, checks="auto", **keywords)
    assert "checks='auto'" in plain.note
    assert "checks" not in checked.note
    assert checked.fidelity > plain.fidelity + 3 * plain.stderr
    assert cc.run_recovery(SCRAMBLER, decoder, seed=1).note is None


def test_the_circuit_of_another_scrambler_is_doubted():
    u, other = (cc.haar_brickwork(3, 4, seed=seed) for seed in (1, 2))
    decoder = cc.InformedDecoder(other, [0], "1-2")
    with pytest.warns(cc.DoubtWarning, match="circuit is of another scrambler"):
        cc.run_recovery(u, decoder, protocol="yoshida-kitaev", seed=1)
    assert "far from the scrambler" in cc.run_recovery(u, decoder, seed=1).advice


def test_a_right_circuit_is_not_blamed_when_the_message_misses_the_readout():
    u = QuantumCircuit(3).compose(cc.haar_brickwork(2, 2, seed=1), [1, 2])
    u.h(0)
    decoder = cc.InformedDecoder(u, [0], "1-2")
    result = cc.run_recovery(u, decoder, protocol="yoshida-kitaev", seed=1)
    assert (result.otoc, result.doubts) == (1, ())
    assert "may reach the readout" in result.advice
    assert "noise" not in result.advice
    assert "circuit" not in result.advice


def test_the_doubts_of_a_learned_unitary_reach_the_result():
    parts = replace(cc.compress(SCRAMBLER), doubts=("too few shots",))
    with warnings.catch_warnings(action="ignore"):
        result = cc.run_recovery(SCRAMBLER, cc.InformedDecoder(parts, [0], "1-4"), shots=9, seed=1)
    assert result.doubts == ("of the decoder's circuit: too few shots",)
