"""Circuits that Aer, left to itself, runs wrongly in silence."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Gate, Parameter, ParameterVector, Qubit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error
from qiskit_aer.primitives import EstimatorV2, SamplerV2

import qiskit_cc as cc
from qiskit_cc.device.passes import translate
from qiskit_cc.simulator.external.known_samplers import is_noiseless
from qiskit_cc.simulator.local_jobs import local_sampler
from tests.simulator.support import assert_samples, measured, run

WITH_PARAMETERS = [
    gate
    for gate in get_standard_gate_name_mapping().values()
    if isinstance(gate, Gate) and gate.params and gate.num_qubits
]


@pytest.mark.first_is_quick
@pytest.mark.parametrize("path", ["engine", "inner", "reset", "control flow", "backend"])
def test_every_standard_gate_takes_its_parameters(path):
    rng = np.random.default_rng(1)
    assert len(WITH_PARAMETERS) > 20
    for gate in WITH_PARAMETERS:
        angles, qubits = ParameterVector("a", len(gate.params)), range(gate.num_qubits)
        before, body, after = (QuantumCircuit(gate.num_qubits + 1) for _ in range(3))
        for qubit in qubits:
            before.u(*rng.uniform(0.8, 2.2, 3), qubit)
            after.u(*rng.uniform(0.8, 2.2, 3), qubit)
        body.append(type(gate)(*angles), qubits)
        circuit = QuantumCircuit(gate.num_qubits + 1, gate.num_qubits).compose(before)
        if path == "reset":
            circuit.x(-1)
            circuit.reset(-1)
        if path == "control flow":
            with circuit.if_test((0, 0)):
                circuit.compose(body, inplace=True)
        else:
            circuit.compose(body, inplace=True)
        circuit.compose(after, inplace=True)
        circuit.measure(qubits, qubits)
        sampler = cc.CompressedSampler(SamplerV2() if path == "inner" else None)
        if path == "backend":
            sampler = local_sampler(AerSimulator())
            circuit = translate(circuit, AerSimulator().operation_names)
        values = rng.uniform(1, 3, (2, len(angles)))
        bits = run(sampler, circuit, values, 600).data.c
        for index, row in enumerate(values):
            exact = before.compose(body.assign_parameters(row)).compose(after)
            assert_samples(bits[index], Statevector(exact).probabilities(list(qubits)))


def own_gate(name, width=1):
    definition = QuantumCircuit(width, name=name)
    definition.x(0)
    return definition.to_gate()


@pytest.mark.parametrize("name", ["s", "flip"])
def test_gates_inside_control_flow_are_translated(name):
    circuit = QuantumCircuit(5, 5)
    with circuit.for_loop(range(3)), circuit.if_test((0, 0)) as otherwise:
        circuit.append(own_gate(name), [1])
    with circuit.if_test((0, 1)) as otherwise:
        circuit.x(4)
    with otherwise:
        circuit.iswap(1, 2)
        circuit.dcx(2, 3)
    circuit.measure(range(5), range(5))
    assert run(cc.CompressedSampler(), circuit, None, 9).data.c.get_counts() == {"01000": 9}


def test_a_circuit_may_end_in_control_flow():
    circuit = QuantumCircuit(200, 2)
    with circuit.while_loop((1, 0)):
        circuit.ry(1.0, 7)
        circuit.measure(7, 1)
    assert run(cc.CompressedSampler(), circuit, None, 9).data.c.get_counts() == {"10": 9}


def test_an_opaque_gate_is_not_taken_for_a_standard_one():
    plain, nested = QuantumCircuit(1, 1), QuantumCircuit(1, 1)
    plain.append(Gate("s", 1, []), [0])
    with nested.if_test((0, 0)):
        nested.append(Gate("s", 1, []), [0])
    for circuit in (plain, nested):
        with pytest.raises(cc.InputError, match="'s' has no definition"):
            cc.CompressedSampler().run([circuit])


def test_an_instruction_that_holds_measurements_is_opened():
    part = QuantumCircuit(1, 1, name="read")
    part.append(own_gate("s"), [0])
    part.measure(0, 0)
    circuit = QuantumCircuit(2, 2)
    circuit.append(part.to_instruction(), [0], [1])
    assert run(cc.CompressedSampler(), circuit, None, 5).data.c.get_counts() == {"10": 5}


@pytest.mark.parametrize("path", ["engine", "reset", "backend", "BackendSamplerV2"])
def test_registers_may_share_bits_in_any_order(path):
    bits = [Clbit() for _ in range(11)]
    chosen = {"odd": [9, 0, 4], "back": [2, 1, 0], "run": [3, 4, 5, 6], "all": range(11)}
    registers = [ClassicalRegister(name=k, bits=[bits[i] for i in v]) for k, v in chosen.items()]
    circuit = QuantumCircuit(QuantumRegister(11), bits, *registers)
    circuit.x([0, 3, 9, 10])
    if path == "reset":
        circuit.x(1)
        circuit.reset(1)
    circuit.measure(range(11), bits)
    sampler = {
        "backend": local_sampler(AerSimulator()),
        "BackendSamplerV2": cc.CompressedSampler(BackendSamplerV2(backend=AerSimulator())),
    }.get(path, cc.CompressedSampler())
    if path == "BackendSamplerV2":
        circuit.reset(0)
    data = run(sampler, circuit, None, 3).data
    assert {name: array.get_bitstrings()[0] for name, array in data.items()} == {
        "odd": "011",
        "back": "100",
        "run": "0001",
        "all": "11000001001",
    }


@pytest.mark.parametrize("switch", [False, True])
def test_a_condition_reads_its_register_in_its_own_order(switch):
    plain = ClassicalRegister(4, "plain")
    mixed = ClassicalRegister(name="mixed", bits=[plain[2], plain[0]])
    circuit = QuantumCircuit(QuantumRegister(4), plain, mixed)
    circuit.x(2)
    circuit.measure(range(3), range(3))
    if switch:
        with circuit.switch(mixed) as case, case(1):
            circuit.x(3)
    else:
        with circuit.if_test((mixed, 1)):
            circuit.x(3)
    circuit.measure(3, 3)
    assert run(cc.CompressedSampler(), circuit, None, 3).data.plain.get_counts() == {"1100": 3}


def test_a_result_with_no_register_is_announced():
    circuit = QuantumCircuit([Qubit(), Clbit()])
    circuit.measure(0, 0)
    with pytest.warns(UserWarning, match="no classical register"):
        assert not list(cc.CompressedSampler().run([circuit]).result()[0].data)


def test_empty_shapes_and_registers():
    circuit = QuantumCircuit(QuantumRegister(1), ClassicalRegister(2, "c"))
    assert run(cc.CompressedSampler(), circuit, None, 2).data.c.get_counts() == {"00": 2}
    circuit.rx(Parameter("a"), 0)
    circuit.measure(0, 1)
    assert run(cc.CompressedSampler(), circuit, np.zeros((0, 1)), 2).data.c.shape == (0,)
    with pytest.raises(cc.InputError, match="not finite"):
        run(cc.CompressedSampler(), circuit, [np.nan], 2)


def test_a_circuit_that_changes_is_read_again():
    circuit, sampler = measured(QuantumCircuit(1), [0]), cc.CompressedSampler()
    circuit.data.insert(
        0, circuit.data[0].replace(get_standard_gate_name_mapping()["z"], clbits=())
    )
    assert sampler.run([circuit], shots=2).result()[0].data.c.get_counts() == {"0": 2}
    circuit.data[0] = circuit.data[0].replace(get_standard_gate_name_mapping()["x"])
    assert sampler.run([circuit], shots=2).result()[0].data.c.get_counts() == {"1": 2}


@pytest.mark.parametrize(
    "options",
    [
        {"matrix_product_state_truncation_threshold": 0.3},
        {"matrix_product_state_max_bond_dimension": 2},
    ],
)
def test_a_truncating_simulator_is_not_exact(options):
    exact = AerSimulator(method="matrix_product_state")
    rough = AerSimulator(method="matrix_product_state", **options)
    assert is_noiseless(exact)
    assert is_noiseless(local_sampler(exact))
    for runs_on in (
        rough,
        local_sampler(rough),
        BackendSamplerV2(backend=rough),
        BackendSamplerV2(backend=exact, options={"run_options": options}),
        SamplerV2(options={"run_options": options}),
        EstimatorV2(options={"backend_options": options}),
        cc.CompressedSampler(SamplerV2.from_backend(rough)),
    ):
        assert not is_noiseless(runs_on)
    assert is_noiseless(cc.CompressedSampler(StatevectorSampler()))


@pytest.mark.first_is_quick
@pytest.mark.parametrize("sets", [2, 4])
def test_noisy_parameter_sets_share_no_randomness(sets):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.5), ("I", 0.5)]), "x")
    circuit = QuantumCircuit(1)
    circuit.rz(Parameter("a"), 0)
    circuit.x(0)
    sampler = local_sampler(AerSimulator(noise_model=model, method="statevector"))
    bits = run(sampler, measured(circuit, [0]), np.zeros((sets, 1)), 4400).data.c.array[..., 0]
    first, second = (row.tobytes() for row in bits[:2])
    assert second[100:200] not in first
    assert first[100:200] not in second
    assert np.abs(bits.mean(axis=1) - 0.5).max() < 0.04
