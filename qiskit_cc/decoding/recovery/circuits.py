"""Recovery circuits whose decoder is synthesised last, when the qubits' places are known."""

from collections.abc import Sequence

from qiskit.circuit import ClassicalRegister, QuantumCircuit

from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.algebra.paulis import pack
from qiskit_cc.decoding.recovery.input_states import Scheme
from qiskit_cc.decoding.synthesis.logical_operators import Choice, Logicals
from qiskit_cc.decoding.synthesis.on_couplers import Couplers, add_decoder
from qiskit_cc.learning.circuits import add_bell_basis, add_pairs, add_scrambler


def blank_recovery(
    protocol: str, width: int, message_size: int, state: QuantumCircuit | None
) -> QuantumCircuit:
    """An empty circuit with the register ``check``."""
    circuit = QuantumCircuit(width, name=f"{protocol} recovery")
    circuit.add_register(ClassicalRegister(message_size * (2 if state is None else 1), "check"))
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


class Outline:
    """A scheme's recovery circuit up to the end of the scrambler, and a way to write the rest.

    After the scrambler's n wires come the scheme's helpers, and last the *references*, which
    hold the other halves of the message's EPR pairs unless it has a state of its own.

    Attributes:
        front: The circuit so far.
    """

    def __init__(
        self,
        protocol: str,
        scrambler: QuantumCircuit,
        logicals: Logicals,
        readout: Sequence[int],
        scheme: Scheme,
        state: QuantumCircuit | None,
    ) -> None:
        self._logicals, self._scheme, self._state = logicals, scheme, state
        n, message = scrambler.num_qubits, list(logicals.message)
        # A readout smaller than the message is filled up with blank wires.
        reach = n + max(len(scheme.helpers), len(message) - len(readout))
        self._readout, self._helpers = list(readout), list(range(n, reach))
        self._references = list(range(reach, reach + len(message) * (state is None)))
        self.front = blank_recovery(protocol, reach + len(self._references), len(message), state)
        if state is None:
            add_pairs(self.front, message, self._references)
        else:
            self.front.compose(state, message, inplace=True)
        append_gates(self.front, scheme.preparation)
        add_scrambler(self.front, scrambler)

    @property
    def links(self) -> list[tuple[int, int]]:
        """Wires that should lie near each other: a chain of the helpers towards the readout."""
        operators = Choice([pack(operator) for operator in self._scheme.operators], [])
        visited = sorted(operators.support(self._readout) or self._readout)
        anchors = {qubit: qubit for qubit in visited}
        read = operators.support(self._helpers)
        inputs = dict(zip(self._helpers, self._scheme.helpers, strict=False))
        links = []
        for helper in sorted(read, key=lambda h: _gap(inputs[h], visited)):
            nearest = min(anchors, key=lambda qubit: abs(qubit - inputs[helper]))
            links.append((helper, anchors[nearest]))
            anchors.setdefault(inputs[helper], helper)
        return links + [(reference, visited[len(visited) // 2]) for reference in self._references]

    def tail(self, couplers: Couplers | None = None) -> QuantumCircuit:
        """The decoder and the test. With couplers, on as many wires as those join."""
        width = 1 + max(map(max, couplers)) if couplers else self.front.num_qubits
        circuit = blank_recovery("", width, len(self._logicals.message), self._state)
        reachable = self._readout + self._helpers
        barred = set(range(self.front.num_qubits)).difference(reachable)
        outputs = add_decoder(circuit, self._logicals, self._scheme, reachable, couplers, barred)
        add_test(circuit, outputs, self._references, self._state)
        return circuit

    def whole(self) -> QuantumCircuit:
        """The circuit for a machine on which any two qubits are coupled."""
        return self.front.compose(self.tail())


def _gap(qubit: int, others: Sequence[int]) -> int:
    return min(abs(qubit - other) for other in others)
