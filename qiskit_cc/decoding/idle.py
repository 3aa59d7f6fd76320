"""A recovery needs no wire, and no partner, for a qubit that nothing acts on.

A scrambler that was written for a whole device has many such qubits: see ``docs/scramblers.md``.
"""

from dataclasses import replace

from qiskit_cc.algebra.pairs import Signed
from qiskit_cc.decoding.decoder import Decoder, evidence_of
from qiskit_cc.decoding.informed import InformedDecoder
from qiskit_cc.inputs.wires import WireMap, busy_wires


def wires_of(decoder: Decoder | InformedDecoder) -> tuple[int, ...]:
    """The qubits that a decoder needs, whether or not the scrambler acts on them."""
    if isinstance(decoder, InformedDecoder):
        return busy_wires(decoder.circuit, also=decoder.message + decoder.readout)
    return evidence_of(decoder).findings.wire_map.wires + decoder.message


def narrow_decoder(decoder: Decoder | InformedDecoder, wires: WireMap) -> Decoder | InformedDecoder:
    """The same decoder on the wires in use, which have to include ``wires_of(decoder)``."""
    if wires.stored is None:
        return decoder
    message, readout = wires.narrow_qubits(decoder.message), wires.narrow_qubits(decoder.readout)
    if isinstance(decoder, InformedDecoder):
        circuit = wires.narrow_circuit(decoder.circuit)
        return InformedDecoder(circuit, message, readout, angle_tolerance=0, doubts=decoder.doubts)

    def narrow(members: tuple[Signed, ...]) -> tuple[Signed, ...]:
        return tuple((wires.narrow_pair(pair), sign) for pair, sign in members)

    evidence = evidence_of(decoder)
    choice = evidence.choice._replace(
        message=message,
        deterministic=narrow(evidence.choice.deterministic),
        clifford=narrow(evidence.choice.clifford),
    )
    findings = evidence.learned.narrowed(wires)
    narrowed = replace(evidence, learned=findings, readout=readout, choice=choice)
    return Decoder(narrowed, wires.narrow_clifford(decoder.clifford))
