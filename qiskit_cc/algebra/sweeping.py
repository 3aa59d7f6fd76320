"""Find the gates that move Paulis onto single qubits: the paper's section "Sweeping".

``Sweeper`` takes all qubits to be connected, and ``sweep_tree`` keeps to a tree of couplers.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import CliffordGate
from qiskit_cc.algebra.paulis import Y, Z, pack


class Sweeper:
    """A table of signed Paulis, each replaced by g P g† whenever a gate g is applied.

    The table is stored by columns, so a gate costs a few word operations for all rows.

    Attributes:
        gates: The gates applied so far.
        swept: The qubits onto which a row has been moved.
    """

    def __init__(self, paulis: Sequence[stim.PauliString], num_qubits: int) -> None:
        columns = gf2.transpose([pack(pauli) for pauli in paulis], 2 * num_qubits)
        self._x, self._z = columns[0::2], columns[1::2]
        self._signs = sum((pauli.sign == -1) << row for row, pauli in enumerate(paulis))
        self.swept: set[int] = set()
        self.gates: list[CliffordGate] = []

    def letter(self, row: int, qubit: int) -> int:
        """The row's factor on a qubit, as an index into ``paulis.LETTERS``."""
        return (self._x[qubit] >> row & 1) | (self._z[qubit] >> row & 1) << 1

    def support(self, row: int) -> list[int]:
        """The qubits that the row acts on."""
        bit = 1 << row
        return [q for q, (x, z) in enumerate(zip(self._x, self._z, strict=True)) if (x | z) & bit]

    def negative(self, row: int) -> bool:
        """Whether the row's sign is -."""
        return bool(self._signs >> row & 1)

    def gather(self, row: int, qubits: Sequence[int]) -> int:
        """Turn the row's factors on ``qubits`` into one X on the first, and return that qubit.

        The first qubit is only ever a control, so a Z on it in another row stays as it is,
        provided that this row has X or Y there.
        """
        for qubit in qubits:
            letter = self.letter(row, qubit)
            if letter == Z:
                self.h(qubit)
            elif letter == Y:
                self.s(qubit)
        while len(qubits) > 1:  # A binary tree, so that the depth is logarithmic.
            for control, target in zip(qubits[0::2], qubits[1::2], strict=False):
                self.cx(control, target)
            qubits = qubits[0::2]
        return qubits[0]

    def sweep_pair(self, x_row: int, z_row: int) -> int:
        """Turn two anticommuting rows into +X and +Z of one qubit, and return that qubit."""
        pivot = self.gather(x_row, self.support(x_row))
        others = [qubit for qubit in self.support(z_row) if qubit != pivot]
        if others or self.letter(z_row, pivot) != Z:
            self.h(pivot)
            self.gather(z_row, [pivot, *others])
            self.h(pivot)
        self._clear_sign(x_row, "z", pivot)
        self._clear_sign(z_row, "x", pivot)
        self.swept.add(pivot)
        return pivot

    def sweep_unpaired(self, row: int) -> int:
        """Turn a row that commutes with all swept ones into +X of a new qubit, and return it."""
        support = self.support(row)
        pivot = self.gather(row, [qubit for qubit in support if qubit not in self.swept])
        for qubit in sorted(self.swept.intersection(support)):
            self.cx(pivot, qubit)
        self._clear_sign(row, "z", pivot)
        self.swept.add(pivot)
        return pivot

    def sweep(self, num_pairs: int, num_unpaired: int) -> list[int]:
        """Sweep rows laid out as ``SymplecticBasis.rows``, and return the qubit of each."""
        paired = [self.sweep_pair(2 * i, 2 * i + 1) for i in range(num_pairs)]
        return paired + [self.sweep_unpaired(2 * num_pairs + i) for i in range(num_unpaired)]

    def h(self, qubit: int) -> None:
        """Apply a Hadamard gate."""
        self._signs ^= self._x[qubit] & self._z[qubit]
        self._x[qubit], self._z[qubit] = self._z[qubit], self._x[qubit]
        self.gates.append(("h", (qubit,)))

    def s(self, qubit: int) -> None:
        """Apply an S gate."""
        self._signs ^= self._x[qubit] & self._z[qubit]
        self._z[qubit] ^= self._x[qubit]
        self.gates.append(("s", (qubit,)))

    def cx(self, control: int, target: int) -> None:
        """Apply a CNOT."""
        x, z = self._x, self._z
        self._signs ^= x[control] & z[target] & ~(x[target] ^ z[control])
        x[target] ^= x[control]
        z[control] ^= z[target]
        self.gates.append(("cx", (control, target)))

    def _clear_sign(self, row: int, gate: str, qubit: int) -> None:
        """Make a row positive with the gate "x" or "z", which has to anticommute with it."""
        if self.negative(row):
            self._signs ^= self._x[qubit] if gate == "z" else self._z[qubit]
            self.gates.append((gate, (qubit,)))


WireBits = tuple[int, int]
"""The x bits and the z bits of two Paulis on one wire, which make two vectors of two bits.

One-qubit Cliffords change those vectors but not their span, the wire's *kind*. So the search for
few two-qubit gates needs to follow only five kinds for each wire. See docs/recovery.md.
"""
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
