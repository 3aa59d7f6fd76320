"""``CompressedSampler`` as a user meets it: distributions, shapes, seeds and refusals."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Parameter, ParameterVector
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit_aer.primitives import SamplerV2

import qiskit_cc as cc
from qiskit_cc.learning.circuits import bell_circuit
from tests.simulator.support import assert_samples, measured
from tests.support.cases import circuits, seeds


@given(circuits(most_qubits=4, most_gates=12), seeds)
def test_distribution_is_exact(core, seed):
    circuit = cc.random_doped_clifford(7, 1, seed=seed).compose(core, range(core.num_qubits))
    circuit.compose(
        cc.random_doped_clifford(7, 1, model="brickwork", depth=2, seed=seed), inplace=True
    )
    qubits = np.random.default_rng(seed).permutation(7)[: 1 + seed % 7].tolist()
    result = cc.CompressedSampler(seed=seed).run([measured(circuit, qubits)], shots=4000).result()
    assert_samples(result[0].data.c, Statevector(circuit).probabilities(qubits))


@pytest.mark.parametrize("inner", [None, StatevectorSampler()])
@pytest.mark.parametrize("seed", range(3))
def test_parameters_of_every_kind_keep_their_shape(inner, seed):
    half, quarter, free, fixed = ParameterVector("p", 4)
    circuit = cc.random_doped_clifford(6, 1, model="brickwork", depth=2, seed=seed)
    circuit.ry(half, 0)
    circuit.t(0)
    circuit.rx(quarter, 0)
    circuit.cx(0, 3)
    circuit.rzz(2 * free + half, 3, 1)
    circuit.p(fixed, 2)
    circuit.h([0, 1, 2, 3])
    circuit.rx(half, 1)
    rng = np.random.default_rng(seed)
    columns = [rng.integers(-2, 3, (2, 4)) * np.pi, rng.integers(-4, 4, (2, 4)) * np.pi / 2]
    values = np.stack([*columns, rng.normal(size=(2, 4)), np.full((2, 4), 0.7)], axis=-1)
    pub = (measured(circuit, range(6)), values, 1500)
    result = cc.CompressedSampler(inner, seed=1).run([pub]).result()[0]
    assert result.data.shape == result.data.c.shape == (2, 4)
    assert result.metadata["core_qubits"] <= 4
    for index in np.ndindex(2, 4):
        exact = Statevector(circuit.assign_parameters(values[index])).probabilities()
        assert_samples(result.data.c[index], exact)


def test_registers_shots_and_many_bits():
    wide, small, unused = (
        ClassicalRegister(70, "wide"),
        ClassicalRegister(3, "small"),
        ClassicalRegister(2, "unused"),
    )
    circuit = QuantumCircuit(QuantumRegister(71), wide, small, unused, [Clbit()], metadata={"k": 1})
    circuit.reset(0)
    circuit.ry(1.0, 0)
    circuit.cx(0, range(1, 69))
    circuit.x([69, 70])
    circuit.measure(range(70), wide)
    circuit.measure([0, 70, 70, 3], [small[0], small[0], small[1], circuit.clbits[-1]])
    first, second = (
        cc.CompressedSampler(seed=1).run([(circuit, None, 2000), circuit], shots=7).result()
    )
    counts = first.data.wide.get_counts()
    assert set(counts) == {"1" * 70, "1" + "0" * 69}
    assert counts["1" * 70] / 2000 == pytest.approx(np.sin(0.5) ** 2, abs=0.04)
    assert first.data.small.get_counts() == {"011": 2000}
    assert second.data.unused.get_counts() == {"00": 7}
    assert second.metadata == {"shots": 7, "circuit_metadata": {"k": 1}, "core_qubits": 1}


def test_correlations_match_plain_aer_on_the_learning_circuit():
    circuit = bell_circuit(cc.random_doped_clifford(4, 3, seed=1), [3, 1], masked=False)
    values = np.pi * np.random.default_rng(1).integers(2, size=(12, 8))
    ours, aers = (
        s.run([(circuit, values, 2000)]).result()[0]
        for s in (cc.CompressedSampler(seed=1), SamplerV2(seed=1))
    )
    means = [
        ((-1.0) ** np.bitwise_count(result.data.bits.array & np.arange(16))).mean(axis=1)
        for result in (ours, aers)
    ]
    assert ours.metadata["core_qubits"] <= 3
    assert np.abs(means[0] - means[1]).max() < 0.13
    assert ((np.abs(means[0]) == 1) == (np.abs(means[1]) == 1)).all()


def test_dynamic_circuits_go_to_aer():
    angle = Parameter("angle")
    circuit = QuantumCircuit(3, 3)
    circuit.rx(angle, 0)
    circuit.iswap(0, 1)
    circuit.ch(0, 2)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x(2)
    circuit.reset(1)
    circuit.measure([1, 2], [1, 2])
    result = cc.CompressedSampler(seed=1).run([(circuit, [[np.pi], [0]])], shots=20).result()[0]
    assert result.metadata["core_qubits"] is None
    assert [result.data.c[i].get_counts() for i in (0, 1)] == [{"101": 20}, {"000": 20}]


@pytest.mark.parametrize("dynamic", [False, True])
def test_a_shape_without_parameters_gets_independent_shots(dynamic):
    circuit = cc.random_doped_clifford(6, 2, seed=1)
    if dynamic:
        circuit.reset(0)
    pub = (measured(circuit, range(6)), np.zeros((3, 0)), 50)
    bits = cc.CompressedSampler(seed=1).run([pub]).result()[0].data.c
    assert (bits.shape, bits.num_shots) == ((3,), 50)
    assert len({row.tobytes() for row in bits.array}) == 3


def test_calls_differ_and_seeds_repeat():
    circuit = measured(cc.random_doped_clifford(9, 3, seed=1), range(9))
    sampler = cc.CompressedSampler(seed=1)
    one, two, again = (
        s.run([circuit]).result()[0].data.c
        for s in (sampler, sampler, cc.CompressedSampler(seed=1))
    )
    assert one == again
    assert one != two


def test_a_core_too_big_for_memory_is_refused():
    circuit = measured(cc.random_doped_clifford(70, 60, seed=1), range(70))
    with pytest.raises(cc.RunError, match=r"70-qubit circuit has \d\d qubits.*GiB"):
        cc.CompressedSampler().run([circuit])
    circuit.reset(0)
    with pytest.raises(cc.RunError, match=r"simulated whole; it has 70 qubits.*remove its resets"):
        cc.CompressedSampler().run([circuit])


@pytest.mark.slow
def test_a_long_simulation_is_announced():
    circuit = measured(
        cc.random_doped_clifford(22, 500, model="brickwork", depth=40, seed=1), range(22)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match=r"will take about \d+ (s|minutes)"):
            cc.CompressedSampler().run([circuit] * 16)


def test_a_hundred_qubits_are_learned_exactly():
    scrambler = cc.random_doped_clifford(100, 10, seed=1)
    decoder = cc.learn_decoder(scrambler, [0], range(80, 100), seed=1)
    assert len(decoder.generators) == 30
    assert decoder.usage.queries <= 1200
    # A preserved Pauli passes every T gate untouched, so the circuit without them agrees.
    skeleton = scrambler.copy_empty_like()
    skeleton.data = [instruction for instruction in scrambler.data if instruction.name != "t"]
    assert decoder.generators.evolve(skeleton, frame="h") == decoder.images
    assert cc.run_recovery(scrambler, decoder, shots=500, seed=1).fidelity == 1
