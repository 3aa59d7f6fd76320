"""The spectral method without noise, judged by state vectors."""

import numpy as np
import pytest
from qiskit.primitives import StatevectorEstimator

import qiskit_cc as cc
from qiskit_cc.decoder.decoder import evidence_of
from tests.support import reference
from tests.support.cases import ROOT, Oracle, kicked_ising

KICKED = kicked_ising(0.1, 5)
READOUT = [2, 3, 4]


@pytest.fixture(scope="module")
def kicked():
    return cc.learn_decoder(KICKED, [0], READOUT, seed=1)


def assert_honest(decoder, scrambler):
    true = reference.decoded_fidelity(scrambler, decoder)
    assert abs(decoder.fidelity - true) <= min(3.5 * decoder.fidelity_stderr + 1e-9, 0.06)
    return true


@pytest.mark.first_is_quick
@pytest.mark.parametrize("t", [3, 5, 7, 9])
@pytest.mark.parametrize("model", ["interleaved", "sandwich"])
def test_it_reaches_the_best_decoder(model, t):
    scrambler = cc.random_doped_clifford(5, t, model=model, seed=t)
    decoder = cc.learn_decoder(scrambler, [1], [4, 0, 2], seed=t)
    best = cc.best_decoder_fidelity(scrambler, [1], [4, 0, 2])
    assert best - 0.03 <= assert_honest(decoder, scrambler) <= best + 1e-9
    reference.assert_exact(decoder, scrambler)
    assert decoder.usage.queries <= 40_000
    assert decoder.usage.jobs <= 5


def test_the_kicked_ising_sample_is_decoded_though_nothing_is_preserved():
    scrambler = cc.load_circuit(ROOT / "circuits" / "kicked_ising_n7.qasm")
    decoder = cc.learn_decoder(scrambler, [0], "3-6", seed=1)
    assert (decoder.method, decoder.rank, len(decoder.generators)) == ("spectral", 0, 0)
    assert assert_honest(decoder, scrambler) > 0.98


def test_pairs_hold_the_signed_entries(kicked):
    assert [pair.image.to_label()[-1] for pair in kicked.pairs] == ["X", "Z"]
    for pauli, image, value, stderr in kicked.pairs:
        assert 0 < stderr < 0.05
        assert value == pytest.approx(reference.entry(KICKED, pauli, image), abs=4 * stderr)
        assert f"{image.to_label()}  value {value:.3f}" in str(kicked)


def test_the_picture_shows_the_pairs(kicked):
    right = cc.plot_operator_spreading(kicked).axes[1]
    drawn = right.images[0].get_array() != 0
    assert drawn.tolist() == [(pair.image.x | pair.image.z).tolist() for pair in kicked.pairs]
    for pair, label in zip(kicked.pairs, right.texts[-2:], strict=True):
        assert f"{pair.value:.3f} ± {pair.stderr:.3f}" in label.get_text()


@pytest.mark.first_is_quick
@pytest.mark.parametrize(
    ("scrambler", "least"),
    [(cc.random_doped_clifford(7, 12, seed=1), 0.85), (kicked_ising(0.4), 0.65)],
)
def test_the_clifford_serves_post_selection(scrambler, least):
    decoder = cc.learn_decoder(scrambler, [0], "3-6", seed=1)
    result = cc.run_recovery(scrambler, decoder, protocol="yoshida-kitaev", shots=30_000, seed=1)
    assert result.fidelity > least
    predicted = evidence_of(decoder).choice.success
    assert predicted == pytest.approx(result.success_probability, rel=0.3)
    assert decoder.success_probability is None


@pytest.mark.first_is_quick
@pytest.mark.parametrize(("message", "readout"), [([1, 0], "1-4"), ([0, 3, 1, 2], "0-4")])
def test_a_longer_message_does_as_well_as_the_decoder_of_the_clifford(message, readout):
    ideal = cc.learn_decoder(kicked_ising(0, 5), message, readout, seed=1)
    decoder = cc.learn_decoder(KICKED, message, readout, seed=1)
    assert ideal.fidelity == 1
    assert assert_honest(decoder, KICKED) > reference.decoded_fidelity(KICKED, ideal) - 0.03


def test_it_sees_bits_only_and_counts_them():
    oracle = Oracle(KICKED)
    decoder = cc.learn_decoder(oracle.gate, [0], READOUT, sampler=oracle, noiseless=True, seed=1)
    assert assert_honest(decoder, KICKED) > 0.95
    assert decoder.usage == oracle.usage


def test_an_estimator_can_measure_the_entries():
    scrambler, estimator = kicked_ising(0.1, 3), StatevectorEstimator(seed=1)
    decoder = cc.learn_decoder(scrambler, [0], [0, 1, 2], estimator=estimator, seed=1)
    assert reference.decoded_fidelity(scrambler, decoder) > 0.97
    assert decoder.fidelity == pytest.approx(0.985, abs=0.03)


@pytest.mark.slow
def test_a_wide_readout_is_searched_in_windows():
    scrambler = cc.random_doped_clifford(14, 0, seed=1)
    scrambler.rx(0.25, range(4, 14))
    scrambler.rz(0.25, range(4, 14))
    decoder = cc.learn_decoder(scrambler, [0], "4-13", method="spectral", seed=1)
    measured = cc.run_recovery(scrambler, decoder, seed=1)
    assert measured.fidelity > 0.9
    assert decoder.fidelity == pytest.approx(measured.fidelity, abs=0.04)


def test_auto_costs_nothing_more_at_full_rank():
    scrambler = cc.random_doped_clifford(8, 4, seed=2)
    auto, bell = (cc.learn_decoder(scrambler, 0, "4-7", method=m, seed=1) for m in ("auto", "bell"))
    assert (auto.method, auto.usage, auto.fidelity_stderr) == ("bell", bell.usage, 0)
    assert [(pair.value, pair.stderr) for pair in auto.pairs] == [(1, 0), (1, 0)]


@pytest.mark.first_is_quick
@pytest.mark.parametrize("budget", [700, 3000, 6000, None])
def test_auto_keeps_to_any_budget_and_to_its_plan(budget):
    call = KICKED, [0], READOUT
    decoder = cc.learn_decoder(*call, max_queries=budget, seed=1)
    plan = cc.dry_run(cc.learn_decoder, *call, max_queries=budget, seed=1)
    assert decoder.usage.queries <= min(budget or np.inf, plan.queries)
    assert decoder.usage.jobs <= plan.jobs
    if budget == 700:
        assert decoder.method == "bell"
        assert "spectral search, which may do better, was left out" in decoder.advice
    else:
        assert assert_honest(decoder, KICKED) > 0.95


def test_a_search_that_cannot_be_afforded_is_refused_before_any_shot():
    oracle = Oracle(KICKED)
    with pytest.raises(cc.InputError, match="max_queries=700 is too small"):
        cc.learn_decoder(
            oracle.gate,
            0,
            READOUT,
            method="spectral",
            sampler=oracle,
            noiseless=True,
            max_queries=700,
        )
    assert oracle.usage == cc.Usage()


def test_a_message_of_five_qubits_is_left_to_the_exact_method():
    with pytest.raises(cc.InputError, match="up to 4 qubits"):
        cc.learn_decoder(KICKED, "0-4", "0-4", method="spectral")
    with pytest.warns(cc.DoubtWarning, match="operators that were not measured"):
        assert "up to 4 qubits" in cc.learn_decoder(KICKED, "0-4", "0-4", seed=1).advice


def test_a_saved_decoder_keeps_its_evidence_and_serves_another_message(kicked):
    kicked.save("decoder.json")
    loaded = cc.Decoder.load("decoder.json")
    assert (loaded.pairs, loaded.fidelity, str(loaded)) == (
        kicked.pairs,
        kicked.fidelity,
        str(kicked),
    )
    best = cc.best_decoder_fidelity(KICKED, [1], READOUT)
    other = loaded.aim(message=[1])
    true = reference.decoded_fidelity(KICKED, other)
    assert true > best - 0.03
    assert other.fidelity == pytest.approx(true, abs=0.06)


def test_another_message_gets_an_honest_error_and_no_needless_doubt():
    scrambler = cc.load_circuit(ROOT / "circuits" / "kicked_ising_n7.qasm")
    decoder = cc.learn_decoder(scrambler, [0], "3-6", seed=1)
    for qubit in (2, 6):
        other = decoder.aim(message=[qubit])
        assert_honest(other, scrambler)
        assert other.doubts == ()


def test_a_budget_that_leaves_nothing_for_the_signs_is_refused_before_any_shot():
    scrambler = kicked_ising(0.05, 7)
    with pytest.raises(cc.InputError, match="0 queries are spent"):
        cc.learn_decoder(scrambler, [0], "3-6", method="spectral", max_queries=1300, seed=1)
    decoder = cc.learn_decoder(scrambler, [0], "3-6", method="spectral", max_queries=1700, seed=1)
    assert reference.decoded_fidelity(scrambler, decoder) > 0.95
