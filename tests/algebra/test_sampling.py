"""The random circuits that are built from sampled Cliffords."""

import numpy as np
import pytest

import qiskit_cc as cc


@pytest.mark.parametrize("model", ["sandwich", "interleaved", "brickwork"])
@pytest.mark.parametrize(("n", "t"), [(1, 2), (4, 0), (5, 7)])
def test_models_have_t_gates_and_follow_the_seed(model, n, t):
    circuit = cc.random_doped_clifford(n, t, model=model, seed=3)
    assert circuit.count_ops().get("t", 0) == t
    assert circuit == cc.random_doped_clifford(n, t, model=model, seed=np.random.default_rng(3))
    assert circuit != cc.random_doped_clifford(n, t, model=model, seed=4)


def test_brickwork_stays_on_a_line():
    circuit = cc.random_doped_clifford(6, 3, model="brickwork", depth=4, seed=1)
    places = [[circuit.find_bit(q).index for q in op.qubits] for op in circuit.data]
    assert {max(qubits) - min(qubits) for qubits in places} == {0, 1}
