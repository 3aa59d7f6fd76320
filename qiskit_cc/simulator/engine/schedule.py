"""Order the rotations, and measure products of the outputs as early as they can be measured.

A product that commutes with all later rotations may be measured before them, and measuring it takes
a qubit out of the core. See docs/simulation.md, "How exact sampling works".
"""

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.paulis import Phased, Z, anticommute, clash_masks, local_generators, x_part

_REORDERED = 4096
"""Only so many last rotations are moved, since the work grows with the square of their number. This
bounds the table of which ones commute to 2 MiB."""


class Operation(NamedTuple):
    """The rotation with this index, or with None the measurement of a packed Pauli."""

    rotation: int | None
    product: int = 0


class Strategy(NamedTuple):
    """A way to schedule. None is the best for every circuit.

    Attributes:
        spectators: Also measure Paulis that nobody asked for. They commute with the observables,
            so their outcomes can be thrown away, and each can free a qubit as well.
        sweep: Go from one end of the qubits to the other, which suits shallow circuits, and not
            layer by layer.
        folded: Apply ``folding`` first, which suits deep circuits on entangled pairs.
    """

    spectators: bool = False
    sweep: bool = False
    folded: bool = False


STRATEGIES = (
    Strategy(),
    Strategy(spectators=True),
    Strategy(spectators=True, sweep=True),
    Strategy(spectators=True, sweep=True, folded=True),
)
"""From the quickest to work out to the slowest."""


def schedule(
    axes: Sequence[int], observables: Sequence[int], num_qubits: int, strategy: Strategy
) -> list[Operation]:
    """Rotations and measurements, in an order that gives the outputs their right distribution.

    It is found backwards. A rotation that may come last, and that commutes with all products not
    yet placed, is free. When there is none, one product is placed after a rotation, and multiplied
    into the others that anticommute with it. In two copies of a circuit that frees the rotation's
    twin.

    Args:
        axes: Those of the rotations, in time order.
        observables: Commuting Paulis, measured after all rotations.
        num_qubits: The width.
        strategy: The choices that are left open.
    """
    fixed = max(0, len(axes) - _REORDERED)
    arrange = _by_place if strategy.sweep else _by_depth
    order = arrange(axes[fixed:], num_qubits)
    moved = [axes[fixed + index] for index in order]
    columns = clash_masks(moved, num_qubits)
    # For each rotation, the mask of the later ones that it anticommutes with.
    blockers = [(gf2.combine(columns, axis) >> i) << i for i, axis in enumerate(moved)]
    # Each product goes with the mask of the rotations that it anticommutes with.
    wanted = [observables[index] for index in gf2.independent(observables)]
    products = [(pauli, gf2.combine(columns, pauli)) for pauli in wanted]
    if strategy.spectators:
        seen = gf2.Echelon(clash for _, clash in products)
        extra = ((z, gf2.combine(columns, z)) for z in _spectators(observables, num_qubits))
        products += [(pauli, clash) for pauli, clash in extra if seen.add(clash)]

    backwards: list[Operation] = []
    remaining = (1 << len(moved)) - 1
    while remaining:
        contested = 0
        for _, clash in products:
            contested |= clash
        for index in reversed(list(gf2.ones(remaining & ~contested))):
            if not blockers[index] & remaining:
                backwards.append(Operation(fixed + order[index]))
                remaining ^= 1 << index
        if remaining:
            last = 1 << (remaining.bit_length() - 1)
            place = next(i for i, (_, clash) in enumerate(products) if clash & last)
            spent, its_clash = products.pop(place)
            products = [(p ^ spent, c ^ its_clash) if c & last else (p, c) for p, c in products]
            backwards.append(Operation(None, spent))
    backwards += [Operation(None, pauli) for pauli, _ in products]
    return [Operation(index) for index in range(fixed)] + backwards[::-1]


def _by_depth(axes: Sequence[int], num_qubits: int) -> list[int]:
    """The indices in layers, each rotation in the first layer that it can be moved to."""
    columns = clash_masks(axes, num_qubits)
    layers: list[int] = []
    for index, axis in enumerate(axes):
        clash, depth = gf2.combine(columns, axis), len(layers)
        while depth and not layers[depth - 1] & clash:
            depth -= 1
        if depth == len(layers):
            layers.append(0)
        layers[depth] |= 1 << index
    return [index for layer in layers for index in gf2.ones(layer)]


def _by_place(axes: Sequence[int], num_qubits: int) -> list[int]:
    """The indices from neighbour to neighbour, each after the rotations that must precede it."""
    columns = clash_masks(axes, num_qubits)
    supports = [x_part(axis | axis >> 1) for axis in axes]
    users = gf2.transpose(supports, 2 * num_qubits)
    order: list[int] = []
    left = (1 << len(axes)) - 1
    while left:
        # The last that a search reaches lies at one end of its connected part.
        end = _spread(gf2.lowest_one(left), supports, users)[-1]
        for wanted in _spread(end, supports, users):
            needed, unexamined = 0, left & (1 << wanted)
            while unexamined:
                index = unexamined.bit_length() - 1
                needed |= 1 << index
                clashing = gf2.combine(columns, axes[index]) & left
                unexamined = gf2.low_bits(unexamined | clashing, index)  # Only earlier ones.
            order += gf2.ones(needed)
            left ^= needed
    return order


def _spread(start: int, supports: Sequence[int], users: Sequence[int]) -> list[int]:
    """Breadth first, the rotations that are linked to one by shared qubits."""
    found, reached, visited = [start], 1 << start, 0
    for index in found:
        for qubit in gf2.ones(supports[index] & ~visited):
            found += gf2.ones(users[qubit] & ~reached)
            reached |= users[qubit]
        visited |= supports[index]
    return found


def _spectators(observables: Sequence[int], num_qubits: int) -> list[int]:
    """A basis of the stabilizers of |0…0> that commute with all observables."""
    flipped = gf2.transpose([x_part(pauli) for pauli in observables], 2 * num_qubits)[::2]
    singles = [Z << 2 * qubit for qubit in range(num_qubits)]
    return [gf2.combine(singles, mask) for mask in gf2.relations(flipped)]


# Halve a circuit that acts on entangled pairs, of which only some qubits are read.
#
# A gate on one half of Bell pairs does what its transpose does on the other half. So the rotations
# of one copy of a scrambler can be *folded* onto the other copy, in reverse order. The qubits of
# the first copy that nobody reads are then touched by nothing, and measuring them at the start
# takes them out of the core: two copies of n qubits, with d of each read, need n + d qubits and not
# 2n.
#
# Nothing here looks for copies or pairs. It uses only which axes commute, and what they do to
# |0…0>. See docs/simulation.md, "Why learning is cheap to simulate".


class Folded(NamedTuple):
    """Other rotations, which make the same state from |0…0> with the same angles.

    Attributes:
        axes: For each of the original rotations, the axis that replaces its own.
        order: Their indices, in time order.
    """

    axes: list[Phased]
    order: list[int]


def fold(axes: Sequence[Phased], num_qubits: int) -> Folded:
    """Replace whole groups of rotations by ones about products of the other groups' axes.

    Let A be the first axis of a group, and A' a product of the others' axes with A'|0…0> equal
    to A|0…0>. The rotation about A' commutes with the rest of the group, so it can wait until
    they are done. The same then holds for the second axis, and the order comes out reversed.
    """
    vectors, shift = [vector for vector, _ in axes], 2 * num_qubits
    flips, staying, moved = gf2.Echelon(), [], []
    for group in sorted(_groups(vectors, num_qubits), key=len, reverse=True):
        new = [vectors[index] for index in group if flips.add(x_part(vectors[index]))]
        if new:
            staying += new
        else:
            moved += group
    # Reducing the X part that is wanted, in the high bits, leaves a product with it in the low.
    products = gf2.Echelon(x_part(vector) << shift | vector for vector in staying)
    folded = list(axes)
    for index in moved:
        vector, power = axes[index]
        folded[index] = products.reduce(x_part(vector) << shift), power
    others = sorted(set(range(len(axes))) - set(moved))
    return Folded(folded, sorted(moved, reverse=True) + others)


def unread(paulis: Sequence[int]) -> list[int]:
    """As many Paulis as can be, on the qubits of these, that commute with them and each other."""
    touched = 0
    for pauli in paulis:
        touched |= x_part(pauli | pauli >> 1)
    singles = local_generators(bit // 2 for bit in gf2.ones(touched))
    width = (touched.bit_length() + 1) // 2
    clashes = clash_masks(gf2.Echelon(paulis).basis(), width)
    masks = gf2.relations([clashes[single.bit_length() - 1] for single in singles])
    left = [gf2.combine(singles, mask) for mask in masks]
    chosen = []
    while left:  # Keep one, and make the rest commute with it at the price of its partner.
        pauli = left.pop(0)
        chosen.append(pauli)
        partner = next((other for other in left if anticommute(pauli, other)), 0)
        left = [p ^ partner if anticommute(pauli, p) else p for p in left if p != partner]
    return chosen


def _groups(axes: Sequence[int], num_qubits: int) -> list[list[int]]:
    """The indices in the smallest groups such that axes of different groups commute."""
    columns = clash_masks(axes, num_qubits)
    groups, left = [], (1 << len(axes)) - 1
    while left:
        group, followed = [gf2.lowest_one(left)], gf2.Echelon()
        left ^= 1 << group[0]
        for index in group:
            # A product of axes that were followed anticommutes with nothing new.
            if followed.add(axes[index]):
                reached = gf2.combine(columns, axes[index]) & left
                group += gf2.ones(reached)
                left ^= reached
        groups.append(group)
    return groups
