import math

import numpy as np
import pytest
from hypothesis import given
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, random_clifford

import qiskit_cc as cc
from tests.exact.cases import scramblers, subsystems
from tests.support import reference
from tests.support.cases import circuits, seeds

pytestmark = pytest.mark.filterwarnings("ignore:the scrambler leaves")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")
@given(circuits(most_qubits=4), seeds)
def test_fidelities_for_any_clifford(circuit, seed):
    for scrambler in scramblers(circuit, seed):
        n = scrambler.num_qubits
        message, readout = subsystems(n, seed)
        labels, group = (
            set(reference.labels_on(readout, n)),
            reference.preserved(scrambler, readout),
        )
        completion = cc.complete_clifford(list(group), list(group.values()), seed=seed)
        parts = cc.compress(scrambler)
        for clifford in (
            completion,
            random_clifford(n, seed=seed),
            parts.before.compose(parts.after),
        ):
            top, bottom = reference.overlap_sums(scrambler, clifford, message, labels)
            dense = top / bottom if bottom > 1e-9 else math.nan
            assert cc.recovery_fidelity(scrambler, clifford, message, readout) == pytest.approx(
                dense, nan_ok=True, abs=1e-9
            )
            outside = reference.overlap_sums(scrambler, clifford, message, labels - set(group))
            corrections = cc.fidelity_corrections(scrambler, clifford, message, readout)
            assert corrections == pytest.approx(np.divide(outside, len(group)), abs=1e-9)
            assert cc.gate_fidelity(scrambler, clifford) == pytest.approx(
                reference.process_fidelity(scrambler, clifford), abs=1e-9
            )


def test_a_hundred_qubits():
    scrambler, readout = cc.random_doped_clifford(100, 6, seed=1), range(90, 100)
    decoder = cc.learn_decoder(scrambler, [0], readout, seed=1)
    assert cc.recovery_fidelity(scrambler, decoder.clifford, [0], readout) == pytest.approx(1)
    assert cc.recovery_fidelity(
        scrambler, random_clifford(100, seed=1), [0], readout
    ) == pytest.approx(0.25)
    assert cc.otoc(scrambler, [0], readout) == pytest.approx(0.25)
    assert cc.otoc(scrambler, [0], readout, truncated=True) == 0.25
    assert cc.mutual_information(scrambler, range(30), range(40, 100)).recoverable == pytest.approx(
        60
    )


def test_a_projection_that_never_succeeds_is_doubted():
    flipped = QuantumCircuit(2)
    flipped.x(1)
    with pytest.warns(cc.DoubtWarning, match="never succeeds"):
        assert math.isnan(cc.recovery_fidelity(QuantumCircuit(2), flipped, [0], [1]))


def by_definition(scrambler, decoder, message, readout):
    labels = reference.labels_on(readout, scrambler.num_qubits)
    top, bottom = reference.overlap_sums(scrambler, decoder, message, labels)
    return top / bottom


@pytest.mark.parametrize(
    ("message", "readout"), [([0], [2, 3]), ([2], [1]), ([3, 0], [2]), ([1, 2], [3, 0, 2, 1])]
)
def test_any_circuit_serves_as_v(message, readout):
    scrambler = cc.haar_brickwork(4, 5, seed=1)
    near = scrambler.copy()
    near.rxx(0.4, 0, 3)
    near.ry(0.7, 2)
    for decoder in (scrambler, near, cc.haar_brickwork(4, 3, seed=2), Operator(near)):
        found = cc.recovery_fidelity(scrambler, clifford=decoder, message=message, readout=readout)
        assert found == pytest.approx(by_definition(scrambler, decoder, message, readout))
    informed = cc.recovery_fidelity(scrambler, scrambler, message, readout)
    assert informed == pytest.approx(4.0 ** -len(message) / cc.otoc(scrambler, message, readout))


@pytest.mark.parametrize(("message", "readout"), [([1], [0, 3]), ([2, 0], [1, 2, 3])])
def test_wide_circuits_are_compared_through_their_cores(message, readout):
    scrambler = cc.random_doped_clifford(4, 5, model="interleaved", seed=3)
    near = QuantumCircuit(4)
    near.ry(0.5, 1)
    near.compose(scrambler, inplace=True)
    near.rzz(0.3, 0, 2)
    beside = cc.random_doped_clifford(12, 2, seed=1)
    found = cc.recovery_fidelity(
        beside.tensor(scrambler), beside.tensor(near), message, [*readout, 9]
    )
    assert found == pytest.approx(by_definition(scrambler, near, message, readout))


def test_a_learned_unitary_serves_as_v():
    scrambler = cc.random_doped_clifford(14, 4, seed=1)
    learned = cc.learn_unitary(scrambler, seed=1)
    informed = 0.25 / cc.otoc(scrambler, [0], "12-13")
    assert cc.recovery_fidelity(scrambler, learned, [0], "12-13") == pytest.approx(
        informed, abs=0.01
    )


def test_what_cannot_be_v_is_refused():
    chain = cc.kicked_ising(13, 13, kick=1.0)
    with pytest.raises(cc.InputError, match=r"use 13 qubits.*core has 13 qubits"):
        cc.recovery_fidelity(chain, chain, [0], [12])
    with pytest.raises(cc.InputError, match="V has 2 qubits but the scrambler has 13"):
        cc.recovery_fidelity(chain, QuantumCircuit(2), [0], [12])
    small = cc.haar_brickwork(2, 1, seed=1)
    with pytest.raises(cc.InputError, match="non-Clifford gates"):
        cc.gate_fidelity(small, small)
