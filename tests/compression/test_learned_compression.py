"""Compressions that are learned from queries, against the circuit that answered them."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import Oracle


@pytest.mark.parametrize(("method", "t"), [("bell", 0), ("bell", 3), ("bell", 6), ("paper", 3)])
def test_learned_cliffords_leave_only_the_core(method, t):
    secret = cc.random_doped_clifford(5, t, seed=t)
    oracle = Oracle(secret)
    learned = cc.learn_compression(
        oracle.gate, method=method, sampler=oracle, noiseless=True, seed=1
    )
    assert (learned.core, learned.num_core_qubits, learned.usage) == (
        None,
        (t + 1) // 2,
        oracle.usage,
    )
    bare = reference.matrix(learned.after.adjoint()) @ reference.matrix(secret)
    bare = bare @ reference.matrix(learned.before.adjoint())
    size = 2**learned.num_core_qubits
    assert np.allclose(bare, np.kron(np.eye(32 // size), bare[:size, :size]))
    if t:
        with pytest.raises(cc.InputError, match="learn_unitary"):
            learned.to_circuit()


@pytest.mark.first_is_quick
@pytest.mark.parametrize(("t", "width"), [(0, 0), (1, 1), (4, 2), (6, 3), (8, 4)])
def test_learn_unitary_at_eight_qubits(t, width):
    secret = cc.random_doped_clifford(8, t, seed=t)
    oracle = Oracle(secret)
    learned = cc.learn_unitary(oracle.gate, sampler=oracle, noiseless=True, seed=1)
    truth = reference.process_fidelity(learned.to_circuit(), secret)
    assert (learned.num_core_qubits, learned.usage) == (width, oracle.usage)
    assert truth >= 0.99
    assert learned.usage.queries <= 100_000
    assert abs(learned.fidelity - truth) <= 4 * learned.stderr


def test_learn_unitary_with_a_generic_core_at_thirty_qubits():
    scrambler = cc.random_doped_clifford(30, 0, seed=1)
    scrambler.unitary(random_unitary(4, seed=2), [3, 17])
    scrambler.compose(cc.random_doped_clifford(30, 0, seed=2), inplace=True)
    learned = cc.learn_unitary(scrambler, seed=1)
    echo = scrambler.compose(learned.to_circuit().inverse())
    assert learned.num_core_qubits == 2
    assert cc.gate_fidelity(echo, QuantumCircuit(30)) >= 0.99


def test_too_few_tomography_shots_are_doubted():
    with pytest.warns(cc.DoubtWarning, match="measured fidelity of only"):
        learned = cc.learn_unitary(
            cc.random_doped_clifford(3, 6, seed=1), tomography_shots=1, seed=1
        )
    assert learned.doubts


def test_a_wide_core_is_refused_before_tomography():
    oracle = Oracle(cc.random_doped_clifford(7, 12, seed=1))
    with pytest.raises(cc.InputError, match=r"core has 6 qubits.*at most 5"):
        cc.learn_unitary(oracle.gate, sampler=oracle, noiseless=True, seed=1)
    assert oracle.usage.jobs == 2
