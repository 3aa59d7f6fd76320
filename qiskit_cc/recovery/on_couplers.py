"""A decoder without checks, along a device's couplers. See docs/recovery.md.

For each message qubit, a tree joins the wires that its X and Z act on. The representatives with
the cheapest tree are swept from its leaves to its centre.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import numpy as np
import stim

from qiskit_cc.algebra.convert import CliffordGate, gates_to_stim
from qiskit_cc.algebra.paulis import pack, product
from qiskit_cc.algebra.tree_sweep import sweep_tree
from qiskit_cc.decoder.logical_operators import Representatives, acted_on

Couplers = Mapping[tuple[int, int], float]
"""The price of a gate between each two wires that are neighbours, in both directions."""
Tree = dict[int, list[int]]
"""The neighbours of each wire."""


class Wiring:
    """The cheapest paths between wires, of which some are out of the decoder's reach.

    Args:
        width: The number of wires.
        barred: The wires that no gate may touch. A path leaps over them, and a router then has to
            swap them aside.
        detour: The factor on the price of their couplers.

    Attributes:
        distance: The price of the cheapest path between each two wires.
    """

    def __init__(
        self, couplers: Couplers, width: int, barred: Collection[int], detour: float
    ) -> None:
        from scipy.sparse.csgraph import dijkstra

        prices = np.zeros((width, width))
        for (a, b), price in couplers.items():
            prices[a, b] = price * detour if a in barred or b in barred else price
        self.distance, self._previous = dijkstra(prices, return_predecessors=True)
        self._barred = barred

    def steiner_tree(self, wires: Sequence[int]) -> tuple[Tree, float]:
        """A cheap tree through the wires, and its price. The nearest wire always joins next."""
        tree: Tree = {wires[0]: []}
        total, waiting = 0.0, list(wires[1:])
        while waiting := [wire for wire in waiting if wire not in tree]:
            inside = list(tree)
            gaps = self.distance[np.ix_(waiting, inside)]
            row, column = divmod(int(gaps.argmin()), len(inside))
            goal, last = waiting[row], inside[column]
            total += gaps[row, column]
            here = last
            while here != goal:
                here = int(self._previous[goal, here])
                if here not in self._barred:
                    tree[last].append(here)
                    tree[here], last = [last], here
        return tree, total


def chain(wires: Sequence[int]) -> Tree:
    """The wires in a line, for a machine that couples any two."""
    tree: Tree = {wire: [] for wire in wires}
    for a, b in pairwise(wires):
        tree[a].append(b)
        tree[b].append(a)
    return tree


def towards(tree: Tree, root: int, most: int | None = None) -> dict[int, int]:
    """For each other wire, its neighbour on the way to the root. The nearest wires come first.

    Args:
        most: Stop after so many wires.
    """
    parents: dict[int, int] = {}
    queue = [root]
    for here in queue:
        for there in tree[here]:
            if there != parents.get(here) and len(parents) != most:
                parents[there] = here
                queue.append(there)
    return parents


def from_the_centre(tree: Tree) -> tuple[int, dict[int, int]]:
    """Peel off the leaves, layer by layer: the last wire, and the parent of each other one.

    With the root in the centre, the branches are swept at the same time and finish together.
    """
    left = {wire: set(neighbours) for wire, neighbours in tree.items()}
    parents: dict[int, int] = {}
    while len(left) > 1:
        for leaf in [wire for wire, neighbours in left.items() if len(neighbours) == 1]:
            if len(left) > 1:
                (parents[leaf],) = left.pop(leaf)
                left[parents[leaf]].remove(leaf)
    return next(iter(left)), parents


_MOST_CENTRES = 24
"""Bounds the trees that are priced for one message qubit."""
_DETOUR = 6
"""Getting past a wire that is out of reach, and back, takes two SWAPs of three gates."""


def sweep_pairs(
    operators: Sequence[stim.PauliString],
    stabilizers: Sequence[stim.PauliString],
    couplers: Couplers,
    barred: Collection[int],
) -> tuple[list[CliffordGate], list[stim.PauliString]]:
    """Gates on the couplers that leave each pair of operators on a wire of its own.

    Args:
        operators: The X and the Z of each message qubit in turn, on as many wires as the couplers
            join. The gates may pass through wires that they do not act on.
        stabilizers: Paulis of value +1, by which they may be multiplied.
        barred: The wires that no gate may touch.

    Returns:
        The gates, and the operators after them.
    """
    operators, barred = list(operators), set(barred)
    gates: list[CliffordGate] = []
    for first in range(0, len(operators), 2):
        wiring = Wiring(couplers, len(operators[0]), barred, _DETOUR)
        pair, tree = _cheapest_pair(operators[first : first + 2], stabilizers, wiring)
        operators[first : first + 2] = pair
        root, parents = from_the_centre(tree)
        more = sweep_tree([pack(pauli) for pauli in pair], parents, root, wiring.distance.item)
        sweep = gates_to_stim(more)
        operators = [pauli.after(sweep) for pauli in operators]
        stabilizers = [pauli.after(sweep) for pauli in stabilizers]
        gates += more
        barred.add(root)
    return gates, operators


def _cheapest_pair(
    pair: Sequence[stim.PauliString], stabilizers: Sequence[stim.PauliString], wiring: Wiring
) -> tuple[list[stim.PauliString], Tree]:
    """The representatives with the cheapest tree, among those crowded round one wire or another."""
    width = len(pair[0])
    # The bits above the wires record which stabilizers a representative was multiplied by.
    tagged = [pack(pauli) | 1 << (2 * width + index) for index, pauli in enumerate(stabilizers)]
    given = Representatives([pack(pauli) for pauli in pair], tagged)
    wires = acted_on([*given.operators, *tagged], range(width))
    centres = wires[:: math.ceil(len(wires) / _MOST_CENTRES)] if stabilizers else []
    options = [given.operators]
    for centre in centres:
        far_first = np.argsort(-wiring.distance[centre, wires], kind="stable")
        options.append(given.avoiding(wires[place] for place in far_first).operators)
    by_support = {tuple(acted_on(option, wires)): option for option in options}
    trees = {support: wiring.steiner_tree(support) for support in by_support}
    best = min(trees, key=lambda support: trees[support][1])
    masks = [vector >> 2 * width for vector in by_support[best]]
    chosen = [p * product(stabilizers, mask, width) for p, mask in zip(pair, masks, strict=True)]
    return chosen, trees[best][0]
