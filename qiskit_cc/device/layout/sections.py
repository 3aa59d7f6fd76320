"""The sections of our circuits: a head that prepares, the scrambler between barriers, and a tail.

Each is placed in its own way, as ``docs/recovery.md`` describes. A *step* is one of their
instructions.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import ElidePermutations, InverseCancellation, SabreLayout

from qiskit_cc.device.blocks import ShortenBlocks
from qiskit_cc.device.layout.chip import Chip
from qiskit_cc.device.layout.site_search import Weights
from qiskit_cc.scrambler.gates import SCRAMBLER_IN, SCRAMBLER_OUT, expand

_PLAIN = ("barrier", "delay", "measure", "unitary")


class PlacedInstruction(NamedTuple):
    """An instruction, and the indices of the qubits and bits that it is to act on."""

    instruction: CircuitInstruction
    qubits: tuple[int, ...]
    clbits: tuple[int, ...] = ()

    @property
    def couples(self) -> bool:
        """Whether this is a two-qubit gate."""
        return len(self.qubits) == 2 and self.instruction.name != "barrier"

    @property
    def two_qubit_gates(self) -> int:
        """How many of them a device takes for this. A SWAP counts as three."""
        return 3 if self.instruction.name == "swap" else int(self.couples)

    def on(self, places: Any) -> "PlacedInstruction":
        """The same step with qubit q replaced by ``places[q]``."""
        return PlacedInstruction(
            self.instruction, tuple([places[q] for q in self.qubits]), self.clbits
        )


@dataclass(frozen=True)
class Sections:
    """A circuit that starts from |0...0>, in gates of one and two qubits.

    Attributes:
        head: What comes before the scrambler.
        scrambler: One copy of what stands between the barriers.
        copies: 2 if the same steps are repeated on the upper half of the qubits, or else 1.
        tail: What comes after. Nothing follows a measurement on its qubit.
    """

    num_qubits: int
    head: list[PlacedInstruction]
    scrambler: list[PlacedInstruction]
    copies: int
    tail: list[PlacedInstruction]


def read_sections(circuit: QuantumCircuit) -> Sections | None:
    """The sections of a circuit of standard gates.

    Returns:
        None if it lacks the barriers, or measures a qubit before the end.
    """
    if not all(op.is_standard_gate() or op.name in _PLAIN for op in circuit.data):
        return None
    steps = list(read_steps(circuit))
    labels = [s.instruction.label if s.instruction.name == "barrier" else None for s in steps]
    if SCRAMBLER_IN not in labels or SCRAMBLER_OUT not in labels:
        return None
    start, end = labels.index(SCRAMBLER_IN), len(labels) - 1 - labels[::-1].index(SCRAMBLER_OUT)
    if any(step.clbits for step in steps[:end]) or not _measures_last(steps[end:]):
        return None
    head, tail = (without_barriers(part) for part in (steps[:start], steps[end:]))
    body = steps[start + 1 : end]
    if _is_doubled(body, circuit.num_qubits):
        return Sections(circuit.num_qubits, head, body[: len(body) // 2], 2, tail)
    return Sections(circuit.num_qubits, head, body, 1, tail)


def read_steps(circuit: QuantumCircuit) -> Iterator[PlacedInstruction]:
    """The instructions, with gates of three or more qubits replaced by their definitions."""
    bit = {clbit: place for place, clbit in enumerate(circuit.clbits)}
    for instruction, qubits in expand(circuit, keep_matrices=True):
        if len(qubits) > 2 and instruction.name != "barrier":
            yield from (step.on(qubits) for step in read_steps(instruction.operation.definition))
        elif qubits:
            yield PlacedInstruction(
                instruction, qubits, tuple([bit[clbit] for clbit in instruction.clbits])
            )


def write_steps(circuit: QuantumCircuit, steps: Iterable[PlacedInstruction]) -> QuantumCircuit:
    """Append the steps to the circuit, and return it."""
    qubits, clbits = circuit.qubits, circuit.clbits
    for step in steps:
        wires, bits = [qubits[q] for q in step.qubits], [clbits[c] for c in step.clbits]
        circuit._append(step.instruction.replace(qubits=wires, clbits=bits))
    return circuit


def without_barriers(steps: Iterable[PlacedInstruction]) -> list[PlacedInstruction]:
    """The steps that do something."""
    return [step for step in steps if step.instruction.name != "barrier"]


def _measures_last(steps: Sequence[PlacedInstruction]) -> bool:
    measured: set[int] = set()
    for step in without_barriers(steps):
        if measured.intersection(step.qubits):
            return False
        if step.clbits:
            measured.update(step.qubits)
    return True


def _is_doubled(body: Sequence[PlacedInstruction], num_qubits: int) -> bool:
    half, n = len(body) // 2, num_qubits // 2
    if not half or len(body) % 2 or num_qubits % 2:
        return False
    return all(
        second.qubits == tuple([qubit + n for qubit in first.qubits])
        and first.instruction.operation == second.instruction.operation
        for first, second in zip(body[:half], body[half:], strict=True)
    )


# Route the scrambler once, by itself, so that every copy of it has the same shape.
#
# See "How circuits are placed" in ``docs/recovery.md``.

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
