"""``from_backend`` on an ``AerSimulator``, against Aer's density matrix."""

import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import PTM, pauli_basis, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    amplitude_damping_error,
    coherent_unitary_error,
    depolarizing_error,
    pauli_error,
)
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qiskit_cc as cc
from qiskit_cc.simulator import routes
from tests.simulator.support import assert_samples, measured
from tests.support import reference
from tests.support.cases import noisy

READOUT = np.array([[0.98, 0.02], [0.2, 0.8]])


def lopsided(width, seed, total=0.15):
    labels = pauli_basis(width).to_labels()
    chances = total * np.random.default_rng(seed).dirichlet(np.full(len(labels) - 1, 0.2))
    return pauli_error(list(zip(labels, [1 - total, *chances], strict=True)))


def twirl(error):
    labels, transfer = pauli_basis(error.num_qubits), np.diag(PTM(error).data).real
    signs = np.array([np.where(labels.commutes(pauli), 1, -1) for pauli in labels])
    return pauli_error(
        list(zip(labels, np.maximum(signs @ transfer / len(labels), 0), strict=True))
    )


def scrambled():
    circuit = QuantumCircuit(3)
    circuit.reset(1)
    circuit.sx(0)
    circuit.cx(0, 1)
    circuit.t(1)
    circuit.cx(2, 1)
    circuit.ccx(1, 2, 0)
    circuit.append(CXGate(label="slow"), [1, 2])
    circuit.unitary(random_unitary(4, seed=1), [2, 0])
    circuit.cx(1, 0)
    return circuit


def exact(circuit, model):
    saved = circuit.copy()
    saved.save_probabilities()
    return (
        AerSimulator(method="density_matrix", noise_model=model)
        .run(saved)
        .result()
        .data()["probabilities"]
    )


def sample(circuit, model, **keywords):
    sampler = cc.CompressedSampler.from_backend(AerSimulator(noise_model=model), seed=1, **keywords)
    return sampler.run([measured(circuit, range(circuit.num_qubits))], shots=50_000).result()[0]


@pytest.mark.first_is_quick
@pytest.mark.parametrize("on_aer", [False, True])
def test_pauli_and_readout_errors_are_copied_exactly(on_aer, monkeypatch):
    monkeypatch.setattr(routes, "_AER_START_SECONDS", -1e9 if on_aer else 1e9)
    model = NoiseModel()
    model.add_all_qubit_quantum_error(lopsided(1, 1), ["sx", "t", "reset"])
    model.add_all_qubit_quantum_error(lopsided(2, 2), ["cx", "unitary"])
    model.add_all_qubit_quantum_error(lopsided(2, 3, 0.4), "slow")
    model.add_quantum_error(lopsided(2, 4, 0.4), "cx", [2, 1], warnings=False)
    model.add_quantum_error(lopsided(3, 5), "ccx", [1, 2, 0])
    model.add_readout_error(READOUT, [1])
    circuit = scrambled()
    result = sample(circuit, model)
    assert (result.metadata["twirled"], result.metadata["core_qubits"] is None) == (False, on_aer)
    assert_samples(
        result.data.c, exact(circuit, model) @ np.kron(np.kron(np.eye(2), READOUT), np.eye(2))
    )


def test_an_error_of_a_measurement_comes_before_it():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.3), ("I", 0.7)]), "measure")
    assert_samples(sample(QuantumCircuit(1), model).data.c, np.array([0.7, 0.3]))


def test_any_other_channel_is_twirled_and_says_so():
    errors = {
        "sx": amplitude_damping_error(0.4),
        "cx": coherent_unitary_error(random_unitary(4, seed=2).power(0.2)),
    }
    model, twirled = NoiseModel(), NoiseModel()
    for name, error in errors.items():
        model.add_all_qubit_quantum_error(error, name)
        twirled.add_all_qubit_quantum_error(twirl(error), name)
    result = sample(scrambled(), model)
    assert result.metadata["twirled"]
    assert_samples(result.data.c, exact(scrambled(), twirled))


def test_a_delay_decays_as_in_the_model_of_a_device():
    device, circuit = FakeManilaV2(), QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(400_000, 0)
    model = NoiseModel.from_backend(device, gate_error=False, readout_error=False)
    left = np.exp(-400_000 * device.dt / device.target.qubit_properties[0].t1)
    assert_samples(sample(circuit, model).data.c, np.array([1 - left, 1 + left]) / 2)


def test_the_noise_scale_multiplies_each_loss():
    model, circuit = NoiseModel(), QuantumCircuit(2)
    model.add_quantum_error(pauli_error([("X", 0.1), ("I", 0.9)]), "z", [0])
    model.add_readout_error(READOUT, [1])
    circuit.z(0)
    circuit.x(1)
    expected = np.kron([1 - 0.8**2, 0.8**2], [0.9**2, 1 - 0.9**2])
    assert_samples(sample(circuit, model, noise_scale=2).data.c, expected)


def test_ten_qubits_are_learned_and_the_record_names_the_twirl():
    simulator = noisy(0.002, amplitude_damping_error(0.0005), READOUT)
    scrambler = cc.random_doped_clifford(10, 2, model="native", seed=1)
    where = {"backend": simulator, "sampler": cc.CompressedSampler.from_backend(simulator)}
    decoder = cc.learn_decoder(scrambler, [0], "5-9", seed=1, **where)
    exactly = cc.learn_decoder(scrambler, [0], "5-9", seed=1)
    assert reference.generated(decoder) == reference.generated(exactly)
    assert "the Pauli twirl of the noise model" in str(decoder)


def test_a_slow_plan_on_aer_gives_the_quick_way():
    scrambler = cc.random_doped_clifford(10, 2, model="native", seed=1)
    plan = cc.dry_run(cc.learn_decoder, scrambler, [0], "5-9", backend=noisy(0.01))
    assert "CompressedSampler.from_backend" in plan.note
    with (
        pytest.raises(UserWarning, match=r"CompressedSampler.from_backend"),
        warnings.catch_warnings(action="error"),
    ):
        cc.learn_decoder(scrambler, [0], "5-9", backend=noisy(0.01))


def test_a_large_noise_scale_makes_bits_random_and_no_worse():
    model, circuit = NoiseModel(), QuantumCircuit(3)
    model.add_quantum_error(pauli_error([("X", 0.1), ("I", 0.9)]), "z", [0])
    model.add_quantum_error(depolarizing_error(0.1, 1), "z", [1])
    model.add_readout_error(READOUT, [2])
    circuit.z([0, 1])
    assert_samples(sample(circuit, model, noise_scale=100).data.c, np.full(8, 1 / 8))


def test_a_channel_in_the_circuit_is_said_to_be_twirled():
    model, circuit = NoiseModel(), QuantumCircuit(1)
    model.add_readout_error(READOUT, [0])
    circuit.append(amplitude_damping_error(0.4), [0])
    assert sample(circuit, model).metadata["twirled"]
