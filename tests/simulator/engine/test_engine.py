"""Whole distributions against state vectors, and the widths that early measurement gives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import Statevector

import qiskit_cc as cc
from qiskit_cc.simulator.engine import amplitudes, batching, branches, quarter_turns, schedule
from tests.simulator.support import assert_samples, measured, one_copy, two_copies
from tests.support.cases import seeds

units = st.sampled_from([np.pi, np.pi / 2, np.pi / 4, 0.77])


def doped(n, t, rng):
    """T gates and arbitrary rotations, between Cliffords that scramble much or little."""
    circuit = QuantumCircuit(n)
    for _ in range(t + 1):
        depth = int(rng.integers(1, 4))
        layers = cc.random_doped_clifford(n, 0, model="brickwork", depth=depth, seed=rng)
        circuit.compose(layers, rng.permutation(n).tolist(), inplace=True)
        circuit.rz(rng.choice([np.pi / 4, rng.normal() * 2]), int(rng.integers(n)))
    return circuit


def assert_exact(circuit, qubits, values, seed, shots=3000):
    pub = measured(circuit, qubits), values, shots
    result = cc.CompressedSampler(seed=seed).run([pub]).result()[0]
    for index, row in enumerate(values):
        exact = Statevector(circuit.assign_parameters(row)).probabilities(qubits)
        assert_samples(result.data.c[index], exact)
    return result.metadata["core_qubits"]


def some(n, rng):
    return rng.permutation(n)[: rng.integers(1, n + 1)].tolist()


@given(st.integers(1, 6), st.integers(0, 12), units, seeds)
def test_one_copy(n, t, unit, seed):
    rng = np.random.default_rng(seed)
    circuit = one_copy(doped(n, t, rng), ParameterVector("a", 4 * n))
    assert_exact(circuit, some(n, rng), unit * rng.integers(-4, 4, (3, 4 * n)), seed)


@given(st.integers(1, 4), st.integers(0, 10), units, seeds)
def test_two_copies(n, t, unit, seed):
    rng = np.random.default_rng(seed)
    circuit, qubits = two_copies(doped(n, t, rng), some(n, rng), ParameterVector("a", 2 * n))
    assert_exact(circuit, qubits, unit * rng.integers(-2, 3, (3, 2 * n)), seed)


@given(st.integers(1, 4), st.integers(0, 24), units, st.booleans(), seeds)
def test_folded_pairs(n, t, unit, alike, seed):
    """The second half gets the same circuit, or else another that may be much shorter."""
    rng = np.random.default_rng(seed)
    circuit, qubits = two_copies(doped(n, t, rng), some(n, rng), ParameterVector("a", 2 * n))
    if not alike:
        circuit.compose(doped(n, rng.integers(t + 1), rng), range(n, 2 * n), inplace=True)
        qubits = some(2 * n, rng)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batching, "STRATEGIES", [s for s in schedule.STRATEGIES if s.folded])
        assert_exact(circuit, qubits, unit * rng.integers(-2, 3, (3, 2 * n)), seed)


@pytest.mark.parametrize("size", [1, 3])
def test_two_deep_copies_need_only_their_readout_twice(size):
    scrambler = cc.random_doped_clifford(6, 40, model="interleaved", seed=size)
    circuit, qubits = two_copies(scrambler, range(size), ParameterVector("a", 12))
    values = np.pi * np.random.default_rng(1).integers(2, size=(1, 12))
    assert assert_exact(circuit, qubits, values, 1, shots=100_000) <= 6 + size


@pytest.mark.parametrize("seed", range(6))
def test_cutting_the_work_small_changes_nothing(seed, monkeypatch):
    monkeypatch.setattr(amplitudes, "_TILE", 4)
    monkeypatch.setattr(amplitudes, "_LOW_QUBITS", 2)
    monkeypatch.setattr(branches, "_BUNDLE_AMPLITUDES", 16)
    monkeypatch.setattr(batching, "_BATCH_BITS", 1 << 16)
    monkeypatch.setattr(batching, "_WIDE", 3 + 10 * (seed % 2))
    monkeypatch.setattr(batching, "STRATEGIES", [schedule.STRATEGIES[seed // 2]])
    monkeypatch.setattr(quarter_turns, "_BATCH_BYTES", 1)
    monkeypatch.setattr(schedule, "_REORDERED", 7)
    rng = np.random.default_rng(seed)
    circuit = one_copy(doped(5, 14, rng), ParameterVector("a", 20))
    unit = [np.pi, np.pi / 2, 0.3][seed % 3]
    assert assert_exact(circuit, [4, 0, 2], unit * rng.integers(4, size=(3, 20)), seed) >= 4


@pytest.mark.parametrize("n", [3, 40])
def test_many_patterns_of_quarter_turns(n):
    """On 40 qubits each pattern has a core of its own, and on 3 one core serves them all."""
    rng = np.random.default_rng(1)
    small = one_copy(doped(3, 5, rng), ParameterVector("a", 12))
    wide = QuantumCircuit(n)
    for qubit in range(n - 3):
        wide.h(qubit)
    places = range(n - 3, n)
    wide.compose(small, places, inplace=True)
    values = np.pi / 2 * rng.integers(4, size=(40, 12))
    pub = measured(wide, places), values, 400
    bits = cc.CompressedSampler(seed=1).run([pub]).result()[0].data.c
    for index, row in enumerate(values):
        assert_samples(bits[index], Statevector(small.assign_parameters(row)).probabilities())


def test_more_variables_than_a_word_holds():
    """Twenty-five independent blocks, whose qubits are shuffled."""
    rng = np.random.default_rng(2)
    blocks, places = [doped(3, 4, rng) for _ in range(25)], rng.permutation(75).reshape(25, 3)
    circuit = QuantumCircuit(75)
    for block, qubits in zip(blocks, places.tolist(), strict=True):
        circuit.compose(block, qubits, inplace=True)
    circuit.measure_all()
    result = cc.CompressedSampler(seed=1).run([circuit], shots=2000).result()[0]
    assert result.metadata["core_qubits"] <= 6
    for block, qubits in zip(blocks, places.tolist(), strict=True):
        assert_samples(result.data.meas.slice_bits(qubits), Statevector(block).probabilities())


@pytest.mark.parametrize(
    ("model", "n", "t", "size"),
    [("sandwich", 40, 40, 24), ("interleaved", 16, 16, 10), ("interleaved", 16, 20, 3)],
)
def test_the_core_of_two_copies_stays_narrow(model, n, t, size):
    scrambler = cc.random_doped_clifford(n, t, model=model, seed=1)
    circuit, qubits = two_copies(scrambler, range(n - size, n), ParameterVector("a", 2 * n))
    values = np.pi * np.random.default_rng(1).integers(2, size=(20, 2 * n))
    result = cc.CompressedSampler(seed=1).run([(measured(circuit, qubits), values, 1)]).result()
    assert 1 <= result[0].metadata["core_qubits"] <= 4


def test_rotations_cancel_when_their_parameter_has_one_value():
    angle, circuit = Parameter("angle"), QuantumCircuit(50)
    circuit.ry(angle, circuit.qubits)
    circuit.compose(cc.random_doped_clifford(50, 60, seed=1), inplace=True)
    mirror = measured(circuit.compose(circuit.inverse()), range(50))
    result = cc.CompressedSampler(seed=1).run([(mirror, [0.3], 5)]).result()[0]
    assert (result.metadata["core_qubits"], result.data.c.get_counts()) == (0, {"0" * 50: 5})
