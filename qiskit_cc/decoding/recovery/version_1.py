"""The circuit by which a journal of version 1 knows a recovery.

Such a journal holds a digest of the whole circuit, so that circuit has to stay gate for gate.
"""

from qiskit.circuit import QuantumCircuit

from qiskit_cc.decoding.decoder import Decoder, evidence_of
from qiskit_cc.decoding.informed import InformedDecoder
from qiskit_cc.decoding.recovery.protocols import RecoverySetup
from qiskit_cc.decoding.synthesis.version_1 import deterministic_decoder
from qiskit_cc.inputs.wires import WireMap


def recovery_circuit(
    written: QuantumCircuit,
    decoder: Decoder | InformedDecoder,
    protocol: str,
    preparation: QuantumCircuit | None,
) -> QuantumCircuit | None:
    """The circuit that version 1 ran, or None if it had no such recovery.

    Args:
        written: The scrambler with its gates, angles and idle wires as the caller wrote them.
        decoder: The decoder, with the caller's numbers.
    """
    n = written.num_qubits
    if isinstance(decoder, InformedDecoder) or protocol == "prepared" or decoder.num_qubits != n:
        return None
    setup = RecoverySetup(written, decoder, protocol, preparation, WireMap.of(None, n))
    if protocol == "yoshida-kitaev":
        return setup.circuit()
    known = evidence_of(decoder).operators
    gates, outputs = deterministic_decoder(known, decoder.message, decoder.readout)
    return setup.with_gates(written, gates, outputs)
