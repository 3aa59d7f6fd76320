"""V* against the conjugate of V's matrix."""

import pytest
from hypothesis import given
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, random_unitary

import qiskit_cc as cc
from qiskit_cc.recovery.yoshida_kitaev import conjugate
from tests.support.cases import circuits


def assert_conjugate(circuit):
    assert Operator(conjugate(circuit)).equiv(Operator(circuit).conjugate()), circuit


def test_every_standard_gate():
    gates = [gate for gate in get_standard_gate_name_mapping().values() if isinstance(gate, Gate)]
    assert len(gates) > 40
    for gate in gates:
        circuit = QuantumCircuit(4)
        angles = [0.3, -1.1, 0.8, 2.0][: len(gate.params)]
        circuit.append(gate.base_class(*angles), [2, 0, 3, 1][: gate.num_qubits])
        assert_conjugate(circuit)


@given(circuits(most_qubits=3, most_gates=10))
def test_products_of_gates(circuit):
    assert_conjugate(circuit)


def test_matrices_named_gates_and_delays():
    inner = QuantumCircuit(2)
    inner.unitary(random_unitary(4, seed=1), [1, 0])
    inner.cy(0, 1, ctrl_state=0)
    circuit = QuantumCircuit(3)
    circuit.append(inner.to_gate(), [2, 0])
    circuit.barrier()
    circuit.delay(100, 1)
    assert_conjugate(circuit)


def test_a_chaotic_circuit_keeps_its_two_qubit_gates():
    circuit = cc.kicked_ising(4, 3)
    assert conjugate(circuit).num_nonlocal_gates() == circuit.num_nonlocal_gates()


def test_an_opaque_gate_is_refused():
    circuit = QuantumCircuit(1)
    circuit.append(Gate("secret", 1, []), [0])
    with pytest.raises(cc.InputError, match="opaque gate 'secret'"):
        conjugate(circuit)
