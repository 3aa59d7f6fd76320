"""The exact nullity, against a count over all Paulis."""

import numpy as np
import pytest
from hypothesis import given
from qiskit import QuantumCircuit

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import circuits


@given(circuits(most_qubits=4))
def test_nullity_equals_the_dense_count(circuit):
    size = len(reference.preserved(circuit, range(circuit.num_qubits)))
    assert cc.unitary_nullity(circuit) == 2 * circuit.num_qubits - np.log2(size)


def test_nullity_at_its_limit():
    assert cc.unitary_nullity(cc.random_doped_clifford(60, 40, seed=1)) == 40
    toffolis = QuantumCircuit(12)
    for first in range(0, 12, 3):
        toffolis.ccx(first, first + 1, first + 2)
    with pytest.raises(cc.InputError, match=r"core has 12 qubits.*at most 10.*at most 12"):
        cc.unitary_nullity(toffolis)
