"""Search for representatives that are cheap to run: few partners, or a simple state of B.

The searches are random, with a fixed seed, so circuits repeat. They know wires by their numbers
alone, and take near numbers to be near on a chip. See docs/recovery.md.
"""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import swap_xz, x_part
from qiskit_cc.decoding.synthesis.logical_operators import Logicals, Representatives, acted_on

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
