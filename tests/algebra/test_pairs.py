import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli, random_clifford

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import from_label, label
from tests.support.cases import seeds

N = 3
packed = st.integers(0, 4**N - 1)


def pair_of(pauli, clifford):
    """A packed Pauli with its image and sign, by Qiskit's algebra."""
    image = Pauli(label(pauli, N)).evolve(clifford, frame="h").to_label()
    return pairs.join(pauli, from_label(image.lstrip("-")), N), -1 if image[0] == "-" else 1


@given(packed, packed, seeds)
def test_a_product_has_the_sign_that_the_clifford_gives_it(left, right, seed):
    clifford = random_clifford(N, seed=seed)
    product = pairs.multiply(pair_of(left, clifford), pair_of(right, clifford), N)
    assert product == pair_of(left ^ right, clifford)


@given(st.lists(packed, max_size=6), st.integers(0, 63), seeds)
def test_a_span_knows_the_sign_of_each_member(paulis, mask, seed):
    clifford = random_clifford(N, seed=seed)
    span = pairs.SignedSpan([pair_of(pauli, clifford) for pauli in paulis], N)
    pair, sign = pair_of(gf2.combine(paulis, mask % 2 ** len(paulis)), clifford)
    assert span.reduce((pair, sign)) == (0, 1)
    assert span.reduce((pair, -sign)) == (0, -1)


@given(st.lists(st.tuples(packed, packed), max_size=12), seeds)
def test_one_clifford_maps_all_the_pairs_that_are_kept(candidates, seed):
    kept = pairs.CliffordPairs(N, [pairs.join(p, q, N) for p, q in candidates]).pairs
    group = PreservedGroup(N, [(pair, -1) for pair in kept])
    inverse = group.complete(np.random.default_rng(seed)).inverse()
    assert [inverse(pauli) for pauli in group.generators] == list(group.images)


@given(st.lists(packed, min_size=1, max_size=6), seeds)
def test_canonical_generators_depend_on_the_group_alone(paulis, seed):
    clifford = random_clifford(N, seed=seed)
    members = [pair_of(pauli, clifford)[0] for pauli in paulis]
    mixed = [members[0], *(member ^ members[0] for member in members[:0:-1])]
    assert pairs.canonical(mixed, N) == pairs.canonical(members, N)
