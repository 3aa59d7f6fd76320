"""Recovery circuits whose decoder is synthesised last, when the qubits' places are known.

The register ``check`` is all zero when the message passes its test, and ``syndrome`` when the shot
is to be kept. See docs/recovery.md.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import stim
from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister

from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.logical_operators import Logicals, Representatives, acted_on
from qiskit_cc.algebra.pairs import Signed
from qiskit_cc.algebra.paulis import pack
from qiskit_cc.algebra.synthesis import erase_unknown
from qiskit_cc.decoder.decoder import Decoder, evidence_of
from qiskit_cc.device.layout.placement import Couplers
from qiskit_cc.learning.circuits import add_bell_basis, add_pairs, add_scrambler
from qiskit_cc.recovery.input_states import Scheme, eigenstate_scheme, partnered_scheme
from qiskit_cc.recovery.protocols import DETERMINISTIC, Protocol
from qiskit_cc.recovery.representatives import (
    clashes,
    commuting_checks,
    count_anticommuting,
    for_eigenstate,
    for_partners,
    with_eigenstate,
    with_partners,
)
from qiskit_cc.recovery.trees import Tree, Wiring, chain, eigenstate, part_from_checks, sweep_pairs

_EXPOSURE = 10
"""How much more an error of a reference counts than one that the checks catch.

The first costs fidelity, and the second only shots: 1% of fidelity is traded for 10% of those.
"""
_GATES_IN_SWAP = 3
_GATES_TO_PEEL = 0.8
"""The gates for each Pauli and each edge of a tree. On FakeBoston, twelve trees of 22 to 50 wires
for a scrambler of 16 qubits took 0.75 to 1.0."""
_LAST_RESORT = 1000
"""A detour dearer than any way round on a chip, so checks displace a wire only if they must."""


def blank_recovery(
    protocol: Protocol, width: int, message_size: int, state: QuantumCircuit | None
) -> QuantumCircuit:
    """An empty circuit with the register ``check``, for a message in a state or in EPR pairs."""
    circuit = QuantumCircuit(width, name=f"{protocol.name} recovery")
    bits = 2 * message_size if state is None else message_size
    circuit.add_register(ClassicalRegister(bits, "check"))
    return circuit


def add_test(
    circuit: QuantumCircuit,
    outputs: Sequence[int],
    references: Sequence[int],
    state: QuantumCircuit | None,
) -> None:
    """Undo the message's state, or else its EPR pairs, and measure into ``check``."""
    if state is not None:
        circuit.compose(state.inverse(), outputs, inplace=True)
        circuit.measure(outputs, circuit.cregs[0])
    else:
        add_bell_basis(circuit, outputs, references)
        circuit.measure([*outputs, *references], circuit.cregs[0])


class RecoveryDraft:
    """A recovery circuit up to the end of the scrambler, and a way to write the rest.

    It is a ``Draft`` for the compiler. After the scrambler's n wires come the scheme's helpers,
    then any blank wires, and last the references, unless the message has a state of its own.

    Args:
        readout: Its qubits, in rising order.
        state: The circuit that prepares the message, or None for EPR pairs with the references.
        meeting: With checks, where on the readout the references wait, from 0 at its first qubit in
            use to 1 at its last. Which end a chip can bend towards the message is not known here.
    """

    def __init__(
        self,
        protocol: Protocol,
        scrambler: QuantumCircuit,
        logicals: Logicals,
        readout: Sequence[int],
        scheme: Scheme,
        state: QuantumCircuit | None,
        meeting: float = 0.5,
    ) -> None:
        self._protocol, self._scrambler, self._state = protocol, scrambler, state
        self._logicals, self._readout, self._scheme = logicals, list(readout), scheme
        self._message, self._meeting = list(logicals.message), meeting
        n = scrambler.num_qubits
        first_blank = n + len(scheme.helpers)
        first_reference = first_blank + self._count_blanks()
        self._width = first_reference + (len(self._message) if state is None else 0)
        self._helpers = list(range(n, first_blank))
        self._blanks = list(range(first_blank, first_reference))
        self._references = list(range(first_reference, self._width))

    @cached_property
    def front(self) -> QuantumCircuit:
        """The circuit up to the end of the scrambler, with all its registers."""
        circuit = self._with_message(self._width)
        append_gates(circuit, self._scheme.preparation)
        add_scrambler(circuit, self._scrambler)
        return circuit

    @property
    def links(self) -> list[tuple[int, int]]:
        """Wires that should lie near each other after the scrambler."""
        visited = self._visited(self._scheme.operators)
        middle = visited[len(visited) // 2]
        to_readout = self._helper_links(self._scheme.operators)
        return to_readout + [(reference, middle) for reference in self._references]

    @property
    def exposed(self) -> dict[int, float]:
        """Wires whose errors count more than the others', with the factor."""
        return {}

    def head(self, couplers: Couplers) -> QuantumCircuit | None:
        """What comes before the scrambler, along these couplers. None if ``front`` has it."""
        return None

    def tail(self, couplers: Couplers | None = None) -> QuantumCircuit:
        """The decoder and the test. With couplers, on as many wires as those join."""
        circuit = self._empty(_width_of(couplers) if couplers else self._width)
        add_test(circuit, self._add_decoder(circuit, couplers), self._references, self._state)
        return circuit

    def whole(self) -> QuantumCircuit:
        """The circuit for a machine on which any two qubits are coupled."""
        return self.front.compose(self.tail())

    def _count_blanks(self) -> int:
        """Blank wires fill up a reach that is smaller than the message."""
        return max(0, len(self._message) - len(self._readout) - len(self._scheme.helpers))

    def _add_decoder(self, circuit: QuantumCircuit, couplers: Couplers | None) -> list[int]:
        """Append the decoder, and return the wire on which each message qubit comes out."""
        operators = _widened(self._scheme.operators, circuit.num_qubits)
        reachable = self._readout + self._helpers + self._blanks
        if couplers:
            stabilizers = _widened(self._scheme.stabilizers, circuit.num_qubits)
            barred = set(range(self._width)).difference(reachable)
            gates, operators = sweep_pairs(operators, stabilizers, couplers, barred)
            append_gates(circuit, gates)
        return self._logicals.extract(operators, circuit, reachable)

    def _empty(self, width: int) -> QuantumCircuit:
        return blank_recovery(self._protocol, width, len(self._message), self._state)

    def _with_message(self, width: int) -> QuantumCircuit:
        circuit = self._empty(width)
        if self._state is None:
            add_pairs(circuit, self._message, self._references)
        else:
            circuit.compose(self._state, self._message, inplace=True)
        return circuit

    def _visited(self, paulis: Sequence[stim.PauliString]) -> list[int]:
        """The readout qubits that the Paulis act on, or all of them if there are none."""
        return acted_on(map(pack, paulis), self._readout) or self._readout

    def _helper_links(self, paulis: Sequence[stim.PauliString]) -> list[tuple[int, int]]:
        """A chain of the helpers that the Paulis act on, towards the readout."""
        visited = self._visited(paulis)
        input_of = dict(zip(self._helpers, self._scheme.helpers, strict=True))

        def gap(helper: int) -> int:
            return min(abs(input_of[helper] - qubit) for qubit in visited)

        beside = {qubit: qubit for qubit in visited}
        links = []
        for helper in sorted(acted_on(map(pack, paulis), self._helpers), key=gap):
            nearest = min(beside, key=lambda qubit: abs(qubit - input_of[helper]))
            links.append((helper, beside[nearest]))
            beside.setdefault(input_of[helper], helper)
        return links


class CheckedDraft(RecoveryDraft):
    """A draft that also measures every stabilizer of its scheme, into ``syndrome``."""

    @property
    def links(self) -> list[tuple[int, int]]:
        """Wires that should lie near each other. A link is repeated for each Pauli that uses it."""
        paulis = self._scheme.operators + self._scheme.stabilizers
        visited = self._visited(paulis)
        meeting = visited[round(self._meeting * (len(visited) - 1))]
        # A link is priced at a SWAP a hop, and peeling takes about a gate for each Pauli.
        to_readout = self._helper_links(paulis) * max(1, len(paulis) // _GATES_IN_SWAP)
        return to_readout + [(wire, meeting) for wire in self._blanks + self._references]

    @property
    def exposed(self) -> dict[int, float]:
        """The references, which no check covers."""
        return dict.fromkeys(self._references, _EXPOSURE)

    @property
    def out_of_reach(self) -> set[int]:
        """The wires that no check may act on: all but the readout and the helpers."""
        return set(range(self._width)).difference(self._readout, self._helpers)

    def tail_loss(self, couplers: Couplers) -> float:
        """About the price of ``tail``: that of peeling its tree, and of fetching the references."""
        tree, price = self._tree(couplers)
        _, distance = self._root(tree, couplers)
        paulis = len(self._scheme.operators) + len(self._scheme.stabilizers)
        return _GATES_TO_PEEL * paulis * price + _EXPOSURE * _GATES_IN_SWAP * distance

    def head(self, couplers: Couplers) -> QuantumCircuit | None:
        """The message, and the eigenstate of B along these couplers. None for EPR partners."""
        if not self._scheme.eigenstate_of:
            return None
        circuit = self._with_message(_width_of(couplers))
        paulis = _widened(self._scheme.eigenstate_of, circuit.num_qubits)
        barred = {*self._message, *self._blanks, *self._references}
        wiring = Wiring(couplers, circuit.num_qubits, barred, _LAST_RESORT)
        entangled = clashes([pack(pauli) for pauli in paulis])
        tree = wiring.steiner_tree(entangled)[0] if entangled else {}
        append_gates(circuit, eigenstate(paulis, tree))
        return circuit

    def _count_blanks(self) -> int:
        """Each message qubit that is not recovered whole is a blank wire, or is erased by one."""
        return len(self._message) - self._logicals.num_pairs

    def _add_decoder(self, circuit: QuantumCircuit, couplers: Couplers | None) -> list[int]:
        width = circuit.num_qubits
        operators = _widened(self._scheme.operators, width)
        checks = _widened(self._scheme.stabilizers, width)
        tree, root = chain(self._peeled_wires), None
        if couplers:
            tree, _ = self._tree(couplers)
            root, _ = self._root(tree, couplers)
        gates, operators, syndrome = part_from_checks(operators, checks, tree, root)
        append_gates(circuit, gates)
        outputs = self._logicals.extract(operators, circuit, self._blanks)
        unused = [wire for wire in self._blanks if wire not in outputs]
        erase_unknown(circuit, self._logicals, outputs, unused)
        circuit.measure(syndrome, circuit.cregs[1])
        return outputs

    @cached_property
    def _peeled_wires(self) -> list[int]:
        paulis = self._scheme.operators + self._scheme.stabilizers
        return acted_on(map(pack, paulis), self._readout + self._helpers)

    def _tree(self, couplers: Couplers) -> tuple[Tree, float]:
        """The tree along which the message is parted from the checks, and its price."""
        wiring = Wiring(couplers, _width_of(couplers), self.out_of_reach, _LAST_RESORT)
        return wiring.steiner_tree(self._peeled_wires)

    def _root(self, tree: Tree, couplers: Couplers) -> tuple[int | None, float]:
        """The tree's wire nearest to the references if there are any, and their total distance."""
        if not self._references:
            return None, 0.0
        distance = Wiring(couplers, _width_of(couplers), barred=(), detour=1).distance
        totals = distance[:, self._references].sum(axis=1)
        root = min(tree, key=lambda wire: totals[wire])
        return root, float(totals[root])

    def _empty(self, width: int) -> QuantumCircuit:
        circuit = super()._empty(width)
        circuit.add_register(ClassicalRegister(len(self._scheme.stabilizers), "syndrome"))
        return circuit


def _width_of(couplers: Couplers) -> int:
    return 1 + max(map(max, couplers))


def _widened(paulis: Sequence[stim.PauliString], width: int) -> list[stim.PauliString]:
    return [stim.PauliString(width) * pauli for pauli in paulis]


_DRAFTS = 3
"""Bounds the drafts that compete on a device. Each costs a search for its layout."""


def checks_on_offer(decoder: Decoder, protocol: Protocol) -> int:
    """The most checks that a protocol can measure with this decoder."""
    logicals, readout = _logicals(decoder), sorted(decoder.readout)
    stabilizers = logicals.representatives.stabilizers
    if protocol.is_prepared:
        choice = Representatives(_eigenstate_operators(decoder)[0], stabilizers)
        return len(commuting_checks(logicals, readout, choice))
    return len(stabilizers) if protocol == DETERMINISTIC else 0


def extra_wires(decoder: Decoder) -> int:
    """The helpers that the prepared protocol's decoder reads besides the readout."""
    return count_anticommuting(_logicals(decoder), _eigenstate_operators(decoder)[0])


def recovery_drafts(
    scrambler: QuantumCircuit,
    decoder: Decoder,
    protocol: Protocol,
    state: QuantumCircuit | None,
    checks: int = 0,
) -> Sequence[RecoveryDraft]:
    """The drafts that compete on a coupling map. With checks, each is a ``CheckedDraft``.

    There are none for the Yoshida-Kitaev protocol. Nor are there for a decoder below full rank
    without checks: what becomes of its unknown operators depends on its very gates.

    Args:
        state: The circuit that prepares the message, or None for EPR pairs with references.
        checks: At most ``checks_on_offer``.
    """
    logicals, readout = _logicals(decoder), sorted(decoder.readout)
    if protocol.is_heralded or not (checks or logicals.is_complete):
        return []
    shared, every_input = (protocol, scrambler, logicals, readout), _is_approximate(decoder)
    if checks:  # These differ in where the references wait.
        scheme = _checked_scheme(decoder, protocol, checks, every_input=every_input)
        meetings = (0.5, 0.0, 1.0) if state is None else (0.5,)
        return [CheckedDraft(*shared, scheme, state, meeting) for meeting in meetings]

    if protocol.is_prepared:
        schemes = [eigenstate_scheme(logicals, found) for found in _eigenstate_operators(decoder)]
    else:
        choices = for_partners(logicals, readout, _DRAFTS)
        schemes = [partnered_scheme(logicals, one, every_input=every_input) for one in choices]
    return [RecoveryDraft(*shared, scheme, state) for scheme in schemes]


def drafted_circuit(
    scrambler: QuantumCircuit,
    decoder: Decoder,
    protocol: Protocol,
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
    if protocol.is_prepared:
        return circuit
    n, message = scrambler.num_qubits, decoder.message
    width = 2 * n + len(message) - logicals.num_pairs
    references = [n + qubit for qubit in message] if state is None else []
    wires = [*range(n), *logicals.input_wires, *range(2 * n, width), *references]
    result = QuantumCircuit(QuantumRegister(width, "q"), *circuit.cregs, name=circuit.name)
    return result.compose(circuit, wires)


def _checked_scheme(
    decoder: Decoder, protocol: Protocol, checks: int, *, every_input: bool
) -> Scheme:
    logicals, readout = _logicals(decoder), sorted(decoder.readout)
    if protocol.is_prepared:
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
