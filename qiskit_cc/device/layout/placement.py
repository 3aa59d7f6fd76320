"""Place a circuit by its sections: the scrambler on good sites, and the rest routed round it.

A general router would put SWAPs inside the scrambler to spare a few outside it. Here the scrambler
runs as it is written wherever the chip allows. See ``docs/recovery.md``.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, zip_longest
from typing import Protocol

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, QuantumRegister, Qubit
from qiskit.transpiler import Layout, TranspileLayout

from qiskit_cc.device.layout.chip import Chip
from qiskit_cc.device.layout.routing import GATES_IN_SWAP, GATES_INTO_EMPTY, NoRoute, Router
from qiskit_cc.device.layout.sections import (
    PlacedInstruction,
    Sections,
    Shape,
    read_sections,
    read_steps,
    routed,
    unrouted,
    without_barriers,
    write_steps,
)
from qiskit_cc.device.layout.site_search import Demands, Outlook, embed
from qiskit_cc.scrambler.gates import SCRAMBLER_IN, SCRAMBLER_OUT

Couplers = Mapping[tuple[int, int], float]
"""The price of a gate between each two wires that are neighbours, in both directions."""

# The numbers below steer a search, and no result rests on them: every circuit that it finds is
# ranked by the calibration model.
_EFFORT, _MOST_LAYOUTS = 30_000, 4
"""A budget of time: a search makes as many layouts as add up to about this many steps."""
_TAIL_GROWTH = 4
"""In that budget a step of the tail counts as this many, since routing adds to it."""
_BEAM, _BEAM_PER_QUBIT, _WIDEST_BEAM = 4000, 1000, 30_000
"""A budget of time: the partial layouts that a search keeps. Two copies leave each other little
room, so their beam grows with the width."""
_BUSY_SHARE = 0.8
"""A guess at the share of a layer's time in which a qubit with a gate in it does not wait."""
_STALLED_SHARE = 1 / 3
"""A guess at the share of a long circuit's qubits that wait for one slow coupler."""
_SHORT_CIRCUIT = Outlook(stalled=1, crowding=3)
"""A slow coupler holds up only its neighbours, and the routes round the scrambler weigh most."""
_LONG_CROWDING = 1.5
"""In a long circuit they weigh less, since they overlap with less of it."""


class Draft(Protocol):
    """A circuit that ends at the scrambler, and whose tail is written once the layout is known."""

    @property
    def front(self) -> QuantumCircuit:
        """The circuit so far, with all its classical registers."""

    @property
    def links(self) -> Sequence[tuple[int, int]]:
        """The wires that the tail would like to have near each other. Repeats add up."""

    @property
    def exposed(self) -> Mapping[int, float]:
        """Wires whose errors no check catches, with the factor by which those count more.

        No route passes through them.
        """

    def head(self, couplers: Couplers, /) -> QuantumCircuit | None:
        """What comes before the scrambler, along these couplers, or None for that of ``front``."""

    def tail(self, couplers: Couplers, /) -> QuantumCircuit:
        """The rest. It may use the spare wires after those of ``front``, and will be routed."""

    def whole(self) -> QuantumCircuit:
        """The circuit with a tail that ignores the couplers."""


def placements(
    source: QuantumCircuit | Draft, chip: Chip, *, as_written: bool = False
) -> Iterator[QuantumCircuit]:
    """Routed circuits to choose from, with ``layout`` set but not yet in the device's gates.

    The most promising come first. There are none if the circuit lacks the sections or is too wide.

    Args:
        source: A circuit with barriers round its scrambler, or a draft of one.
        chip: Where to place it.
        as_written: Give none if the scrambler has to be routed, or holds SWAPs to be rid of.
    """
    draft = None if isinstance(source, QuantumCircuit) else source
    circuit = source if draft is None else draft.front
    sections = read_sections(circuit)
    if sections is None or len(chip) < max(2, sections.num_qubits):
        return
    for shape, sites in layouts(sections, draft, chip, as_written):
        with suppress(NoRoute):
            yield assemble(circuit, sections, shape, sites, chip, draft)


def layouts(
    sections: Sections, draft: Draft | None, chip: Chip, as_written: bool
) -> Iterator[tuple[Shape, Sequence[int]]]:
    """Shapes with sites for their slots. A scrambler that fits the chip as it is gets no SWAPs."""

    def search(shape: Shape, beam: int) -> Iterator[tuple[Shape, Sequence[int]]]:
        """The best layout of each outlook, and then the others in turn."""
        if shape.size > len(chip):
            return
        steps = len(sections.head) + len(shape.steps) + _TAIL_GROWTH * len(sections.tail)
        count = max(1, min(_MOST_LAYOUTS, _EFFORT // max(steps, 1)))
        demands = demands_of(sections, draft, shape)
        short = embed(demands, chip, _SHORT_CIRCUIT, beam, count)
        yield from ((shape, sites) for sites in short[:1])
        long_circuit = Outlook(_STALLED_SHARE * shape.size, _LONG_CROWDING)
        long = [s for s in embed(demands, chip, long_circuit, beam, count) if s not in short]
        in_turn = chain.from_iterable(zip_longest(long, short[1:]))
        yield from ((shape, sites) for sites in in_turn if sites is not None)

    beam = _BEAM
    if sections.copies == 2:
        beam = min(max(_BEAM, _BEAM_PER_QUBIT * sections.num_qubits), _WIDEST_BEAM)
    has_swaps = any(step.instruction.name == "swap" for step in sections.scrambler)
    if has_swaps and as_written:
        return
    fits = False
    for layout in search(unrouted(sections), beam):
        fits = True
        yield layout
    if has_swaps or not (fits or as_written):
        for shape in routed(sections, chip):
            yield from search(shape, _BEAM)


def demands_of(sections: Sections, draft: Draft | None, shape: Shape) -> Demands:
    """What the circuit asks of the shape's slots. Exposed wires count with their factor."""
    exposed = {} if draft is None else draft.exposed

    def weight(*wires: int) -> float:
        return max(exposed.get(wire, 1) for wire in wires)

    # A draft with checks writes the gates among the scrambler's inputs anew, along the couplers.
    inputs = {wire for step in sections.scrambler for wire in step.qubits} if exposed else set()
    pairs: dict[tuple[int, int], float] = defaultdict(float)
    for a, b in (step.qubits for step in sections.head if step.couples):
        if not inputs.issuperset((a, b)):
            pairs[shape.start[a], shape.start[b]] += GATES_INTO_EMPTY * weight(a, b)
    links: dict[tuple[int, int], float] = defaultdict(float)
    meetings = [s.qubits for s in sections.tail if s.couples] if draft is None else draft.links
    for a, b in meetings:
        links[shape.end[a], shape.end[b]] += GATES_IN_SWAP * weight(a, b)
    waits = _waiting_layers(sections, shape)
    measured: dict[int, float] = {shape.end[s.qubits[0]]: 1 for s in sections.tail if s.clbits}
    for wire, factor in exposed.items():
        waits[shape.start[wire]] *= factor
        measured[shape.end[wire]] = factor
    return Demands(shape.gates(), pairs, links, waits, measured)


def _waiting_layers(sections: Sections, shape: Shape) -> list[float]:
    """For each slot, about how many of the scrambler's layers it waits. One never used does not."""
    clock, busy = [0] * shape.size, [0] * shape.size
    for step in shape.steps:
        if step.couples:
            time = max(clock[slot] for slot in step.qubits) + step.two_qubit_gates
            for slot in step.qubits:
                clock[slot] = time
                busy[slot] += step.two_qubit_gates
    used = {shape.start[wire] for step in sections.head for wire in step.qubits}
    used |= {slot for step in shape.steps for slot in step.qubits}
    layers = max(clock) + 1
    return [layers - _BUSY_SHARE * busy[slot] if slot in used else 0 for slot in range(shape.size)]


def assemble(
    circuit: QuantumCircuit,
    sections: Sections,
    shape: Shape,
    sites: Sequence[int],
    chip: Chip,
    draft: Draft | None,
) -> QuantumCircuit:
    """The whole circuit on the device's qubits, with the shape's slots on these sites."""
    head = Router(chip, with_spares(shape.start, sites, chip), empty=())
    preparation = None if draft is None else draft.head(couplers_of(head.sites, chip))
    head.prepare(
        sections.head if preparation is None else without_barriers(read_steps(preparation))
    )
    body = [step.on(sites) for step in shape.steps]
    # A site that was used and emptied before the scrambler has had too long to pick up an error.
    touched = {*sites, *(site for step in head.steps for site in step.qubits)}
    empty = set(range(len(chip))) - touched
    fixed = () if draft is None else draft.exposed
    tail = Router(chip, with_spares(shape.end, sites, chip), empty, fixed)
    decoding = None if draft is None else draft.tail(couplers_of(tail.sites, chip))
    tail.finish(sections.tail if decoding is None else without_barriers(read_steps(decoding)))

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


def with_spares(slots: Sequence[int], sites: Sequence[int], chip: Chip) -> list[int]:
    """The site of each wire, given its slot, and then the sites that are left for spare wires."""
    taken = [sites[slot] for slot in slots]
    return taken + sorted(set(range(len(chip))).difference(taken))


def couplers_of(sites: Sequence[int], chip: Chip) -> Couplers:
    """The chip's couplers, as pairs of the wires that lie on these sites."""
    wire = {site: place for place, site in enumerate(sites)}
    return {(wire[a], wire[b]): float(chip.hop[a, b]) for a, b in chip.coupling}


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


# Place a circuit with checks. See "Checks" in ``docs/recovery.md``.
#
# Its decoder takes several gates for each edge of a tree, which has to go round the qubits that are
# out of its reach. The search for sites knows only distances, so among its layouts that tree can be
# twice as long in one as in another. Here each layout is priced with its own tree.

_MOST_CROSSED = 8
"""A budget of time: so many layouts may fail to keep the checks apart before none is taken to."""


class DraftWithChecks(Draft, Protocol):
    """A draft whose last register holds its checks."""

    @property
    def out_of_reach(self) -> Collection[int]:
        """The wires that the checks are to stay apart from, after the scrambler."""

    def tail_loss(self, couplers: Couplers, /) -> float:
        """An estimate of the price of ``tail``, which is far quicker than writing it."""


def checked_placements(drafts: Sequence[DraftWithChecks], chip: Chip) -> Iterator[QuantumCircuit]:
    """Routed circuits as ``placements`` gives them, the cheapest first among those of all drafts.

    No chain of gates after the scrambler leads from a wire that is out of reach to a check. Only
    where no layout allows that, as when such a wire splits the readout, is it swapped aside.
    """
    options = []
    for draft in drafts:
        sections = read_sections(draft.front)
        if sections is None or len(chip) < max(2, sections.num_qubits):
            continue
        for shape, sites in layouts(sections, draft, chip, as_written=False):
            loss = _front_loss(demands_of(sections, draft, shape), sites, chip)
            loss += draft.tail_loss(couplers_of(with_spares(shape.end, sites, chip), chip))
            options.append((loss, draft, sections, shape, sites))

    crossed: list[QuantumCircuit] = []
    found = False
    for _, draft, sections, shape, sites in sorted(options, key=lambda option: option[0]):
        try:
            circuit = assemble(draft.front, sections, shape, sites, chip, draft)
        except NoRoute:
            continue
        barred = {chip.qubits[sites[shape.end[wire]]] for wire in draft.out_of_reach}
        if barred.isdisjoint(_light_cone_of_checks(circuit)):
            found = True
            yield circuit
        else:
            crossed.append(circuit)
            if len(crossed) == _MOST_CROSSED:
                break
    if not found:
        yield from crossed


def _front_loss(demands: Demands, sites: Sequence[int], chip: Chip) -> float:
    """The price of all that the demands ask but their links, which only stand for the tail."""
    gates = sum(count * chip.gate[sites[a], sites[b]] for (a, b), count in demands.gates.items())
    pairs = sum(n * chip.distance[sites[a], sites[b]] for (a, b), n in demands.pairs.items())
    waits = sum(n * chip.waiting[site] for site, n in zip(sites, demands.waits, strict=True))
    measuring = sum(n * chip.measuring[sites[slot]] for slot, n in demands.measured.items())
    return float(gates + pairs + waits + measuring)


def _light_cone_of_checks(circuit: QuantumCircuit) -> set[int]:
    """The qubits from which gates after the last barrier lead to a bit of the last register."""
    syndrome = set(circuit.cregs[-1])
    cone: set[int] = set()
    for instruction in reversed(circuit.data):
        if instruction.name == "barrier":
            break
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if syndrome.intersection(instruction.clbits) or cone.intersection(qubits):
            cone.update(qubits)
    return cone
