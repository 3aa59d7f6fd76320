"""Give a transpiled circuit the qubits of the circuit that it was made from.

See ``docs/scramblers.md``.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import TranspileLayout, TranspilerError

from qiskit_cc.arguments.qubits import format_qubits
from qiskit_cc.errors import InputError, warn
from qiskit_cc.inputs.wires import busy_wires, on_wires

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
