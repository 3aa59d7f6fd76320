"""A final measurement moves off a poor detector."""

import pytest
from qiskit_ibm_runtime.fake_provider import FakeKingston

import qiskit_cc as cc


@pytest.mark.slow
def test_sixteen_qubits_on_kingston_are_read_by_no_poor_detector():
    """The best line of 32 qubits holds one that is misread 15% of the time."""
    device, scrambler = FakeKingston(), cc.random_doped_clifford(16, 16, model="native", seed=0)
    ((circuit, _, _),) = cc.Experiment(scrambler, [0], "4-15", backend=device, seed=1).ask()
    read = {circuit.find_bit(op.qubits[0]).index for op in circuit.data if op.name == "measure"}
    assert len(read) == 32
    assert max(device.target["measure"][qubit,].error for qubit in read) < 0.05
