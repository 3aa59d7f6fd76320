"""A decoder that is told a circuit for the scrambler, where ``Decoder`` has to learn one.

It is the decoder of Yoshida and Kitaev, "Efficient decoding for the Hayden-Preskill protocol",
which the paper recalls in its section "Recovery algorithm after a scrambling dynamics". See
``docs/recovery.md``.
"""

from dataclasses import dataclass, field
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments import Qubits, format_qubits, qubit_set
from qiskit_cc.results import Compression
from qiskit_cc.scrambler.prepare import PreparedScrambler, Scrambler, prepare_scrambler


@dataclass(frozen=True, init=False, repr=False)
class InformedDecoder:
    """A decoder that runs the conjugate of a given circuit V, which need not be Clifford.

    With the scrambler itself as V, it is the baseline for a learned decoder. With the result of
    ``learn_unitary``, it decodes a chaotic scrambler from queries alone. ``run_recovery`` and
    ``recovery_circuit`` take it with the deterministic and the Yoshida-Kitaev protocol.

    Args:
        circuit: V, as anything that can be a scrambler or as a ``Compression`` with its core.
        message: The input qubits to recover, A.
        readout: The output qubits that can be reached, D.
        angle_tolerance: As in ``learn_decoder``.
        doubts: Reasons to distrust V, which every recovery repeats. A ``Compression`` brings
            its own.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(4, 3, seed=1)
        >>> InformedDecoder(scrambler, [0], "1-3")
        <InformedDecoder of 4 qubits, message 0, readout 1-3>
    """

    circuit: QuantumCircuit = field(hash=False)
    message: tuple[int, ...]
    readout: tuple[int, ...]
    doubts: tuple[str, ...]

    def __init__(
        self,
        circuit: Scrambler | PreparedScrambler | Compression,
        message: Qubits,
        readout: Qubits,
        *,
        angle_tolerance: float | None = None,
        doubts: tuple[str, ...] = (),
    ) -> None:
        if isinstance(circuit, Compression):
            doubts = (*doubts, *(f"of the decoder's circuit: {text}" for text in circuit.doubts))
            circuit = circuit.to_circuit()
            # Computed angles were never rounded, so none that is near a Clifford's is moved.
            angle_tolerance = angle_tolerance or 0
        known = prepare_scrambler(
            circuit, angle_tolerance=angle_tolerance, name="decoder's circuit"
        )
        object.__setattr__(self, "circuit", known.circuit)
        object.__setattr__(self, "message", qubit_set("message", message, known.num_qubits))
        object.__setattr__(self, "readout", qubit_set("readout", readout, known.num_qubits))
        object.__setattr__(self, "doubts", tuple(doubts))

    @property
    def num_qubits(self) -> int:
        """The scrambler's width n."""
        return self.circuit.num_qubits

    def __repr__(self) -> str:
        return (
            f"<InformedDecoder of {self.num_qubits} qubits, message {format_qubits(self.message)}, "
            f"readout {format_qubits(self.readout)}>"
        )


def informed_dict(decoder: InformedDecoder) -> dict[str, Any]:
    """What ``--json`` prints of it."""
    return {
        "num_qubits": decoder.num_qubits,
        "message": list(decoder.message),
        "readout": list(decoder.readout),
        "method": "informed",
        "doubts": list(decoder.doubts),
    }
