"""A compressed circuit equals the given one, global phase and all."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, random_clifford, random_unitary

import qiskit_cc as cc
from qiskit_cc.algebra.convert import STIM_NAMES
from qiskit_cc.files.circuits import circuit_bytes

GATES = get_standard_gate_name_mapping()
UNITARY = sorted(set(GATES) - {"measure", "reset", "delay"})
SEEDS = st.integers(0, 2**32)


def random_gates(names, n, count, seed):
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(n, global_phase=rng.uniform(0, 6))
    for name in rng.choice(names, count):
        gate = GATES[name]
        angles = [
            rng.choice([rng.uniform(-9, 9), rng.integers(-9, 9) * np.pi / 4]) for _ in gate.params
        ]
        circuit.append(gate.base_class(*angles), rng.permutation(n)[: gate.num_qubits].tolist())
    return circuit


def assert_same(circuit):
    for new in (cc.compress(circuit).to_circuit(), cc.CompressDopedClifford()(circuit)):
        assert np.allclose(Operator(new).data, Operator(circuit).data, atol=1e-6)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(SEEDS)
def test_clifford_gates(seed):
    assert_same(random_gates(sorted(STIM_NAMES), 2 + seed % 4, 60, seed))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(SEEDS)
def test_every_standard_gate(seed):
    assert_same(random_gates([*UNITARY, *["cx", "h"] * 30], 5, 25, seed))


@pytest.mark.parametrize("seed", range(8))
def test_cliffords_that_a_transpiler_has_hidden(seed):
    circuit = cc.random_doped_clifford(5, 3, model="brickwork", seed=seed)
    circuit.compose(
        random_gates(["rzz", "rxx", "swap", "iswap", "cz", "h"], 5, 4, seed), inplace=True
    )
    basis = ["rz", "sx", "x", ("cz", "ecr")[seed % 2]]
    hidden = transpile(circuit, basis_gates=basis, optimization_level=3, seed_transpiler=1)
    assert_same(QuantumCircuit(5).compose(hidden))


@pytest.mark.parametrize("seed", range(4))
def test_definitions_matrices_and_idle_wires(seed):
    circuit = QuantumCircuit(7)
    circuit.append(random_gates(["t", "cx", "sx"], 3, 30, seed).to_gate(), [5, 1, 2])
    circuit.append(UnitaryGate(np.exp(0.3j) * random_clifford(2, seed=seed).to_matrix()), [2, 4])
    circuit.append(UnitaryGate(random_unitary(4, seed=seed)), [1, 4])
    circuit.append(random_gates(["t", "sx"], 1, 3, seed).to_gate().control(), [5, 2])
    assert_same(circuit)


@pytest.mark.parametrize("seed", range(4))
def test_rotations_that_multiply_to_a_clifford(seed):
    circuit = random_gates(["cx", "h", "s"], 5, 40, seed)
    for parity in range(1, 16):  # T on all 15 parities of four qubits is the identity.
        *others, last = [qubit for qubit in range(4) if parity >> qubit & 1]
        gather = QuantumCircuit(5)
        for qubit in others:
            gather.cx(qubit, last)
        circuit.compose(gather, inplace=True)
        circuit.rz(np.pi / 4, last)
        circuit.compose(gather, inplace=True)
    assert cc.compress(circuit).num_core_qubits == 0
    assert_same(circuit)


@pytest.mark.first_is_quick
@pytest.mark.parametrize("seed", range(3))
def test_at_a_width_that_no_matrix_reaches(seed):
    """W K W† has the phase of K, as its trace shows when K is a phase and nothing else."""
    wide = cc.random_doped_clifford(60, 5, model="interleaved", seed=seed)
    circuit = wide.copy()
    for _ in range(3 * (seed + 1)):  # (SH)³ is a phase of π/4.
        circuit.h(7)
        circuit.s(7)
    circuit.compose(wide.inverse(), inplace=True)
    for new in (cc.compress(circuit).to_circuit(), cc.CompressDopedClifford()(circuit)):
        assert not new.size()
        assert new.global_phase == pytest.approx((seed + 1) * np.pi / 4)


def test_the_plugin_and_a_file_keep_it(tmp_path):
    circuit = cc.random_doped_clifford(5, 3, model="interleaved", seed=4)
    new = transpile(circuit, basis_gates=["cx", "rz", "sx"], init_method="cc_compress")
    assert new.num_nonlocal_gates() < circuit.num_nonlocal_gates() / 2
    assert Operator.from_circuit(new) == Operator(circuit)
    path = tmp_path / "compressed.qasm3"
    path.write_bytes(circuit_bytes(cc.compress(circuit).to_circuit(), "qasm3"))
    assert Operator(cc.load_circuit(path)) == Operator(circuit)
