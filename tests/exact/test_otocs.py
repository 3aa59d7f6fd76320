import numpy as np
import pytest
from hypothesis import given
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_pauli, random_unitary

import qiskit_cc as cc
from tests.exact.cases import scramblers, subsystems
from tests.support import reference
from tests.support.cases import circuits, seeds

pytestmark = pytest.mark.filterwarnings("ignore:the scrambler leaves")


@given(circuits(most_qubits=4), seeds)
def test_otocs_and_information(circuit, seed):
    for scrambler in scramblers(circuit, seed):
        n = scrambler.num_qubits
        message, readout = subsystems(n, seed)
        whole = reference.otoc(scrambler, message, reference.labels_on(readout, n))
        truncated = reference.otoc(scrambler, message, reference.preserved(scrambler, readout))
        assert cc.otoc(scrambler, message, readout) == pytest.approx(whole)
        assert cc.otoc(scrambler, message, readout, truncated=True) == pytest.approx(truncated)

        choi = QuantumCircuit(2 * n)
        choi.h(range(n))
        choi.cx(range(n), range(n, 2 * n))
        state = Statevector(choi.compose(scrambler, range(n)))
        references = [n + q for q in message]
        lost = [q for q in range(n) if q not in readout]
        held = readout + [n + q for q in range(n) if q not in message]
        dense = [reference.renyi_information(state, references, side) for side in (lost, held)]
        assert cc.mutual_information(scrambler, message, readout) == pytest.approx(dense, abs=1e-9)


@given(circuits(most_qubits=4), seeds)
def test_eight_point_otoc(circuit, seed):
    for scrambler in scramblers(circuit, seed):
        rng, u = np.random.default_rng(seed), reference.matrix(scrambler)
        labels = [random_pauli(scrambler.num_qubits, seed=rng).to_label() for _ in range(4)]
        a, c = (reference.pauli(label) for label in labels[0::2])
        b, d = (reference.evolved(u.conj().T, label) for label in labels[1::2])
        assert cc.otoc8(scrambler, labels) == pytest.approx(
            np.trace(a @ b @ c @ d @ a @ d @ c @ b) / len(u), abs=1e-9
        )


def test_a_haar_random_operator():
    haar = random_unitary(2**6, seed=1)
    assert cc.unitary_nullity(haar) == 12
    dense = reference.otoc(haar, [0], reference.labels_on([4, 5], 6))
    assert cc.otoc(haar, [0], [4, 5]) == pytest.approx(dense)
    assert cc.scrambler_otoc(1, 2) == pytest.approx(dense, abs=0.005)


def test_limits_are_stated():
    with pytest.raises(cc.InputError, match=r"core has 11 qubits.*at most 10"):
        cc.otoc(cc.random_doped_clifford(20, 22, seed=1), [0], "10-19")
    with pytest.raises(cc.InputError, match="use a smaller message"):
        cc.otoc(cc.random_doped_clifford(24, 16, seed=1), range(12), range(12, 24))


def test_a_wide_core_is_no_obstacle_where_the_group_or_the_light_cone_decides():
    wide = cc.random_doped_clifford(80, 40, seed=1)
    assert cc.otoc(wide, 0, "40-79") == 0.25
    assert cc.mutual_information(wide, 0, "40-79") == (0, 2)
    chain, part = (cc.kicked_ising(n, 2, kick=1.1, coupling=0.9) for n in (40, 6))
    assert cc.otoc(chain, 0, "1-2") == pytest.approx(
        reference.otoc(part, [0], reference.labels_on([1, 2], 6))
    )
