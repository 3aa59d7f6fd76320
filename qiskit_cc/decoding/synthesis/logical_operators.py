"""The message's operators after the scrambler, and the freedom in choosing them.

If U†PU = Q_A ⊗ Q_B, then P acts on the scrambled message as Q_A did before, once something makes
up for Q_B. Such a pair (P, Q) is a *logical operator*. It can be multiplied by any pair with
Q_A = I, a *stabilizer*, and the products are its *representatives*.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import pack, restrict, support_mask, unpack
from qiskit_cc.algebra.sweeping import Sweeper


class Choice(NamedTuple):
    """Representatives, as packed Paulis, and the stabilizers that may still multiply them."""

    operators: list[int]
    stabilizers: list[int]

    def commuting_with(self, form: int) -> "Choice | None":
        """The choice in which every vector has a zero dot product with ``form``, if any."""
        hits = [row for row in self.stabilizers if gf2.dot(row, form)]
        if not hits:
            return None if any(gf2.dot(row, form) for row in self.operators) else self
        pivot = hits[0]
        return Choice(
            [row ^ pivot if gf2.dot(row, form) else row for row in self.operators],
            [
                row ^ pivot if gf2.dot(row, form) else row
                for row in self.stabilizers
                if row != pivot
            ],
        )

    def avoiding(self, wires: Iterable[int]) -> "Choice":
        """Clear the wires of all operators, one wire after another, skipping any that cannot be."""
        choice = self
        for wire in wires:
            half = choice.commuting_with(1 << 2 * wire)
            choice = (half and half.commuting_with(2 << 2 * wire)) or choice
        return choice

    def support(self, wires: Iterable[int]) -> list[int]:
        """Those of the wires that some operator acts on."""
        union = 0
        for operator in self.operators:
            union |= operator
        return [wire for wire in wires if union >> 2 * wire & 3]


class Logicals:
    """The logical operators of a message.

    A vector holds P on wires 0 to n - 1, Q_B on wires n to 2n - 1, and above those a bit for each
    generator of the group that it is made of.

    Attributes:
        choice: The operators, in anticommuting pairs and then unpaired, and the stabilizers.
        shape: The numbers of pairs and of unpaired operators.
    """

    def __init__(self, group: PreservedGroup, message: Sequence[int]) -> None:
        self.group, self.message = group, message
        n, size, count = group.num_qubits, len(message), len(group)
        others = ~support_mask(message)
        on_message = [restrict(pack(image), message) for image in group.images]
        vectors = [
            pack(pauli) | (pack(image) & others) << 2 * n | 1 << 4 * n + index
            for index, (pauli, image) in enumerate(zip(group.generators, group.images, strict=True))
        ]
        reduced = gf2.Echelon(q << count | 1 << i for i, q in enumerate(on_message)).basis()
        tagged = [row >> count | (row & (1 << count) - 1) << 2 * size for row in reduced]
        basis = symplectic_basis(tagged, size)
        self._on_message = [unpack(row & (1 << 2 * size) - 1, size) for row in basis.rows]
        self.shape = len(basis.pairs), len(basis.unpaired)
        self.choice = Choice(
            [gf2.combine(vectors, row >> 2 * size) for row in basis.rows],
            [gf2.combine(vectors, mask) for mask in gf2.relations(on_message)],
        )

    def on_readout(self, vector: int) -> int:
        """A vector's P."""
        return vector & (1 << 2 * self.group.num_qubits) - 1

    def on_inputs(self, vector: int) -> int:
        """A vector's Q_B, on wires 0 to n - 1."""
        return self.on_readout(vector >> 2 * self.group.num_qubits)

    def sign(self, vector: int) -> complex:
        """The s in U†PU = s Q_A ⊗ Q_B."""
        return self.group.element(vector >> 4 * self.group.num_qubits)[1].sign

    def extract(
        self, operators: Sequence[stim.PauliString], circuit: QuantumCircuit, spare: Iterable[int]
    ) -> list[int]:
        """Append gates that bring the message out, and return the wire of each of its qubits.

        Args:
            operators: A signed representative of each logical operator, on the circuit's wires.
                With stand-ins for the unknown ones, they are an X and a Z for each qubit.
            spare: Wires that may stand in for message qubits of which nothing is known.
        """
        size = len(self.message)
        outer, inner = Sweeper(operators, circuit.num_qubits), Sweeper(self._on_message, size)
        places, shape = inner.sweep(*self.shape), self.shape
        if len(operators) == 2 * size:
            places, shape = places + sorted({*range(size)} - {*places}), (size, 0)
        wires = dict(zip(places, outer.sweep(*shape), strict=True))
        unused = (wire for wire in spare if wire not in wires.values())
        outputs = [wires[place] if place in wires else next(unused) for place in range(size)]
        append_gates(circuit, outer.gates)
        # At full rank the known operators are the plain X and Z, and there is nothing to undo.
        gathering = QuantumCircuit(size)
        append_gates(gathering, inner.gates)
        circuit.compose(gathering.inverse(), outputs, inplace=True)
        return outputs
