"""Unusual inputs give the right result, or are refused with their cause."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Duration
from qiskit.circuit.classical import expr
from qiskit_aer.noise import PauliLindbladError

import qiskit_cc as cc
from tests.support.reference import assert_exact

MOVE = QuantumCircuit(2)
MOVE.cx([0, 1], [1, 0])


def with_delay(duration):
    circuit = MOVE.copy()
    circuit.delay(duration(circuit.add_stretch("gap")), 0)
    return circuit


@pytest.mark.parametrize("backend", [None, "aer", "fake_manila"])
@pytest.mark.parametrize("duration", [lambda gap: gap, lambda gap: expr.mul(gap, 2)])
def test_a_stretch_has_no_length(backend, duration):
    assert_exact(cc.learn_decoder(with_delay(duration), [0], [1], backend=backend, seed=1), MOVE)


def test_a_stretch_with_a_time_added_is_refused():
    with pytest.raises(cc.InputError, match="stretch"):
        cc.learn_decoder(with_delay(lambda gap: expr.add(gap, Duration.us(5))), [0], [1])


def test_a_stretch_passes_the_sampler_and_the_pass():
    circuit = with_delay(lambda gap: expr.mul(gap, 2))
    circuit.x(0)
    circuit.measure_all()
    for form in (circuit, cc.CompressDopedClifford()(circuit)):
        (result,) = cc.CompressedSampler().run([form], shots=5).result()
        assert result.data.meas.get_counts() == {"01": 5}


def test_a_wide_noise_channel_is_never_made_a_matrix():
    circuit = cc.random_doped_clifford(14, 1, seed=1)
    circuit.append(PauliLindbladError(["X" * 14], [0.01]), range(14))
    assert cc.CompressDopedClifford()(circuit).count_ops()["quantum_channel"] == 1
    for call in (cc.compress, lambda u: cc.learn_decoder(u, [0], [1])):
        with pytest.raises(cc.InputError, match="quantum_channel"):
            call(circuit)


@pytest.mark.parametrize("function", [cc.compress, cc.otoc, cc.Experiment, cc.run_sweep, "x"])
def test_a_dry_run_of_what_runs_no_circuits_is_refused(function):
    with pytest.raises(cc.InputError):
        cc.dry_run(function, *([MOVE, [0], [1]] if function is cc.Experiment else [MOVE]))


def test_a_vanishing_failure_probability_is_refused():
    with pytest.raises(cc.InputError, match="failure_probability"):
        cc.learn_decoder(MOVE, [0], [1], failure_probability=1e-320)


@pytest.mark.parametrize("whole", [float, np.float32])
def test_whole_floats_do_what_integers_do(whole):
    def results(number):
        u = cc.random_doped_clifford(number(3), number(1), seed=number(2))
        limits = {"max_queries": number(1e6), "max_shots": number(1e6), "seed": number(1)}
        decoder = cc.learn_decoder(u, [0], [1, 2], journal=f"{number.__name__}.json", **limits)
        recovery = cc.run_recovery(u, decoder, shots=number(1e4), seed=number(1))
        assert recovery.kept == 10_000
        return u, decoder, recovery.fidelity, cc.haar_brickwork(number(2), number(1), seed=1)

    assert results(whole) == results(int)
