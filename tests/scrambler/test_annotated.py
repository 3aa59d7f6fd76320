"""Controls, powers and inverses that Qiskit keeps as annotations mean what their matrix says."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, InverseModifier, PowerModifier
from qiskit.circuit.library import RXGate, XGate, ZGate
from qiskit.quantum_info import Operator, Pauli

import qiskit_cc as cc

ROOT_OF_Z = AnnotatedOperation(ZGate(), [PowerModifier(0.5), InverseModifier()])


def wrapped(operation, name="mine"):
    circuit = QuantumCircuit(operation.num_qubits, name=name)
    circuit.append(operation, circuit.qubits)
    return circuit


def named(name, operation):
    gate = QuantumCircuit(1, name=name).to_gate()
    gate.definition = wrapped(operation)
    return gate


BASES = [
    XGate(),
    ZGate(),
    RXGate(5.0),
    ROOT_OF_Z,
    named("x", RXGate(1.0)),
    named("outer", named("z", RXGate(1.0))),
    named("outer", ROOT_OF_Z),
]
MODIFIERS = [InverseModifier(), ControlModifier(1), ControlModifier(1, 0)]
MODIFIERS += map(PowerModifier, (2, -1, 0.5, -0.5))


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.sampled_from(BASES), st.lists(st.sampled_from(MODIFIERS), min_size=1, max_size=3))
def test_modifiers_act_in_their_order_and_on_the_gate_that_was_defined(base, modifiers):
    circuit = wrapped(AnnotatedOperation(base, modifiers))
    assert Operator(cc.compress(circuit).to_circuit()).equiv(Operator(circuit))


@pytest.mark.parametrize("backend", [None, "aer", "fake_manila"])
def test_learning_runs_the_same_operator(backend):
    assert cc.learn_image(wrapped(ROOT_OF_Z), "X", backend=backend, seed=1) == Pauli("Y")
