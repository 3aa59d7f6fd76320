"""The message's operators after the scrambler, and the freedom in choosing them.

If U†PU = Q_A ⊗ Q_B, then P acts on the scrambled message as Q_A did before, once something makes
up for Q_B. Such a pair (P, Q) is a *logical operator*. It can be multiplied by any pair with
Q_A = I, a *stabilizer*, and the products are its *representatives*. See docs/recovery.md.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.algebra.diagonalizer import symplectic_basis
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import count_y, local_generators, restrict, support_mask, unpack
from qiskit_cc.algebra.sweeping import Sweeper


class Representatives(NamedTuple):
    """A packed representative of each operator, and the stabilizers that may still multiply them.

    Each linear condition that is imposed on them uses up at most one stabilizer.
    """

    operators: list[int]
    stabilizers: list[int]

    def orthogonal_to(self, *forms: int) -> "Representatives | None":
        """Those whose every vector has a zero dot product with each form, or None if none have."""
        operators, stabilizers = self
        for form in forms:
            pivot = next((row for row in stabilizers if gf2.dot(row, form)), None)
            if pivot is not None:
                others = [row for row in stabilizers if row != pivot]
                operators = [row ^ pivot if gf2.dot(row, form) else row for row in operators]
                stabilizers = [row ^ pivot if gf2.dot(row, form) else row for row in others]
            elif any(gf2.dot(row, form) for row in operators):
                return None
        return Representatives(operators, stabilizers)

    def avoiding(self, wires: Iterable[int]) -> "Representatives":
        """Clear the wires of all vectors, one wire after another, skipping any that cannot be."""
        cleared = self
        for wire in wires:
            cleared = cleared.orthogonal_to(*local_generators([wire])) or cleared
        return cleared


def acted_on(paulis: Iterable[int], wires: Iterable[int]) -> list[int]:
    """Those of the wires that some packed Pauli acts on, in their order."""
    union = 0
    for pauli in paulis:
        union |= pauli
    return [wire for wire in wires if union >> 2 * wire & 3]


class Logicals:
    """The logical operators of a message.

    A *vector* is a member of the group, packed: P on wires 0 to n - 1, Q_B on wires n to 2n - 1,
    and above those a bit for each generator that it is made of.

    Attributes:
        representatives: The operators, in anticommuting pairs and then unpaired, and a basis of
            the stabilizers, all as vectors.
        on_message: Each operator's Q_A, whose qubit i is ``message[i]``.
        num_pairs: The anticommuting pairs among them: |A| at full rank.
        num_unpaired: The operators that commute with all others.
    """

    def __init__(self, group: PreservedGroup, message: Sequence[int]) -> None:
        self.group, self.message = group, message
        n, size, count = group.num_qubits, len(message), len(group)
        others = ~support_mask(message)
        carried = [restrict(image, message) for image in group.packed_images]
        generators = zip(group.packed_generators, group.packed_images, strict=True)
        vectors = [
            pauli | (image & others) << 2 * n | 1 << (4 * n + index)
            for index, (pauli, image) in enumerate(generators)
        ]
        # A row is a Q_A with a mask of generators: below it while the Q_A are reduced, and above
        # it while they are paired.
        reduced = gf2.Echelon(q << count | 1 << i for i, q in enumerate(carried)).basis()
        rows = [row >> count | (row % 2**count) << 2 * size for row in reduced]
        basis = symplectic_basis(rows, size)
        self.on_message = [unpack(row % 4**size, size) for row in basis.rows]
        self.num_pairs, self.num_unpaired = len(basis.pairs), len(basis.unpaired)
        self.representatives = Representatives(
            [gf2.combine(vectors, row >> 2 * size) for row in basis.rows],
            [gf2.combine(vectors, mask) for mask in gf2.relations(carried)],
        )

    @property
    def is_complete(self) -> bool:
        """Whether the X and the Z of every message qubit are among the operators."""
        return self.num_pairs == len(self.message)

    @property
    def input_wires(self) -> list[int]:
        """The wires on which a vector holds its Q_B: n + q for each input q of B."""
        n = self.group.num_qubits
        return [n + qubit for qubit in range(n) if qubit not in self.message]

    def on_readout(self, vector: int) -> int:
        """A vector's P."""
        return vector & (1 << 2 * self.group.num_qubits) - 1

    def on_inputs(self, vector: int) -> int:
        """A vector's Q_B, on wires 0 to n - 1."""
        return self.on_readout(vector >> 2 * self.group.num_qubits)

    def sign(self, vector: int) -> int:
        """The s in U†PU = s Q_A ⊗ Q_B."""
        _, sign = self.group.member(vector >> 4 * self.group.num_qubits)
        return sign

    def with_partners(self, vector: int, partnered: Sequence[int]) -> stim.PauliString:
        """s P ⊗ Q_Bᵀ, which does after the scrambler what Q_A did before it.

        Args:
            partnered: The inputs whose EPR partners are on the wires from n on. They have to
                include all that Q_B acts on.
        """
        n = self.group.num_qubits
        mirrored = restrict(self.on_inputs(vector), partnered)
        pauli = unpack(self.on_readout(vector) | mirrored << 2 * n, n + len(partnered))
        transposed_sign = (-1) ** count_y(mirrored)
        return pauli * (self.sign(vector) * transposed_sign)

    def extract(
        self, operators: Sequence[stim.PauliString], circuit: QuantumCircuit, spare: Iterable[int]
    ) -> list[int]:
        """Append gates that bring the message out, and return the wire of each of its qubits.

        Args:
            operators: A signed representative of each logical operator, on the circuit's wires.
                If the unknown ones were filled in, they are an X and a Z for each qubit.
            spare: Wires to output for the message qubits of which nothing is known.
        """
        size, counts = len(self.message), (self.num_pairs, self.num_unpaired)
        on_wires, on_message = (
            Sweeper(operators, circuit.num_qubits),
            Sweeper(self.on_message, size),
        )
        places = on_message.sweep(*counts)
        if len(operators) == 2 * size:
            places += [place for place in range(size) if place not in places]
            counts = size, 0
        wires = dict(zip(places, on_wires.sweep(*counts), strict=True))
        unused = (wire for wire in spare if wire not in wires.values())
        outputs = [wires[place] if place in wires else next(unused) for place in range(size)]
        append_gates(circuit, on_wires.gates)
        # At full rank the known operators are the plain X and Z, and there is nothing to undo.
        gathering = QuantumCircuit(size)
        append_gates(gathering, on_message.gates)
        circuit.compose(gathering.inverse(), outputs, inplace=True)
        return outputs
