import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Clifford, Pauli, PauliList, random_clifford, random_pauli
from scipy.stats import chisquare

import qiskit_cc as cc
from qiskit_cc.algebra import gf2, paulis
from qiskit_cc.algebra.convert import gates_to_tableau, read_paulis, to_clifford, to_tableau
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.sampling import random_tableau
from qiskit_cc.algebra.sweeping import Sweeper
from tests.support import reference
from tests.support.cases import seeds

vectors = st.lists(st.integers(0, 255), max_size=8)


def spanned(rows):
    members = {0}
    for row in rows:
        members |= {member ^ row for member in members}
    return members


def signed_paulis(n, count, seed):
    rng = np.random.default_rng(seed)
    return [random_pauli(n, seed=rng) * int(rng.choice([1, -1])) for _ in range(count)]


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


@given(st.integers(1, 70), seeds)
def test_sweeping_moves_a_pair_onto_one_qubit(n, seed):
    tableau = random_tableau(n, np.random.default_rng(seed))
    rows = [tableau.x_output(0), tableau.z_output(0)]
    sweeper = Sweeper(rows, n)
    qubit = sweeper.sweep_pair(0, 1)
    gates = gates_to_tableau(sweeper.gates, n)
    for row, letter in zip(rows, "XZ", strict=True):
        assert str(gates(row)) == "+" + "_" * qubit + letter + "_" * (n - 1 - qubit)


@given(st.integers(1, 3), seeds)
def test_conversions_agree_with_matrices(n, seed):
    clifford = random_clifford(n, seed=seed)
    tableau = to_tableau(clifford)
    assert to_clifford(tableau) == clifford
    assert reference.process_fidelity(tableau.to_unitary_matrix(endian="little"), clifford) > 0.9999


@given(st.integers(1, 6), st.integers(1, 7), seeds)
def test_diagonalizer_uses_the_fewest_qubits(n, count, seed):
    given_paulis = signed_paulis(n, count, seed)
    moved = PauliList(given_paulis).evolve(cc.diagonalizer(given_paulis), frame="h")
    group = spanned(paulis.pack(p) for p in read_paulis(given_paulis, "paulis"))
    centre = [v for v in group if not any(paulis.anticommute(v, w) for w in group)]
    width = int(np.log2(len(group) * len(centre))) // 2
    assert not (moved.x | moved.z)[:, width:].any()


@given(st.integers(1, 7), st.integers(0, 16), seeds)
def test_completion_meets_any_consistent_constraints(n, count, seed):
    truth, sources = random_clifford(n, seed=seed), signed_paulis(n, count, seed)
    images = [pauli.evolve(truth, frame="h") for pauli in sources]
    completed = cc.complete_clifford(sources, images, seed=seed, num_qubits=n)
    assert completed.is_unitary()
    assert [pauli.evolve(completed, frame="h") for pauli in sources] == images


@pytest.fixture(scope="module")
def all_two_qubit_cliffords():
    import stim

    return list(stim.Tableau.iter_all(2))


@pytest.mark.parametrize(
    ("sources", "images", "count"),
    [
        pytest.param([], [], 11520, marks=pytest.mark.slow),
        (["IX"], ["-ZY"], 384),
        (["IX", "IZ"], ["-YY", "ZI"], 24),
        (["XX", "-ZZ"], ["IZ", "YI"], 32),
        (["IX", "IZ", "ZI"], ["XX", "-IZ", "XI"], 4),
        (["IX", "IZ", "XI", "ZI"], ["ZI", "-XI", "IY", "IZ"], 1),
    ],
)
def test_completion_is_uniform_by_enumeration(all_two_qubit_cliffords, sources, images, count):
    pairs = list(zip(read_paulis(sources, "p"), read_paulis(images, "q"), strict=True))
    allowed = [v for v in all_two_qubit_cliffords if all(v(q) == p for p, q in pairs)]
    assert len(allowed) == count
    rng = np.random.default_rng(1)
    draws = max(5 * count, 2000)
    seen = Counter(
        cc.complete_clifford(sources, images, seed=rng, num_qubits=2).tableau.tobytes()
        for _ in range(draws)
    )
    counts = [seen[to_clifford(v).tableau.tobytes()] for v in allowed]
    assert sum(counts) == draws
    assert count == 1 or chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize(
    ("sources", "images", "text"),
    [
        (["IX", "ZI", "IZ"], ["IX", "ZI", "ZX"], r"paulis\[0\] and paulis\[2\] anticommute"),
        (["IX", "IX"], ["IZ", "-IZ"], r"paulis\[0\] \* paulis\[1\].*opposite signs"),
        (["IX", "XI"], ["IZ", "IZ"], r"paulis\[0\] \* paulis\[1\] is not the identity"),
        (["X"], ["I"], r"paulis\[0\] is not the identity"),
        (["iX"], ["X"], "not Hermitian"),
        (["X"], ["XX"], "images have 2"),
        (["X"], [], "1 paulis but 0 images"),
        (["Q"], ["X"], "not a Pauli"),
        ([], [], "width is unknown"),
    ],
)
def test_contradictions_are_named(sources, images, text):
    with pytest.raises(cc.InputError, match=text):
        cc.complete_clifford(sources, images)


def test_an_empty_pauli_list_knows_its_width():
    empty = PauliList(["XXX"])[:0]
    assert cc.complete_clifford(empty, empty, seed=1).num_qubits == 3
    assert cc.diagonalizer(empty) == Clifford.from_label("III")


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
