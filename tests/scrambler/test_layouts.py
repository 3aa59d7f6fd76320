import io
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, QuantumRegister, qpy, transpile
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

import qiskit_cc as cc
from qiskit_cc.scrambler.prepare import prepare_scrambler
from tests.support import reference
from tests.support.cases import circuits, seeds

BASIS = ["cz", "rz", "sx", "x"]
pytestmark = pytest.mark.filterwarnings("ignore:applied the layout", "ignore:.*snapped")


def moving_circuit():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(1, 2)
    circuit.swap(0, 2)
    return circuit


def through_qpy(circuit):
    buffer = io.BytesIO()
    qpy.dump(circuit, buffer)
    return qpy.load(io.BytesIO(buffer.getvalue()))[0]


@given(circuits(most_qubits=4), st.integers(0, 3), st.permutations(range(6)), seeds, st.booleans())
def test_the_layout_gives_back_the_circuit_and_idle_ancillas(circuit, level, places, seed, stored):
    routed = transpile(
        circuit,
        basis_gates=BASIS,
        coupling_map=CouplingMap.from_line(6),
        initial_layout=places[: circuit.num_qubits],
        optimization_level=level,
        seed_transpiler=seed,
    )
    result = prepare_scrambler(through_qpy(routed) if stored else routed).circuit
    padded = np.kron(np.eye(2 ** (result.num_qubits - circuit.num_qubits)), Operator(circuit).data)
    assert reference.process_fidelity(result, padded) == pytest.approx(1)


@pytest.mark.parametrize(("readout", "fidelity"), [(2, 1), (0, 0.25)])
def test_swaps_that_went_into_the_layout_count(readout, fidelity):
    circuit = moving_circuit()
    transpiled = transpile(circuit, basis_gates=BASIS)
    with pytest.warns(UserWarning, match="applied the layout.*qubits 0-2"):
        decoder = cc.learn_decoder(transpiled, [0], [readout], seed=1)
    reference.assert_exact(decoder, circuit)
    assert decoder.fidelity == fidelity
    assert cc.otoc(transpiled, [0], [readout]) == cc.otoc(circuit, [0], [readout])
    assert Operator(cc.compress(transpiled).to_circuit()).equiv(circuit)


def test_idle_device_qubits_go_and_ancillas_follow():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.measure_all()
    line = CouplingMap.from_line(50)
    routed = transpile(circuit, coupling_map=line, initial_layout=[30, 28], seed_transpiler=1)
    with pytest.warns(UserWarning) as notes:
        result = prepare_scrambler(routed).circuit
    assert "ancillas, numbered 2; 47 idle device qubits" in str(notes[-1].message)
    expected = QuantumCircuit(3)
    expected.cx(0, 1)
    assert Operator(result).equiv(expected)


def test_a_layout_that_does_nothing_gets_no_note():
    circuit = moving_circuit()
    routed = transpile(circuit, basis_gates=BASIS, initial_layout=[0, 1, 2], optimization_level=1)
    assert routed.layout is not None
    with warnings.catch_warnings(action="error"):
        assert Operator(prepare_scrambler(routed).circuit).equiv(circuit)


def test_qubits_added_after_transpiling_come_last():
    transpiled = transpile(moving_circuit(), basis_gates=BASIS)
    transpiled.add_register(QuantumRegister(1, "extra"))
    transpiled.x(3)
    expected = QuantumCircuit(4).compose(moving_circuit(), range(3))
    expected.x(3)
    assert Operator(prepare_scrambler(transpiled).circuit).equiv(expected)


def test_a_clifford_given_as_a_transpiled_circuit():
    circuit = moving_circuit()
    routed = transpile(circuit, coupling_map=CouplingMap.from_line(9), seed_transpiler=1)
    assert cc.gate_fidelity(circuit, routed) == pytest.approx(1)
