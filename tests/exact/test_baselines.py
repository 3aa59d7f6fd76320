"""Whichever way the baselines are reached, they are those of the whole matrix."""

import numpy as np
import pytest

import qiskit_cc as cc
from qiskit_cc.compression.matrices import choi_state
from qiskit_cc.exact.baselines import baselines
from qiskit_cc.exact.optimal import bracket, decided_by_group
from qiskit_cc.exact.problem import DecodingProblem
from qiskit_cc.scrambler.prepare import prepare_scrambler
from tests.support import reference


@pytest.mark.parametrize(
    ("t", "message", "readout", "by_group"),
    [(0, [1, 2], [0], True), (1, [2], [0, 1, 3, 2], True), (6, [0], [3, 1], False)],
    ids=["all Paulis preserved", "full rank", "neither"],
)
def test_the_group_and_the_matrix_give_the_same_figures(t, message, readout, by_group):
    scrambler = cc.random_doped_clifford(4, t, model="interleaved", seed=1)
    problem = DecodingProblem.of(prepare_scrambler(scrambler), message, readout)
    assert (decided_by_group(problem) is not None) == by_group
    found = baselines(problem)
    labels = list(reference.labels_on(readout, 4))
    passed, kept = reference.overlap_sums(scrambler, scrambler, message, labels)
    assert found.otoc == pytest.approx(reference.otoc(scrambler, message, labels))
    assert found.informed == pytest.approx(passed / kept)
    whole = bracket(choi_state(reference.matrix(scrambler), message, readout), 1e-7, np.inf)
    assert found.optimal.lower == pytest.approx(whole.lower, abs=2e-7)


def test_rounding_does_not_lift_the_optimum_of_a_singular_state():
    """Bricks within A, B, C and D leave a Clifford's optimum, and a state of low rank, as it is."""
    scrambler = cc.haar_brickwork(2, 1, seed=1).tensor(cc.haar_brickwork(2, 1, seed=2))
    scrambler.compose(cc.random_doped_clifford(4, 0, seed=3), inplace=True)
    scrambler.compose(cc.haar_brickwork(3, 3, seed=4), [1, 2, 3], inplace=True)
    exact = cc.best_decoder_fidelity(cc.random_doped_clifford(4, 0, seed=3), [0, 1], [1, 2, 3])
    found = bracket(choi_state(reference.matrix(scrambler), [0, 1], [1, 2, 3]), 1e-7, np.inf)
    assert exact - 1e-7 <= found.lower <= exact
