import io
import re

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, qpy, transpile
from qiskit.circuit import Clbit, Gate, Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector, random_unitary
from qiskit.transpiler import CouplingMap

import qiskit_cc as cc
from qiskit_cc.files.circuits import circuit_bytes
from tests.files.loading import load

LOADERS = {"qasm2": qasm2.loads, "qasm3": qasm3.loads}
both_versions = pytest.mark.parametrize("form", LOADERS)


def read_back(circuit, form):
    data = circuit_bytes(circuit, form)
    return LOADERS[form](data.decode()), load(data)


def listing(circuit):
    return [
        (
            item.name,
            [round(float(value), 10) for value in item.params],
            [circuit.find_bit(bit).index for bit in (*item.qubits, *item.clbits)],
        )
        for item in circuit.data
    ]


def routed(basis):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, 2)
    circuit.rzz(0.3, 1, 2)
    circuit.cx(0, 1)
    line = CouplingMap.from_line(7)
    return transpile(
        circuit, basis_gates=basis, coupling_map=line, initial_layout=[6, 4, 5], seed_transpiler=1
    )


@both_versions
@pytest.mark.parametrize("entanglers", [["cz"], ["ecr"], ["cz", "rzz", "rx"]])
def test_a_device_circuit_keeps_its_gates_qubits_and_bits(form, entanglers):
    circuit = routed(["rz", "sx", "x", *entanglers])
    unitary = Operator(circuit)
    circuit.add_register(ClassicalRegister(2, "bits"), ClassicalRegister(1, "flag"))
    circuit.barrier(4, 5, 6, label="scrambler\nends")
    circuit.delay(160, 4)
    circuit.delay(32, 5)
    circuit.measure([6, 4, 5], [1, 2, 0])
    for loaded in read_back(circuit, form):
        assert listing(loaded) == listing(circuit)
        assert loaded.cregs == circuit.cregs
        del loaded.data[-6:]
        assert Operator(loaded).equiv(unitary)
    assert b"; // scrambler ends\n" in circuit_bytes(circuit, form)


@pytest.mark.first_is_quick
@both_versions
def test_every_standard_gate_and_custom_ones(form):
    circuit = QuantumCircuit(QuantumRegister(1, "h"), QuantumRegister(3, "t"))
    for gate in get_standard_gate_name_mapping().values():
        if isinstance(gate, Gate):
            angles = [0.3, 1e-5, -1.1, 2.0][: len(gate.params)]
            circuit.append(gate.base_class(*angles), [2, 0, 3, 1][: gate.num_qubits])
    circuit.unitary(random_unitary(4, seed=1), [3, 1])
    own = QuantumCircuit(1, name="s")
    own.t(0)
    circuit.append(own.to_gate(), [0])
    for loaded in read_back(circuit, form):
        assert Operator(loaded).equiv(Operator(circuit))


@both_versions
@pytest.mark.parametrize("name", ["q", "x", "Bits", "my bits", "measure", "pi", "größe"])
def test_any_name_of_a_classical_register(form, name):
    circuit = QuantumCircuit(QuantumRegister(2, "wires"), ClassicalRegister(2, name))
    circuit.x(0)
    circuit.measure([0, 1], [1, 0])
    for loaded in read_back(circuit, form):
        assert listing(loaded) == listing(circuit)


def test_loose_bits_keep_their_places():
    circuit = QuantumCircuit(QuantumRegister(2), [Clbit()], ClassicalRegister(1))
    circuit.measure([0, 1], [1, 0])
    for loaded in read_back(circuit, "qasm2"):
        assert listing(loaded) == listing(circuit)


def test_opaque_gates_are_declared_once_or_refused():
    circuit = QuantumCircuit(2)
    circuit.append(Gate("box_u", 2, [0.5]), [1, 0])
    circuit.append(Gate("box_u", 2, [0.25]), [0, 1])
    circuit.append(Gate("h", 1, []), [0])
    assert circuit_bytes(circuit, "qasm2").count(b"opaque") == 2
    for loaded in read_back(circuit, "qasm2"):
        assert listing(loaded) == [*listing(circuit)[:2], ("h_", [], [0])]
        assert all(item.operation.definition is None for item in loaded.data)
    with pytest.raises(cc.InputError, match="OpenQASM 3 cannot hold the opaque gate 'box_u'"):
        circuit_bytes(circuit, "qasm3")


def test_what_openqasm_2_cannot_hold():
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, True)):
        circuit.measure(0, 0)
    with pytest.raises(cc.InputError, match="cannot hold 'while_loop'"):
        circuit_bytes(circuit, "qasm2")
    circuit.rz(Parameter("a"), 0)
    with pytest.raises(cc.InputError, match="unbound parameters"):
        circuit_bytes(circuit, "qasm2")


def measured_on_a_device():
    """Unused qubits, a barrier, a delay, and bits in another order than their qubits."""
    circuit = routed(["rz", "sx", "x", "ecr"])
    circuit.unitary(random_unitary(4, seed=2), [6, 4])
    circuit.sdg(5)
    circuit.ry(0.7, 5)
    expected = Statevector(circuit).probabilities([6, 4])
    circuit.add_register(ClassicalRegister(2, "bits"))
    circuit.barrier(4, 5, 6)
    circuit.delay(160, 4)
    circuit.measure([4, 6], [1, 0])
    return circuit, expected


def test_cirqs_form_has_plain_gates_and_measurements_alone():
    circuit, expected = measured_on_a_device()
    text = circuit_bytes(circuit, "cirq").decode()
    assert not re.search("barrier|delay|opaque|gate ", text)
    loaded = qasm2.loads(text)
    assert listing(loaded)[-2:] == listing(circuit)[-2:]
    loaded.remove_final_measurements()
    assert Statevector(loaded).probabilities([6, 4]) == pytest.approx(expected)


def test_brakets_form_has_its_gates_and_measures_qubit_i_into_bit_i():
    circuit, expected = measured_on_a_device()
    text = circuit_bytes(circuit, "braket").decode()
    words = set(re.findall(r"^[a-z]+", text, re.MULTILINE)) - {"bit", "qubit", "b"}
    assert words <= {"x", "h", "s", "si", "rx", "ry", "rz", "cnot"}
    loaded = load(text)
    assert loaded.num_qubits == 3
    assert listing(loaded)[-2:] == [("measure", [], [0, 0]), ("measure", [], [1, 1])]
    loaded.remove_final_measurements()
    assert Statevector(loaded).probabilities([0, 1]) == pytest.approx(expected)


def test_qpy_is_as_old_as_can_be_and_keeps_the_layout():
    circuit = routed(["rz", "sx", "cz"])
    data = circuit_bytes(circuit, "qpy")
    assert data[6] == qpy.QPY_COMPATIBILITY_VERSION
    loaded = load(data)
    assert loaded == circuit
    assert loaded.layout.initial_index_layout(filter_ancillas=True) == [6, 4, 5]
    assert loaded.layout.final_index_layout() == circuit.layout.final_index_layout()


def test_qpy_is_newer_where_the_circuit_needs_it():
    circuit = QuantumCircuit(1)
    circuit.delay(expr.mul(circuit.add_stretch("gap"), 2), 0)
    data = circuit_bytes(circuit, "qpy")
    assert data[6] == 14
    assert qpy.load(io.BytesIO(data))[0] == circuit


def test_physical_qubits_are_no_layout():
    circuit = load('OPENQASM 3;\ninclude "stdgates.inc";\nh $5;')
    assert (circuit.num_qubits, circuit.layout) == (6, None)
