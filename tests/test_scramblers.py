"""The model scramblers, against their definitions as dense matrices."""

import warnings
from math import pi

import numpy as np
import pytest
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp
from scipy.linalg import expm

import qiskit_cc as cc
from qiskit_cc import memory
from qiskit_cc.scramblers import make_scrambler


def couplers(circuit):
    return [
        tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        for item in circuit.data
        if len(item.qubits) == 2
    ]


def test_the_kicked_ising_chain_is_its_floquet_operator():
    def evolution(letters, angle):
        sites = [range(left, left + len(letters)) for left in range(5 - len(letters))]
        total = SparsePauliOp.from_sparse_list([(letters, site, 1) for site in sites], 4)
        return expm(-0.5j * angle * total.to_matrix())

    step = evolution("Z", 0.4) @ evolution("ZZ", -0.9) @ evolution("X", 1.3)
    circuit = cc.kicked_ising(4, 3, coupling=-0.9, kick=1.3, field=0.4)
    assert np.allclose(Operator(circuit).data, np.linalg.matrix_power(step, 3))


def test_the_chain_is_a_clifford_at_quarter_turns_alone():
    assert Clifford.from_operator(Operator(cc.kicked_ising(3, 3, field=pi / 2))).num_qubits == 3
    assert cc.unitary_nullity(cc.kicked_ising(3, 3)) == 6


def test_a_shallow_haar_circuit_begins_a_deeper_one():
    shallow, deep = cc.haar_brickwork(5, 2, seed=3), cc.haar_brickwork(5, 4, seed=3)
    assert couplers(shallow) == [(0, 1), (2, 3), (1, 2), (3, 4)]
    assert list(deep.data[:4]) == list(shallow.data)
    assert shallow != cc.haar_brickwork(5, 2, seed=4)


def test_the_bricks_have_the_moments_of_the_haar_measure():
    """|tr U|² has the mean 1 and the variance 1 on U(4), and is never 0 as for most Cliffords."""
    bricks = cc.haar_brickwork(2, 800, seed=1).data
    traces = np.array([abs(np.trace(brick.matrix)) ** 2 for brick in bricks])
    assert traces.mean() == pytest.approx(1, abs=4 / np.sqrt(len(traces)))
    assert traces.min() > 1e-9


@pytest.mark.parametrize(("n", "columns"), [(9, 3), (12, 4), (7, 3), (2, 2)])
def test_four_layers_of_the_grid_use_each_coupler_of_the_lattice_once(n, columns):
    circuit = cc.random_doped_clifford(n, 3, model="grid", depth=4, seed=1)
    sites = [divmod(qubit, columns) for qubit in range(n)]
    lattice = [
        (a, b)
        for a in range(n)
        for b in range(a, n)
        if np.abs(np.subtract(sites[a], sites[b])).sum() == 1
    ]
    assert sorted(couplers(circuit)) == lattice
    assert circuit.count_ops()["t"] == 3


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: cc.haar_brickwork(1, 3), "num_qubits"),
        (lambda: cc.haar_brickwork(4, 10**9), "over 10,000,000 gates"),
        (lambda: cc.kicked_ising(4, -1), "steps"),
        (lambda: cc.kicked_ising(4, 1, kick=float("nan")), "kick must be an angle"),
        (lambda: cc.kicked_ising(4, 1, field=10**400), "field must be an angle"),
        (lambda: make_scrambler("sandwich", 4, depth=2), "depth applies"),
    ],
)
def test_bad_arguments_are_named(make, text):
    with pytest.raises(cc.InputError, match=text):
        make()


def test_a_large_circuit_is_announced_or_refused_before_it_is_drawn(monkeypatch):
    monkeypatch.setattr(memory, "room", lambda: (2**40, "the cap"))
    with warnings.catch_warnings(action="error"):
        with pytest.raises(UserWarning, match=r"or more to make.*a small depth"):
            cc.random_doped_clifford(2000, 0)
        assert cc.random_doped_clifford(2000, 0, model="native", depth=1).num_qubits == 2000
    monkeypatch.setattr(memory, "room", lambda: (2**30, "the cap"))
    with pytest.raises(cc.RunError, match="of memory"):
        cc.random_doped_clifford(2000, 0)
