"""When the instructions of a compiled circuit run, and how long its qubits wait between them.

Everything runs as late as possible, as on IBM's devices. ``docs/simulation.md`` describes the
schedule, and the pulses that twirling adds to it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction
from qiskit.transpiler import Target

from qiskit_cc.device.reported import Qubits, Reported
from qiskit_cc.scrambler.gates import Placed

IDLE = ("barrier", "delay")
"""The instructions that leave the state alone."""

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_FREE = ""
"""The name of an event that takes no time and has no error."""


class Event(NamedTuple):
    """Something that occupies qubits for a time.

    Attributes:
        name: The instruction whose duration and error it has.
        qubits: The device's qubits.
        placed: The circuit's instruction, or None for what twirling adds.
    """

    name: str
    qubits: Qubits
    placed: Placed | None


class Wait(NamedTuple):
    """When a qubit begins and ends to wait, in seconds before the end of the circuit."""

    since: float
    until: float

    @property
    def seconds(self) -> float:
        """Its length."""
        return self.since - self.until


class Schedule(NamedTuple):
    """A circuit in time.

    Attributes:
        events: In an order in which they can run.
        waits: For each event, how each of its qubits then waits for its next one,
            barriers and delays aside. A qubit does not wait after its last.
        seconds: The length of one shot.
    """

    events: list[Event]
    waits: list[list[Wait]]
    seconds: float


def schedule(
    instructions: Iterable[Placed], target: Target, reported: Reported, *, twirling: bool
) -> Schedule:
    """Time the instructions, with clocks that count back from the end of the circuit."""
    events = [Event(placed[0].name, placed[1], placed) for placed in instructions]
    if twirling:
        events = _twirled(events)
    clock: dict[int, float] = defaultdict(float)
    needed_at: dict[int, float] = {}
    waits = []
    for name, qubits, placed in reversed(events):
        end = max([clock[qubit] for qubit in qubits], default=0.0)
        if name == "delay" and placed is not None:
            start = end + delay_seconds(placed[0], target)
        else:
            start = end + reported.figures(name, qubits).seconds
        waits.append([Wait(end, needed_at.get(qubit, end)) for qubit in qubits])
        for qubit in qubits:
            clock[qubit] = start
            if name not in IDLE:
                needed_at[qubit] = start
    return Schedule(events, waits[::-1], max(clock.values(), default=0.0))


def delay_seconds(instruction: CircuitInstruction, target: Target) -> float:
    """The length of a delay, or 0 if it is not a known time."""
    delay = instruction.operation
    unit = target.dt if delay.unit == "dt" else _SECONDS.get(delay.unit)
    return delay.duration * unit if unit and isinstance(delay.duration, int | float) else 0.0


def _twirled(events: Sequence[Event]) -> list[Event]:
    """The events as IBM's runtime runs them with its default twirling.

    Two-qubit gates are gathered into layers, each as early as it can be, and the final
    measurements make one more. Before a layer, each qubit that has been used so far gets two
    ``sx`` pulses, which do the work of its one-qubit gates and of the random Paulis.
    """
    before: dict[int, list[Event]] = defaultdict(list)
    layers: dict[int, list[Event]] = defaultdict(list)
    depth: dict[int, int] = defaultdict(int)
    final = _final_measurements(events)
    for index, event in enumerate(events):
        if index in final or not event.qubits or event.placed is None:
            continue
        layer = max(depth[qubit] for qubit in event.qubits)
        if event.name in IDLE:
            before[layer].append(event)
        elif len(event.qubits) == 1 and event.placed[0].is_standard_gate():
            before[layer].append(event._replace(name=_FREE))
        else:
            layers[layer].append(event)
            layer += 1
        depth.update(dict.fromkeys(event.qubits, layer))
    last = max(depth.values(), default=0)
    layers[last] = [events[index] for index in sorted(final)]
    return list(_dressed([(before[layer], layers[layer]) for layer in range(last + 1)]))


def _dressed(layers: Sequence[tuple[list[Event], list[Event]]]) -> Iterator[Event]:
    """Each layer's one-qubit gates, then the pulses that stand for them, and then the layer."""
    used: set[int] = set()
    for before, layer in layers:
        yield from before
        used.update(qubit for event in layer for qubit in event.qubits)
        everywhere = tuple(sorted(used))
        for qubit in everywhere:
            yield Event("sx", (qubit,), None)
            yield Event("sx", (qubit,), None)
        yield Event("barrier", everywhere, None)
        yield from layer
        yield Event("barrier", everywhere, None)


def _final_measurements(events: Sequence[Event]) -> set[int]:
    """The indices of the measurements after which nothing happens to their qubit or their bit."""
    final: set[int] = set()
    needed: set[object] = set()
    for index, (name, qubits, placed) in reversed(list(enumerate(events))):
        if name not in IDLE and placed is not None:
            wires = {*qubits, *placed[0].clbits}
            if name == "measure" and needed.isdisjoint(wires):
                final.add(index)
            needed |= wires
    return final
