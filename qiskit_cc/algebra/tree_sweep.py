"""Sweep two anticommuting Paulis along a tree of couplers, onto its root.

On one wire the two Paulis have x bits and z bits, which make two vectors of two bits. One-qubit
Cliffords change those vectors but not their span, the wire's *kind*. So the search for few
two-qubit gates needs to follow only five kinds for each wire. See docs/recovery.md.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from qiskit_cc.algebra.convert import CliffordGate

WireBits = tuple[int, int]
"""The x bits and the z bits of the two Paulis on one wire."""
Kinds = tuple[int, ...]

_CLEAR, _FULL = 0, 4
"""The kinds 1, 2 and 3 are the spans of that one vector."""
_EXAMPLES = [(0, 0), (1, 0), (2, 0), (3, 0), (1, 2)]
"""Bits of each kind."""
_BEAM = 24
"""Bounds the partial sweeps that are followed. On a line they differ on two wires: 5² kinds."""
_TURNS: dict[str, Callable[[int, int], WireBits]] = {
    "id": lambda x, z: (x, z),
    "h": lambda x, z: (z, x),
    "sx": lambda x, z: (x ^ z, z),
}


class _Move(NamedTuple):
    """A gate between two wires, known by the kinds that it leaves on them."""

    first: int
    second: int
    kinds: Kinds


def sweep_tree(
    paulis: Sequence[int],
    parents: Mapping[int, int],
    root: int,
    price: Callable[[int, int], float],
    beam_width: int = _BEAM,
) -> list[CliffordGate]:
    """Gates on the edges of a tree that leave two packed Paulis on its root alone.

    Args:
        parents: The parent of each wire but the root. A wire is listed before its parent.
        price: That of a gate between two wires.
        beam_width: How many of the cheapest partial sweeps are followed from leaf to leaf.
    """
    wires = [*parents, root]
    bits = {wire: _bits(paulis, wire) for wire in wires}
    place = {wire: index for index, wire in enumerate(wires)}
    beam: dict[Kinds, tuple[float, tuple[_Move, ...]]]
    beam = {tuple(_kind(bits[wire]) for wire in wires): (0.0, ())}
    for index, (leaf, parent) in enumerate(parents.items()):
        # A leaf may need a third wire, because two commuting Paulis can need two wires.
        siblings = [wire for wire in wires[index + 1 : -1] if parents[wire] == root]
        third = siblings[-1:] if parent == root else [parents[parent]]
        line = [leaf, parent, *third]
        grown: dict[Kinds, tuple[float, tuple[_Move, ...]]] = {}
        for kinds, (total, moves) in beam.items():
            for ends, steps in _clearings(tuple(kinds[place[wire]] for wire in line)):
                changed = list(kinds)
                for wire, kind in zip(line, ends, strict=True):
                    changed[place[wire]] = kind
                more = tuple(_Move(line[s.first], line[s.second], s.kinds) for s in steps)
                cost = total + sum(price(move.first, move.second) for move in more)
                if tuple(changed) not in grown or cost < grown[tuple(changed)][0]:
                    grown[tuple(changed)] = cost, moves + more
        beam = dict(sorted(grown.items(), key=lambda entry: entry[1][0])[:beam_width])
    _, cheapest = next(iter(beam.values()))
    return [gate for move in cheapest for gate in _realise(move, bits)]


def _bits(paulis: Sequence[int], wire: int) -> WireBits:
    (z_first, x_first), (z_second, x_second) = (divmod(p >> 2 * wire & 3, 2) for p in paulis)
    return x_first | x_second << 1, z_first | z_second << 1


def _kind(bits: WireBits) -> int:
    x, z = bits
    return _FULL if x and z and x != z else x | z


def _outcomes(
    first: WireBits, second: WireBits
) -> dict[Kinds, tuple[Sequence[str], WireBits, WireBits]]:
    """For each pair of kinds that one CZ can leave: the turns before it, and the bits after."""
    outcomes: dict[Kinds, tuple[Sequence[str], WireBits, WireBits]] = {}
    for turns in itertools.product(_TURNS, repeat=2):
        (x1, z1), (x2, z2) = _TURNS[turns[0]](*first), _TURNS[turns[1]](*second)
        after = (x1, z1 ^ x2), (x2, z2 ^ x1)
        outcomes.setdefault((_kind(after[0]), _kind(after[1])), (turns, *after))
    return outcomes


@cache
def _clearings(start: Kinds) -> list[tuple[Kinds, tuple[_Move, ...]]]:
    """The ways to clear the first of two or three wires in a line, within one gate of the least."""
    paths: dict[Kinds, tuple[_Move, ...]] = {start: ()}
    queue = [start]
    for kinds in queue:
        for left in range(len(start) - 1):
            for pair in _outcomes(_EXAMPLES[kinds[left]], _EXAMPLES[kinds[left + 1]]):
                after = (*kinds[:left], *pair, *kinds[left + 2 :])
                if after not in paths:
                    paths[after] = (*paths[kinds], _Move(left, left + 1, pair))
                    queue.append(after)
    cleared = [(kinds, moves) for kinds, moves in paths.items() if kinds[0] == _CLEAR]
    return [(kinds, moves) for kinds, moves in cleared if len(moves) <= len(cleared[0][1]) + 1]


def _realise(move: _Move, bits: dict[int, WireBits]) -> list[CliffordGate]:
    """The gates of a move. ``bits`` is brought up to date."""
    wires = move.first, move.second
    outcomes = _outcomes(bits[move.first], bits[move.second])
    turns, bits[move.first], bits[move.second] = outcomes[move.kinds]
    singles = [(turn, (wire,)) for turn, wire in zip(turns, wires, strict=True) if turn != "id"]
    return [*singles, ("cz", wires)]
