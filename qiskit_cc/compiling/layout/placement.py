"""Place a circuit for its sections: the scrambler on good sites, and the rest routed round it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, QuantumRegister, Qubit
from qiskit.transpiler import Layout, TranspileLayout

from qiskit_cc.compiling.costs import active_qubits
from qiskit_cc.compiling.layout.chip import Chip
from qiskit_cc.compiling.layout.routing import Router
from qiskit_cc.compiling.layout.sections import (
    SCRAMBLER_IN,
    SCRAMBLER_OUT,
    PlacedInstruction,
    Sections,
    read_sections,
    read_steps,
    without_barriers,
    write_steps,
)
from qiskit_cc.compiling.layout.shapes import Shape, routed, unrouted
from qiskit_cc.compiling.layout.site_search import Demands, Outlook, Weights, embed
from qiskit_cc.compiling.schedule import IDLE

Couplers = Mapping[tuple[int, int], float]
"""The price of a gate between each two wires that are neighbours."""

_EFFORT = 30_000
"""A search makes as many layouts as add up to about this many steps."""
_MOST_LAYOUTS = 4
_BEAM = 4000
_WIDEST_BEAM = 30_000
_BUSY_SHARE = 0.8
"""The share of a layer's time in which a qubit with a gate in it does not wait."""


class Draft(Protocol):
    """A circuit that ends at the scrambler, and whose tail is written once the layout is known."""

    @property
    def front(self) -> QuantumCircuit:
        """The circuit so far, with all its classical registers."""

    @property
    def links(self) -> Sequence[tuple[int, int]]:
        """The wires that the tail would like to have near each other."""

    def tail(self, couplers: Couplers, /) -> QuantumCircuit:
        """The rest. It may use the spare wires after those of ``front``, and will be routed."""

    def whole(self) -> QuantumCircuit:
        """The circuit with a tail that ignores the couplers."""


def placements(job: QuantumCircuit | Draft, chip: Chip) -> Iterator[QuantumCircuit]:
    """Routed circuits to choose from, with ``layout`` set but not yet in the device's gates.

    There are none if the circuit does not have the sections.
    """
    circuit, draft = (job, None) if isinstance(job, QuantumCircuit) else (job.front, job)
    sections = read_sections(circuit)
    if sections is None or len(chip) < max(2, sections.num_qubits):
        return
    links = (
        [step.qubits for step in sections.tail if step.couples] if draft is None else draft.links
    )
    for shape, sites in _layouts(sections, links, chip):
        yield _assemble(circuit, sections, shape, sites, chip, draft)


def relocations(circuit: QuantumCircuit, chip: Chip) -> Iterator[QuantumCircuit]:
    """A compiled circuit as it is, but on the sites that suit it best.

    A router picks its qubits before it knows which of them will be busy and which will wait.
    Gates that work in one direction only may have to be turned round afterwards.
    """
    steps, used = list(read_steps(circuit)), active_qubits(circuit)
    if len(chip) < 2 or not used:
        return
    slot = {qubit: place for place, qubit in enumerate(used)}
    coupled = (step.on(slot).qubits for step in steps if step.couples)
    idle = _waiting_seconds(steps, chip)
    demands = Demands(
        gates=Counter((min(pair), max(pair)) for pair in coupled),
        pairs=Counter(),
        links=Counter(),
        waits=[idle[qubit] / (chip.layer_seconds or math.inf) for qubit in used],
        measured=frozenset(slot[step.qubits[0]] for step in steps if step.clbits),
    )
    everywhere, layout = range(circuit.num_qubits), circuit.layout
    wires = sorted(layout.input_qubit_mapping, key=layout.input_qubit_mapping.get)
    width = len(layout.final_index_layout())
    for sites in embed(demands, chip, Outlook(len(used) / 3, crowding=1), _BEAM, count=2):
        new = dict(zip(used, (chip.qubits[site] for site in sites), strict=True))
        free = sorted(set(everywhere).difference(new.values()))
        new.update(zip([qubit for qubit in everywhere if qubit not in slot], free, strict=True))
        result = write_steps(circuit.copy_empty_like(), (step.on(new) for step in steps))
        first = [new[qubit] for qubit in layout.initial_index_layout()]
        last = [new[qubit] for qubit in layout.final_index_layout(filter_ancillas=False)]
        result._layout = _layout(wires[:width], result.qubits, first, last)
        yield result


def _waiting_seconds(steps: Sequence[PlacedInstruction], chip: Chip) -> dict[int, float]:
    """How long each qubit waits between its first and its last operation."""
    events, waits, _ = chip.calibration.schedule((s.instruction, s.qubits) for s in steps)
    total: dict[int, float] = defaultdict(float)
    for event, seconds in zip(events, waits, strict=True):
        if event.name not in IDLE:
            for qubit, wait in zip(event.qubits, seconds, strict=True):
                total[qubit] += wait
    return total


def _layouts(
    sections: Sections, links: Sequence[tuple[int, ...]], chip: Chip
) -> Iterator[tuple[Shape, list[int]]]:
    """Shapes with sites for their slots. A scrambler that fits the chip as it is gets no SWAPs."""

    def search(shape: Shape, beam: int) -> list[tuple[Shape, list[int]]]:
        if shape.size > len(chip):
            return []
        steps = len(sections.head) + len(shape.steps) + 4 * len(sections.tail)
        count = max(1, min(_MOST_LAYOUTS, _EFFORT // max(steps, 1)))
        demands = _demands(sections, links, shape)
        # A slow coupler holds up its neighbours in a short circuit, and everything in a long one.
        outlooks = (Outlook(stalled=1, crowding=3), Outlook(stalled=shape.size / 3, crowding=1.5))
        found = [sites for view in outlooks for sites in embed(demands, chip, view, beam, count)]
        return [(shape, list(sites)) for sites in dict.fromkeys(map(tuple, found))]

    # The twins of two copies leave each other little room, and that takes a wide search.
    wide = min(_WIDEST_BEAM, _BEAM * sections.num_qubits // 4) if sections.copies == 2 else _BEAM
    direct = search(unrouted(sections), max(wide, _BEAM))
    yield from direct
    if not direct or any(step.instruction.name == "swap" for step in sections.scrambler):
        for shape in routed(sections, chip):
            yield from search(shape, _BEAM)


def _demands(sections: Sections, links: Sequence[tuple[int, ...]], shape: Shape) -> Demands:
    pairs: Weights = Counter()
    meetings: Weights = Counter()
    for step in sections.head:
        if step.couples:
            pairs[shape.start[step.qubits[0]], shape.start[step.qubits[1]]] += 2
    for a, b in links:
        meetings[shape.end[a], shape.end[b]] += 3
    clock, busy = [0] * shape.size, [0] * shape.size
    for step in shape.steps:
        if step.couples:
            layers = 3 if step.instruction.name == "swap" else 1
            time = max(clock[slot] for slot in step.qubits) + layers
            for slot in step.qubits:
                clock[slot], busy[slot] = time, busy[slot] + layers
    used = {shape.start[wire] for step in sections.head for wire in step.qubits}
    used |= {slot for step in shape.steps for slot in step.qubits}
    waits = [(max(clock) + 1 - _BUSY_SHARE * busy[s]) * (s in used) for s in range(shape.size)]
    measured = frozenset(shape.end[step.qubits[0]] for step in sections.tail if step.clbits)
    return Demands(shape.gates(), pairs, meetings, waits, measured)


def _assemble(
    circuit: QuantumCircuit,
    sections: Sections,
    shape: Shape,
    sites: Sequence[int],
    chip: Chip,
    draft: Draft | None,
) -> QuantumCircuit:
    def with_spares(slots: Sequence[int]) -> list[int]:
        taken = [sites[slot] for slot in slots]
        return taken + sorted(set(range(len(chip))).difference(taken))

    head = Router(chip, with_spares(shape.start), empty=())
    head.prepare(sections.head)
    body = [step.on(sites) for step in shape.steps]
    # A site that was used and emptied before the scrambler has had too long to pick up an error.
    touched = {*sites, *(site for step in head.steps for site in step.qubits)}
    tail = Router(chip, with_spares(shape.end), empty=set(range(len(chip))) - touched)
    if draft is None:
        tail.finish(sections.tail)
    else:
        wire = {site: place for place, site in enumerate(tail.sites)}
        couplers = {(wire[a], wire[b]): float(chip.hop[a, b]) for a, b in chip.coupling}
        tail.finish(without_barriers(read_steps(draft.tail(couplers))))

    everywhere = tuple(sorted(touched.union(*(step.qubits for step in tail.steps))))
    enter, leave = (
        PlacedInstruction(CircuitInstruction(Barrier(len(everywhere), label=label)), everywhere)
        for label in (SCRAMBLER_IN, SCRAMBLER_OUT)
    )
    result = QuantumCircuit(QuantumRegister(chip.target.num_qubits, "q"), name=circuit.name)
    result.metadata = circuit.metadata
    result.add_bits(circuit.clbits)
    for register in circuit.cregs:
        result.add_register(register)
    steps = [*head.steps, enter, *body, leave, *tail.steps]
    write_steps(result, (step.on(chip.qubits) for step in steps))
    first, last = ([chip.qubits[site] for site in router.sites] for router in (head, tail))
    result._layout = _layout(circuit.qubits, result.qubits, first, last)
    return result


def _layout(
    wires: Sequence[Qubit], qubits: Sequence[Qubit], first: list[int], last: list[int]
) -> TranspileLayout:
    """Qiskit's record of the qubit on which each wire starts and ends."""
    unused = sorted(set(range(len(qubits))).difference(first))
    everything = [*wires, *QuantumRegister(len(qubits) - len(wires), "ancilla")]
    first, last = first + unused, last + unused
    return TranspileLayout(
        initial_layout=Layout(dict(zip(everything, first, strict=True))),
        input_qubit_mapping={wire: place for place, wire in enumerate(everything)},
        final_layout=Layout({qubits[a]: b for a, b in zip(first, last, strict=True)}),
        _input_qubit_count=len(wires),
        _output_qubit_list=list(qubits),
    )
