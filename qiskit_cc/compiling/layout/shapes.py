"""Route the scrambler once, by itself, so that every copy of it has the same shape.

See "How circuits are placed" in ``docs/recovery.md``.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import ElidePermutations, InverseCancellation, SabreLayout

from qiskit_cc.compiling.blocks import ShortenBlocks
from qiskit_cc.compiling.layout.chip import Chip
from qiskit_cc.compiling.layout.sections import PlacedInstruction, Sections, read_steps, write_steps
from qiskit_cc.compiling.layout.site_search import Weights

_TRIALS, _FEWER_TRIALS, _LONG = 16, 4, 5000
"""A budget of time: the layouts that Qiskit's router tries, and the routings of each. A scrambler
of ``_LONG`` steps or more gets fewer. Qiskit's default would depend on the number of processors."""


@dataclass(frozen=True)
class Shape:
    """What stands between the barriers, on *slots* that are yet to be given sites.

    Attributes:
        steps: The gates, with any SWAPs.
        size: The number of slots.
        start: The slot of each of the circuit's qubits before the steps.
        end: The same after them.
    """

    steps: list[PlacedInstruction]
    size: int
    start: list[int]
    end: list[int]

    def gates(self) -> Weights:
        """The two-qubit gates between each two slots. A SWAP counts as three."""
        counts: Counter[tuple[int, int]] = Counter()
        for step in self.steps:
            if step.couples:
                counts[min(step.qubits), max(step.qubits)] += step.two_qubit_gates
        return counts


def unrouted(sections: Sections) -> Shape:
    """The scrambler as it is written."""
    wires = list(range(sections.num_qubits // sections.copies))
    return _whole(Shape(sections.scrambler, len(wires), wires, wires), sections)


def routed(sections: Sections, chip: Chip) -> Iterator[Shape]:
    """The scrambler routed on a line, which any chip holds, and on a patch of this chip."""
    if not any(step.couples for step in sections.scrambler):
        return
    width = 1 + max(q for step in sections.scrambler for q in step.qubits)
    circuit = write_steps(QuantumCircuit(width), sections.scrambler)
    trials = _TRIALS if len(sections.scrambler) < _LONG else _FEWER_TRIALS
    for coupling in (CouplingMap.from_line(width), chip.coupling):
        sabre = SabreLayout(coupling, seed=0, swap_trials=trials, layout_trials=trials)
        shorten = ShortenBlocks(chip.healthy)
        passes = [ElidePermutations(), InverseCancellation(), shorten, sabre, shorten]
        result = PassManager(passes).run(circuit)
        steps = list(read_steps(result))
        start = result.layout.initial_index_layout(filter_ancillas=True)
        end = result.layout.final_index_layout()
        sites = sorted({*start, *(q for step in steps for q in step.qubits)})
        slot = {site: place for place, site in enumerate(sites)}
        steps = [step.on(slot) for step in steps]
        yield _whole(
            Shape(steps, len(slot), [slot[s] for s in start], [slot[s] for s in end]), sections
        )


def _whole(shape: Shape, sections: Sections) -> Shape:
    """From one copy of the scrambler: slots for the qubits that it leaves alone, and its twin."""
    left_alone = sections.num_qubits // sections.copies - len(shape.start)
    idle = list(range(shape.size, shape.size + left_alone))
    size, start, end = shape.size + len(idle), shape.start + idle, shape.end + idle
    if sections.copies == 1:
        return Shape(shape.steps, size, start, end)
    twin = range(size, 2 * size)
    return Shape(
        shape.steps + [step.on(twin) for step in shape.steps],
        2 * size,
        start + [twin[slot] for slot in start],
        end + [twin[slot] for slot in end],
    )
