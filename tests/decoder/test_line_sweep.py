"""V as a short circuit on a line, and the freedom that is left in it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Clifford, Pauli

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import DATA, seeds


@pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")
@given(st.integers(1, 7), st.integers(0, 4), seeds, st.data())
def test_the_circuit_is_v_and_joins_only_neighbours(n, t, seed, data):
    readout = data.draw(st.lists(st.integers(0, n - 1), min_size=1, max_size=4, unique=True))
    scrambler = cc.random_doped_clifford(n, min(t, 2 * n), seed=seed)
    scrambler.h(range(n))
    paulis = list(reference.preserved(scrambler, readout).items())
    decoder = cc.Decoder.from_pairs(*zip(*paulis, strict=True), [0], readout, seed=seed)
    reference.assert_exact(decoder, scrambler)
    assert Clifford(decoder.circuit) == decoder.clifford
    for gate in decoder.circuit.data:
        assert np.ptp([decoder.circuit.find_bit(qubit).index for qubit in gate.qubits]) <= 1


@pytest.mark.first_is_quick
@pytest.mark.parametrize(
    ("n", "depth", "message", "readout"),
    [(100, 12, 50, "38-62"), (20, 60, 0, "10-19"), (20, 60, 19, "0-9"), (300, 10, 20, "5-35")],
)
@pytest.mark.parametrize("seed", [1, 2])
def test_v_has_fewer_gates_than_a_scrambler_on_a_line(n, depth, message, readout, seed):
    scrambler = cc.random_doped_clifford(n, 4, model="native", depth=depth, seed=seed)
    decoder = cc.learn_decoder(scrambler, [message], readout, seed=seed)
    assert decoder.circuit.num_nonlocal_gates() < 0.6 * scrambler.num_nonlocal_gates()
    assert cc.fidelity_corrections(scrambler, decoder.clifford, [message], readout) == (0, 0)


def test_with_few_qubits_an_open_image_is_uniform():
    def image(seed):
        decoder = cc.Decoder.from_pairs(["ZI"], ["XZ"], [0], [1], seed=seed)
        return Pauli("XI").evolve(decoder.clifford, frame="h").to_label()

    labels, counts = np.unique([image(seed) for seed in range(800)], return_counts=True)
    assert len(labels) == 16
    assert ((counts - 50) ** 2 / 50).sum() < 38  # χ² of 15 degrees, at a chance of 0.001.


def test_open_images_miss_the_true_terms_of_a_shallow_scrambler():
    """Near its T gate an open image has few choices, and some of them are terms of U†PU."""
    scrambler = cc.random_doped_clifford(40, 0, model="native", depth=2, seed=1)
    scrambler.t([18, 21])
    learned = cc.learn_decoder(scrambler, [20], "14-26", seed=1)
    assert len(learned.generators) == 24
    for seed in range(40):
        v = cc.Decoder.from_pairs(learned.generators, learned.images, [20], "14-26", seed=seed)
        assert cc.fidelity_corrections(scrambler, v.clifford, [20], "14-26") == (0, 0)


def test_a_stored_v_keeps_its_action_on_all_qubits():
    decoder = cc.Decoder.load(DATA / "v4" / "noisy.decoder.json")
    assert Clifford(decoder.circuit) == decoder.clifford
    assert (
        cc.Experiment.load(DATA / "v4" / "noisy.journal.json").decoder().clifford
        == decoder.clifford
    )
