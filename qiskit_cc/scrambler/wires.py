"""Which wires a circuit uses, and the renumbering between those and the user's qubits.

A file written for a whole device has a wire for each of its qubits, most of them idle. Methods,
recoveries and exact figures work on the wires in use, numbered from 0, and results keep the
user's numbers. See ``docs/scramblers.md``.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Barrier, QuantumCircuit, Qubit
from qiskit.quantum_info import Clifford
from qiskit.transpiler import TranspileLayout, TranspilerError

from qiskit_cc.algebra.paulis import embed, restrict
from qiskit_cc.arguments import format_qubits
from qiskit_cc.errors import InputError, warn
from qiskit_cc.scrambler.gates import instructions, is_idle


@dataclass(frozen=True)
class WireMap:
    """The renumbering in which the user's qubit ``wires[i]`` is qubit i.

    ``narrow_*`` goes from the user's numbers to those in use, and takes only what leaves the other
    wires alone. ``widen_*`` is the way back, with the identity on the other wires.

    Attributes:
        wires: The user's qubits that are in use.
        num_qubits: How many qubits the user has, idle ones included.
    """

    wires: tuple[int, ...]
    num_qubits: int

    @classmethod
    def of(cls, wires: Iterable[int] | None, num_qubits: int) -> "WireMap":
        """The map of these wires, where None stands for all of them, as it does in files."""
        return cls(tuple(range(num_qubits) if wires is None else wires), num_qubits)

    @classmethod
    def in_use(cls, circuit: QuantumCircuit, also: Iterable[int] = ()) -> "WireMap":
        """The wires that gates act on and those in ``also``, or wire 0 if there is none."""
        return cls(busy_wires(circuit, also) or (0,), circuit.num_qubits)

    @property
    def width(self) -> int:
        """How many wires are in use."""
        return len(self.wires)

    @property
    def stored(self) -> tuple[int, ...] | None:
        """The wires as ``of`` takes them: None if nothing is renumbered."""
        return None if self.wires == tuple(range(self.num_qubits)) else self.wires

    def narrow_qubits(self, qubits: Iterable[int]) -> tuple[int, ...]:
        """The numbers of the user's qubits among those in use."""
        return tuple(self._position[qubit] for qubit in qubits)

    def widen_qubits(self, qubits: Iterable[int]) -> tuple[int, ...]:
        """The user's numbers of qubits in use."""
        return tuple(self.wires[qubit] for qubit in qubits)

    def narrow_circuit(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit on the wires in use. Barriers shrink, and delays elsewhere are dropped."""
        return on_wires(circuit, self.wires)

    def widen_circuit(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit on the user's qubits."""
        return QuantumCircuit(self.num_qubits).compose(circuit, self.wires)

    def narrow_pair(self, pair: int) -> int:
        """A packed pair (see ``algebra.pairs``) on the wires in use. Its sign does not change."""
        return restrict(pair, self.doubled)

    def widen_pair(self, pair: int) -> int:
        """A packed pair on the user's qubits."""
        return embed(pair, self.doubled)

    def narrow_clifford(self, clifford: Clifford) -> Clifford:
        """The Clifford on the wires in use."""
        return clifford_part(clifford, self.wires, self.wires)

    def widen_clifford(self, clifford: Clifford) -> Clifford:
        """The Clifford on the user's qubits."""
        size = 2 * self.num_qubits
        tableau = np.eye(size, size + 1, dtype=bool)  # The last column holds the signs.
        tableau[np.ix_(self.doubled, [*self.doubled, size])] = clifford.tableau
        return Clifford(tableau, validate=False)

    @cached_property
    def _position(self) -> dict[int, int]:
        return {wire: index for index, wire in enumerate(self.wires)}

    @cached_property
    def doubled(self) -> list[int]:
        """The wires in both halves of a pair, and so the X and the Z rows of a tableau."""
        return [*self.wires, *(self.num_qubits + wire for wire in self.wires)]


def clifford_part(clifford: Clifford, inputs: Sequence[int], outputs: Sequence[int]) -> Clifford:
    """What a Clifford does to some inputs, which reach just these outputs.

    Returns:
        A Clifford whose qubit i is ``inputs[i]`` before it, and ``outputs[i]`` after it.
    """
    n = clifford.num_qubits
    rows = [*inputs, *(n + qubit for qubit in inputs)]
    columns = [*outputs, *(n + qubit for qubit in outputs), 2 * n]
    return Clifford(clifford.tableau[np.ix_(rows, columns)], validate=False)


def busy_wires(circuit: QuantumCircuit, also: Iterable[int] = ()) -> tuple[int, ...]:
    """In order, the wires that more than barriers and delays act on, and those in ``also``."""
    qubits = circuit.qubits
    used: set[Qubit] = {qubits[wire] for wire in also}
    for instruction in instructions(circuit):
        if len(used) == len(qubits):
            break
        if not is_idle(instruction):
            used.update(instruction.qubits)
    return tuple(wire for wire, qubit in enumerate(qubits) if qubit in used)


def on_wires(circuit: QuantumCircuit, wires: Sequence[int]) -> QuantumCircuit:
    """The circuit whose qubit i is ``wires[i]``. The wires left out have to be idle."""
    if list(wires) == list(range(circuit.num_qubits)):
        return circuit
    result = QuantumCircuit(len(wires), global_phase=circuit.global_phase)
    new = {circuit.qubits[wire]: qubit for wire, qubit in zip(wires, result.qubits, strict=True)}
    for instruction in instructions(circuit):
        qubits = [new[qubit] for qubit in instruction.qubits if qubit in new]
        if len(qubits) == len(instruction.qubits):
            result._append(instruction.replace(qubits=qubits))
        elif qubits:
            result.append(Barrier(len(qubits), instruction.label), qubits)
    return result


# Give a transpiled circuit the qubits of the circuit that it was made from.
#
# See ``docs/scramblers.md``.

WITHOUT_LAYOUT = "QuantumCircuit(*circuit.qregs, *circuit.cregs).compose(circuit)"
"""An expression for the gates of a transpiled circuit without its layout."""


class WirePaths(NamedTuple):
    """Where a layout puts each qubit. A scrambler's digest covers these fields, in this order.

    Attributes:
        starts: The wire on which each qubit starts.
        ends: The wire on which it ends.
        own: How many of the qubits, the first, are the circuit's own and not ancillas.
    """

    starts: list[int]
    ends: list[int]
    own: int


def wire_paths(circuit: QuantumCircuit, name: str) -> WirePaths | None:
    """A circuit's layout. None if it has none, or one that moves nothing and adds nothing."""
    layout: TranspileLayout | None = circuit.layout
    if layout is None:
        return None
    wires = list(range(circuit.num_qubits))
    try:
        starts = layout.initial_index_layout()
        moved = layout.routing_permutation() if layout.final_layout else wires
        ends = [moved[start] for start in starts]
        own = layout._input_qubit_count or len(starts)
        added = wires[len(starts) :]  # Wires that were appended after transpiling.
        starts, ends = starts + added, ends + added
        fits = sorted(starts) == sorted(ends) == wires
    except (KeyError, IndexError, TypeError, TranspilerError):
        fits = False
    if not fits:
        raise InputError(
            f"the layout of the {name} does not fit its {len(wires)} qubits; transpile it again, "
            f"or drop the layout with {WITHOUT_LAYOUT}"
        )
    if starts == ends == wires and own == len(wires):
        return None
    return WirePaths(starts, ends, own)


def undo_layout(gates: QuantumCircuit, paths: WirePaths, name: str) -> QuantumCircuit:
    """The gates on the qubits that they had before transpiling, with a note that says so.

    Args:
        gates: A transpiled circuit, on the device's wires.
        paths: Its layout.
        name: What the note calls it.

    Returns:
        A circuit in which qubit i begins and ends on wire i, so that swaps at its end undo the
        routing. Ancillas that routing used follow the circuit's own qubits, and idle ones are gone.
    """
    starts, ends, own = paths
    needed = set(busy_wires(gates, also=starts[:own] + ends[:own]))
    kept = [qubit for qubit, wire in enumerate(starts) if wire in needed]
    place = {starts[qubit]: index for index, qubit in enumerate(kept)}
    result = on_wires(gates, list(place))
    bring_home(result, [place.get(ends[qubit]) for qubit in kept])

    text = (
        f"applied the layout of the transpiled {name}, so qubits {format_qubits(range(own))} are "
        "those of the circuit before transpiling, at the input and at the output"
    )
    if len(kept) > own:
        text += f"; routing also used ancillas, numbered {format_qubits(range(own, len(kept)))}"
    if len(kept) < len(starts):
        text += f"; {len(starts) - len(kept)} idle device qubits were dropped"
    warn(text)
    return result


def bring_home(circuit: QuantumCircuit, places: Sequence[int | None]) -> None:
    """Append the swaps that move qubit i from ``places[i]`` to wire i. None stays anywhere."""
    holder = {wire: qubit for qubit, wire in enumerate(places) if wire is not None}
    place = {qubit: wire for wire, qubit in holder.items()}
    for qubit in sorted(place):
        wire = place[qubit]
        if wire != qubit:
            circuit.swap(qubit, wire)
            displaced = holder.pop(qubit, None)
            del holder[wire]
            if displaced is not None:
                holder[wire], place[displaced] = displaced, wire
