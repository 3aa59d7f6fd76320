"""An evolution gate runs as the exact exponential, or as the formula that its caller chose."""

import math
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.linalg import expm

import qiskit_cc as cc
from qiskit_cc.scrambler.prepare import prepare_scrambler
from tests.support import reference

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
TERMS = SparsePauliOp(["XXI", "IZZ", "ZII", "IIX"])


def exact(terms, time):
    return expm(-1j * time * terms.to_matrix())


def silently(scrambler):
    with warnings.catch_warnings(action="error"):
        return prepare_scrambler(scrambler).circuit


@pytest.mark.parametrize(
    "sampler", [None, pytest.param(StatevectorSampler(), marks=pytest.mark.slow)]
)
def test_every_sampler_runs_the_exact_evolution(sampler):
    gate = PauliEvolutionGate(TERMS, math.pi / 4)
    decoder = cc.learn_decoder(gate, [0], [1, 2], method="bell", sampler=sampler, seed=1)
    reference.assert_exact(decoder, exact(TERMS, math.pi / 4))
    assert len(decoder.generators) == 1


@pytest.mark.parametrize(
    "terms",
    [
        SparsePauliOp(["XYI", "IZZ", "ZII", "III"], [0.3, -1, 2, 0.7]),
        SparsePauliOp(["X", "Z", "X"], [1, 1, -1]),
        SparsePauliOp(["XXIIIII", "ZIIIIII", "IIIIIYY", "IIIIIIZ", "IIZZZII"], [1, 2, 3, 4, 5]),
        SparsePauliOp(["ZZZZZZZZ", "XXXXXXXX"], [0.2, -0.5]),
    ],
)
def test_exact_with_its_phase(terms):
    for operator in (terms, list(terms)):
        result = silently(PauliEvolutionGate(operator, 0.4))
        assert np.allclose(Operator(result).data, exact(terms, 0.4))
        assert "PauliEvolution" not in result.count_ops()


def test_inside_named_and_controlled_gates():
    inner = QuantumCircuit(3)
    inner.append(PauliEvolutionGate(TERMS, 0.4), [2, 0, 1])
    circuit = QuantumCircuit(4)
    circuit.append(inner.to_gate(), [0, 1, 3])
    circuit.append(PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 0.3).control(1), [2, 1])
    truth = Operator(circuit)
    assert Operator(cc.compress(silently(circuit)).to_circuit()).equiv(truth)


@pytest.mark.parametrize(
    "gate",
    [
        PauliEvolutionGate(TERMS, 0.7, synthesis=SuzukiTrotter(2, reps=2)),
        PauliEvolutionGate(TERMS, 0.7, synthesis=LieTrotter(reps=3)),
        PauliEvolutionGate(SparsePauliOp(["XXXXXXX", "IIIIIIZ"]), 0.7, synthesis=SuzukiTrotter()),
    ],
)
def test_a_chosen_formula_is_followed(gate):
    assert Operator(silently(gate)) == Operator(gate.definition) != Operator(gate)


def test_the_matrix_of_a_gate_with_a_formula_is_exact():
    gate = PauliEvolutionGate(TERMS, 0.7, synthesis=LieTrotter(reps=2))
    assert np.allclose(Operator(silently(Operator(gate))).data, exact(TERMS, 0.7))


def ising(n):
    couplings = [("ZZ", [q, q + 1], 1) for q in range(n - 1)]
    return SparsePauliOp.from_sparse_list(couplings + [("X", [q], 0.9) for q in range(n)], n)


def test_a_long_evolution_of_seven_qubits_has_the_otoc_of_its_matrix():
    truth = reference.otoc(exact(ising(7), 4), [0], reference.labels_on([5, 6], 7))
    assert cc.otoc(PauliEvolutionGate(ising(7), 4), [0], [5, 6]) == pytest.approx(truth)
    assert truth < 0.8


def test_an_evolution_too_wide_to_be_exact_is_refused_and_the_advice_works():
    gate = PauliEvolutionGate(ising(11), 0.7)
    with pytest.raises(cc.InputError, match=r"up to 10 qubits; give it a synthesis"):
        cc.otoc(gate, [0], [10])
    silently(gate.definition)
    silently(PauliEvolutionGate(ising(11), 0.7, synthesis=SuzukiTrotter(reps=20)))


def test_the_pass_keeps_the_exact_meaning():
    circuit = cc.random_doped_clifford(3, 6, model="interleaved", seed=1)
    circuit.append(PauliEvolutionGate(TERMS, 0.4), range(3))
    assert Operator(cc.CompressDopedClifford()(circuit)).equiv(circuit)


def test_our_sampler_gives_the_same_answer_by_itself():
    circuit = QuantumCircuit(3)
    circuit.append(PauliEvolutionGate(TERMS, math.pi / 4), range(3))
    circuit.measure_all()
    bits = cc.CompressedSampler(seed=1).run([circuit], shots=20_000).result()[0].data.meas
    seen = np.bincount(bits.array[:, 0], minlength=8) / 20_000
    assert seen == pytest.approx(np.abs(exact(TERMS, math.pi / 4)[:, 0]) ** 2, abs=0.012)
    circuit = QuantumCircuit(3)
    circuit.append(PauliEvolutionGate(TERMS, Parameter("time")), range(3))
    circuit.measure_all()
    with pytest.raises(cc.InputError, match=r"no synthesis.*with its time bound"):
        cc.CompressedSampler(seed=1).run([(circuit, [0.0])], shots=10)


@pytest.mark.slow
def test_an_exact_evolution_in_a_wide_circuit_stays_cheap():
    circuit = cc.random_doped_clifford(30, 0, seed=1)
    chain = SparsePauliOp(["XXII", "IZZI", "IIXX", "ZIII"])
    circuit.append(PauliEvolutionGate(chain, 0.4), range(4))
    circuit.compose(cc.random_doped_clifford(30, 0, seed=2), inplace=True)
    decoder = cc.learn_decoder(circuit, [0], "20-29", seed=1)
    assert cc.recovery_fidelity(circuit, decoder.clifford, [0], "20-29") == pytest.approx(1)
