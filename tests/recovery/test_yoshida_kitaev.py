"""The informed decoders, against state vectors that are written from Yoshida and Kitaev's text."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector, random_statevector, random_unitary

import qiskit_cc as cc
from qiskit_cc.recovery.yoshida_kitaev import amplification_rounds, amplified_fidelity
from tests.support import reference


def on_pairs(vector, left, right):
    """The projection of each left and right qubit on an EPR pair."""
    projector = Operator(np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2)
    for pair in zip(left, right, strict=True):
        vector = vector.evolve(projector, list(pair))
    return vector


def weight(vector):
    return np.vdot(vector.data, vector.data).real


def textbook(u, v, message, readout, rounds=None):
    """The fidelity and the share kept: post-selected, or after some rounds of amplification."""
    n, size = u.num_qubits, len(message)
    system, mirror = list(range(n)), list(range(n, 2 * n))
    references = list(range(2 * n, 2 * n + size))
    outputs = [wire + size for wire in references]
    others = [q for q in system if q not in message]
    fresh, mirrored = [n + q for q in message], [n + q for q in readout]
    vector = on_pairs(
        Statevector.from_int(0, 4 ** (n + size)),
        [*others, *message, *fresh],
        [*(n + q for q in others), *references, *outputs],
    )
    vector /= weight(vector) ** 0.5
    v = Operator(v)
    vector = vector.evolve(Operator(u), system).evolve(v.conjugate(), mirror)
    if rounds is None:
        vector = on_pairs(vector, readout, mirrored)
    for _ in range(rounds or 0):
        vector = (vector - 2 * on_pairs(vector, readout, mirrored)).evolve(v.transpose(), mirror)
        vector = (2 * on_pairs(vector, fresh, outputs) - vector).evolve(v.conjugate(), mirror)
    return weight(on_pairs(vector, references, outputs)) / weight(vector), weight(vector)


def exact(circuit):
    """The same two figures of a recovery circuit."""
    steps = circuit.get_instructions("measure")
    wire = {step.clbits[0]: circuit.find_bit(step.qubits[0]).index for step in steps}
    check, *selection = ([wire[bit] for bit in register] for register in circuit.cregs)
    vector = Statevector(circuit.remove_final_measurements(inplace=False))
    herald = selection[0] if selection else []
    kept = vector.probabilities(herald)[0] if herald else 1
    return vector.probabilities(herald + check)[0] / kept, kept


@pytest.mark.parametrize("protocol", ["deterministic", "yoshida-kitaev"])
@pytest.mark.parametrize(
    ("n", "message", "readout", "rounds"),
    [(3, [1], [2, 0], 1), (4, [3], [2], 1), (4, [3, 0], [0, 3, 1], 3), (3, [2, 0, 1], [2, 0], 6)],
)
def test_the_circuit_is_the_textbook_protocol(protocol, n, message, readout, rounds):
    u = cc.haar_brickwork(n, 3, seed=n)
    nearby = u.copy()
    nearby.ry(0.5, readout[0])
    for v in (u, nearby):
        circuit = cc.recovery_circuit(u, cc.InformedDecoder(v, message, readout), protocol=protocol)
        expected = textbook(u, v, message, readout, rounds if protocol == "deterministic" else None)
        assert exact(circuit) == pytest.approx(expected)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_no_other_number_of_rounds_serves_a_perfect_scrambler_better(size):
    everything, best = list(range(size)), amplification_rounds(size)
    u = random_unitary(2**size, seed=1)
    fidelities = [textbook(u, u, everything, everything, m)[0] for m in (best - 1, best, best + 1)]
    assert max(fidelities) == fidelities[1] == pytest.approx(amplified_fidelity(size))


def test_the_loss_of_amplification_is_noted_for_a_message_of_two_qubits():
    u = cc.haar_brickwork(2, 1, seed=1)
    one, two = (cc.run_recovery(u, cc.InformedDecoder(u, m, "0-1"), seed=1) for m in ("0", "0-1"))
    assert (one.fidelity, one.note) == (1, None)
    assert "fidelity of 0.961 even if" in two.note
    assert two.fidelity == pytest.approx(0.961, abs=4 * two.stderr)


def test_the_share_kept_is_reported_as_the_otoc_only_where_it_is():
    u, other = cc.haar_brickwork(3, 4, seed=1), cc.haar_brickwork(3, 4, seed=1)
    other.rz(0.2, 2)
    message, readout = [1], [2, 0]

    def run(v, **keywords):
        decoder = cc.InformedDecoder(v, message, readout)
        return cc.run_recovery(u, decoder, **{"protocol": "yoshida-kitaev", "seed": 1, **keywords})

    result = run(Operator(u), shots=20_000)
    truth = reference.otoc(u, message, list(reference.labels_on(readout, 3)))
    assert abs(result.otoc - truth) < 4 * result.success_stderr < 0.015
    assert abs(result.fidelity - 1 / 4 / truth) < 4 * result.stderr
    assert "measured OTOC" in str(result)
    assert "noise lowers it too" in result.note
    for unlike in (run(other), run(u, state="+"), run(u, protocol="deterministic")):
        assert unlike.otoc is None


@pytest.mark.parametrize("protocol", ["deterministic", "yoshida-kitaev"])
def test_a_complex_state_comes_back_and_not_its_conjugate(protocol):
    u = cc.haar_brickwork(2, 2, seed=3)
    decoder = cc.InformedDecoder(u, [1], [1, 0])
    state = random_statevector(2, seed=1)
    assert cc.run_recovery(u, decoder, protocol=protocol, state=state, seed=1).fidelity == 1


def test_wires_that_neither_circuit_uses_are_left_out():
    narrow = cc.haar_brickwork(3, 3, seed=2)
    wide = QuantumCircuit(40).compose(narrow, [30, 7, 12])
    circuit = cc.recovery_circuit(wide, cc.InformedDecoder(wide, [7], [12, 30]))
    assert circuit.num_qubits == 8
    assert exact(circuit) == pytest.approx(textbook(narrow, narrow, [1], [2, 0], 1))


@pytest.mark.slow
def test_a_learned_unitary_decodes_a_haar_circuit_as_the_circuit_itself_does():
    u = cc.haar_brickwork(5, 15, seed=1)
    decoder = cc.InformedDecoder(cc.learn_unitary(u, seed=1), [0], "2-4")
    learned, known = exact(cc.recovery_circuit(u, decoder))[0], textbook(u, u, [0], [2, 3, 4], 1)[0]
    assert known > 0.97
    assert learned == pytest.approx(known, abs=0.01)


@pytest.mark.slow
def test_a_learned_core_decodes_thirty_qubits_from_a_small_readout():
    u = cc.random_doped_clifford(30, 8, seed=1)
    parts = cc.learn_unitary(u, seed=1)
    decoders = (cc.InformedDecoder(v, [0], "27-29") for v in (parts, u))
    learned, known = (
        cc.run_recovery(u, decoder, protocol="yoshida-kitaev", shots=100_000, seed=1).fidelity
        for decoder in decoders
    )
    assert parts.num_core_qubits == 4
    assert cc.learn_decoder(u, [0], "27-29", method="bell", seed=1).rank < 2
    assert known > 0.9
    assert learned == pytest.approx(known, abs=0.01)
