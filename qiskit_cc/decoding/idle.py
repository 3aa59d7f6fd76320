"""A recovery needs no wire, and no partner, for a qubit that nothing acts on."""

from dataclasses import replace

from qiskit.circuit import QuantumCircuit

from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.inputs.wires import busy_wires, on_wires
from qiskit_cc.learning.idle import Renumbering
from qiskit_cc.results import clifford_part


def without_idle(unitary: QuantumCircuit, decoder: Decoder) -> tuple[QuantumCircuit, Decoder]:
    """Both on the wires that either uses, in their order. A mismatch is left for the caller."""
    n = unitary.num_qubits
    if not isinstance(decoder, Decoder) or decoder.num_qubits != n or not decoder._findings.wires:
        return unitary, decoder
    wires = list(busy_wires(unitary, also=decoder._findings.wires + decoder.message))
    move, choice = Renumbering.dropping_idle(wires, n), decoder._choice
    return on_wires(unitary, wires), replace(
        decoder,
        message=move.qubits(decoder.message),
        readout=move.qubits(decoder.readout),
        clifford=clifford_part(decoder.clifford, wires, wires),
        _findings=move.findings(decoder._findings),
        _choice=choice._replace(
            deterministic=move.signed(choice.deterministic), clifford=move.signed(choice.clifford)
        ),
    )
