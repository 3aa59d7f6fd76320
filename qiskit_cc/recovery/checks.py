"""Choose the stabilizers that a recovery measures as checks. See "Checks" in docs/recovery.md.

The stabilizers that are not needed are spent on making the others cheap: on doing without partners,
on entangling fewer inputs, and on visiting less of the readout. But that can go too far. An error
that has spread flips any check half of the time, while an early or a late one covers only a few
neighbouring qubits, and cheap checks may leave those out. So a choice is also priced by its
``blind_spots``. Both prices come from the learned group alone.

Every approximate pair of a decoder adds to its rank. So all its stabilizers are members of G, and
without noise each check is passed with certainty.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.paulis import embed, local_generators, pack, restrict
from qiskit_cc.decoder.logical_operators import (
    Logicals,
    Representatives,
    acted_on,
    clashes,
    commutation_form,
    commuting,
    count_anticommuting,
    far_first,
    one_letter_forms,
    spread,
)

_DRAWS = 24
"""Bounds the random choices that are priced."""

# Prices are counted in readout qubits. With r operators and checks, each takes about 0.8 r gates.
_PARTNER = 2
"""A partner is peeled like a readout qubit, and so is about one spare qubit on the way to it."""
_ENTANGLED = 0.6
"""An entangled input takes about r/2 gates."""
_BLIND_SPOT = 3
"""On FakeBoston at 16 and 20 qubits, a unit of ``blind_spots`` cost 0.006 of fidelity or more. A
readout qubit costs about 2% of the shots, which ``checks="auto"`` values at 0.002."""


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
    return min((draw(rng) for _ in range(_DRAWS)), key=price)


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
    for choice in [given, *(draw(rng) for _ in range(_DRAWS))]:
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
