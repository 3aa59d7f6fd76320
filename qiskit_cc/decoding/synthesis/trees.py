"""Trees of a device's couplers, along which a decoder's gates run."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import numpy as np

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
