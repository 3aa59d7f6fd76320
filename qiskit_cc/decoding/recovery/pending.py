"""The circuits of ``circuits`` under the names that their callers use."""

from qiskit.circuit import QuantumCircuit

from qiskit_cc.decoding.decoder import Decoder, evidence_of
from qiskit_cc.decoding.recovery import circuits
from qiskit_cc.decoding.recovery.input_states import partnered_schemes, prepared_schemes
from qiskit_cc.decoding.synthesis.logical_operators import Logicals


def _outlines(unitary, decoder, protocol, preparation, count):
    size, readout = len(decoder.message), sorted(decoder.readout)
    logicals = Logicals(evidence_of(decoder).operators, decoder.message)
    if protocol == "prepared":
        schemes = prepared_schemes(logicals, readout, count)
    else:
        schemes = partnered_schemes(logicals, readout, count, every_input=decoder.rank < 2 * size)
    return [circuits.Outline(protocol, unitary, logicals, readout, s, preparation) for s in schemes]


def recovery_drafts(unitary, decoder, protocol, preparation, checks=0):
    if not isinstance(decoder, Decoder) or protocol == "yoshida-kitaev":
        return []
    if evidence_of(decoder).operators.rank_on(decoder.message) < 2 * len(decoder.message):
        return []
    return _outlines(unitary, decoder, protocol, preparation, 3)


def drafted_circuit(unitary, decoder, protocol, preparation, checks=0):
    return _outlines(unitary, decoder, protocol, preparation, 1)[0].whole()


def checks_on_offer(decoder, protocol):
    return 0


def extra_wires(decoder):
    blank = QuantumCircuit(decoder.num_qubits)
    width = drafted_circuit(blank, decoder, "prepared", None).num_qubits
    return width - decoder.num_qubits - len(decoder.message)
