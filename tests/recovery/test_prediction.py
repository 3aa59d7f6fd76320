"""Which results are doubted, and what is said of the cause."""

import warnings
from dataclasses import replace

import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit.providers.fake_provider import GenericBackendV2

import qiskit_cc as cc
from tests.device.chips import Device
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


def case(n, t, message, readout, seed, **model):
    scrambler = cc.random_doped_clifford(n, t, seed=seed, **model)
    return scrambler, cc.learn_decoder(scrambler, message, readout, seed=seed)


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


@pytest.mark.slow
def test_under_a_calibration_the_shots_that_checks_drop_count_against_a_decoder(decoder, device):
    keywords = {"checks": 6, "backend": device, "shots": 20_000, "seed": 1}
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


def test_auto_says_why_it_took_no_checks_and_does_not_advise_itself(decoder):
    keywords = {"protocol": "prepared", "checks": "auto", "backend": noisy(0.05), "seed": 1}
    few = cc.run_recovery(SCRAMBLER, decoder, shots=60, **keywords)
    assert few.checks == 0
    assert few.note.endswith("since too few of these shots might pass them; use more shots")
    assert cc.run_recovery(SCRAMBLER, decoder, shots=200, **keywords).checks > 0


def test_the_circuit_of_another_scrambler_is_doubted():
    u, other = (cc.haar_brickwork(3, 4, seed=seed) for seed in (1, 2))
    decoder = cc.InformedDecoder(other, [0], "1-2")
    with pytest.warns(cc.DoubtWarning, match="given the circuit of another scrambler"):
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


@pytest.mark.first_is_quick
@pytest.mark.parametrize("protocol", ["deterministic", "prepared", "yoshida-kitaev"])
def test_another_scramblers_decoder_is_doubted_and_its_own_is_not(protocol):
    scrambler, decoder = case(4, 1, [0], [1, 2, 3], seed=1, model="native")
    other = cc.random_doped_clifford(4, 1, model="native", seed=7)
    device = Device("square")
    rehearsal = {"backend": device, "sampler": cc.CompressedSampler.from_backend(device, seed=1)}
    for place, cause in (({}, "predicts without noise"), (rehearsal, "calibration predict")):
        keywords = {"protocol": protocol, "shots": 20_000, "seed": 1, **place}
        assert cc.run_recovery(scrambler, decoder, **keywords).doubts == ()
        with pytest.warns(cc.DoubtWarning, match=f"far below.*{cause}.*another scrambler"):
            assert "DOUBTFUL" in str(cc.run_recovery(other, decoder, **keywords))


def test_one_more_t_gate_is_noticed_without_noise():
    scrambler, decoder = case(3, 0, [0], [1, 2], seed=1)
    changed = QuantumCircuit(3)
    changed.t(0)
    with pytest.warns(cc.DoubtWarning, match="far below the 1.000"):
        result = cc.run_recovery(changed.compose(scrambler), decoder, seed=1)
    assert result.fidelity == pytest.approx(0.854, abs=0.03)


def test_a_partial_decoder_is_held_to_its_known_operators():
    scrambler = QuantumCircuit(2)
    scrambler.cx(0, 1)
    scrambler.cx(1, 0)
    scrambler.rz(2.5, 1)
    decoder = cc.learn_decoder(scrambler, [0], [1], method="bell", seed=1)
    assert decoder.fidelity == 0.5
    assert cc.run_recovery(scrambler, decoder, seed=1).doubts == ()
    scrambler.h(1)
    with pytest.warns(cc.DoubtWarning, match="recoverable operators"):
        cc.run_recovery(scrambler, decoder, seed=1)


def test_a_journal_keeps_the_prediction(tmp_path):
    _, decoder = case(3, 0, [0], [1, 2], seed=1)
    other, path = cc.random_doped_clifford(3, 0, seed=5), tmp_path / "journal.json"
    with pytest.warns(cc.DoubtWarning, match="without noise; it was"):
        first = cc.run_recovery(other, decoder, journal=path)
    with pytest.warns(Warning):
        assert cc.run_recovery(other, decoder, journal=path).doubts == first.doubts


@pytest.mark.slow
def test_a_small_clean_share_is_a_note_and_no_doubt():
    scrambler, decoder = case(4, 0, [0], [1, 2, 3], seed=1, model="native", depth=400)
    device = Device("square")
    sampler = cc.CompressedSampler.from_backend(device, seed=1)
    result = cc.run_recovery(scrambler, decoder, backend=device, sampler=sampler)
    assert result.fidelity < 0.35
    assert result.doubts == ()
    assert "noise can hide even a perfect decoder" in str(result)


def test_more_shots_are_not_advised_where_enough_should_have_survived():
    other = QuantumCircuit(2)
    other.swap(0, 1)
    decoder = cc.learn_decoder(other, [0], [0, 1], seed=1)
    other.x(0)
    with pytest.raises(cc.RunError, match="predicts about 1,024, so it belongs to another"):
        cc.run_recovery(other, decoder, protocol="yoshida-kitaev", seed=1)


def test_one_state_of_the_other_inputs_is_named_as_a_cause_with_approximate_pairs():
    scrambler = QuantumCircuit(2)
    scrambler.swap(0, 1)
    scrambler.rz(0.5, 1)
    scrambler.rx(0.5, 1)
    decoder = cc.learn_decoder(scrambler, [0], [1], seed=1)
    scrambler.x(1)
    for protocol in PROTOCOLS:
        with pytest.warns(cc.DoubtWarning, match="another scrambler"):
            (doubt,) = cc.run_recovery(scrambler, decoder, protocol=protocol, seed=1).doubts
        assert ("approximate pairs" in doubt) == (protocol == "prepared")


def test_unknown_noise_is_doubted_only_where_it_leaves_next_to_nothing(decoder):
    keywords = {"protocol": "prepared", "shots": 500, "seed": 1}
    weak, strong = (BackendSamplerV2(backend=noisy(error)) for error in (0.05, 0.6))
    assert cc.run_recovery(SCRAMBLER, decoder, sampler=weak, **keywords).doubts == ()
    with pytest.warns(cc.DoubtWarning, match="nothing is known.*another scrambler.*repeat"):
        cc.run_recovery(SCRAMBLER, decoder, sampler=strong, **keywords)
    assert cc.run_recovery(SCRAMBLER, decoder, **keywords).fidelity == 1  # As the doubt advises.


@pytest.mark.parametrize("checks", [0, 3])
def test_noise_that_was_declared_absent_is_still_named_as_a_cause(decoder, checks):
    keywords = {"checks": checks, "shots": 300, "seed": 1}
    with pytest.warns(cc.DoubtWarning):
        result = cc.run_recovery(
            SCRAMBLER, decoder, backend=noisy(0.02), noiseless=True, **keywords
        )
    assert all("in spite of noiseless=True, or the decoder" in doubt for doubt in result.doubts)
    assert cc.run_recovery(SCRAMBLER, decoder, **keywords).doubts == ()  # As the doubts advise.


def test_few_survivors_are_a_doubt_whose_advice_keeps_enough(decoder):
    keywords = {"protocol": "yoshida-kitaev", "seed": 1}
    with pytest.warns(cc.DoubtWarning, match=r"only \d+ shots.*keeping 100 needs 400 shots"):
        cc.run_recovery(SCRAMBLER, decoder, shots=40, **keywords)
    assert cc.run_recovery(SCRAMBLER, decoder, shots=400, **keywords).kept == pytest.approx(
        100, abs=35
    )


def test_few_heralded_shots_are_not_put_down_to_the_shots_alone_if_v_may_be_unlucky():
    scrambler = cc.random_doped_clifford(3, 2, seed=56)
    decoder = cc.learn_decoder(scrambler, [0], "0-2", seed=1)
    with pytest.raises(cc.RunError, match=r"keeping 100 needs .* unless its Clifford is unlucky"):
        cc.run_recovery(scrambler, decoder, protocol="yoshida-kitaev", shots=40, seed=1)
