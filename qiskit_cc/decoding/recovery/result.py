"""Send a message through the scrambler and the decoder, and see whether it comes back."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.circuit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import StatePreparation
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.arguments.values import one_of
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.decoding.recovery.circuits import Outline, add_test, blank_recovery
from qiskit_cc.decoding.recovery.input_states import partnered_schemes, prepared_schemes
from qiskit_cc.decoding.recovery.prediction import shortfall
from qiskit_cc.decoding.synthesis.all_to_all import deterministic_decoder
from qiskit_cc.decoding.synthesis.logical_operators import Logicals
from qiskit_cc.errors import InputError, RunError, one_line, warn_of_doubts
from qiskit_cc.inputs.gates import unroll
from qiskit_cc.inputs.scrambler import unitary_circuit
from qiskit_cc.learning.circuits import add_bell_basis, add_pairs, add_scrambler
from qiskit_cc.requests import Record
from qiskit_cc.results import Usage, proportion

PROTOCOLS = ("deterministic", "yoshida-kitaev", "prepared")
SHOTS = 4096
_FEW = 20
_FAINT = 0.1
"""A signal and a lead over a guess that are both below this are pointed out."""
_SCHEMES = 3
_PREPARED = (
    "the other inputs start in a state chosen for this decoder, so this shows decoding but not "
    "stored entanglement"
)


@dataclass(frozen=True)
class Recovery:
    """What a recovery experiment measured.

    Attributes:
        protocol: The protocol that ran.
        fidelity: The share of kept shots on which the message passed its test.
        stderr: Its error bar, which covers Wilson's one-sigma interval.
        success_probability: The share of shots kept: 1 unless the protocol is Yoshida-Kitaev.
        kept: Their number.
        usage: What the experiment consumed.
        doubts: Reasons to distrust the figures. Empty when there are none.
        advice: The decoder's, if it can recover only a part of the message.
        counts: How often each outcome of ``recovery_circuit`` was seen, written as by
            ``get_counts``: ``herald``, if there is one, then a space and ``check``.
        note: What the run cannot show: stored entanglement if the protocol is the prepared one,
            or a good decoder if the device leaves almost no signal. Otherwise None.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=2)
        >>> decoder = cc.learn_decoder(scrambler, [0], "4-7", seed=1)
        >>> result = cc.run_recovery(scrambler, decoder, shots=100, seed=1)
        >>> result.fidelity, result.counts, result.doubts
        (1.0, {'00': 100}, ())
    """

    protocol: str
    fidelity: float
    stderr: float
    success_probability: float
    kept: int
    usage: Usage
    doubts: tuple[str, ...] = ()
    advice: str | None = None
    counts: dict[str, int] = field(default_factory=dict, repr=False, hash=False)
    note: str | None = None

    def __str__(self) -> str:
        lines = [
            f"Recovery by the {self.protocol} protocol",
            f"  measured fidelity  {self.fidelity:.4f} ± {self.stderr:.4f}",
            f"  shots kept         {self.kept:,} of {self.usage.shots:,}",
        ]
        lines += [f"  NOTE: {self.note}"] if self.note else []
        lines += [f"  PARTIAL: {self.advice}"] if self.advice else []
        return "\n".join(lines + [f"  DOUBTFUL: {doubt}" for doubt in self.doubts])


def read_recovery(
    record: Record, circuit: QuantumCircuit, decoder: Decoder, protocol: str
) -> Recovery:
    """The figures that the bits of ``protocol_circuit`` give.

    The request's ``signal``, if it has one, is what the compiled circuit was expected to keep.
    """
    bits = record.bits
    check, herald = np.hsplit(bits, [circuit.cregs[0].size])
    kept = ~herald.any(axis=1)
    count, doubts = int(kept.sum()), []
    if count < _FEW and herald.size:
        advice = _how_to_keep_more(decoder.success_probability, len(bits))
        if not count:
            raise RunError(f"none of the {len(bits):,} shots survived the post-selection: {advice}")
        doubts.append(f"only {count} shots survived the post-selection: {advice}")
    stored = record.request.details.get("signal")
    signal = stored if isinstance(stored, int | float) else None
    if doubt := shortfall(decoder, check[kept], signal):
        doubts.append(doubt)
    notes = [_prepared_note(circuit, decoder)] if protocol == "prepared" else []
    fidelity, stderr = proportion(~check[kept].any(axis=1))
    if signal is not None and max(signal, fidelity - 2.0 ** -check.shape[1]) < _FAINT:
        notes.append(
            f"the circuit's expected signal is only {signal:.2g}, so noise can hide even a perfect "
            "decoder; use a smaller or shallower scrambler"
            + ", or the prepared protocol"
            * (protocol != "prepared")
        )
    share = count / len(bits)
    return Recovery(
        protocol,
        fidelity,
        stderr,
        share,
        count,
        record.usage,
        warn_of_doubts(doubts),
        decoder.advice,
        _counts([part for part in (herald, check) if part.size]),
        "; ".join(notes) or None,
    )


def _how_to_keep_more(share: float, shots: int) -> str:
    if share * shots > 2 * _FEW:
        cause = (
            f"the decoder predicts about {share * shots:,.0f}, so it belongs to another "
            "scrambler, or the noise is strong, or its Clifford is unlucky outside the preserved "
            "group, which learning with another seed mends"
        )
    else:
        needed = f"{math.ceil(100 / share):,}" if share > 1e-15 else "over 10^17"
        cause = f"the decoder predicts a share of {share:.2g}, so keeping 100 needs {needed} shots"
    return f"{cause}; the deterministic protocol keeps them all"


def _prepared_note(circuit: QuantumCircuit, decoder: Decoder) -> str:
    references = circuit.num_clbits - len(decoder.message)
    extra = circuit.num_qubits - decoder.num_qubits - references
    if not extra:
        return _PREPARED
    return (
        f"{_PREPARED}; no decoder on the readout alone was found, so this one also reads "
        f"{extra} extra qubit{'s' * (extra > 1)}, which a larger readout may spare"
    )


def _counts(registers: list[Bits]) -> dict[str, int]:
    """As Qiskit writes them: a space between registers, and bit 0 of each last."""
    packed = np.ascontiguousarray(np.packbits(np.hstack(registers), axis=1))
    keys = packed.view(f"S{packed.shape[1]}").ravel()
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    texts = [np.where(bits[first, ::-1], "1", "0").tolist() for bits in registers]
    outcomes = (" ".join(map("".join, shot)) for shot in zip(*texts, strict=True))
    return dict(sorted(zip(outcomes, counts.tolist(), strict=True)))


def protocol_circuit(
    unitary: QuantumCircuit, decoder: Decoder, protocol: str, state: Any, *, stand_ins: bool = True
) -> QuantumCircuit:
    """The experiment for a machine on which any two qubits are coupled.

    Wire q is the system's, and n + q its partner. Yoshida-Kitaev adds A' and then R'. The
    prepared protocol has the wires of an ``Outline``. ``stand_ins`` is as in
    ``deterministic_decoder``.
    """
    projects = one_of("protocol", protocol, PROTOCOLS) == "yoshida-kitaev"
    if not isinstance(decoder, Decoder):
        raise InputError(
            f"decoder must be a Decoder, not {type(decoder).__name__}; see Decoder.load"
        )
    n, message, size = unitary.num_qubits, list(decoder.message), len(decoder.message)
    if decoder.num_qubits != n:
        raise InputError(
            f"the decoder is for {decoder.num_qubits} qubits but the scrambler has {n}; "
            "learn a decoder for this scrambler"
        )
    if protocol == "prepared":
        return _outlines(unitary, decoder, protocol, state, 1)[0].whole()
    preparation = None if state is None else message_preparation(state, size)
    circuit = blank_recovery(protocol, 2 * n + 2 * size * projects, size, preparation)
    paired = [q for q in range(n) if preparation is None or q not in message]
    add_pairs(circuit, paired, [n + qubit for qubit in paired])
    if preparation is not None:
        circuit.compose(preparation, message, inplace=True)
    add_scrambler(circuit, unitary)
    if projects:
        outputs = _yoshida_kitaev(circuit, decoder)
    else:
        known, readout = decoder._operators, decoder.readout
        gates, outputs = (
            decoder._deterministic
            if stand_ins
            else deterministic_decoder(known, message, readout, stand_ins=False)
        )
        circuit.compose(gates, inplace=True)
    add_test(circuit, outputs, [n + qubit for qubit in message], preparation)
    return circuit


def device_outlines(
    unitary: QuantumCircuit, decoder: Decoder, protocol: str, state: Any
) -> list[Outline]:
    """Experiments that may stand in for ``protocol_circuit`` on a coupling map.

    A partial decoder has none: what becomes of its unknown operators depends on its very gates.
    """
    whole = decoder._operators.rank_on(decoder.message) == 2 * len(decoder.message)
    if protocol == "yoshida-kitaev" or not whole:
        return []
    return _outlines(unitary, decoder, protocol, state, _SCHEMES)


def _outlines(
    unitary: QuantumCircuit, decoder: Decoder, protocol: str, state: Any, count: int
) -> list[Outline]:
    size, readout = len(decoder.message), sorted(decoder.readout)
    preparation = None if state is None else message_preparation(state, size)
    logicals = Logicals(decoder._operators, decoder.message)
    if protocol == "prepared":
        schemes = prepared_schemes(logicals, readout, count)
    else:
        # The fidelity of approximate pairs is a mean over all states of the other inputs.
        schemes = partnered_schemes(logicals, readout, count, every_input=decoder.rank < 2 * size)
    return [Outline(protocol, unitary, logicals, readout, one, preparation) for one in schemes]


def _yoshida_kitaev(circuit: QuantumCircuit, decoder: Decoder) -> list[int]:
    """Append the paper's decoding, and return the wires R' that the message reaches."""
    n, size = decoder.num_qubits, len(decoder.message)
    fresh, outputs = range(2 * n, 2 * n + size), range(2 * n + size, 2 * n + 2 * size)
    add_pairs(circuit, fresh, outputs)
    mirror = [n + qubit for qubit in range(n)]
    for qubit, wire in zip(decoder.message, fresh, strict=True):
        mirror[qubit] = wire
    circuit.compose(decoder.clifford.conjugate().to_circuit(), mirror, inplace=True)
    partners = [mirror[qubit] for qubit in decoder.readout]
    add_bell_basis(circuit, decoder.readout, partners)
    herald = ClassicalRegister(2 * len(partners), "herald")
    circuit.add_register(herald)
    circuit.measure([*decoder.readout, *partners], herald)
    return list(outputs)


def message_preparation(state: Any, size: int) -> QuantumCircuit:
    """The circuit that prepares a caller's message state of so many qubits."""
    if isinstance(state, QuantumCircuit):
        circuit = unitary_circuit(state, "message state", angle_tolerance=0)
    else:
        try:
            vector = state if isinstance(state, str) else Statevector(state)
            gate = StatePreparation(vector)
        except (QiskitError, TypeError, ValueError) as error:
            raise InputError(
                f"cannot use that state ({one_line(error)}); give a circuit, a normalised "
                "Statevector, or a label of 0, 1, +, -, r and l"
            ) from None
        circuit = unitary_circuit(gate, "message state", angle_tolerance=0)
    if circuit.num_qubits != size:
        raise InputError(
            f"the state has {circuit.num_qubits} qubits but the message has {size}; make them agree"
        )
    return unroll(circuit)
