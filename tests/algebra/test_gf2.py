"""Linear algebra over GF(2), and symplectic bases, against enumeration."""

import itertools

from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli

from qiskit_cc.algebra import gf2, paulis
from qiskit_cc.algebra.diagonalizer import symplectic_basis
from tests.algebra.support import spanned

vectors = st.lists(st.integers(0, 255), max_size=8)


@given(vectors)
def test_orthogonal_and_relations_match_enumeration(rows):
    wanted = {v for v in range(256) if not any((v & row).bit_count() % 2 for row in rows)}
    assert spanned(gf2.orthogonal(rows, 8)) == wanted
    zero = {mask for mask in range(1 << len(rows)) if gf2.combine(rows, mask) == 0}
    assert spanned(gf2.relations(rows)) == zero


@given(vectors)
def test_initializer_pairs_the_group(rows):
    basis = symplectic_basis(rows, 4)
    assert spanned(basis.rows) == spanned(rows)
    assert 2 ** len(basis.rows) == len(spanned(rows))
    for (i, a), (j, b) in itertools.combinations(enumerate(basis.rows), 2):
        is_pair = j < 2 * len(basis.pairs) and i // 2 == j // 2
        assert Pauli(paulis.label(a, 4)).anticommutes(Pauli(paulis.label(b, 4))) == is_pair
