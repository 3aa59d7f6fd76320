"""Decoders whose gates follow a tree of a device's couplers. See docs/recovery.md.

Without checks, a tree joins the wires that a message qubit's X and Z act on. The representatives
with the cheapest tree are swept from its leaves to its centre.

With checks, sweeping r Paulis in turn would cost about r gates for every wire. So the tree is
*peeled*. Among the Paulis on any r/2 + 1 wires, one commutes with all r. Gathering that one onto a
leaf takes r/2 gates between neighbours, and leaves the r Paulis with one letter there. Sweeping an
anticommuting pair of such Paulis onto the leaf clears it altogether.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

import numpy as np
import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import CliffordGate, gates_to_stim
from qiskit_cc.algebra.diagonalizer import commutant, symplectic_basis
from qiskit_cc.algebra.logical_operators import Representatives, acted_on
from qiskit_cc.algebra.paulis import LETTERS, anticommute, embed, pack, product, restrict, unpack
from qiskit_cc.algebra.sweeping import sweep_tree
from qiskit_cc.device.layout.placement import Couplers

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


_TO_Z = {"X": "h", "Y": "sx"}
"""The gate that turns a letter into Z."""
_INVERSES = {"sx": "sxdg"}
"""Every other gate that ``_diagonalizing`` uses undoes itself."""
_MOST_FACTORS = 4
"""Bounds the search at one leaf: the products of so many commuting Paulis are tried."""
_MOST_SWEEPS = 3
"""Bounds the pairs whose sweep is worked out at one leaf, which is where the time goes."""
_BEAM = 4
"""The width of those sweeps' search. Their trees have only about r/2 + 2 wires."""


def part_from_checks(
    operators: Sequence[stim.PauliString],
    checks: Sequence[stim.PauliString],
    tree: Tree,
    root: int | None,
) -> tuple[list[CliffordGate], list[stim.PauliString], list[int]]:
    """Gates along a tree that leave the checks on single wires, and the operators by the root.

    The wires furthest from the root go first. So the message stays spread over the checks' wires
    until the last gates, and most errors of this circuit flip a check too.

    Args:
        operators: The logical operators, signed.
        checks: Independent Paulis of value +1, which commute with those and with each other.
        tree: It holds every wire that any of them acts on.
        root: The wire at which the message is to end, or None for the tree's centre.

    Returns:
        The gates; the operators after them, on as few wires as can hold them; and a wire for each
        check. Those wires are all in |0> exactly if all checks are +1.
    """
    operators, checks = list(operators), list(checks)
    gates: list[CliffordGate] = []
    syndrome = []
    for leaf, left in _leaves(tree, root):
        rows = [pack(pauli) for pauli in (*operators, *checks)]
        if not acted_on(rows, [leaf]):
            continue
        # On r + 1 wires, r + 2 independent Paulis commute with r given ones: too many to commute.
        parents = towards(left, leaf, most=len(rows))
        pairs = _nearest_pairs(rows, [leaf, *parents])
        mask, reach = _nearest_check(rows[len(operators) :], [leaf, *towards(left, leaf)])
        takes_check = bool(mask) and (not pairs or reach <= _reach(pairs[0], [leaf, *parents]))
        if takes_check:
            check = product(checks, mask, len(checks[0]))
            more = _gathering(pack(check), towards(left, leaf, most=reach - 1), leaf)
            if check.after(gates_to_stim(more)).sign == -1:
                more.append(("x", (leaf,)))
            del checks[mask.bit_length() - 1]
            syndrome.append(leaf)
        elif pairs:
            more = _cheapest_sweep(pairs, parents, leaf)
        else:
            break  # The wires that are left hold the message and nothing else.
        circuit = gates_to_stim(more)
        operators = [pauli.after(circuit) for pauli in operators]
        checks = [pauli.after(circuit) for pauli in checks]
        for pauli in (*operators, *checks) if takes_check else ():
            pauli[leaf] = "I"  # It was I, or the check +Z.
        gates += more
    return gates, operators, syndrome


def eigenstate(paulis: Sequence[stim.PauliString], tree: Tree) -> list[CliffordGate]:
    """Gates along a tree that take |0...0> to a state in which each signed Pauli is +1.

    The Paulis have to commute, and no product of them may be -I. The tree has to hold every wire
    on which two of them anticommute.
    """
    width = len(paulis[0])
    gates = _diagonalizing([pack(pauli) for pauli in paulis], tree, width)
    diagonal = [pauli.after(gates_to_stim(gates)) for pauli in paulis]
    negative = sum(1 << row for row, pauli in enumerate(diagonal) if pauli.sign == -1)
    flipped_by = gf2.transpose([pack(pauli) for pauli in diagonal], 2 * width)[1::2]
    flips = gf2.solve(flipped_by, negative)
    assert flips is not None
    undoing = [(_INVERSES.get(name, name), wires) for name, wires in reversed(gates)]
    return [("x", (wire,)) for wire in gf2.ones(flips)] + undoing


def _diagonalizing(paulis: Sequence[int], tree: Tree, width: int) -> list[CliffordGate]:
    """Gates along a tree that turn commuting packed Paulis into products of Z."""
    gates: list[CliffordGate] = []
    rows = list(paulis)
    for leaf, left in _leaves(tree):
        if len(_letters(rows, leaf)) > 1:
            parents = towards(left, leaf, most=len(rows) // 2 + 1)
            wires = [leaf, *parents]
            nearest = commutant([restrict(row, wires) for row in rows], len(wires))[:_MOST_FACTORS]
            options = [embed(pauli, wires) for pauli in gf2.sums(nearest)[1:]]
            more = min((_gathering(pauli, parents, leaf) for pauli in options), key=_count_wide)
            circuit = gates_to_stim(more)
            rows = [pack(unpack(row, width).after(circuit)) for row in rows]
            gates += more
    for wire in acted_on(rows, range(width)):
        (letter,) = _letters(rows, wire)
        gates += _turning_to_z(letter, wire)
    return gates


def _leaves(tree: Tree, root: int | None = None) -> Iterator[tuple[int, Tree]]:
    """Each wire, the furthest from the root first, with the tree that is left at its turn."""
    if not tree:
        return
    if root is None:
        root, _ = from_the_centre(tree)
    left = {wire: list(neighbours) for wire, neighbours in tree.items()}
    for leaf in [*reversed(towards(tree, root)), root]:
        yield leaf, left
        for neighbour in left.pop(leaf):
            left[neighbour].remove(leaf)


def _nearest_check(checks: Sequence[int], wires: Sequence[int]) -> tuple[int, int]:
    """The product of checks that keeps to the fewest of the first wires: its mask, and how many."""
    if not checks:
        return 0, 0
    mask = gf2.reducing_masks([restrict(check, wires) for check in checks])[0]
    return mask, _reach([gf2.combine(checks, mask)], wires)


def _nearest_pairs(rows: Sequence[int], wires: Sequence[int]) -> list[tuple[int, int]]:
    """Anticommuting pairs that commute with all rows, on as few of the first wires as will do."""
    free = commutant([restrict(row, wires) for row in rows], len(wires))
    for size in range(1, len(wires) + 1):
        basis = symplectic_basis([pauli for pauli in free if pauli < 4**size], size)
        if basis.pairs:
            (x, z), *others = basis.pairs
            factors = [*basis.unpaired, *(pauli for pair in others for pauli in pair)]
            multiples = gf2.sums(factors[: _MOST_FACTORS // 2])
            pairs = [(x ^ a, z ^ b) for a in multiples for b in multiples]
            return [(embed(x, wires), embed(z, wires)) for x, z in pairs if anticommute(x, z)]
    return []


def _cheapest_sweep(
    pairs: Sequence[tuple[int, int]], parents: dict[int, int], leaf: int
) -> list[CliffordGate]:
    """The fewest gates that sweep one of the pairs onto the leaf."""

    def estimate(pair: tuple[int, int]) -> int:
        # A wire with one letter takes about one gate. One with two, or a gap, takes about two.
        wires = [leaf, *_pruned(parents, pair)]
        return sum(1 if len(_letters(pair, wire)) == 1 else 2 for wire in wires)

    sweeps = (
        sweep_tree(pair, _pruned(parents, pair), leaf, lambda a, b: 1.0, _BEAM)
        for pair in sorted(pairs, key=estimate)[:_MOST_SWEEPS]
    )
    return min(sweeps, key=_count_wide)


def _gathering(pauli: int, parents: dict[int, int], leaf: int) -> list[CliffordGate]:
    """A ladder of CNOTs that turns a packed Pauli into ±Z on the leaf."""
    holding = acted_on([pauli], [leaf, *parents])
    gates = [gate for wire in holding for gate in _turning_to_z(pauli >> 2 * wire & 3, wire)]
    for wire, parent in _pruned(parents, [pauli]).items():
        if parent not in holding:
            gates.append(("cx", (parent, wire)))
            holding.append(parent)
        gates.append(("cx", (wire, parent)))
    return gates


def _pruned(parents: dict[int, int], paulis: Sequence[int]) -> dict[int, int]:
    """The edges that join the Paulis' wires to the root, the furthest first."""
    needed, edges = set(acted_on(paulis, parents)), {}
    for wire, parent in reversed(parents.items()):
        if wire in needed:
            edges[wire] = parent
            needed.add(parent)
    return edges


def _reach(paulis: Sequence[int], wires: Sequence[int]) -> int:
    """How many of the first wires it takes to hold the Paulis."""
    return wires.index(acted_on(paulis, wires)[-1]) + 1


def _letters(paulis: Sequence[int], wire: int) -> set[int]:
    """The letters other than I that packed Paulis have on a wire."""
    return {pauli >> 2 * wire & 3 for pauli in paulis} - {0}


def _turning_to_z(letter: int, wire: int) -> list[CliffordGate]:
    name = _TO_Z.get(LETTERS[letter])
    return [(name, (wire,))] if name else []


def _count_wide(gates: Sequence[CliffordGate]) -> int:
    return sum(len(wires) == 2 for _, wires in gates)
