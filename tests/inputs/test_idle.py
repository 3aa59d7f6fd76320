"""A circuit as wide as a device, with no layout to say which qubits matter."""

import warnings

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Operator, Statevector, random_unitary

import qiskit_cc as cc
from qiskit_cc.inputs.wires import busy_wires, on_wires

WIRES = [3, 20, 41, 42]
SMALL = cc.random_doped_clifford(4, 2, model="interleaved", seed=3)


def spread(circuit, wires=WIRES, width=60):
    wide = QuantumCircuit(width).compose(circuit, wires)
    wide.barrier()
    wide.delay(10)
    return wide


@pytest.mark.parametrize("t", [0, 2, 30])
def test_compression_leaves_idle_wires_alone(t):
    small = cc.random_doped_clifford(4, t, model="brickwork", seed=1)
    state = cc.compress_state(spread(small))
    assert set(busy_wires(state.to_circuit())) <= {*WIRES, *range(state.num_core_qubits)}
    narrow, wide = cc.compress(small), cc.compress(spread(small))
    assert wide.num_core_qubits == narrow.num_core_qubits
    assert set(busy_wires(wide.to_circuit())) <= set(WIRES)
    assert on_wires(wide.to_circuit(), WIRES) == narrow.to_circuit()


def test_the_three_parts_still_multiply_to_the_circuit():
    circuit = spread(SMALL, [5, 1, 2, 4], 6)
    for function, kind in ((cc.compress, Operator), (cc.compress_state, Statevector)):
        parts = function(circuit)
        whole = parts.before.to_circuit().compose(parts.core, range(parts.num_core_qubits))
        assert kind(whole.compose(parts.after.to_circuit())).equiv(kind(circuit))


def test_diagnostics_keep_the_files_indices():
    dense = QuantumCircuit(4)
    dense.unitary(random_unitary(16, seed=1), range(4))
    clifford = cc.random_doped_clifford(4, 0, seed=1)
    for small in (SMALL, dense):
        wide = spread(small)
        with warnings.catch_warnings(action="error"):
            assert cc.unitary_nullity(wide) == cc.unitary_nullity(small)
            assert cc.otoc(wide, 20, [42, 3]) == pytest.approx(cc.otoc(small, 1, [3, 0]))
            assert cc.fidelity_corrections(
                wide, Clifford(spread(clifford)), 20, [42, 3]
            ) == pytest.approx(cc.fidelity_corrections(small, clifford, 1, [3, 0]))


def test_a_message_or_readout_on_idle_wires_gets_a_note():
    with pytest.warns(UserWarning, match="message qubit 0 and readout qubits 0-1 idle.*3,20,41-42"):
        assert cc.otoc(spread(SMALL), 0, "0-1,3") == pytest.approx(0.25)
