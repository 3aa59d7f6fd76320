import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import (
    Pauli,
    Statevector,
    partial_trace,
    random_statevector,
    state_fidelity,
)

import qiskit_cc as cc
from qiskit_cc.decoder.decoder import evidence_of
from tests.support import reference
from tests.support.cases import ROOT, Oracle


def case(n, t, message, readout, seed):
    scrambler = cc.random_doped_clifford(n, t, seed=seed)
    return scrambler, cc.learn_decoder(scrambler, message, readout, method="bell", seed=seed)


def exact_protocol(scrambler, decoder):
    """The Yoshida-Kitaev fidelity and success probability, from the circuit's state vector."""
    circuit = cc.recovery_circuit(scrambler, decoder, protocol="yoshida-kitaev")
    wire = {
        op.clbits[0]: circuit.find_bit(op.qubits[0]).index
        for op in circuit.get_instructions("measure")
    }
    check, herald = ([wire[bit] for bit in register] for register in circuit.cregs)
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    success = state.probabilities(herald)[0]
    return state.probabilities(herald + check)[0] / success, success


@pytest.mark.first_is_quick
@pytest.mark.parametrize(
    ("message", "readout"), [([0], [4, 1, 3]), ([3, 1], [0, 2, 3, 4]), ([2], [4])]
)
def test_deterministic_decoder_by_state_vector(message, readout):
    ranks = set()
    for seed in range(12):
        scrambler, decoder = case(5, seed % 4, message, readout, seed)
        circuit, state = decoder.deterministic_circuit, reference.decoded_state(scrambler, decoder)
        touched = {circuit.find_bit(q).index for op in circuit.data for q in op.qubits}
        assert touched | set(decoder.output_qubits) <= {
            *readout,
            *(5 + q for q in range(5) if q not in message),
        }
        assert circuit.num_nonlocal_gates() <= 2 * len(message) * (5 + len(readout))
        # Every operator that the images reach on the message is back, with its sign.
        for image in decoder.images:
            part = Pauli((image.z[message], image.x[message]))
            transposed = part.transpose().tensor(part)
            wires = decoder.output_qubits + [5 + q for q in message]
            assert state.expectation_value(transposed, wires) == pytest.approx(1)
        if decoder.fidelity == 1:
            for output, qubit in zip(decoder.output_qubits, message, strict=True):
                pair = partial_trace(state, [w for w in range(10) if w not in (output, 5 + qubit)])
                assert state_fidelity(pair, np.array([1, 0, 0, 1]) / 2**0.5) == pytest.approx(1)
        ranks.add(decoder.fidelity == 1)
    assert ranks == {True, False}


@pytest.mark.first_is_quick
@pytest.mark.parametrize(("n", "message", "readout"), [(3, [0], [2, 1]), (4, [3, 0], [1, 2, 3])])
def test_protocol_formula_and_certificate_agree(n, message, readout):
    seen = set()
    for seed in range(40):
        scrambler, decoder = case(n, 1 + seed % 3, message, readout, seed)
        fidelity, success = exact_protocol(scrambler, decoder)
        assert cc.recovery_fidelity(scrambler, decoder.clifford, message, readout) == pytest.approx(
            fidelity
        )
        corrected = any(cc.fidelity_corrections(scrambler, decoder.clifford, message, readout))
        if decoder.fidelity == 1 or not corrected:
            assert fidelity == pytest.approx(decoder.fidelity)
        if not corrected:
            assert success == pytest.approx(evidence_of(decoder).choice.success)
        assert decoder.success_probability in (None, pytest.approx(success))
        seen.add((decoder.fidelity == 1, corrected))
    assert seen >= {(True, False), (False, False), (False, True)}


@pytest.mark.parametrize("seed", range(4))
def test_measured_protocol_is_within_its_error_bar(seed):
    scrambler, decoder = case(4, 2, [0], [2, 3], seed)
    fidelity, success = exact_protocol(scrambler, decoder)
    result = cc.run_recovery(scrambler, decoder, protocol="yoshida-kitaev", shots=20_000, seed=1)
    assert abs(result.fidelity - fidelity) <= 4 * result.stderr
    assert result.success_probability == pytest.approx(success, abs=0.01)
    assert ("PARTIAL" in str(result)) == (decoder.fidelity < 1)
    assert result.usage == cc.Usage(20_000, 20_000, 1, 1)


@pytest.mark.first_is_quick
@pytest.mark.parametrize("protocol", ["deterministic", "yoshida-kitaev"])
@pytest.mark.parametrize(
    "state", [None, "r1", random_statevector(4, seed=1), cc.random_doped_clifford(2, 1, seed=1)]
)
def test_a_message_comes_back_only_with_the_right_decoder(protocol, state):
    scrambler, decoder = case(6, 1, [4, 0], [1, 2, 3, 5], 1)
    assert decoder.fidelity == 1
    oracle = Oracle(scrambler)
    keywords = {"protocol": protocol, "state": state, "shots": 20_000, "seed": 1}
    assert cc.run_recovery(oracle.gate, decoder, sampler=oracle, **keywords).fidelity == 1
    other = cc.random_doped_clifford(6, 1, seed=99)
    with pytest.warns(cc.DoubtWarning, match="another scrambler"):
        assert cc.run_recovery(other, decoder, **keywords).fidelity < 0.5


def test_no_survivor_says_how_many_shots_are_needed():
    scrambler, decoder = case(16, 12, [0], range(8, 16), 1)
    with pytest.raises(cc.RunError, match=r"none of the 5 shots.*needs 1,638,400 shots"):
        cc.run_recovery(scrambler, decoder, protocol="yoshida-kitaev", shots=5, seed=1)


def test_light_representatives_beat_the_generic_weight():
    _, decoder = case(40, 2, [0], range(20, 40), 1)
    assert decoder.deterministic_circuit.num_nonlocal_gates() < 0.8 * 2 * 0.75 * 59


def test_wrong_sizes_are_refused():
    scrambler, decoder = case(4, 0, [0], [2, 3], 1)
    with pytest.raises(cc.InputError, match="decoder is for 4 qubits but the scrambler has 5"):
        cc.run_recovery(QuantumCircuit(5), decoder)
    with pytest.raises(cc.InputError, match="state has 2 qubits but the message has 1"):
        cc.recovery_circuit(scrambler, decoder, state="00")
    for state in ([1, 1], "x"):
        with pytest.raises(cc.InputError, match="cannot use that state"):
            cc.recovery_circuit(scrambler, decoder, state=state)


def test_the_scrambler_of_landsman_et_al():
    scrambler = cc.load_circuit(ROOT / "circuits" / "landsman_n3.qasm")
    table = reference.preserved(scrambler, range(3))
    for qubit in range(3):
        for letter, other in ("XZ", "YX", "ZY"):
            source, image = (
                "".join(letter if q == qubit else rest for q in range(3)) for rest in ("I", other)
            )
            assert table[source] == "-" + image
    decoder = cc.learn_decoder(scrambler, [0], [2], seed=1)
    reference.assert_exact(decoder, scrambler)
    for protocol in ("deterministic", "yoshida-kitaev"):
        assert (
            cc.run_recovery(scrambler, decoder, protocol=protocol, backend="aer", seed=1).fidelity
            == 1
        )
