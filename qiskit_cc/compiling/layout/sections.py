"""The sections of our circuits: a head that prepares, the scrambler between barriers, and a tail.

Each is placed in its own way, as ``docs/recovery.md`` describes. A *step* is one of their
instructions.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from qiskit_cc.inputs.gates import SCRAMBLER_IN, SCRAMBLER_OUT, expand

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
