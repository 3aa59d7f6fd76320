"""What a compiled circuit costs: qubits, gates, time and signal.

Times are those of the schedule that a device uses, with every gate as late as possible.
"""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_LEAST_SUCCESS = 1e-12


class _Totals(NamedTuple):
    loss: float | None
    seconds: float | None
    waited: list[float]


def active_qubits(circuit: QuantumCircuit) -> list[int]:
    """The indices of the qubits that something other than a barrier or a delay acts on."""
    used = {q for op in circuit.data if op.name not in ("barrier", "delay") for q in op.qubits}
    return [index for index, qubit in enumerate(circuit.qubits) if qubit in used]


def count_two_qubit_gates(circuit: QuantumCircuit) -> int:
    """The gates that act on exactly two qubits."""
    return sum(len(op.qubits) == 2 and op.name != "barrier" for op in circuit.data)


def duration(circuit: QuantumCircuit, device: Any) -> float | None:
    """The seconds of one shot, measurement included, or None with no calibrated durations."""
    return None if device is None else _totals(circuit, device.target).seconds


def expected_signal(circuit: QuantumCircuit, device: Any) -> float | None:
    """The chance that no gate, readout or waiting qubit fails, or None with no calibration."""
    loss = None if device is None else signal_loss(circuit, device.target)
    return None if loss is None else math.exp(-loss)


def measured_signal(circuit: QuantumCircuit, device: Any) -> float | None:
    """As ``expected_signal``, but only of the failures from which gates lead to a measurement.

    In a wide and shallow circuit with few measurements, most failures go unseen.
    """
    loss = None if device is None else _totals(circuit, device.target, seen_only=True).loss
    return None if loss is None else math.exp(-loss)


def signal_loss(circuit: QuantumCircuit, target: Target) -> float | None:
    """Minus the logarithm of ``expected_signal``, which still ranks hopeless circuits."""
    return _totals(circuit, target).loss


def idle_seconds(circuit: QuantumCircuit, target: Target) -> list[float]:
    """How long each qubit waits between its first and its last operation."""
    return _totals(circuit, target).waited


def error_loss(error: float) -> float:
    """Minus the logarithm of the success rate, so that the losses of gates add up."""
    return -math.log(max(1 - error, _LEAST_SUCCESS))


def idle_rate(target: Target, qubit: int) -> float:
    """The X, Y and Z errors a second of a qubit that waits: 1 / 4 T1 + 1 / 2 T2."""
    known = target.qubit_properties
    properties = known[qubit] if known else None
    t1 = getattr(properties, "t1", None) or math.inf
    t2 = min(getattr(properties, "t2", None) or math.inf, 2 * t1)
    return 1 / (4 * t1) + 1 / (2 * t2)


def _totals(circuit: QuantumCircuit, target: Target, *, seen_only: bool = False) -> _Totals:
    """Schedule backwards from the end. A qubit waits only between its first and last operation."""
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    steps = [(op.name, tuple([index[qubit] for qubit in op.qubits])) for op in circuit.data]
    delays = [delay_seconds(op.operation, target) for op in circuit.get_instructions("delay")]
    counted = _reach_a_measurement(steps) if seen_only else [True] * len(steps)
    counts = Counter(compress(steps, counted))
    losses, lengths = [], {}
    for name, qubits in dict.fromkeys(steps):
        places = target.get(name) or {}
        properties = places.get(qubits) or places.get(None)
        lengths[name, qubits] = getattr(properties, "duration", None) or 0.0
        if properties is not None and properties.error is not None:
            losses.append(counts[name, qubits] * error_loss(properties.error))

    clock = [0.0] * circuit.num_qubits
    waited = [0.0] * circuit.num_qubits
    needed_at: dict[int, float] = {}
    for (name, qubits), matters in zip(reversed(steps), reversed(counted), strict=True):
        end = max([clock[qubit] for qubit in qubits], default=0.0)
        start = end + (delays.pop() if name == "delay" else lengths[name, qubits])
        for qubit in qubits:
            clock[qubit] = start
            if matters and name not in ("barrier", "delay"):
                waited[qubit] += end - needed_at.get(qubit, end)
                needed_at[qubit] = start
    decay = sum(idle_rate(target, qubit) * wait for qubit, wait in enumerate(waited) if wait)
    loss = sum(losses) + decay if losses or decay else None
    return _Totals(loss, max(clock, default=0.0) or None, waited)


def _reach_a_measurement(steps: Sequence[tuple[str, tuple[int, ...]]]) -> list[bool]:
    """Whether each step can change a measured bit."""
    watched: set[int] = set()
    reach = []
    for name, qubits in reversed(steps):
        reach.append(name == "measure" or (name != "barrier" and not watched.isdisjoint(qubits)))
        if reach[-1]:
            watched.update(qubits)
    return reach[::-1]


def delay_seconds(delay: Any, target: Target) -> float:
    """The length of a ``Delay``, or 0 if it is not a known time."""
    unit = target.dt if delay.unit == "dt" else _SECONDS.get(delay.unit)
    return delay.duration * unit if unit and isinstance(delay.duration, int | float) else 0.0
