"""``CompressedSampler.from_backend`` against formulas and against density matrices."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Delay, IfElseOp, Instruction, Measure, Parameter, ParameterVector, Reset
from qiskit.circuit.library import CXGate, HGate, RZGate, SXGate, XGate
from qiskit.primitives import BackendSamplerV2
from qiskit.providers import QubitProperties
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Kraus, pauli_basis
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeBrisbane, FakeGuadalupeV2, FakeMarrakesh

import qiskit_cc as cc
from qiskit_cc.simulator import routes
from qiskit_cc.simulator.external.known_samplers import is_noiseless
from qiskit_cc.simulator.local_jobs import local_sampler
from tests.simulator.relaxation import relaxed_probabilities
from tests.simulator.support import assert_samples, measured

T1, T2 = 100e-6, 60e-6


def chip(n=3, *, one=0.0, two=0.0, readout=0.0, x_seconds=0.0):
    target = Target(num_qubits=n, dt=1e-9, qubit_properties=[QubitProperties(T1, T2)] * n)

    def everywhere(seconds, error):
        return {(q,): InstructionProperties(seconds, error) for q in range(n)}

    target.add_instruction(XGate(), everywhere(x_seconds, one))
    target.add_instruction(HGate(), everywhere(0.0, one))
    target.add_instruction(Measure(), everywhere(0.0, readout))
    for free in (RZGate(Parameter("a")), Delay(Parameter("t")), Reset()):
        target.add_instruction(free, everywhere(0.0, 0.0))
    pairs = [(a, b) for a in range(n) for b in range(n) if a != b]
    target.add_instruction(CXGate(), dict.fromkeys(pairs, InstructionProperties(0.0, two)))
    target.add_instruction(IfElseOp, name="if_else")
    return target


def sample(target, circuit, values=None, shots=20_000, **options):
    sampler = cc.CompressedSampler.from_backend(target, seed=1, **options)
    return sampler.run([(circuit, values, shots)]).result()[0]


def independent(*chances):
    """The distribution of bits that are 1 with these chances."""
    result = np.ones(1)
    for chance in chances:
        result = np.kron([1 - chance, chance], result)
    return result


@pytest.mark.parametrize("dynamic", [False, True])
def test_a_delay_relaxes_and_dephases_all_but_a_fresh_qubit(dynamic):
    circuit = QuantumCircuit(4)
    circuit.x([0, 3])
    circuit.h(1)
    circuit.delay(40, [0, 2], "us")
    circuit.delay(40_000, 1)
    circuit.h(1)
    if dynamic:
        circuit.reset(3)
    result = sample(chip(4), measured(circuit, range(3)), shots=4000)
    assert (result.metadata["core_qubits"] is None) == dynamic
    expected = independent((1 + np.exp(-40e-6 / T1)) / 2, (1 - np.exp(-40e-6 / T2)) / 2, 0)
    assert_samples(result.data.c, expected)


@pytest.mark.parametrize(("barrier", "waited"), [(False, 0), (True, 50e-6)])
def test_gates_run_as_late_as_possible(barrier, waited):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    if barrier:
        circuit.barrier()
    circuit.delay(50, 1, "us")
    circuit.barrier()
    circuit.h(0)
    bits = sample(chip(), measured(circuit, [0])).data.c
    assert_samples(bits, independent((1 - np.exp(-waited / T2)) / 2))


def test_decay_during_a_gate_is_part_of_its_reported_error():
    """The mean infidelity over the X, Y and Z eigenstates is the average gate error."""
    errors = []
    for quarters in (None, 0, 1):
        circuit = QuantumCircuit(1)
        if quarters is not None:
            circuit.h(0)
            circuit.rz(quarters * np.pi / 2, 0)
        circuit.x(0)
        if quarters is not None:
            circuit.rz(quarters * np.pi / 2, 0)
            circuit.h(0)
        target = chip(x_seconds=10e-6)
        target.update_instruction_properties("x", (0,), InstructionProperties(10e-6, 0.15))
        counts = sample(target, measured(circuit, [0]), shots=50_000).data.c.get_counts()
        errors.append(counts["0" if quarters is None else "1"] / 50_000)
    assert np.mean(errors) == pytest.approx(0.15, abs=0.004)
    assert errors[0] < errors[1] - 0.01


def test_decoupling_pulses_only_a_wait_that_gains():
    """Where the reported T2 holds without an echo too, none does."""
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(10, 0)
    bits = sample(chip(one=0.1), measured(circuit, [0]), dynamical_decoupling=True).data.c
    assert_samples(bits, independent(0.9))


def depolarised(circuit, errors):
    state = DensityMatrix.from_int(0, 2**circuit.num_qubits)
    for op in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in op.qubits]
        state, size = state.evolve(op.operation, qubits), 2 ** len(qubits)
        if op.name != "rz":
            mixing = errors[len(qubits)] * size / (size - 1)
            weights = np.full(size**2, mixing / size**2) + (1 - mixing) * (np.arange(size**2) == 0)
            paulis = pauli_basis(len(qubits)).to_matrix(array=True)
            state = state.evolve(Kraus(list(np.sqrt(weights)[:, None, None] * paulis)), qubits)
    return state


@pytest.mark.first_is_quick
@pytest.mark.parametrize("on_aer", [False, True])
@pytest.mark.parametrize("unit", [np.pi, np.pi / 2, 0.9])
def test_errors_pass_through_parameters_and_rotations(unit, on_aer, monkeypatch):
    monkeypatch.setattr(routes, "_AER_START_SECONDS", -1e9 if on_aer else 1e9)
    rng, circuit = np.random.default_rng(3), QuantumCircuit(3)
    for index, angle in enumerate(ParameterVector("a", 6)):
        first, second, third = rng.permutation(3).tolist()
        circuit.h(first)
        circuit.rz(angle, first)
        circuit.cx(first, second)
        circuit.rz(np.pi / 4 * (index % 3 == 0), second)
        circuit.h([third, first])
    values = unit * rng.integers(4, size=(6, 6))
    result = sample(chip(one=0.01, two=0.03, readout=0.05), measured(circuit, [2, 0]), values)
    assert (result.metadata["core_qubits"] is None) == on_aer
    misread = np.kron(*[[[0.95, 0.05], [0.05, 0.95]]] * 2)
    for index, row in enumerate(values):
        state = depolarised(circuit.assign_parameters(row), {1: 0.01, 2: 0.03})
        assert_samples(result.data.c[index], misread @ state.probabilities([2, 0]))


def test_gates_and_readouts_in_control_flow_have_their_errors():
    circuit = QuantumCircuit(3, 2)
    with circuit.if_test((0, 0)):
        circuit.x(2)
        circuit.measure(2, 1)
    bits = sample(chip(one=0.1, readout=0.2), circuit, shots=4000).data.c
    assert_samples(bits, independent(0, 0.9 * 0.8 + 0.1 * 0.2))


def test_each_reading_of_a_qubit_errs_on_its_own():
    circuit = QuantumCircuit(1, 2)
    circuit.measure([0, 0], [0, 1])
    assert_samples(sample(chip(readout=0.2), circuit).data.c, independent(0.2, 0.2))


@pytest.mark.first_is_quick
@pytest.mark.parametrize("n", [3, 4])
def test_recovery_agrees_with_true_relaxation(n):
    backend = FakeGuadalupeV2()
    scrambler = cc.random_doped_clifford(n, 1, model="brickwork", depth=2 * n, seed=2)
    decoder = cc.learn_decoder(scrambler, [0], range(n), seed=1)
    circuit = cc.recovery_circuit(scrambler, decoder, backend=backend)
    exact = relaxed_probabilities(circuit, backend.target)[0]
    bits = sample(backend.target, circuit, shots=50_000).data.check
    assert 0.3 < exact < 0.9
    assert bits.get_int_counts()[0] / 50_000 == pytest.approx(exact, abs=0.02)


def test_a_whole_device_is_within_reach():
    backend, circuit = FakeBrisbane(), QuantumCircuit(100)
    circuit.h(0)
    circuit.t(0)
    circuit.cx(range(99), range(1, 100))
    circuit.measure_all()
    result = sample(backend, transpile(circuit, backend, optimization_level=1, seed_transpiler=1))
    bits = result.data.meas.to_bool_array(order="little")
    assert result.metadata["core_qubits"] <= 1
    assert 0.55 < (bits[:, 1:] == bits[:, :-1]).mean() < 0.97


def test_which_backends_get_the_engine():
    for backend in (FakeMarrakesh(), GenericBackendV2(3, seed=1)):
        sampler = local_sampler(backend, twirling=True, dynamical_decoupling=True)
        assert isinstance(sampler, cc.CompressedSampler)
        assert not is_noiseless(sampler)
    assert not isinstance(local_sampler(AerSimulator()), cc.CompressedSampler)
    assert isinstance(local_sampler(GenericBackendV2(3, noise_info=False)), BackendSamplerV2)


def test_what_has_no_calibration_is_refused():
    with pytest.raises(cc.InputError, match="reports no error rates"):
        cc.CompressedSampler.from_backend(GenericBackendV2(2, noise_info=False))
    with pytest.raises(cc.InputError, match="not str"):
        cc.CompressedSampler.from_backend("fake_marrakesh")
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    with pytest.raises(cc.InputError, match=r"cannot run cz on qubits \(0, 1\).*transpile"):
        sample(chip(), measured(circuit, [0]))


def test_a_devices_own_kind_of_measurement_has_its_own_error():
    middle = Instruction("measure_2", 1, 1, [])
    target = chip(2, readout=0.05)
    target.add_instruction(middle, {(0,): InstructionProperties(0.0, 0.2)})
    circuit = QuantumCircuit(2, 2)
    circuit.x(0)
    circuit.append(middle, [0], [0])
    circuit.cx(0, 1)
    circuit.measure(1, 1)
    assert_samples(sample(target, circuit, shots=4000).data.c, independent(0.8, 0.95))


def test_twirling_adds_the_errors_of_two_pulses_a_layer():
    target = chip(2)
    target.add_instruction(SXGate(), {(q,): InstructionProperties(0.0, 0.02) for q in range(2)})
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    for twirling, pulses in ((False, 0), (True, 4)):
        bits = sample(target, measured(circuit, [0]), twirling=twirling).data.c
        assert_samples(bits, independent((1 - 0.96**pulses) / 2))
