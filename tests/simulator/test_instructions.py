"""The sampler takes boxes and measurements of Pauli products."""

from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator, Pauli, random_pauli

import qiskit_cc as cc

SHOTS = 4000

products = pytest.mark.skipif(
    not hasattr(library, "PauliProductMeasurement"), reason="this Qiskit has no such measurement"
)


def sample(circuit, *values, shots=SHOTS):
    return cc.CompressedSampler(seed=1).run([(circuit, *values)], shots=shots).result()[0]


def assert_follows(result, chances):
    counts = result.join_data().get_int_counts()
    for outcome in {*counts, *chances}:
        chance = min(chances.get(outcome, 0), 1)
        spread = 5 * np.sqrt(SHOTS * chance * (1 - chance)) + 1e-6
        assert abs(counts.get(outcome, 0) - SHOTS * chance) <= spread, outcome


class Branches:
    """A circuit, and beside it the dense state for each value of its bits."""

    def __init__(self, n, bits):
        self.circuit, self._states = QuantumCircuit(n, bits), [(0, np.eye(2**n)[0])]

    def apply(self, gates):
        self.circuit.compose(gates, inplace=True)
        matrix = Operator(gates).data
        self._states = [(bits, matrix @ state) for bits, state in self._states]

    def measure(self, pauli, qubits, bit):
        if pauli == Pauli("Z"):
            self.circuit.measure(qubits, [bit])
        else:
            self.circuit.append(library.PauliProductMeasurement(pauli), qubits, [bit])
        matrix = pauli.apply_layout(qubits, self.circuit.num_qubits).to_matrix()
        self._states = [
            (bits & ~(1 << bit) | read << bit, (state + (-1) ** read * matrix @ state) / 2)
            for bits, state in self._states
            for read in (0, 1)
        ]

    def check(self):
        chances = Counter()
        for bits, state in self._states:
            chances[bits] += np.vdot(state, state).real
        assert_follows(sample(self.circuit), chances)


@products
@pytest.mark.parametrize(
    ("label", "bit"), [("XX", 0), ("-XX", 1), ("YY", 1), ("-YY", 0), ("ZZ", 0)]
)
def test_the_sign_of_a_product_counts(label, bit):
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.append(library.PauliProductMeasurement(Pauli(label)), [0, 1], [0])
    assert_follows(sample(circuit), {bit: 1})


@pytest.mark.first_is_quick
@products
@pytest.mark.parametrize("between", ["nothing", "gates", "a measurement", "a bit used twice"])
@pytest.mark.parametrize("seed", range(4))
def test_products_that_need_not_commute_follow_the_dense_state(between, seed):
    rng, branches = np.random.default_rng(seed), Branches(3, 4)
    branches.apply(cc.random_doped_clifford(3, 2, seed=seed))
    for bit in (2, 0, 0 if between == "a bit used twice" else 1):
        pauli = random_pauli(2, seed=rng).expand(Pauli("Y")) * int(rng.choice([1, -1]))
        branches.measure(pauli, rng.permutation(3).tolist(), bit)
        if between == "gates":
            branches.apply(cc.random_doped_clifford(3, 1, seed=rng))
        if between == "a measurement" and bit == 2:
            branches.measure(Pauli("Z"), [1], 3)
    branches.check()


@products
def test_products_on_forty_qubits_keep_the_core_narrow():
    circuit = QuantumCircuit(40, 40)
    circuit.h(0)
    circuit.cx(0, range(1, 40))
    circuit.t(range(4))
    circuit.append(library.PauliProductMeasurement(Pauli("X" * 40)), range(40), [0])
    for qubit in range(1, 40):
        circuit.append(library.PauliProductMeasurement(Pauli("ZZ")), [qubit - 1, qubit], [qubit])
    result = sample(circuit)
    assert result.metadata["core_qubits"] <= 4
    assert_follows(result, {1: 1})


@products
def test_a_product_beside_a_reset_is_sampled():
    circuit = QuantumCircuit(2, 1)
    circuit.x([0, 1])
    circuit.reset(0)
    circuit.append(library.PauliProductMeasurement(Pauli("ZZ")), [0, 1], [0])
    assert_follows(sample(circuit), {1: 1})


@pytest.mark.parametrize("n", [3, 60])
def test_nested_boxes_with_parameters_and_measurements_are_opened(n):
    circuit = QuantumCircuit(n, 2)
    with circuit.box():
        circuit.ry(Parameter("angle"), n - 1)
        with circuit.box():
            circuit.cx(n - 1, range(n - 1))
            circuit.t(1)
    circuit.x(0)
    with circuit.box():
        circuit.measure([n - 1, 0], [1, 0])
    result = sample(circuit, [1.0])
    assert result.metadata["core_qubits"] <= 2
    assert_follows(result, {0b01: np.cos(0.5) ** 2, 0b10: np.sin(0.5) ** 2})


def test_a_box_beside_a_condition_is_sampled():
    circuit = QuantumCircuit(2, 2)
    with circuit.box():
        circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)), circuit.box():
        circuit.x(1)
    circuit.measure(1, 1)
    assert_follows(sample(circuit), {0b00: 0.5, 0b11: 0.5})
