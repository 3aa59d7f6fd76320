"""Halve a circuit that acts on entangled pairs, of which only some qubits are read.

A gate on one half of Bell pairs does what its transpose does on the other half. So the rotations of
one copy of a scrambler can be *folded* onto the other copy, in reverse order. The qubits of the
first copy that nobody reads are then touched by nothing, and measuring them at the start takes
them out of the core: two copies of n qubits, with d of each read, need n + d qubits and not 2n.

Nothing here looks for copies or pairs. It uses only which axes commute, and what they do to |0…0>.
See docs/simulation.md, "Why learning is cheap to simulate".
"""

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.paulis import anticommute, clash_masks, local_generators, x_part
from qiskit_cc.simulation.engine.phased import Phased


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
