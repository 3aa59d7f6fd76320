"""The decoder of a scheme as gates, along a device's couplers if those are known."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import append_gates, gates_to_stim
from qiskit_cc.algebra.paulis import pack, product
from qiskit_cc.decoding.recovery.input_states import Scheme
from qiskit_cc.decoding.synthesis.logical_operators import Choice, Logicals
from qiskit_cc.decoding.synthesis.tree_sweep import sweep_tree

Couplers = Mapping[tuple[int, int], float]
"""The price of a gate between each two wires that are neighbours, in both directions."""
Tree = dict[int, list[int]]

_TRIALS = 24
_DETOUR = 6
"""Getting past a wire that is out of reach takes SWAPs, and so about this many gates for one."""


class _Wiring:
    """The cheapest paths between wires, of which some are out of the decoder's reach."""

    def __init__(self, couplers: Couplers, width: int, barred: Collection[int]) -> None:
        from scipy.sparse.csgraph import dijkstra

        prices = np.zeros((width, width))
        for (a, b), price in couplers.items():
            prices[a, b] = price * (_DETOUR if a in barred or b in barred else 1)
        self.distance, self._previous = dijkstra(prices, return_predecessors=True)
        self._barred = barred

    def steiner_tree(self, wires: Sequence[int]) -> tuple[Tree, float]:
        """A cheap tree through the wires, and its price. It leaps over those out of reach."""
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


def add_decoder(
    circuit: QuantumCircuit,
    logicals: Logicals,
    scheme: Scheme,
    reachable: Sequence[int],
    couplers: Couplers | None = None,
    barred: Collection[int] = (),
) -> list[int]:
    """Append the decoder, and return the wire on which each message qubit comes out.

    Args:
        reachable: The readout and the helpers.
        couplers: If given, gates follow these, and may pass through wires that hold nothing.
        barred: The wires that no gate may touch. Where they cut the others apart, a gate leaps
            over them, and is left to a router.
    """
    padding = stim.PauliString(circuit.num_qubits)
    operators = [padding * operator for operator in scheme.operators]
    stabilizers = [padding * stabilizer for stabilizer in scheme.stabilizers]
    barred = set(barred)
    for first in range(0, 2 * logicals.shape[0], 2) if couplers else ():
        assert couplers is not None
        wiring = _Wiring(couplers, circuit.num_qubits, barred)
        pair, tree = _cheapest_pair(operators[first : first + 2], stabilizers, wiring)
        operators[first : first + 2] = pair
        root, parents = _from_the_centre(tree)
        gates = sweep_tree([pack(pauli) for pauli in pair], parents, root, wiring.distance.item)
        append_gates(circuit, gates)
        sweep = gates_to_stim(gates)
        operators = [pauli.after(sweep) for pauli in operators]
        stabilizers = [pauli.after(sweep) for pauli in stabilizers]
        barred.add(root)
    return logicals.extract(operators, circuit, reachable)


def _cheapest_pair(
    pair: Sequence[stim.PauliString], stabilizers: Sequence[stim.PauliString], wiring: _Wiring
) -> tuple[list[stim.PauliString], Tree]:
    """The representatives with the cheapest tree, among those crowded round one wire or another."""
    width = len(pair[0])
    tagged = [pack(pauli) | 1 << 2 * width + index for index, pauli in enumerate(stabilizers)]
    given = Choice([pack(pauli) for pauli in pair], tagged)
    wires = Choice([*given.operators, *tagged], []).support(range(width))
    centres = wires[:: -(-len(wires) // _TRIALS)] if stabilizers else []
    choices = [given]
    for centre in centres:
        far_first = np.argsort(-wiring.distance[centre, wires], kind="stable")
        choices.append(given.avoiding(wires[place] for place in far_first))
    by_support = {tuple(choice.support(wires)): choice for choice in choices}
    trees = {support: wiring.steiner_tree(support) for support in by_support}
    best = min(trees, key=lambda support: trees[support][1])
    masks = [vector >> 2 * width for vector in by_support[best].operators]
    chosen = [p * product(stabilizers, mask, width) for p, mask in zip(pair, masks, strict=True)]
    return chosen, trees[best][0]


def _from_the_centre(tree: Tree) -> tuple[int, dict[int, int]]:
    """Peel off the leaves, layer by layer: the last wire, and the parent of each other one.

    With the root in the centre, the branches are swept at the same time and finish together.
    """
    left = {wire: set(neighbours) for wire, neighbours in tree.items()}
    parents: dict[int, int] = {}
    while len(left) > 1:
        for leaf in [wire for wire, neighbours in left.items() if len(neighbours) == 1]:
            if len(left) > 1:
                parents[leaf] = left.pop(leaf).pop()
                left[parents[leaf]].remove(leaf)
    return next(iter(left)), parents
