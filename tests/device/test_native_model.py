from collections import Counter

import pytest
from qiskit.quantum_info import Clifford

import qiskit_cc as cc


@pytest.mark.parametrize(("n", "depth", "gates"), [(12, None, 198), (24, 6, 69), (1, None, 0)])
def test_one_cz_a_brick_on_a_line(n, depth, gates):
    circuit = cc.random_doped_clifford(n, 2, model="native", depth=depth, seed=1)
    wide = [op for op in circuit.data if len(op.qubits) > 1]
    assert [op.name for op in wide] == ["cz"] * gates
    places = [[circuit.find_bit(qubit).index for qubit in op.qubits] for op in wide]
    assert all(right == left + 1 for left, right in places)
    assert circuit.count_ops()["t"] == 2
    assert circuit == cc.random_doped_clifford(n, 2, model="native", depth=depth, seed=1)


def test_one_qubit_cliffords_are_uniform():
    circuits = (cc.random_doped_clifford(1, 0, model="native", depth=1, seed=s) for s in range(960))
    counts = Counter(Clifford(circuit).tableau.tobytes() for circuit in circuits)
    assert len(counts) == 24
    assert 15 < min(counts.values()) <= max(counts.values()) < 70
