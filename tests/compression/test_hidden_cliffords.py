"""Clifford blocks that a transpiler's resynthesis hid."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, Statevector, random_clifford, random_unitary
from qiskit.transpiler import CouplingMap

import qiskit_cc as cc
from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.compression.hidden_cliffords import count_rotations, restored
from qiskit_cc.compression.known_circuit import read_program
from qiskit_cc.compression.program import Segment
from tests.support import reference
from tests.support.cases import circuits, seeds

pytestmark = pytest.mark.filterwarnings(
    "ignore:applied the layout", "ignore:dropped rotations", "ignore:.*snapped"
)
BASES = [["cz", "rz", "sx", "x"], ["ecr", "rz", "sx", "x"], ["cx", "u"]]


def routed(circuit, basis, level=2, seed=1):
    line = CouplingMap.from_line(circuit.num_qubits)
    return transpile(
        circuit,
        basis_gates=basis,
        coupling_map=line,
        optimization_level=level,
        seed_transpiler=seed,
    )


def written_out(program):
    circuit = QuantumCircuit(program.num_qubits)
    for step in program.steps:
        if isinstance(step, Segment):
            append_gates(circuit, step.gates)
        else:
            circuit.rz(step.angle, step.qubit)
    return circuit


def disguised(circuit, seed):
    """The circuit and then the identity, as a rotation and its inverse on either side of swaps."""
    result = circuit.copy()
    for index in range(4):
        gate = random_unitary(2, seed=seed + index)
        result.unitary(gate, [0])
        result.swap(0, 1)
        result.unitary(gate.adjoint(), [1])
        result.swap(0, 1)
    return result


@given(circuits(most_gates=40), st.sampled_from(BASES), seeds)
def test_restoring_keeps_the_matrix(circuit, basis, seed):
    transpiled = routed(circuit, basis, 3, seed)
    program = read_program(transpiled)
    result = restored(program)
    assert Operator(written_out(result)).equiv(Operator(transpiled))
    assert count_rotations(result) <= count_rotations(program)


_STRENGTHS = st.sampled_from([0, math.pi / 2, -math.pi / 2, math.pi / 4, 0.3, -0.3, math.pi])


@given(st.tuples(_STRENGTHS, _STRENGTHS, _STRENGTHS), seeds)
def test_every_kind_of_block_is_rewritten_exactly(strengths, seed):
    block = random_clifford(2, seed=seed).to_circuit()
    for gate, angle in zip((block.rxx, block.ryy, block.rzz), strengths, strict=True):
        gate(angle, 0, 1)
    circuit = QuantumCircuit(3)
    for qubit in (0, 1):  # Rotations that the block has to carry, and later undo.
        circuit.u(0.2, 0.5, 0.9, qubit)
        circuit.swap(qubit, 2)
        circuit.u(-0.2, -0.9, -0.5, 2)
    circuit.rz(0.7, 0)
    circuit.compose(block, [0, 1], inplace=True)
    circuit = disguised(routed(circuit, BASES[2], 0), seed)
    result = restored(read_program(circuit))
    assert Operator(written_out(result)).equiv(Operator(circuit))


@pytest.mark.first_is_quick
@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize(("model", "level"), [("interleaved", 2), ("brickwork", 3)])
def test_the_original_core_comes_back(basis, model, level):
    circuit = cc.random_doped_clifford(12, 4, model=model, seed=1)
    transpiled = routed(circuit, basis, level)
    assert cc.compress(transpiled).num_core_qubits == cc.compress(circuit).num_core_qubits
    assert cc.unitary_nullity(transpiled) == cc.unitary_nullity(circuit)
    assert cc.otoc(transpiled, 0, "8-11") == pytest.approx(cc.otoc(circuit, 0, "8-11"))


def test_the_compression_of_a_routed_circuit_equals_the_original():
    circuit = cc.random_doped_clifford(6, 3, model="interleaved", seed=2)
    transpiled = routed(circuit, BASES[1])
    assert count_rotations(read_program(transpiled)).rank > 6
    compression = cc.compress(transpiled)
    assert compression.num_core_qubits == cc.compress(circuit).num_core_qubits
    assert reference.process_fidelity(compression.to_circuit(), circuit) == pytest.approx(1)


def test_parameters_stay_in_their_place():
    circuit = routed(cc.random_doped_clifford(4, 2, model="interleaved", seed=1), BASES[1])
    circuit.ry(Parameter("a"), 1)
    circuit.compose(circuit.assign_parameters([0]), inplace=True)
    program = read_program(circuit)
    result = restored(program)
    assert result is not program
    left, right = (c.assign_parameters([0.4]) for c in (written_out(result), circuit))
    assert Operator(left).equiv(Operator(right))


def test_what_an_approximate_resynthesis_left_is_dropped_with_a_note():
    circuit = QuantumCircuit(2)
    circuit.u(0.2, 0.5, 0.9, 0)
    circuit.swap(0, 1)
    circuit.u(-0.2 + 3e-5, -0.9, -0.5, 1)
    with pytest.warns(UserWarning, match=r"dropped rotations of under 0\.0001 rad") as caught:
        assert cc.compress(circuit).num_core_qubits == 0
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert cc.compress(circuit, angle_tolerance=0).num_core_qubits == 1


def test_a_core_that_stays_wide_names_the_transpiler():
    circuit = cc.random_doped_clifford(12, 0, seed=1)
    for qubit in range(12):
        circuit.unitary(random_unitary(2, seed=qubit), [qubit])
    transpiled = routed(circuit, BASES[1])
    with pytest.warns(UserWarning, match="core has 12 qubits.*optimization_level=1"):
        cc.compress(transpiled)
    with pytest.raises(cc.InputError, match=r"core has 12 qubits.*before transpiling"):
        cc.otoc8(transpiled, ["X" * 12] * 4)


@pytest.mark.parametrize("basis", BASES)
def test_the_sampler_sees_the_original_core(basis):
    circuit = cc.random_doped_clifford(6, 2, model="interleaved", seed=1)
    transpiled = routed(circuit, basis)
    expected = Statevector(transpiled).probabilities()
    transpiled.measure_all()
    result = cc.CompressedSampler(seed=1).run([transpiled], shots=20_000).result()[0]
    assert result.metadata["core_qubits"] <= 2
    seen = np.bincount(result.data.meas.array[:, 0], minlength=64) / 20_000
    assert seen == pytest.approx(expected, abs=0.008)


@pytest.mark.first_is_quick
@pytest.mark.filterwarnings("error:.*to simulate")
@pytest.mark.parametrize("digits", [7, 17])
def test_a_resynthesised_scrambler_decodes_like_the_original(digits):
    circuit = cc.random_doped_clifford(12, 4, model="interleaved", seed=1)
    transpiled = routed(circuit, BASES[1])
    for index, gate in enumerate(transpiled.data):
        transpiled.data[index] = gate.replace(params=[round(a, digits) for a in gate.params])
    decoder = cc.learn_decoder(transpiled, 0, "6-11", seed=1)
    assert decoder.images == cc.learn_decoder(circuit, 0, "6-11", seed=1).images
    assert cc.run_recovery(transpiled, decoder, seed=1).fidelity == 1
    assert cc.learn_compression(transpiled, seed=1).num_core_qubits == 3


def test_a_clifford_given_as_a_matrix_adds_no_core():
    circuit = cc.random_doped_clifford(12, 2, seed=1)
    circuit.unitary(random_clifford(4, seed=1).to_matrix(), [7, 0, 3, 9])
    assert cc.compress(circuit).num_core_qubits == 1
