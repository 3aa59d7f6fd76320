"""A caller's recovery, checked and on the wires in use, and its circuit.

``docs/recovery.md`` describes the protocols. The circuits here have a partner for every input:
wire q is system qubit q, and wire n + q its partner. Those with fewer wires, with checks or for a
coupling map come from ``drafts``.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qiskit.circuit import Operation, QuantumCircuit
from qiskit.circuit.library import StatePreparation
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, Statevector

from qiskit_cc.algebra.pairs import Signed
from qiskit_cc.arguments import one_of, whole_number
from qiskit_cc.decoder.decoder import Decoder, evidence_of, readout_gates
from qiskit_cc.decoder.informed import InformedDecoder
from qiskit_cc.errors import InputError, one_line
from qiskit_cc.learning.circuits import add_pairs, add_scrambler
from qiskit_cc.recovery import yoshida_kitaev
from qiskit_cc.recovery.drafts import (
    RecoveryDraft,
    add_test,
    blank_recovery,
    checks_on_offer,
    drafted_circuit,
    recovery_drafts,
)
from qiskit_cc.recovery.protocols import DETERMINISTIC, PROTOCOLS, Checks, Protocol
from qiskit_cc.recovery.yoshida_kitaev import MAX_AMPLIFIED_MESSAGE, Mirror, Wrap, conjugate
from qiskit_cc.results import Compression
from qiskit_cc.scrambler.gates import expand, is_idle, unroll
from qiskit_cc.scrambler.prepare import PreparedScrambler, prepare_scrambler
from qiskit_cc.scrambler.wires import WireMap, busy_wires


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


_MOST_DENSE_QUBITS = 8
"""A budget on time: circuits that differ in their gates are compared as matrices up to here."""


def _unwrapped(part: QuantumCircuit, _label: str) -> QuantumCircuit:
    return part


@dataclass(frozen=True)
class RecoverySetup:
    """What decides a recovery's circuit, apart from its checks and the machine.

    Attributes:
        unitary: The scrambler, on the wires in use.
        decoder: The decoder, on the same wires.
        protocol: One of ``PROTOCOLS``.
        preparation: The circuit that prepares the message, or None for halves of EPR pairs.
        wires: The user's numbers of those wires.
    """

    unitary: QuantumCircuit
    decoder: Decoder | InformedDecoder
    protocol: Protocol
    preparation: QuantumCircuit | None
    wires: WireMap

    @classmethod
    def of(
        cls, scrambler: PreparedScrambler, decoder: Any, protocol: str, state: Any
    ) -> "RecoverySetup":
        """Check the arguments of ``recovery_circuit``, and drop the wires that nothing acts on.

        Raises:
            InputError: They do not fit each other.
        """
        chosen = PROTOCOLS[one_of("protocol", protocol, PROTOCOLS)]
        _check_decoder(decoder, scrambler.num_qubits, chosen)
        preparation = None if state is None else message_preparation(state, len(decoder.message))
        wires = scrambler.wire_map(also=wires_of(decoder))
        unitary = wires.narrow_circuit(scrambler.circuit)
        return cls(unitary, narrow_decoder(decoder, wires), chosen, preparation, wires)

    @property
    def runs_v(self) -> bool:
        """Whether the decoder is one of Yoshida and Kitaev's, which run V* on a mirror."""
        return isinstance(self.decoder, InformedDecoder) or self.protocol.is_heralded

    @property
    def width(self) -> int:
        """The protocol's wires, which the least busy device has to have."""
        n, size = self.unitary.num_qubits, len(self.decoder.message)
        if self.protocol.is_prepared:
            return n + size
        return 2 * n + 2 * size if self.runs_v else 2 * n

    @property
    def test_bits(self) -> int:
        """The size of the register ``check``: a bit for each output, and for each reference."""
        size = len(self.decoder.message)
        return 2 * size if self.preparation is None else size

    @cached_property
    def checks_on_offer(self) -> int:
        """The most checks that this recovery can measure."""
        if isinstance(self.decoder, InformedDecoder):
            return 0
        return checks_on_offer(self.decoder, self.protocol)

    @cached_property
    def knows_scrambler(self) -> bool:
        """Whether the decoder is informed, and its V is seen to be the scrambler itself."""
        if not isinstance(self.decoder, InformedDecoder):
            return False
        if _gate_list(self.decoder.circuit) == _gate_list(self.unitary):
            return True
        if self.unitary.num_qubits <= _MOST_DENSE_QUBITS:
            with suppress(QiskitError):  # An opaque gate has no matrix.
                return bool(Operator(self.unitary).equiv(Operator(self.decoder.circuit)))
        return False

    def valid_checks(self, checks: Any) -> Checks:
        """A caller's ``checks``, if this recovery can measure them.

        Raises:
            InputError: It cannot. The message says why, and how many it can.
        """
        if isinstance(checks, str) and checks != "auto":
            raise InputError(f"checks must be a whole number or 'auto', not {checks!r}")
        wanted: Checks = "auto" if checks == "auto" else whole_number("checks", checks, 0)
        if wanted == 0:
            return 0
        if isinstance(self.decoder, InformedDecoder):
            raise InputError(
                "checks are stabilizers of a learned group, and an informed decoder has none; "
                "leave checks out, or use a decoder from learn_decoder"
            )
        self.protocol.allow_checks()
        if wanted != "auto" and wanted > self.checks_on_offer:
            raise InputError(self._too_many(self.decoder, wanted))
        return wanted

    def circuit(self, checks: int = 0, wrap: Wrap = _unwrapped) -> QuantumCircuit:
        """The experiment for a machine on which any two qubits are coupled.

        Args:
            checks: How many stabilizers to measure.
            wrap: Applied to U, and to each part of a decoder that runs V*.
        """
        decoder, unitary = self.decoder, wrap(self.unitary, "U")
        if isinstance(decoder, InformedDecoder):
            return self.mirrored(unitary, conjugate(decoder.circuit), wrap)
        if self.protocol.is_heralded:
            return self.mirrored(unitary, conjugate(readout_gates(decoder)), wrap)
        if checks or self.protocol.is_prepared:
            return drafted_circuit(unitary, decoder, self.protocol, self.preparation, checks)
        return self.with_gates(unitary, decoder.deterministic_circuit, decoder.output_qubits)

    def drafts(self, checks: int) -> Sequence[RecoveryDraft]:
        """Experiments that a compiler may run on a coupling map, in place of ``circuit``."""
        if isinstance(self.decoder, InformedDecoder):
            return []
        return recovery_drafts(self.unitary, self.decoder, self.protocol, self.preparation, checks)

    def with_gates(
        self, unitary: QuantumCircuit, gates: QuantumCircuit, outputs: list[int]
    ) -> QuantumCircuit:
        """The experiment whose decoder is some gates on 2n wires, with these output wires."""
        circuit = self._scrambled(unitary, extra_wires=0)
        circuit.compose(gates, inplace=True)
        add_test(circuit, outputs, self._references, self.preparation)
        return circuit

    def mirrored(
        self, unitary: QuantumCircuit, v_star: QuantumCircuit, wrap: Wrap = _unwrapped
    ) -> QuantumCircuit:
        """The experiment with one of Yoshida and Kitaev's decoders, which add A′ and R′."""
        mirror = Mirror(unitary.num_qubits, self.decoder.message, self.decoder.readout)
        circuit = self._scrambled(unitary, extra_wires=2 * len(mirror.message))
        if self.protocol.is_heralded:
            yoshida_kitaev.add_post_selection(circuit, mirror, v_star, wrap)
        else:
            yoshida_kitaev.add_amplification(circuit, mirror, v_star, wrap)
        add_test(circuit, mirror.outputs, self._references, self.preparation)
        return circuit

    def _scrambled(self, unitary: QuantumCircuit, extra_wires: int) -> QuantumCircuit:
        """The circuit up to the end of the scrambler."""
        n, message = unitary.num_qubits, self.decoder.message
        circuit = blank_recovery(self.protocol, 2 * n + extra_wires, len(message), self.preparation)
        paired = [q for q in range(n) if self.preparation is None or q not in message]
        add_pairs(circuit, paired, [n + qubit for qubit in paired])
        if self.preparation is not None:
            circuit.compose(self.preparation, message, inplace=True)
        add_scrambler(circuit, unitary)
        return circuit

    @property
    def _references(self) -> list[int]:
        return [self.unitary.num_qubits + qubit for qubit in self.decoder.message]

    def _too_many(self, decoder: Decoder, wanted: int) -> str:
        offered = self.checks_on_offer
        text = f"checks={wanted} is more than the {offered} that the learned group offers"
        with_partners = checks_on_offer(decoder, DETERMINISTIC)
        if with_partners > offered:
            text += (
                f" in the prepared protocol, whose checks have to commute on the inputs "
                f"({with_partners} in the deterministic protocol)"
            )
        way_out = f"ask for at most {offered} or for 'auto'" if offered else "leave checks out"
        return f"{text}; {way_out}, or learn with a larger readout"


def message_preparation(state: Any, size: int) -> QuantumCircuit:
    """The circuit, in standard gates, that prepares a caller's ``state`` of so many qubits."""
    if not isinstance(state, QuantumCircuit):
        try:
            state = StatePreparation(state if isinstance(state, str) else Statevector(state))
        except (QiskitError, TypeError, ValueError) as error:
            raise InputError(
                f"cannot use that state ({one_line(error)}); give a circuit, a normalised "
                "Statevector, or a label of 0, 1, +, -, r and l"
            ) from None
    circuit = prepare_scrambler(state, angle_tolerance=0, name="message state").circuit
    if circuit.num_qubits != size:
        raise InputError(
            f"the state has {circuit.num_qubits} qubits but the message has {size}; make them agree"
        )
    return unroll(circuit)


def _check_decoder(decoder: Any, num_qubits: int, protocol: Protocol) -> None:
    if not isinstance(decoder, Decoder | InformedDecoder):
        is_circuit = isinstance(decoder, QuantumCircuit | Compression)
        way_out = "InformedDecoder(circuit, message, readout)" if is_circuit else "Decoder.load"
        raise InputError(
            f"decoder must be a Decoder or an InformedDecoder, not {type(decoder).__name__}; "
            f"see {way_out}"
        )
    informed = isinstance(decoder, InformedDecoder)
    if decoder.num_qubits != num_qubits:
        way_out = "give it a circuit" if informed else "learn a decoder"
        raise InputError(
            f"the decoder is for {decoder.num_qubits} qubits but the scrambler has {num_qubits}; "
            f"{way_out} for this scrambler"
        )
    if informed and protocol.is_prepared:
        raise InputError(
            "the prepared protocol starts the other inputs in an eigenstate of a learned group, "
            "and an informed decoder has none; use the deterministic or yoshida-kitaev protocol, "
            "or a decoder from learn_decoder"
        )
    if informed and protocol == DETERMINISTIC and len(decoder.message) > MAX_AMPLIFIED_MESSAGE:
        raise InputError(
            f"an informed decoder's deterministic protocol serves messages of 1 to "
            f"{MAX_AMPLIFIED_MESSAGE} qubits, not {len(decoder.message)}, since its rounds of "
            "amplitude amplification double with each qubit; use the yoshida-kitaev protocol"
        )


def _gate_list(circuit: QuantumCircuit) -> list[tuple[Operation, tuple[int, ...]]]:
    steps = expand(circuit, keep_matrices=True)
    return [(step.operation, qubits) for step, qubits in steps if not is_idle(step)]
