"""Under noise, the shots follow the signal. The noise is that of FakeBoston."""

import math
import warnings

import pytest
from qiskit_ibm_runtime.fake_provider import FakeBoston

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import depolarising, kicked_ising


@pytest.fixture(scope="module")
def boston():
    return FakeBoston()


def native(n, **keywords):
    return cc.random_doped_clifford(n, 2, model="native", seed=1, **keywords)


def without_noise(scrambler, decoder):
    return cc.run_recovery(scrambler, decoder, shots=500, seed=1).fidelity


@pytest.mark.slow
def test_an_easy_case_is_cheap(boston):
    decoder = cc.learn_decoder(native(4), [0], [1, 2, 3], backend=boston, seed=1)
    reference.assert_exact(decoder, native(4))
    assert decoder.usage.shots < 6000
    assert decoder.doubts == decoder.caveats == ()


@pytest.mark.slow
def test_twelve_qubits_take_two_jobs_within_the_plan(boston):
    call = native(12), [0], "6-11"
    decoder = cc.learn_decoder(*call, backend=boston, seed=1)
    plan = cc.dry_run(cc.learn_decoder, *call, backend=boston, seed=1)
    assert without_noise(native(12), decoder) == decoder.fidelity == 1
    assert plan.expected_shots / 2 < decoder.usage.shots < min(2 * plan.expected_shots, 8000)
    assert (decoder.usage.jobs, decoder.doubts, decoder.caveats) == (2, (), ())
    assert decoder.usage.circuits <= 400
    assert plan.shots == pytest.approx(150_000, rel=0.02)


@pytest.mark.slow
def test_a_readout_of_twelve_qubits_is_searched_in_windows(boston):
    scrambler = native(14, depth=4)
    decoder = cc.learn_decoder(scrambler, [7], "1-12", backend=boston, seed=1)
    assert without_noise(scrambler, decoder) == decoder.fidelity == 1


@pytest.mark.slow
def test_a_hopeless_run_stops_early_and_blames_the_noise():
    scrambler = native(5, depth=400)
    decoder = cc.learn_decoder(scrambler, [0], "2-4", backend="fake_brisbane", seed=1)
    assert decoder.rank == 0
    assert decoder.usage.shots < 40_000
    assert decoder.advice.startswith("too much noise: no signal was seen")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keywords", "most"),
    [({"max_queries": 5000}, 5000), ({"max_shots": 4000}, 4100), ({"max_shots": 500_000}, 510_000)],
)
def test_the_ceiling_can_be_moved(boston, keywords, most):
    call = native(6), [0], "2-5"
    plan = cc.dry_run(cc.learn_decoder, *call, backend=boston, seed=1, **keywords)
    decoder = cc.learn_decoder(*call, backend=boston, seed=1, **keywords)
    assert 0.8 * most < plan.shots <= 1.05 * most
    assert decoder.usage.shots <= plan.shots
    assert decoder.usage.queries <= keywords.get("max_queries", plan.queries)


def test_explicit_shots_are_those_of_each_input(boston):
    decoder = cc.learn_decoder(native(4), [0], [1, 2, 3], backend=boston, shots=64, seed=1)
    # The signs get 128 shots a generator, rounded up to whole shots for each of the 72 states.
    inputs, size = 2 * 4 + 34, len(decoder.aim(readout=range(4)).generators)
    signs = 72 * math.ceil(128 * size / 72)
    assert (decoder.method, decoder.usage.jobs) == ("robust", 2)
    assert decoder.usage.shots == 64 * inputs + signs


@pytest.mark.first_is_quick
@pytest.mark.parametrize("error", [0.2, 0.3])
def test_many_weak_rotations_are_not_taken_for_noise(boston, error):
    scrambler = kicked_ising(error, 5)
    decoder = cc.learn_decoder(scrambler, [0], "2-4", backend=boston, seed=1)
    true = reference.decoded_fidelity(scrambler, decoder)
    assert decoder.rank == 0
    assert true > cc.best_decoder_fidelity(scrambler, [0], "2-4") - 0.03
    assert decoder.fidelity == pytest.approx(true, abs=0.06)


@pytest.mark.first_is_quick
@pytest.mark.parametrize("error", [0.05, 0.13, 0.16])
def test_the_robust_method_states_no_more_than_weak_rotations_leave(error):
    """Weaker ones cost little, and stronger ones are seen for what they are."""
    scrambler = kicked_ising(error)
    with warnings.catch_warnings(action="ignore"):
        decoder = cc.learn_decoder(scrambler, 0, "3-6", method="robust", noiseless=False, seed=1)
    true = reference.decoded_fidelity(scrambler, decoder)
    assert true > decoder.fidelity_at_least - 1e-9
    assert true > decoder.fidelity - 0.1


@pytest.mark.slow
@pytest.mark.parametrize("error", [0, 0.1, 0.2])
def test_weak_rotations_behind_much_noise_are_covered_by_the_lower_bound(error):
    scrambler = kicked_ising(error, 5)
    decoder = cc.learn_decoder(scrambler, [0], "2-4", backend="fake_brisbane", seed=3)
    true = reference.decoded_fidelity(scrambler, decoder)
    assert true > decoder.fidelity_at_least - 1e-9
    assert true > decoder.fidelity - 0.1


@pytest.mark.slow
def test_a_device_that_is_worse_than_its_calibration_gets_more_rounds():
    good, poor = (depolarising(rate, 12) for rate in (0.002, 0.004))
    sampler, call = cc.CompressedSampler.from_backend(poor, seed=1), (native(6, depth=60), 0, "2-5")
    planned = cc.learn_decoder(*call, backend=good, seed=1)
    decoder = cc.learn_decoder(*call, backend=good, sampler=sampler, seed=1)
    reference.assert_exact(decoder, call[0])
    assert (planned.usage.jobs, planned.doubts) == (2, ())
    assert decoder.usage.jobs > 2


@pytest.mark.slow
def test_a_full_group_on_the_readout_needs_no_round_for_the_other_outputs(boston):
    scrambler = native(40, depth=6)
    decoder = cc.learn_decoder(scrambler, [20], "12-27", backend=boston, seed=1)
    assert (len(decoder.generators), decoder.usage.jobs, decoder.caveats) == (32, 2, ())


@pytest.mark.first_is_quick
@pytest.mark.parametrize("seed", [3, 4])
def test_three_very_noisy_qubits_give_all_of_the_group(seed):
    scrambler, backend = (
        cc.random_doped_clifford(3, 2, model="brickwork", seed=seed),
        depolarising(0.1125, 8),
    )
    decoder = cc.learn_decoder(scrambler, [0], [1, 2], method="robust", backend=backend, seed=seed)
    reference.assert_exact(decoder, scrambler)


def test_errors_as_tall_as_a_t_gates_peak_do_not_pass_for_an_empty_group():
    scrambler = cc.random_doped_clifford(3, 2, model="brickwork", seed=5)
    backend = depolarising(0.225, 8)
    decoder = cc.learn_decoder(scrambler, [0], [1, 2], method="robust", backend=backend, seed=5)
    assert any("lost in the noise" in caveat for caveat in decoder.caveats)
