"""Qiskit's Paulis and Cliffords and stim's, against dense matrices."""

from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import random_clifford

from qiskit_cc.algebra.convert import to_clifford, to_tableau
from tests.support import reference
from tests.support.cases import seeds


@given(st.integers(1, 3), seeds)
def test_conversions_agree_with_matrices(n, seed):
    clifford = random_clifford(n, seed=seed)
    tableau = to_tableau(clifford)
    assert to_clifford(tableau) == clifford
    assert reference.process_fidelity(tableau.to_unitary_matrix(endian="little"), clifford) > 0.9999
