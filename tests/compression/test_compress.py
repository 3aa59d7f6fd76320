"""Compressions of circuits and of states, multiplied out and compared with dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ControlModifier, Gate, InverseModifier
from qiskit.circuit.annotated_operation import AnnotatedOperation
from qiskit.circuit.library import MCXGate, PauliEvolutionGate, QFTGate, SGate
from qiskit.quantum_info import Clifford, SparsePauliOp, Statevector, random_unitary

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import circuits

_TURNS = {"t": 1, "tdg": 1, "rz": 1, "rx": 1, "ry": 1, "p": 1, "rzz": 1, "u": 3, "r": 3}


_TURNS |= {"cs": 3, "ch": 2, "crx": 2, "ccx": 7, "cswap": 7}


def rotations(circuit):
    return sum(_TURNS.get(name, 0) * count for name, count in circuit.count_ops().items())


def multiplied_out(compression):
    width = compression.before.num_qubits - compression.num_core_qubits
    core = reference.matrix(compression.core) if compression.num_core_qubits else [[1]]
    middle = np.kron(np.eye(2**width), core)
    return reference.matrix(compression.after) @ middle @ reference.matrix(compression.before)


@given(circuits())
def test_compression_equals_the_circuit(circuit):
    compression = cc.compress(circuit)
    assert compression.num_core_qubits <= rotations(circuit)
    assert reference.process_fidelity(multiplied_out(compression), circuit) == pytest.approx(1)
    assert reference.process_fidelity(compression.to_circuit(), circuit) == pytest.approx(1)


@given(circuits())
def test_state_compression_equals_the_state(circuit):
    compression = cc.compress_state(circuit)
    assert compression.before == Clifford(QuantumCircuit(circuit.num_qubits))
    assert compression.num_core_qubits <= rotations(circuit)
    assert Statevector(compression.to_circuit()).equiv(Statevector(circuit))


@pytest.mark.first_is_quick
@pytest.mark.parametrize("model", ["sandwich", "interleaved", "brickwork"])
@pytest.mark.parametrize("t", [0, 3, 6, 12])
def test_models_compress_in_any_basis(model, t):
    circuit = cc.random_doped_clifford(7, t, model=model, seed=t)
    native = transpile(circuit, basis_gates=["rz", "sx", "x", "ecr"], optimization_level=0)
    for version in (circuit, native):
        compression = cc.compress(version)
        assert compression.num_core_qubits <= t
        assert reference.process_fidelity(compression.to_circuit(), circuit) == pytest.approx(1)
        assert Statevector(cc.compress_state(version).to_circuit()).equiv(Statevector(circuit))


def test_custom_nested_and_library_gates():
    inner = QuantumCircuit(2)
    inner.unitary(random_unitary(4, seed=1), [1, 0])
    outer = QuantumCircuit(3)
    outer.append(inner.to_gate(), [2, 0])
    circuit = QuantumCircuit(5)
    circuit.append(outer.to_gate().control(1, ctrl_state=0, annotated=False), [4, 1, 0, 2])
    circuit.append(MCXGate(3), [3, 1, 0, 4])
    circuit.append(QFTGate(3), [0, 2, 4])
    circuit.append(PauliEvolutionGate(SparsePauliOp("XYZ"), 0.4), [1, 2, 3])
    circuit.append(AnnotatedOperation(SGate(), [InverseModifier(), ControlModifier(1)]), [3, 0])
    circuit.append(Clifford.from_label("HS"), [1, 4])
    assert reference.process_fidelity(cc.compress(circuit).to_circuit(), circuit) == pytest.approx(
        1
    )


def test_rotations_that_meet_are_merged_and_absorbed():
    circuit = cc.random_doped_clifford(30, 20, model="brickwork", depth=6, seed=1)
    assert cc.compress(circuit.compose(circuit.inverse())).num_core_qubits == 0
    circuit = QuantumCircuit(2)
    circuit.rz(0.4, 0)
    circuit.cx(0, 1)
    circuit.rz(np.pi / 2 - 0.4, 0)
    assert cc.compress(circuit).num_core_qubits == 0


def test_a_core_that_is_clifford_without_merging_is_absorbed():
    circuit = QuantumCircuit(4)
    for mask in range(1, 16):
        *controls, target = [qubit for qubit in range(4) if mask >> qubit & 1]
        gather = QuantumCircuit(4)
        for control in controls:
            gather.cx(control, target)
        circuit.compose(gather, inplace=True)
        circuit.t(target)
        circuit.compose(gather, inplace=True)
    compression = cc.compress(circuit)
    assert compression.num_core_qubits == 0
    assert reference.process_fidelity(compression.to_circuit(), circuit) == pytest.approx(1)


def test_an_opaque_gate_cannot_be_read():
    with pytest.raises(cc.InputError, match="'secret' has no definition"):
        cc.compress(Gate("secret", 2, []))
