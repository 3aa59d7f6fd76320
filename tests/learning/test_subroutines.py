"""The paper's pipeline by hand: three circuits on Aer, single images, and the completion."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Pauli
from qiskit_aer.primitives import EstimatorV2, SamplerV2

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import Oracle, depolarising, seeds

SCRAMBLER = cc.random_doped_clifford(3, 1, seed=1)
TABLE = reference.preserved(SCRAMBLER, range(3))


def parities(circuit):
    bits = SamplerV2(seed=1).run([circuit], shots=40).result()[0].data.bits
    return set(bits.bitcount() % 2)


@pytest.mark.parametrize(("n", "boxed"), [(2, True), (3, False), (7, True)])
def test_a_gate_runs_on_aers_primitives_as_it_is(n, boxed):
    circuit = cc.random_doped_clifford(n, 1, seed=1)
    gate = circuit.to_gate(label="U")
    pauli, image = list(reference.preserved(circuit, [0, 1]).items())[-1]
    for qubit, letter in enumerate(reversed(image.removeprefix("-"))):
        for basis in "ZX":
            test = cc.pauli_learning_circuit(gate, pauli, qubit, basis, boxed=boxed)
            assert (len(parities(test)) == 1) == (letter in ("I", basis))
    pub = cc.verification_circuit(gate, pauli, image, boxed=boxed)
    assert EstimatorV2().run([pub]).result()[0].data.evs == pytest.approx(1)
    for claim, parity in ((Pauli(image), 0), (-Pauli(image), 1)):
        assert parities(cc.phase_check_circuit(gate, pauli, claim, boxed=boxed)) == {parity}


def test_the_circuits_are_the_papers_figures():
    two = cc.random_doped_clifford(2, 1, seed=1)
    learning = cc.pauli_learning_circuit(two, "ZI", 0, "Z")
    assert learning.count_ops() == {"h": 1, "cx": 1, "unitary": 2, "barrier": 2, "measure": 2}
    assert str(learning.draw()).count(" U ") == 2
    assert cc.phase_check_circuit(two, "ZI", "-IZ").size() == 3
    assert "unitary" not in cc.pauli_learning_circuit(two, "ZI", 0, "Z", boxed=False).count_ops()


@given(st.integers(1, 4), st.integers(0, 3), seeds, st.data())
def test_an_image_is_that_of_the_matrix(n, t, seed, data):
    scrambler, label = (
        cc.random_doped_clifford(n, t, seed=seed),
        st.text("IXYZ", min_size=n, max_size=n),
    )
    scrambler.h(range(n))
    pauli = data.draw(label)
    true = reference.preserved(scrambler, range(n)).get(pauli)
    assert cc.learn_image(scrambler, f"-{pauli}", seed=seed) == (true and -Pauli(true))


@pytest.mark.first_is_quick
@pytest.mark.parametrize("pauli", ["IXZ", "YYI", "ZZZ", "XII"])
@pytest.mark.parametrize(
    "where",
    [{"sampler": SamplerV2(), "estimator": EstimatorV2()}, {"backend": depolarising(0.01, 6)}],
    ids=["aer", "noisy"],
)
def test_an_image_on_other_machines(pauli, where):
    true = TABLE.get(pauli)
    assert cc.learn_image(SCRAMBLER, pauli, seed=1, **where) == (true and Pauli(true))


def test_an_image_takes_three_jobs_of_a_black_box():
    oracle, (pauli, image) = Oracle(SCRAMBLER), list(TABLE.items())[-1]
    assert cc.learn_image(oracle.gate, pauli, sampler=oracle, noiseless=True) == Pauli(image)
    assert oracle.usage.jobs == 3


def test_a_wide_scrambler_with_idle_wires():
    wide = QuantumCircuit(60).compose(cc.random_doped_clifford(30, 3, seed=1), range(0, 60, 2))
    decoder = cc.learn_decoder(wide, [0], range(40, 60, 2), seed=1)
    assert cc.learn_image(wide, decoder.generators[3], seed=1) == decoder.images[3]


def test_too_much_noise_is_not_taken_for_no_image():
    with pytest.raises(cc.RunError, match="may or may not be preserved"):
        cc.learn_image(SCRAMBLER, list(TABLE)[-1], backend=depolarising(0.4, 6), max_shots=2000)


def test_the_journal_of_one_pauli_serves_no_other():
    cc.learn_image(SCRAMBLER, "XXX", journal="run.json")
    with pytest.raises(cc.InputError, match="candidate"):
        cc.learn_image(SCRAMBLER, "ZZZ", journal="run.json")
    with pytest.raises(cc.InputError, match="candidate"):
        cc.learn_decoder(SCRAMBLER, [0], "0-2", method="paper", journal="run.json")


def test_images_make_a_decoder_that_recovers_and_is_saved():
    scrambler, paulis = cc.random_doped_clifford(4, 1, seed=2), list(reference.labels_on([2, 3], 4))
    images = [cc.learn_image(scrambler, pauli, seed=1) for pauli in paulis]
    decoder = cc.Decoder.from_pairs(paulis, images, [0], [2, 3], seed=1)
    assert None in images
    reference.assert_exact(decoder, scrambler)
    assert decoder.fidelity == pytest.approx(reference.decoded_fidelity(scrambler, decoder))
    decoder.save("decoder.json")
    assert cc.Decoder.load("decoder.json") == decoder


def test_too_few_pairs_are_called_that():
    assert "too few pairs" in str(cc.Decoder.from_pairs(["ZI"], ["ZZ"], [0], [1]))


@pytest.mark.parametrize(
    ("paulis", "images", "text"),
    [
        (["YI", "XI", "ZI"], [None, "IX", "XX"], r"paulis\[1\] and paulis\[2\] anticommute but"),
        (["XI", "ZI", "YI"], ["IX", "IZ", "-IY"], "opposite signs"),
        (["XX"], ["IX"], r"paulis\[0\] acts on qubit 0, outside the readout 1"),
        (["XI", "ZI"], ["IX"], "2 paulis but 1 images"),
        (["XI"], ["X"], "images have 1"),
    ],
)
def test_pairs_that_no_decoder_has_are_refused_with_the_evidence(paulis, images, text):
    with pytest.raises(cc.InputError, match=text):
        cc.Decoder.from_pairs(paulis, images, [0], [1])


def test_aer_takes_every_standard_gate_unboxed():
    for gate in get_standard_gate_name_mapping().values():
        if isinstance(gate, Gate) and gate.num_qubits:
            bound = gate.base_class(*[0.3] * len(gate.params))
            label = "Z" * gate.num_qubits
            pub = cc.verification_circuit(bound, label, label, boxed=False)
            evolved = Operator(bound).adjoint() @ Operator(Pauli(label)) @ Operator(bound)
            entry = np.trace(Pauli(label).to_matrix() @ evolved.data).real / 2**gate.num_qubits
            assert EstimatorV2().run([pub]).result()[0].data.evs == pytest.approx(entry)


def test_given_pairs_are_drawn_and_a_lone_none_is_no_pair():
    decoder = cc.Decoder.from_pairs(["XI", "ZI"], ["IX", "-ZZ"], [0], [1])
    assert cc.plot_fidelity(decoder).axes[0].lines[0].get_xydata().tolist() == [[1, 1]]
    assert cc.Decoder.from_pairs("XI", None, [0], [1]).fidelity == 0.25
    with pytest.raises(cc.InputError, match="give at least one pair"):
        cc.Decoder.from_pairs([], [], [0], [1])


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_weak_rotation_under_noise_is_taken_neither_for_an_image_nor_for_none(seed):
    weak = QuantumCircuit(2)
    weak.cx(0, 1)
    weak.rz(0.45, 0)
    with pytest.raises(cc.RunError, match=r"may or may not be preserved.*weak rotation"):
        cc.learn_image(weak, "IX", backend=depolarising(0.01, 4), seed=seed)
    assert cc.learn_image(weak, "IX", seed=1) is None
