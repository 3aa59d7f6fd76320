"""Sweeping and the diagonalizer move Paulis where they should, signs included."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import PauliList

import qiskit_cc as cc
from qiskit_cc.algebra import paulis
from qiskit_cc.algebra.completion import random_tableau
from qiskit_cc.algebra.convert import gates_to_tableau, read_paulis
from qiskit_cc.algebra.sweeping import Sweeper
from tests.algebra.support import signed_paulis, spanned
from tests.support.cases import seeds


@given(st.integers(1, 70), seeds)
def test_sweeping_moves_a_pair_onto_one_qubit(n, seed):
    tableau = random_tableau(n, np.random.default_rng(seed))
    rows = [tableau.x_output(0), tableau.z_output(0)]
    sweeper = Sweeper(rows, n)
    qubit = sweeper.sweep_pair(0, 1)
    gates = gates_to_tableau(sweeper.gates, n)
    for row, letter in zip(rows, "XZ", strict=True):
        assert str(gates(row)) == "+" + "_" * qubit + letter + "_" * (n - 1 - qubit)


@given(st.integers(1, 6), st.integers(1, 7), seeds)
def test_diagonalizer_uses_the_fewest_qubits(n, count, seed):
    given_paulis = signed_paulis(n, count, seed)
    moved = PauliList(given_paulis).evolve(cc.diagonalizer(given_paulis), frame="h")
    group = spanned(paulis.pack(p) for p in read_paulis(given_paulis, "paulis"))
    centre = [v for v in group if not any(paulis.anticommute(v, w) for w in group)]
    width = int(np.log2(len(group) * len(centre))) // 2
    assert not (moved.x | moved.z)[:, width:].any()
