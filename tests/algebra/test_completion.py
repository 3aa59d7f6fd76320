"""The random completion meets its constraints, is uniform, and names contradictions."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Clifford, PauliList, random_clifford
from scipy.stats import chisquare

import qiskit_cc as cc
from qiskit_cc.algebra.convert import read_paulis, to_clifford
from tests.algebra.support import signed_paulis
from tests.support.cases import seeds


@pytest.fixture(scope="module")
def all_two_qubit_cliffords():
    import stim

    return list(stim.Tableau.iter_all(2))


@given(st.integers(1, 7), st.integers(0, 16), seeds)
def test_completion_meets_any_consistent_constraints(n, count, seed):
    truth, sources = random_clifford(n, seed=seed), signed_paulis(n, count, seed)
    images = [pauli.evolve(truth, frame="h") for pauli in sources]
    completed = cc.complete_clifford(sources, images, seed=seed, num_qubits=n)
    assert completed.is_unitary()
    assert [pauli.evolve(completed, frame="h") for pauli in sources] == images


@pytest.mark.first_is_quick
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
