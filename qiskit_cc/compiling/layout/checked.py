"""Place a circuit with checks. See "Checks" in ``docs/recovery.md``.

Its decoder takes several gates for each edge of a tree, which has to go round the qubits that are
out of its reach. The search for sites knows only distances, so among its layouts that tree can be
twice as long in one as in another. Here each layout is priced with its own tree.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Protocol

from qiskit.circuit import QuantumCircuit

from qiskit_cc.compiling.layout.chip import Chip
from qiskit_cc.compiling.layout.placement import (
    Couplers,
    Draft,
    assemble,
    couplers_of,
    demands_of,
    layouts,
    with_spares,
)
from qiskit_cc.compiling.layout.routing import NoRoute
from qiskit_cc.compiling.layout.sections import read_sections
from qiskit_cc.compiling.layout.site_search import Demands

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
