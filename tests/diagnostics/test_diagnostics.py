import math

import numpy as np
import pytest
from hypothesis import given
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_clifford, random_pauli, random_unitary

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import circuits, seeds

pytestmark = pytest.mark.filterwarnings("ignore:the scrambler leaves")


def subsystems(n, seed):
    rng = np.random.default_rng(seed)
    return [rng.permutation(n)[: rng.integers(1, min(n, most) + 1)].tolist() for most in (2, 3)]


def scramblers(circuit, seed):
    """The circuit itself, and a doped one whose core is narrower than it."""
    return circuit, cc.random_doped_clifford(4, seed % 5, model="interleaved", seed=seed)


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


def test_limits_are_stated():
    with pytest.raises(cc.InputError, match=r"core has 11 qubits.*at most 10"):
        cc.otoc(cc.random_doped_clifford(12, 22, seed=1), [0], [1])
    with pytest.raises(cc.InputError, match="use a smaller message"):
        cc.otoc(cc.random_doped_clifford(8, 16, seed=1), range(8), range(8))


def test_the_scrambler_value_is_the_mean_otoc():
    values = [cc.otoc(cc.random_doped_clifford(6, 0, seed=seed), [0], [5]) for seed in range(400)]
    assert cc.scrambler_otoc(1, 1) == pytest.approx(np.mean(values), abs=3 * np.std(values) / 20)
    assert cc.scrambler_otoc(1, 2, nullity=2) == cc.scrambler_otoc(1, 1)


def test_bounds():
    published = [0.985, 0.970, 0.941, 0.889, 0.800, 0.667, 0.500]
    assert [round(cc.fidelity_bound(1, 4, t), 3) for t in range(7)] == published
    assert [cc.success_bound(8, 4, t) for t in (0, 6, 9)] == [1 - 2**-8, 0.75, 0]
    for t, target in ((0, 0.5), (6, 0.5), (7, 0.99), (30, 0.999)):
        size = cc.required_readout(2, t, target)
        assert cc.fidelity_bound(2, size - 1, t) < target <= cc.fidelity_bound(2, size, t)


@pytest.mark.parametrize("t", [1, 2, 4])
def test_finite_resolution_bounds_the_real_gaps(t):
    u = reference.matrix(cc.random_doped_clifford(2, t, model="interleaved", seed=t))
    labels = list(reference.labels_on([0, 1], 2))
    entries = [
        np.vdot(reference.pauli(q), reference.evolved(u, p)).real / 4
        for p in labels
        for q in labels
    ]
    assert np.diff(np.unique(np.round(entries, 9))).min() >= cc.resolution_bound(t)
    assert cc.resolution_bound(t) == pytest.approx((1 - 2**-0.5) ** t / (6 * 2 ** ((t - 1) / 2)))


@pytest.mark.parametrize(("n", "t"), [(2, 4), (8, 3), (40, 4)])
def test_pictures_show_the_decoder(n, t, tmp_path):
    decoder = cc.learn_decoder(
        cc.random_doped_clifford(n, t, seed=1), [0], range(n // 2, n), seed=1
    )
    spreading, fidelity = cc.plot_operator_spreading(decoder), cc.plot_fidelity(decoder, t=t)
    drawn = spreading.axes[1].images[0].get_array()[: len(decoder.images)]
    assert (drawn != 0).sum() == (decoder.images.x | decoder.images.z).sum()
    assert fidelity.axes[0].lines[0].get_xydata()[-1].tolist() == [n // 2, decoder.fidelity]
    for figure in (spreading, fidelity):
        figure.savefig(tmp_path / "figure.png")
