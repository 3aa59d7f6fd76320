"""The optimum, against a search over decoders themselves, the Petz bounds and known values."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import Operator, Statevector, partial_trace, random_unitary
from scipy.linalg import polar

import qiskit_cc as cc
from qiskit_cc.compression.matrices import choi_state, placed_gates, unitary_of
from qiskit_cc.exact import optimal
from qiskit_cc.exact.problem import DecodingProblem, reduced
from qiskit_cc.scrambler.prepare import prepare_scrambler
from tests.support import reference

pytestmark = pytest.mark.filterwarnings("ignore:the scrambler leaves")

CASES = [
    (cc.haar_brickwork(4, 8, seed=1), [0], [2, 3]),
    (cc.haar_brickwork(4, 8, seed=2), [2], [0]),
    (cc.haar_brickwork(4, 5, seed=3), [3, 1], [2, 0, 1]),
    (cc.haar_brickwork(3, 5, seed=4), [0, 2], [1]),
    (cc.kicked_ising(4, 5, coupling=0.7, kick=0.9, field=0.4), [0], [3, 1]),
    (cc.random_doped_clifford(4, 5, model="interleaved", seed=1), [1], [0, 3]),
]


def experiment(scrambler):
    """The state after U. The partner of input q is qubit n + q."""
    n = scrambler.num_qubits
    return Statevector(reference.matrix(scrambler).T.ravel() / 2 ** (n / 2))


def best_channel(scrambler, message, readout):
    """Improve the Kraus operators of a decoder on D and B′, as one isometry, until they rest."""
    n, size = scrambler.num_qubits, 2 ** len(message)
    references = [n + q for q in message]
    held = readout + [n + q for q in range(n) if q not in message]
    lost = [q for q in range(n) if q not in readout]
    axes = [2 * n - 1 - q for q in references + held + lost]
    state = experiment(scrambler).data.reshape([2] * 2 * n).transpose(axes)
    state = state.reshape(size, 2 ** len(held), -1)
    rng = np.random.default_rng(0)
    shape = (state.shape[1], size, state.shape[1])
    kraus, found = rng.normal(size=shape) + 1j * rng.normal(size=shape), [0.0]
    while len(found) < 3 or found[-1] - found[-2] > 1e-11:
        kraus = polar(kraus.reshape(-1, shape[2]))[0].reshape(shape)
        amplitudes = np.einsum("kah,ahc->kc", kraus, state) / size**0.5
        found.append(np.vdot(amplitudes, amplitudes).real)
        kraus = np.einsum("kc,ahc->kah", amplitudes, state.conj()) + 1e-6 * kraus
    return found[-1]


def petz_fidelity(scrambler, message, readout):
    n, size = scrambler.num_qubits, 2 ** len(message)
    gone = readout + [n + q for q in range(n) if q not in message]
    weights, vectors = np.linalg.eigh(partial_trace(experiment(scrambler), gone).data)
    root = (vectors * weights.clip(0) ** 0.5) @ vectors.conj().T
    lost = np.einsum("aiaj->ij", root.reshape(size, len(root) // size, size, -1))
    return np.trace(lost @ lost).real / size


def without_reduction(scrambler, message, readout):
    state = choi_state(reference.matrix(scrambler), message, readout)
    return optimal.bracket(state, 1e-7, np.inf).lower


@pytest.mark.parametrize(("scrambler", "message", "readout"), CASES)
def test_no_decoder_is_better_and_one_is_as_good(scrambler, message, readout):
    found = cc.optimal_fidelity(scrambler, message, readout)
    assert found == pytest.approx(best_channel(scrambler, message, readout), abs=1e-6)
    petz = petz_fidelity(scrambler, message, readout)
    assert petz - 1e-7 <= found <= petz**0.5
    assert cc.recovery_fidelity(scrambler, scrambler, message, readout) <= found


@pytest.mark.parametrize("patience", [0, 1], ids=["single precision", "double"])
def test_a_search_that_is_cut_short_still_brackets_the_optimum(patience):
    scrambler, message, readout = CASES[1]
    state = choi_state(reference.matrix(scrambler), message, readout)
    rough = optimal.bracket(state, optimal.EXACT_GAP, patience)
    assert optimal.EXACT_GAP < rough.gap <= optimal.ROUGH_GAP
    assert rough.lower - 1e-5 <= best_channel(scrambler, message, readout) <= rough.upper


def test_a_wide_bracket_is_announced(monkeypatch):
    monkeypatch.setattr(optimal, "_BUDGET", 0)
    with pytest.warns(UserWarning, match="lies between 0.* give a precision"):
        rough = cc.optimal_fidelity(*CASES[1])
    assert cc.optimal_fidelity(*CASES[1], precision=1e-6) == pytest.approx(rough, abs=1e-3)
    monkeypatch.setattr(optimal, "_MOST_STEPS", 2)
    with pytest.warns(cc.DoubtWarning, match="lies between"):
        cc.optimal_fidelity(*CASES[1], precision=1e-6)


@pytest.mark.parametrize(
    ("scrambler", "message", "readout"),
    [
        (cc.random_doped_clifford(7, 3, seed=1), [2], [0, 5]),
        (cc.random_doped_clifford(7, 2, model="interleaved", seed=3), [4], [6]),
        (cc.random_doped_clifford(8, 4, seed=5), [0, 7], [1, 3, 4]),
        (cc.random_doped_clifford(7, 4, seed=6), [1], [0, 2, 3, 4, 5, 6]),
        (cc.random_doped_clifford(8, 2, model="brickwork", depth=7, seed=2), [1], [3, 4, 6]),
        (cc.haar_brickwork(7, 3, seed=1), [3], [2, 4, 6]),
        (cc.kicked_ising(8, 2, kick=1.0), [2, 3], [3, 4, 5]),
    ],
)
def test_light_cones_and_cores_change_no_figure(scrambler, message, readout):
    problem = DecodingProblem.of(prepare_scrambler(scrambler), message, readout)
    assert reduced(problem, readout).width < scrambler.num_qubits
    assert cc.optimal_fidelity(scrambler, message, readout) == pytest.approx(
        without_reduction(scrambler, message, readout), abs=2e-7
    )


def test_a_clifford_has_its_certificate():
    for seed in range(4):
        scrambler, readout = cc.random_doped_clifford(9, 0, seed=seed), range(1 + seed)
        exact = cc.otoc(scrambler, [0, 1], readout) ** -1 / 16
        assert cc.optimal_fidelity(scrambler, [0, 1], readout) == exact


def test_wide_scramblers_with_structure():
    brick = random_unitary(8, seed=1)
    hidden = QuantumCircuit(40)
    hidden.compose(cc.haar_brickwork(20, 6, seed=1), range(20, 40), inplace=True)
    hidden.unitary(brick, [4, 9, 17])
    hidden.compose(cc.random_doped_clifford(3, 2, seed=1), [9, 17, 30], inplace=True)
    assert cc.optimal_fidelity(hidden, [4], [9, 17, 30]) == pytest.approx(
        cc.optimal_fidelity(brick, [0], [1, 2]), abs=2e-7
    )
    assert cc.optimal_fidelity(cc.kicked_ising(40, 5, kick=1.0), [0], "20-39") == 0.25
    assert cc.optimal_fidelity(cc.random_doped_clifford(50, 24, seed=1), [0], "25-49") == 1
    doped = cc.random_doped_clifford(30, 6, seed=1)
    best_clifford = cc.best_decoder_fidelity(doped, [0], "28-29")
    assert best_clifford <= cc.optimal_fidelity(doped, [0], "28-29") + 1e-7


def test_the_limit_is_stated():
    with pytest.raises(cc.InputError, match=r"share 14 qubits.*the limit is 12"):
        cc.optimal_fidelity(cc.kicked_ising(14, 24, kick=1.0), [0], "7-13")
    with pytest.raises(cc.InputError, match="no definition"):
        cc.optimal_fidelity(Gate("box", 2, []), [0], [1])


def test_blocks_multiply_to_the_circuit():
    circuit = cc.random_doped_clifford(7, 5, model="interleaved", seed=1)
    circuit.unitary(random_unitary(64, seed=1), [6, 0, 3, 2, 5, 1])
    circuit.ccx(4, 0, 2)
    assert Operator(unitary_of(placed_gates(circuit), range(7))).equiv(Operator(circuit))
