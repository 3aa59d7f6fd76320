"""Choose the representatives that a recovery runs, and the stabilizers that it measures as checks.

Spare stabilizers are spent on making the others cheap: on doing without partners, on entangling
fewer inputs, and on visiting less of the readout. With checks that can go too far. An early or a
late error covers only a few neighbouring qubits, which cheap checks may leave out. So a choice is
also priced by its ``blind_spots``. Every approximate pair adds to a decoder's rank, so all
stabilizers are members of G, and without noise each check is passed with certainty.

The searches are random, with a fixed seed, so circuits repeat. They know wires by their numbers
alone, and take near numbers to be near on a chip. See docs/recovery.md.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

import numpy as np

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.diagonalizer import symplectic_basis
from qiskit_cc.algebra.logical_operators import Logicals, Representatives, acted_on
from qiskit_cc.algebra.paulis import embed, local_generators, pack, restrict, swap_xz, x_part

_EFFORT = 1_000_000
"""Bounds the row operations of one search. A draw takes about 4n for each generator."""
_MOST_DRAWS, _LEAST_DRAWS = 400, 8
"""Bound the draws for a small group, and keep some choice for a large one."""

# Without checks, prices are counted in the readout qubits to visit, at about 1.5 gates each.
_PLAIN_PARTNER = 4
"""A partner is entangled, moved beside the scrambler, left waiting and brought to the decoder."""
_PLAIN_ENTANGLED = 2
"""An entangled input needs a gate, and a route to the input that it is paired with."""

_CHECKED_DRAWS = 24
"""Bounds the random choices of checks, which take longer to price."""

# With r operators and checks, a readout qubit takes about 0.8 r gates.
_PARTNER = 2
"""A partner is peeled like a readout qubit, and so is about one spare qubit on the way to it."""
_ENTANGLED = 0.6
"""An entangled input takes about r/2 gates."""
_BLIND_SPOT = 3
"""On FakeBoston at 16 and 20 qubits, a unit of ``blind_spots`` cost 0.006 of fidelity or more. A
readout qubit costs about 2% of the shots, which ``checks="auto"`` values at 0.002."""


def for_partners(logicals: Logicals, readout: Sequence[int], count: int) -> list[Representatives]:
    """Up to ``count`` choices, the best first, that read the partners of different sets of inputs.

    The stabilizers of each are all those that need no further partner.
    """
    inputs = logicals.input_wires

    def price(choice: Representatives) -> float:
        partners, visited = (acted_on(choice.operators, wires) for wires in (inputs, readout))
        return _PLAIN_PARTNER * len(partners) + spread(partners) + spread(visited)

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
        gates = _PLAIN_ENTANGLED * spread(entangled) + spread(acted_on(choice.operators, readout))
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


def with_partners(logicals: Logicals, readout: Sequence[int], count: int) -> Representatives:
    """Operators and ``count`` checks for the deterministic protocol, which need few partners.

    There have to be so many stabilizers. Each P ⊗ Q_Bᵀ commutes with all others, so any will do.
    """
    n, inputs = logicals.group.num_qubits, logicals.input_wires

    def price(choice: Representatives) -> float:
        vectors = [*choice.operators, *choice.stabilizers]
        partnered, visited = (
            [wire - n for wire in acted_on(vectors, inputs)],
            acted_on(vectors, readout),
        )
        # A partner lies beside its input, so the decoder has to span both kinds of qubit.
        gates = _PARTNER * len(partnered) + len(visited) + spread(sorted({*partnered, *visited}))
        return gates + _BLIND_SPOT * blind_spots(logicals, choice)

    def draw(rng: np.random.Generator) -> Representatives:
        wires = far_first(inputs, rng) + far_first(readout, rng)
        conditions = (local_generators([wire]) for wire in wires)
        operators, stabilizers = _narrowed(
            logicals.representatives, conditions, lambda choice: len(choice.stabilizers) >= count
        )
        return Representatives(operators, stabilizers[:count])

    rng = np.random.default_rng(0)
    return min((draw(rng) for _ in range(_CHECKED_DRAWS)), key=price)


def with_eigenstate(
    logicals: Logicals, readout: Sequence[int], operators: list[int], count: int
) -> Representatives:
    """Operators and ``count`` checks for the prepared protocol, whose Q_B all commute.

    Args:
        operators: Representatives beside which ``commuting_checks`` finds so many. Those that are
            returned need no more helpers than these.
    """
    helpers = count_anticommuting(logicals, operators)

    def has_room(choice: Representatives) -> bool:
        # Commuting vectors can hold only one member of each anticommuting pair.
        lost = count_anticommuting(logicals, [*choice.operators, *choice.stabilizers]) - helpers
        return len(choice.stabilizers) - lost >= count

    def price(choice: Representatives) -> float:
        vectors = [*choice.operators, *choice.stabilizers]
        entangled = clashes([logicals.on_inputs(vector) for vector in vectors])
        gates = _ENTANGLED * spread(entangled) + spread(acted_on(vectors, readout))
        return gates + _BLIND_SPOT * blind_spots(logicals, choice)

    def draw(rng: np.random.Generator) -> Representatives:
        unvisited = far_first(readout, rng)[: rng.integers(len(readout))]
        conditions = [local_generators([wire]) for wire in unvisited]
        for wire in far_first(logicals.input_wires, rng):
            conditions += [[form] for form in one_letter_forms(wire, rng)[:1]]
        narrow = _narrowed(logicals.representatives, conditions, has_room)
        return commuting(logicals, narrow, rng)

    rng = np.random.default_rng(0)
    given = Representatives(operators, logicals.representatives.stabilizers)
    options = []
    for choice in [given, *(draw(rng) for _ in range(_CHECKED_DRAWS))]:
        checks = commuting_checks(logicals, readout, choice)[:count]
        if len(checks) == count and count_anticommuting(logicals, choice.operators) == helpers:
            options.append(Representatives(choice.operators, checks))
    return min(options, key=price)


def commuting_checks(
    logicals: Logicals, readout: Sequence[int], choice: Representatives
) -> list[int]:
    """As many of the stabilizers as have Q_B that commute with the operators' and each other.

    Those that keep nearest to the operators on the readout come first. Taking them greedily loses
    none, since all maximal commuting subgroups have the same size.
    """
    visited = acted_on(choice.operators, readout) or readout
    near_first = sorted(readout, key=lambda wire: min(abs(wire - other) for other in visited))
    masks = gf2.reducing_masks([restrict(vector, near_first) for vector in choice.stabilizers])
    left = [gf2.combine(choice.stabilizers, mask) for mask in masks]
    checks: list[int] = []
    fresh = choice.operators
    while True:
        forms = [commutation_form(logicals, vector) for vector in fresh]
        _, left = Representatives([], left).orthogonal_to(*forms) or ([], [])
        if not left:
            return checks
        fresh = [left.pop(0)]
        checks += fresh


def blind_spots(logicals: Logicals, choice: Representatives) -> float:
    """How often a local error changes the message and passes every check, beyond pure luck.

    In a scrambler that couples near numbers, an early error equals a random Pauli on a run of
    inputs, and a late one on a run of outputs. If the checks have rank c there, and rank a together
    with the operators, it does such harm with chance 2^-c - 2^-a. This is the sum over all runs,
    each less what an error on all qubits would give.

    Args:
        choice: The operators, with the checks as their stabilizers.
    """
    carried = [embed(pack(pauli), logicals.message) for pauli in logicals.on_message]
    inputs = [logicals.on_inputs(v) | q for v, q in zip(choice.operators, carried, strict=True)]
    inputs += [logicals.on_inputs(check) for check in choice.stabilizers]
    outputs = [logicals.on_readout(vector) for vector in (*choice.operators, *choice.stabilizers)]
    n, operators = logicals.group.num_qubits, len(choice.operators)
    return _harm_of_runs(inputs, operators, n) + _harm_of_runs(outputs, operators, n)


def _harm_of_runs(paulis: Sequence[int], operators: int, n: int) -> float:
    """The sum of ``blind_spots`` for packed Paulis on n qubits, the first of them operators."""
    flips = gf2.transpose(paulis, 2 * n)
    checks = [flip >> operators for flip in flips]
    by_luck = 2.0 ** -len(gf2.Echelon(checks)) - 2.0 ** -len(gf2.Echelon(flips))
    total = 0.0
    for first in range(n):
        of_checks, of_all = gf2.Echelon(), gf2.Echelon()
        for qubit in range(first, n):
            for bit in (2 * qubit, 2 * qubit + 1):
                of_checks.add(checks[bit])
                of_all.add(flips[bit])
            if len(of_all) == len(paulis):
                break  # Longer runs have these ranks too.
            total += max(2.0 ** -len(of_checks) - 2.0 ** -len(of_all) - by_luck, 0.0)
    return total


def _narrowed(
    choice: Representatives,
    conditions: Iterable[Sequence[int]],
    has_room: Callable[[Representatives], bool],
) -> Representatives:
    """Impose each list of forms in turn, unless that is impossible or leaves too few checks."""
    for forms in conditions:
        narrower = choice.orthogonal_to(*forms)
        if narrower is not None and has_room(narrower):
            choice = narrower
    return choice
