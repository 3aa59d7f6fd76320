"""A decoder without checks, along a device's couplers. See docs/recovery.md.

For each message qubit, a tree joins the wires that its X and Z act on. The representatives with
the cheapest tree are swept from its leaves to its centre.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np
import stim

from qiskit_cc.algebra.convert import CliffordGate, gates_to_stim
from qiskit_cc.algebra.paulis import pack, product
from qiskit_cc.decoding.synthesis.logical_operators import Representatives, acted_on
from qiskit_cc.decoding.synthesis.tree_sweep import sweep_tree
from qiskit_cc.decoding.synthesis.trees import Couplers, Tree, Wiring, from_the_centre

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
