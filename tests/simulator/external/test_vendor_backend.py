"""Other vendors' backends: every form of result, and their limits on a job."""

from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.primitives import BackendEstimatorV2, BackendSamplerV2

import qiskit_cc as cc
from qiskit_cc.simulator.local_jobs import local_sampler, run_locally
from tests.simulator.support import assert_samples, measured
from tests.support.vendor import FORMS, Vendor


class OwnSampler(BackendSamplerV2):
    """As vendors derive theirs."""


ENTRANCES = {
    "backend": local_sampler,
    "sampler": lambda backend: BackendSamplerV2(backend=backend),
    "subclass": lambda backend: OwnSampler(backend=backend),
    "inner": lambda backend: cc.CompressedSampler(BackendSamplerV2(backend=backend)),
}


def run(primitive, *pub, seed=1):
    return run_locally(primitive, pub, np.random.default_rng(seed))[0].data


def coins(count):
    circuit = QuantumCircuit(count)
    circuit.h(range(count))
    return measured(circuit, range(count))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("entrance", ENTRANCES)
def test_every_form_of_result_gives_each_register_its_bits(form, entrance):
    circuit = QuantumCircuit(
        QuantumRegister(5), ClassicalRegister(3, "a"), ClassicalRegister(2, "b")
    )
    circuit.x([0, 1, 4])
    circuit.reset(1)  # Keeps a CompressedSampler from working the bits out by itself.
    circuit.measure(range(5), range(5))
    data = run(ENTRANCES[entrance](Vendor(5, FORMS[form])), circuit, None, 7)
    assert (data.a.get_counts(), data.b.get_counts()) == ({"001": 7}, {"10": 7})


@pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")
def test_counts_alone_serve_to_learn_and_to_tell_a_wrong_decoder():
    scrambler, backend = cc.random_doped_clifford(3, 1, seed=4), Vendor(8)
    exact = cc.learn_decoder(scrambler, [0], "1-2", seed=1)
    learned = cc.learn_decoder(scrambler, [0], "1-2", backend=backend, noiseless=True, seed=1)
    assert (learned.generators, learned.images) == (exact.generators, exact.images)
    wrong = cc.learn_decoder(cc.random_doped_clifford(3, 0, seed=5), [0], "1-2", seed=1)
    expected = cc.run_recovery(scrambler, wrong, shots=20_000, seed=1).fidelity
    result = cc.run_recovery(scrambler, wrong, backend=backend, shots=2000, seed=1)
    assert expected < 0.6
    assert result.fidelity == pytest.approx(expected, abs=0.05)


def test_shots_made_from_counts_come_in_random_order_and_by_the_seed():
    sampler = local_sampler(Vendor(2))
    first, again, other = (run(sampler, coins(2), None, 2000, seed=s).c for s in (1, 1, 2))
    assert first == again != other
    for half in (range(1000), range(1000, 2000)):
        assert_samples(first.slice_shots(list(half)), [0.25] * 4)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({}, "neither counts nor shots"),
        ({"counts": {}, "memory": []}, "neither counts nor shots"),
        ({"counts": {"01": 0.5, "10": 0.5}}, "0.5 times; counts are whole numbers"),
        ({"counts": {"0x4": 5}}, "of 3 bits, for a circuit with 2"),
        ({"counts": {"0001": 5}}, "of 4 bits, for a circuit with 2"),
        ({"counts": {"3": 5}}, "'3', a decimal number as text"),
        ({"memory": [[0, 1]] * 5}, r"\[0, 1\], in an unknown order"),
    ],
)
def test_a_result_that_cannot_be_read_is_refused(data, cause):
    with pytest.raises(cc.RunError, match=f"the backend vendor .*{cause}.*Experiment"):
        run(local_sampler(Vendor(2, lambda *_: data)), coins(2), None, 5)


def test_a_failed_job_gives_its_reason():
    failed = SimpleNamespace(success=False, status="ion lost", results=[])
    backend = Vendor(2, run=lambda *_, **__: SimpleNamespace(result=lambda: failed))
    with pytest.raises(cc.RunError, match="a job failed: ion lost"):
        run(local_sampler(backend), coins(2), None, 5)


@pytest.mark.parametrize("place", ["attribute", "configuration", "option"])
def test_jobs_keep_to_the_limits_and_share_no_randomness(place):
    backend = Vendor(12, max_circuits=2)
    if place == "attribute":
        backend.max_shots = 20
    elif place == "configuration":
        backend.configuration = lambda: SimpleNamespace(max_shots=20)
    else:
        backend.options.set_validator("shots", (1, 20))
    circuit = QuantumCircuit(12)
    circuit.h(range(11))
    circuit.rx(Parameter("a"), 11)
    values = np.pi * np.array([[0], [1], [1], [0], [1]])
    bits = run(local_sampler(backend), measured(circuit, range(12)), values, 50).c
    assert backend.jobs == [(count, shots) for count in (2, 2, 1) for shots in (20, 20, 10)]
    shots = bits.to_bool_array(order="little")
    assert (shots[..., 11] == (values > 0)).all()
    # 250 draws from 2,048 outcomes give about 235 different ones.
    assert len(np.unique(shots[..., :11].reshape(250, 11), axis=0)) > 215


@pytest.mark.parametrize(("change", "jobs"), [(lambda s: s[:4], 3), (lambda s: s * 2, 1)])
def test_too_few_shots_are_topped_up_and_too_many_cut(change, jobs):
    backend = Vendor(1, lambda shots, circuit: FORMS["hex counts"](change(shots), circuit))
    assert run(local_sampler(backend), coins(1), None, 10).c.num_shots == 10
    assert len(backend.jobs) == jobs


def test_an_estimator_keeps_to_the_limits_too():
    backend, circuit = Vendor(2, FORMS["bit counts"], max_shots=40), QuantumCircuit(2)
    circuit.x(0)
    values = run(BackendEstimatorV2(backend=backend), circuit, ["IZ", "ZI"], None, 0.1).evs
    assert values.tolist() == [-1, 1]
    assert [shots for _, shots in backend.jobs] == [40, 40, 20]


def test_a_circuit_wider_than_the_backend_is_not_submitted():
    backend = Vendor(2)
    with pytest.raises(cc.RunError, match="3 qubits and the backend vendor has 2"):
        run(BackendSamplerV2(backend=backend), coins(3), None, 5)
    assert backend.jobs == []
