"""The exact columns, against dense matrices."""

import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qiskit_cc as cc
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.decoder.decoder import evidence_of
from qiskit_cc.exact.problem import DecodingProblem
from qiskit_cc.scrambler.prepare import prepare_scrambler
from qiskit_cc.sweep.instance import judge
from tests.support import reference


def judged(scrambler, decoder):
    problem = DecodingProblem.of(prepare_scrambler(scrambler), decoder.message, decoder.readout)
    return judge(problem, decoder, 0, np.random.default_rng(0))


@pytest.mark.first_is_quick
@pytest.mark.parametrize(
    ("t", "message", "readout", "method"),
    [
        (0, [0], [3], "bell"),
        (3, [2], [1, 3], "bell"),
        (7, [0], [2, 3], "bell"),
        (7, [0], [2, 3], "spectral"),
        (5, [1], [3, 0], "spectral"),
        (5, [3, 0], [0, 1, 2], "spectral"),
        (4, [3, 0], [0, 1, 2], "bell"),
    ],
)
@pytest.mark.parametrize("seed", [1, 2])
def test_the_exact_columns_are_those_of_state_vectors(t, message, readout, method, seed):
    scrambler = cc.random_doped_clifford(4, t, model="interleaved", seed=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cc.DoubtWarning)
        decoder = cc.learn_decoder(scrambler, message, readout, method=method, seed=seed)
    found = judged(scrambler, decoder)
    labels = reference.labels_on(readout, 4)
    plain, twirled = reference.overlap_sums(scrambler, decoder.clifford, message, labels)
    assert found["correct"] == 1
    assert reference.generated(decoder) == reference.preserved(scrambler, readout)
    assert found["exact_deterministic_fidelity"] == pytest.approx(
        reference.decoded_fidelity(scrambler, decoder), abs=1e-8
    )
    assert found["exact_fidelity"] == pytest.approx(plain / twirled, abs=1e-8)
    assert found["exact_success_probability"] == pytest.approx(
        twirled / 4 ** (len(message) + len(readout))
    )


def test_a_decoder_is_judged_by_the_gates_and_not_by_its_claim():
    learned_on, other = QuantumCircuit(2), QuantumCircuit(2)
    learned_on.swap(0, 1)
    other.swap(0, 1)
    other.t(1)
    decoder = cc.learn_decoder(learned_on, [0], [1], seed=1)
    found = judged(other, decoder)
    assert (decoder.fidelity, found["correct"]) == (1, 0)
    assert found["exact_deterministic_fidelity"] == pytest.approx(np.cos(np.pi / 8) ** 2)


def test_a_group_of_the_right_size_can_still_be_wrong():
    """A spectral V maps more than its G, so agreeing with the true group does not show this."""
    decoder = cc.learn_decoder(cc.random_doped_clifford(3, 0, seed=1), [0], [1, 2], seed=1)
    whole = evidence_of(decoder).group
    truth = whole.subgroup([1, 2])
    flipped = PreservedGroup.from_paulis(3, truth.generators, [truth.images[0], -truth.images[1]])
    assert whole.subgroup([3, 2]) == truth
    assert not any(
        wrong == truth for wrong in (whole.subgroup([1, 4]), whole.subgroup([1]), flipped)
    )
