"""What the model takes from IBM's further figures, its echoes, and ``noise_scale``."""

import cmath
import math

import pytest
from qiskit import QuantumCircuit
from qiskit_ibm_runtime.fake_provider import FakeKingston, FakeManilaV2

import qiskit_cc as cc
from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.clean_share import clean_share
from qiskit_cc.device.decoupling import with_echoes

SCRAMBLER = cc.random_doped_clifford(6, 1, model="native", seed=1)


@pytest.fixture(scope="module")
def kingston():
    return FakeKingston()


def ones(backend, circuit, **model):
    """The share of 200,000 shots on which qubit 0 reads 1."""
    circuit = QuantumCircuit(circuit.num_qubits, 1).compose(circuit)
    circuit.measure(0, 0)
    sampler = cc.CompressedSampler.from_backend(backend, seed=1, **model)
    return sampler.run([circuit], shots=200_000).result()[0].data.c.bitcount().mean()


def ramsey(microseconds, neighbour=False):
    circuit = QuantumCircuit(2)
    circuit.sx([0, 1] if neighbour else 0)
    circuit.delay(microseconds, [0, 1], "us")
    circuit.sx([0, 1] if neighbour else 0)
    return circuit


def contrast(backend, circuit, **model):
    halfway = QuantumCircuit(1)
    halfway.sx(0)
    found, middle, full = (ones(backend, each, **model) for each in (circuit, halfway, ramsey(0)))
    return (found - middle) / (full - middle)


@pytest.mark.parametrize(
    ("echo", "scale", "rate"), [(False, 1, 6.94), (True, 1, 1), (False, 2, 13.88)]
)
def test_the_reported_t2_is_that_of_an_echo(echo, scale, rate):
    backend = FakeManilaV2()
    t2 = backend.target.qubit_properties[0].t2
    found = contrast(backend, ramsey(10), dynamical_decoupling=echo, noise_scale=scale)
    assert found == pytest.approx(math.exp(-rate * 10e-6 / t2), abs=0.01)


def test_a_waiting_neighbour_turns_a_qubit_by_their_static_zz():
    backend = FakeManilaV2()
    (gigahertz,) = (entry.value for entry in backend.properties().general if entry.name == "zz_01")
    shift = 2 * math.pi * 1e9 * gigahertz * 2e-6
    exact = abs(3 + cmath.exp(1j * shift)) ** 2 / 16  # |11> alone gains that phase.
    plain = FakeManilaV2()
    figures = backend.properties().to_dict() | {"general": []}
    plain.properties = lambda: type(backend.properties()).from_dict(figures)
    with_zz, without = (clean_share(ramsey(2, True), each) for each in (backend, plain))
    assert with_zz / without == pytest.approx(exact, abs=0.01)
    assert exact < 0.95


def test_a_detector_is_lopsided_unless_it_is_twirled():
    backend, one = FakeManilaV2(), QuantumCircuit(1)
    one.x(0)
    figures = {key: value for key, (value, _) in backend.properties().qubit_property(0).items()}
    assert ones(backend, QuantumCircuit(1)) == pytest.approx(figures["prob_meas1_prep0"], abs=0.001)
    assert 1 - ones(backend, one) == pytest.approx(figures["prob_meas0_prep1"], abs=0.002)
    assert ones(backend, QuantumCircuit(1), twirling=True) == pytest.approx(
        figures["readout_error"], abs=0.002
    )


def test_an_error_of_initialising_comes_first_and_counts_once():
    backend = FakeManilaV2()
    figures = backend.properties().to_dict()
    figures["qubits"][1].append(
        {**figures["qubits"][1][0], "name": "init_error", "unit": "", "value": 0.02}
    )
    edited = FakeManilaV2()
    edited.properties = lambda: type(backend.properties()).from_dict(figures)
    copied = QuantumCircuit(2)
    copied.cx(1, 0)
    assert ones(edited, copied) - ones(backend, copied) == pytest.approx(0.018, abs=0.003)
    read = [Calibration(each).measurement_error(1) for each in (backend, edited)]
    assert read[0] - read[1] == pytest.approx(0.02)


def test_a_cz_and_the_pulses_beside_it_make_up_its_reported_error(kingston):
    calibration = Calibration(kingston)
    pulses = sum(calibration.gate_loss("sx", (qubit,)) for qubit in (2, 3))
    reported = 5 / 4 * kingston.target["cz"][2, 3].error * calibration.scale
    assert calibration.gate_loss("cz", (2, 3)) + 20 / 24 * pulses == pytest.approx(
        reported, rel=0.03
    )


def test_echoes_go_in_the_long_waits_and_change_nothing(kingston):
    calibration, circuit = Calibration(kingston), QuantumCircuit(kingston.num_qubits)
    short, long = (ticks * kingston.dt for ticks in (17, 500))
    assert (calibration.gains_by_echo(3, short), calibration.gains_by_echo(3, long)) == (
        False,
        True,
    )
    circuit.delay(500, 2)
    for ticks in (17, 500):
        circuit.sx(3)
        circuit.delay(ticks, 3)
    circuit.cz(2, 3)
    echoed = with_echoes(circuit, calibration)
    assert [echoed.find_bit(x.qubits[0]).index for x in echoed.get_instructions("x")] == [3, 3]
    assert Calibration(kingston).shot_seconds(echoed) == pytest.approx(
        Calibration(kingston).shot_seconds(circuit)
    )


@pytest.mark.slow
def test_decoupling_is_the_default_and_gains(kingston):
    def share(**keywords):
        plan = cc.dry_run(cc.learn_decoder, SCRAMBLER, [0], "3-5", backend=kingston, **keywords)
        return plan.expected_signal

    assert share() == share(dynamical_decoupling=True) > 1.05 * share(dynamical_decoupling=False)


@pytest.mark.slow
def test_the_noise_scale_multiplies_the_loss_in_plans_and_rehearsals(kingston):
    decoder = cc.learn_decoder(SCRAMBLER, [0], "2-5", seed=1)
    for call in ((cc.learn_decoder, SCRAMBLER, [0], "3-5"), (cc.run_recovery, SCRAMBLER, decoder)):
        usual, worse = (cc.dry_run(*call, backend=kingston, noise_scale=x) for x in (1, 1.5))
        assert math.log(worse.expected_signal, usual.expected_signal) == pytest.approx(
            1.5, abs=0.01
        )
        assert usual.worse.expected_shots == pytest.approx(worse.expected_shots, rel=0.1)
        assert usual.worse.expected_fidelity == worse.expected_fidelity
        assert "at 1.5 × the loss" in str(usual)
    result = cc.run_recovery(
        SCRAMBLER, decoder, backend=kingston, noise_scale=1.5, shots=20_000, seed=1
    )
    assert result.fidelity == pytest.approx(worse.expected_fidelity, abs=0.015)
    assert result.to_dict()["provenance"]["jobs"][0]["noise_scale"] == 1.5


@pytest.mark.parametrize(
    "keywords", [{}, {"backend": "aer"}, {"backend": "fake_manila", "noise_scale": -1}]
)
def test_a_noise_scale_that_would_do_nothing_is_refused(keywords):
    with pytest.raises(cc.InputError, match="noise_scale"):
        cc.learn_decoder(SCRAMBLER, [0], "3-5", **{"noise_scale": 2, **keywords})


@pytest.mark.slow
def test_a_sweep_runs_over_noise_scales():
    config = {"n": 2, "t": 0, "readout_size": 2, "instances": 1, "protocol": "deterministic"}
    config |= {"backend": ["fake_manila", "compressed"], "noise_scale": [1, 3]}
    rows = cc.run_sweep(config, "out").rows
    found = {(row["backend"], row["noise_scale"]): row["recovery_fidelity"] for row in rows}
    assert len(found) == 3
    assert found["compressed", 1] > found["fake_manila", 1] > found["fake_manila", 3] + 0.05


def test_a_large_noise_scale_leaves_a_guess_and_is_printed():
    scrambler = cc.random_doped_clifford(2, 0, seed=1)
    decoder = cc.learn_decoder(scrambler, [0], "0-1", seed=1)
    result = cc.run_recovery(scrambler, decoder, backend="fake_manila", noise_scale=1000, seed=1)
    assert result.fidelity == pytest.approx(0.25, abs=0.03)
    assert "fake_manila, at 1000 times the loss" in str(result)
