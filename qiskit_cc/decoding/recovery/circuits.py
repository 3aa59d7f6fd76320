"""From a learned decoder to the drafts of its recovery, and to circuits that need no layout.

These are the prepared protocol, the deterministic one on a coupling map, and both with checks. See
docs/recovery.md.
"""

from collections.abc import Sequence
from functools import lru_cache

from qiskit.circuit import QuantumCircuit, QuantumRegister

from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.pairs import Signed
from qiskit_cc.decoding.decoder import Decoder, evidence_of
from qiskit_cc.decoding.recovery.checks import commuting_checks, with_eigenstate, with_partners
from qiskit_cc.decoding.recovery.drafts import CheckedDraft, RecoveryDraft
from qiskit_cc.decoding.recovery.input_states import Scheme, eigenstate_scheme, partnered_scheme
from qiskit_cc.decoding.synthesis.logical_operators import Logicals, Representatives
from qiskit_cc.decoding.synthesis.representative_search import (
    count_anticommuting,
    for_eigenstate,
    for_partners,
)

_DRAFTS = 3
"""Bounds the drafts that compete on a device. Each costs a search for its layout."""


def checks_on_offer(decoder: Decoder, protocol: str) -> int:
    """The most checks that a protocol can measure with this decoder."""
    logicals, readout = _logicals(decoder), sorted(decoder.readout)
    stabilizers = logicals.representatives.stabilizers
    if protocol == "prepared":
        choice = Representatives(_eigenstate_operators(decoder)[0], stabilizers)
        return len(commuting_checks(logicals, readout, choice))
    return len(stabilizers) if protocol == "deterministic" else 0


def extra_wires(decoder: Decoder) -> int:
    """The helpers that the prepared protocol's decoder reads besides the readout."""
    return count_anticommuting(_logicals(decoder), _eigenstate_operators(decoder)[0])


def recovery_drafts(
    scrambler: QuantumCircuit,
    decoder: Decoder,
    protocol: str,
    state: QuantumCircuit | None,
    checks: int = 0,
) -> Sequence[RecoveryDraft]:
    """Experiments that a compiler may run on a coupling map, in place of the plain circuit.

    There are none for the Yoshida-Kitaev protocol. Nor are there for a decoder below full rank
    without checks: what becomes of its unknown operators depends on its very gates.

    Args:
        state: The circuit that prepares the message, or None for EPR pairs with references.
        checks: At most ``checks_on_offer``.
    """
    logicals, readout = _logicals(decoder), sorted(decoder.readout)
    if protocol == "yoshida-kitaev" or not (checks or logicals.is_complete):
        return []
    if checks:
        return checked_drafts(scrambler, decoder, protocol, state, checks)
    if protocol == "prepared":
        schemes = [eigenstate_scheme(logicals, found) for found in _eigenstate_operators(decoder)]
    else:
        choices, every_input = for_partners(logicals, readout, _DRAFTS), _is_approximate(decoder)
        schemes = [partnered_scheme(logicals, one, every_input=every_input) for one in choices]
    return [RecoveryDraft(protocol, scrambler, logicals, readout, one, state) for one in schemes]


def checked_drafts(
    scrambler: QuantumCircuit,
    decoder: Decoder,
    protocol: str,
    state: QuantumCircuit | None,
    checks: int,
) -> list[CheckedDraft]:
    """The ``recovery_drafts`` with at least one check. They differ in where the references wait."""
    scheme = _checked_scheme(decoder, protocol, checks, every_input=_is_approximate(decoder))
    shared = protocol, scrambler, _logicals(decoder), sorted(decoder.readout), scheme, state
    meetings = (0.5, 0.0, 1.0) if state is None else (0.5,)
    return [CheckedDraft(*shared, meeting) for meeting in meetings]


def drafted_circuit(
    scrambler: QuantumCircuit,
    decoder: Decoder,
    protocol: str,
    state: QuantumCircuit | None,
    checks: int = 0,
) -> QuantumCircuit:
    """The prepared or a checked experiment, for a machine on which any two qubits are coupled.

    The prepared protocol has the wires of a ``RecoveryDraft``. In the deterministic one, as without
    checks, wire n + q is the partner or the reference of input q; blank wires come last. The
    arguments are those of ``recovery_drafts``.
    """
    logicals = _logicals(decoder)
    shared = protocol, scrambler, logicals, sorted(decoder.readout)
    if not checks:
        scheme = eigenstate_scheme(logicals, _eigenstate_operators(decoder)[0])
        return RecoveryDraft(*shared, scheme, state).whole()
    scheme = _checked_scheme(decoder, protocol, checks, every_input=True)
    circuit = CheckedDraft(*shared, scheme, state).whole()
    if protocol == "prepared":
        return circuit
    n, message = scrambler.num_qubits, decoder.message
    width = 2 * n + len(message) - logicals.num_pairs
    references = [n + qubit for qubit in message] if state is None else []
    wires = [*range(n), *logicals.input_wires, *range(2 * n, width), *references]
    result = QuantumCircuit(QuantumRegister(width, "q"), *circuit.cregs, name=circuit.name)
    return result.compose(circuit, wires)


def _checked_scheme(decoder: Decoder, protocol: str, checks: int, *, every_input: bool) -> Scheme:
    logicals, readout = _logicals(decoder), sorted(decoder.readout)
    if protocol == "prepared":
        choice = with_eigenstate(logicals, readout, _eigenstate_operators(decoder)[0], checks)
        return eigenstate_scheme(logicals, choice.operators, choice.stabilizers)
    choice = with_partners(logicals, readout, checks)
    return partnered_scheme(logicals, choice, every_input=every_input)


def _is_approximate(decoder: Decoder) -> bool:
    """Whether it has approximate pairs. Their fidelity is a mean over all states of the inputs."""
    evidence = evidence_of(decoder)
    return len(evidence.operators) > len(evidence.group)


def _logicals(decoder: Decoder) -> Logicals:
    return Logicals(evidence_of(decoder).operators, decoder.message)


def _eigenstate_operators(decoder: Decoder) -> list[list[int]]:
    """The best few representatives for the prepared protocol without checks."""
    group = evidence_of(decoder).operators
    return _search(group.num_qubits, group.pairs, decoder.message, tuple(sorted(decoder.readout)))


@lru_cache(maxsize=1)  # One recovery asks several times, and the search is its slowest algebra.
def _search(
    n: int, pairs: tuple[Signed, ...], message: tuple[int, ...], readout: tuple[int, ...]
) -> list[list[int]]:
    return for_eigenstate(Logicals(PreservedGroup(n, pairs), message), readout, _DRAFTS)
