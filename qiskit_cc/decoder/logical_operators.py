"""The message's operators after the scrambler, and the freedom in choosing them.

If U†PU = Q_A ⊗ Q_B, then P acts on the scrambled message as Q_A did before, once something makes
up for Q_B. Such a pair (P, Q) is a *logical operator*. It can be multiplied by any pair with
Q_A = I, a *stabilizer*, and the products are its *representatives*. See docs/recovery.md.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.algebra.diagonalizer import symplectic_basis
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import (
    count_y,
    local_generators,
    restrict,
    support_mask,
    swap_xz,
    unpack,
    x_part,
)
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


# Search for representatives that are cheap to run: few partners, or a simple state of B.
#
# The searches are random, with a fixed seed, so circuits repeat. They know wires by their numbers
# alone, and take near numbers to be near on a chip. See docs/recovery.md.

_EFFORT = 1_000_000
"""Bounds the row operations of one search. A draw takes about 4n for each generator."""
_MOST_DRAWS, _LEAST_DRAWS = 400, 8
"""Bound the draws for a small group, and keep some choice for a large one."""

# Prices are counted in readout qubits that the decoder has to visit, at about 1.5 gates each.
_PARTNER = 4
"""A partner is entangled, moved beside the scrambler, left waiting and brought to the decoder."""
_ENTANGLED = 2
"""An entangled input needs a gate, and a route to the input that it is paired with."""


def for_partners(logicals: Logicals, readout: Sequence[int], count: int) -> list[Representatives]:
    """Up to ``count`` choices, the best first, that read the partners of different sets of inputs.

    The stabilizers of each are all those that need no further partner.
    """
    inputs = logicals.input_wires

    def price(choice: Representatives) -> float:
        partners, visited = (acted_on(choice.operators, wires) for wires in (inputs, readout))
        return _PARTNER * len(partners) + spread(partners) + spread(visited)

    def draw(rng: np.random.Generator) -> Representatives:
        return logicals.representatives.avoiding(far_first(inputs, rng) + far_first(readout, rng))

    ranked = sorted(_draws(logicals, draw), key=price)
    partner_sets = dict.fromkeys(tuple(acted_on(choice.operators, inputs)) for choice in ranked)
    return [
        logicals.representatives.avoiding(wire for wire in inputs if wire not in partners)
        for partners in list(partner_sets)[:count]
    ]


def for_eigenstate(logicals: Logicals, readout: Sequence[int], count: int) -> list[list[int]]:
    """Up to ``count`` lists of operators, the best first, whose Q_B have a simple joint eigenstate.

    That is a product state if the Q_B commute on each qubit. If they commute only as a whole, the
    qubits on which they *clash* are entangled. If they do not commute at all, extra wires make up
    the difference. All lists need the same, least number of those, so that a result means the same
    whichever runs.
    """

    def price(choice: Representatives) -> tuple[int, float]:
        entangled = clashes([logicals.on_inputs(operator) for operator in choice.operators])
        gates = _ENTANGLED * spread(entangled) + spread(acted_on(choice.operators, readout))
        return count_anticommuting(logicals, choice.operators), gates

    def draw(rng: np.random.Generator) -> Representatives:
        operators, stabilizers = logicals.representatives
        if rng.integers(2):  # In a shallow circuit, a light start stays light.
            operators = logicals.representatives.avoiding(far_first(readout, rng)).operators
        # A third of the draws spend every stabilizer on a product state. The others keep up to
        # two for each operator, to make the Q_B commute where that fails.
        reserve = max(0, int(rng.integers(-len(operators), 2 * len(operators) + 1)))
        choice = _unclashed(logicals, Representatives(operators, stabilizers), reserve, rng)
        return commuting(logicals, choice, rng)

    ranked = [choice.operators for choice in sorted(_draws(logicals, draw), key=price)]
    least = count_anticommuting(logicals, ranked[0])
    return [found for found in ranked[:count] if count_anticommuting(logicals, found) == least]


def count_anticommuting(logicals: Logicals, vectors: Sequence[int]) -> int:
    """The anticommuting pairs in a symplectic basis of the vectors' Q_B."""
    parts = [logicals.on_inputs(vector) for vector in vectors]
    return len(symplectic_basis(parts, logicals.group.num_qubits).pairs)


def commuting(
    logicals: Logicals, choice: Representatives, rng: np.random.Generator
) -> Representatives:
    """Draw the operators anew in turn, each with a Q_B that commutes with the earlier ones'.

    A condition that no stabilizer can meet is passed over.
    """
    operators, stabilizers = list(choice.operators), choice.stabilizers
    if not clashes([logicals.on_inputs(operator) for operator in operators]):
        return choice
    forms: list[int] = []
    for index in rng.permutation(len(operators)).tolist():
        factor = gf2.combine(stabilizers, gf2.random_vector(len(stabilizers), rng))
        one = Representatives([operators[index] ^ factor], stabilizers)
        for form in forms:
            one = one.orthogonal_to(form) or one
        (operators[index],) = one.operators
        forms.append(commutation_form(logicals, operators[index]))
    return Representatives(operators, stabilizers)


def commutation_form(logicals: Logicals, vector: int) -> int:
    """The form that is orthogonal to the vectors whose Q_B commutes with this one's."""
    return swap_xz(logicals.on_inputs(vector)) << 2 * logicals.group.num_qubits


def one_letter_forms(wire: int, rng: np.random.Generator) -> list[int]:
    """The three forms that each allow a wire only I and one other letter, in random order."""
    return [form << 2 * wire for form in rng.permutation([1, 2, 3]).tolist()]


def clashes(paulis: Sequence[int]) -> list[int]:
    """The qubits on which some two of the packed Paulis anticommute."""
    clashing = 0
    for first, second in combinations(paulis, 2):
        crossed = first & swap_xz(second)
        clashing |= x_part(crossed ^ crossed >> 1)
    return [bit // 2 for bit in gf2.ones(clashing)]


def spread(wires: Sequence[int]) -> float:
    """The number of wires, and half that of the gaps between them."""
    return (len(wires) + max(wires) - min(wires) + 1) / 2 if wires else 0


def far_first(wires: Sequence[int], rng: np.random.Generator) -> list[int]:
    """The wires by falling distance from a random one, blurred by a random amount."""
    if not wires:
        return []
    blur = len(wires) * rng.random() ** 2 * rng.normal(size=len(wires))
    order = np.argsort(blur - np.abs(np.array(wires) - rng.choice(wires)), kind="stable")
    return [wires[place] for place in order]


def _draws(
    logicals: Logicals, draw: Callable[[np.random.Generator], Representatives]
) -> list[Representatives]:
    """Random choices whose operators differ."""
    rng = np.random.default_rng(0)
    work = 4 * logicals.group.num_qubits * (len(logicals.group) + 1)
    count = max(_LEAST_DRAWS, min(_MOST_DRAWS, _EFFORT // work))
    drawn = (draw(rng) for _ in range(count))
    return list({tuple(choice.operators): choice for choice in drawn}.values())


def _unclashed(
    logicals: Logicals, choice: Representatives, reserve: int, rng: np.random.Generator
) -> Representatives:
    """Spend all but ``reserve`` stabilizers, each on giving one clashing input a single letter."""
    n, tried = logicals.group.num_qubits, set()
    while len(choice.stabilizers) > reserve:
        clashing = clashes([logicals.on_inputs(operator) for operator in choice.operators])
        left = [qubit for qubit in clashing if qubit not in tried]
        if not left:
            break
        qubit = left[rng.integers(len(left))]
        options = (choice.orthogonal_to(form) for form in one_letter_forms(n + qubit, rng))
        choice = next((option for option in options if option is not None), choice)
        tried.add(qubit)
    return choice
