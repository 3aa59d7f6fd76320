import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary

import qiskit_cc as cc
from tests.support.cases import ROOT, kicked_ising
from tests.support.reference import best_two_pairs, process_fidelity


@pytest.mark.parametrize("t", [0, 1, 2, 4, 7])
@pytest.mark.parametrize(("qubit", "readout"), [(0, [1, 2]), (1, [2]), (2, [2, 0])])
def test_it_is_the_best_of_all_pairs(t, qubit, readout):
    scrambler = cc.random_doped_clifford(3, t, model="interleaved", seed=t + qubit)
    best = best_two_pairs(scrambler, qubit, readout)
    assert cc.best_decoder_fidelity(scrambler, [qubit], readout) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_it_needs_no_structure(seed):
    scrambler = QuantumCircuit(3)
    scrambler.unitary(random_unitary(8, seed=seed), range(3))
    best = best_two_pairs(scrambler, 0, [1, 2])
    assert cc.best_decoder_fidelity(scrambler, [0], [1, 2]) == pytest.approx(best)


def test_fidelities_of_separate_scramblers_multiply():
    parts = [cc.random_doped_clifford(2, 2, model="interleaved", seed=seed) for seed in (1, 4)]
    expected = best_two_pairs(parts[0], 0, [0, 1]) * best_two_pairs(parts[1], 0, [0, 1])
    assert expected < 1
    both = parts[1].tensor(parts[0])
    assert cc.best_decoder_fidelity(both, [0, 2], range(4)) == pytest.approx(expected)


def test_the_kicked_ising_sample():
    sample = cc.load_circuit(ROOT / "circuits" / "kicked_ising_n7.qasm")
    assert process_fidelity(sample, kicked_ising(0.05)) == pytest.approx(1)
    assert cc.best_decoder_fidelity(sample, [0], "3-6") == pytest.approx(0.99, abs=0.005)


def test_a_wide_scrambler_is_answered_only_where_that_is_cheap():
    assert cc.best_decoder_fidelity(cc.random_doped_clifford(60, 6, seed=1), [0], "50-59") == 1
    with pytest.raises(cc.InputError, match="the limit is"):
        cc.best_decoder_fidelity(kicked_ising(0.1, 9), [0], "4-8")
