"""The working part of a device, as a graph with a price on every qubit and coupler.

The prices come from the calibration model, and guide the placement of ``docs/recovery.md``.
"""

from collections.abc import Collection
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

from qiskit_cc.device.calibration import Calibration, loss
from qiskit_cc.device.reported import Qubits

# The part of a device that works, as a Target for Qiskit's passes. See ``docs/recovery.md``.


def dead_qubits(calibration: Calibration) -> set[int]:
    """The qubits that cannot be measured, or on which a one-qubit gate does not work.

    IBM reports such a qubit with an error of 1, or drops it from the Target's instructions.
    """
    target, dead = calibration.target, set()
    names = [
        name
        for name in target
        if name == "measure" or _is_one_qubit_gate(target.operation_from_name(name))
    ]
    for qubit in range(target.num_qubits or 0):
        is_dropped = "measure" in target and not target.instruction_supported("measure", (qubit,))
        if is_dropped or any(calibration.reported.is_dead(name, (qubit,)) for name in names):
            dead.add(qubit)
    return dead


def has_loose_map(target: Target) -> bool:
    """Whether no gate is tied to the coupling map. Aer offers each anywhere, beside any map."""
    return not any(qubits and len(qubits) == 2 for qubits in target.qargs or ())


def healthy_target(calibration: Calibration, within: Collection[int] | None = None) -> Target:
    """A Target with the calibration model's errors, and only the two-qubit gates that work.

    A dead gate leaves its coupler in use if another gate works there. The Target has no angle
    bounds, no timing constraints and no gates on three or more qubits.

    Args:
        calibration: That of a device with a coupling map.
        within: The only qubits that may be coupled, or None for all.
    """
    target, reported = calibration.target, calibration.reported
    working = set(range(target.num_qubits) if within is None else within) - dead_qubits(calibration)

    def works(name: str, qubits: Qubits) -> bool:
        is_dead = reported.is_dead(name, qubits) or reported.is_dead(name, qubits[::-1])
        return len(qubits) == 1 or (working.issuperset(qubits) and not is_dead)

    def properties(name: str, qubits: Qubits) -> InstructionProperties:
        seconds, error = reported.figures(name, qubits)
        if calibration.gate_errors(name, qubits):
            error = min(error * calibration.scale, 1.0)
        return InstructionProperties(seconds, error if reported.is_calibrated else None)

    # A gate that is offered anywhere is held to the coupling map.
    anywhere = {1: [(q,) for q in range(target.num_qubits)], 2: list(target.build_coupling_map())}
    result = Target(num_qubits=target.num_qubits, dt=target.dt)
    for name in target:
        operation = target.operation_from_name(name)
        if isinstance(operation, type) or operation.num_qubits not in anywhere:
            continue  # A class stands for an instruction of any width, such as control flow.
        offered = anywhere[operation.num_qubits] if None in target[name] else target[name]
        if places := {q: properties(name, q) for q in offered if works(name, q)}:
            result.add_instruction(operation, places, name=name)
    return result


def _is_one_qubit_gate(operation: object) -> bool:
    return isinstance(operation, Gate) and operation.num_qubits == 1


Prices = NDArray[np.float64]

_PERFECT_COUPLER = 0.003
"""The price of a coupler that has no error, as on an uncalibrated device. Any positive price would
do there: it makes the route with the fewest gates the cheapest."""
_BYSTANDERS = 4
"""A guess at how many qubits wait for each gate of a route. It only steers the search: the circuits
that come of it are ranked by their true schedule."""
_PULSES = ("sx", "rx", "r", "u", "u3")
"""The first of these that a device has stands for its one-qubit gates."""


class Chip:
    """The largest connected set of working qubits. They are numbered from 0, as *sites*.

    A price is a ``calibration.loss``: minus the logarithm of the chance of no error.

    Args:
        calibration: The device's.
        within: The only qubits that may be used, or None for all.

    Attributes:
        calibration: As given.
        target: The device's own Target, with its gates and their angle bounds.
        healthy: The ``healthy_target``, which Qiskit's passes compile for.
        qubits: The device's index of each site.
    """

    def __init__(self, calibration: Calibration, within: Collection[int] | None = None) -> None:
        self.calibration, self.target = calibration, calibration.target
        self.healthy = healthy_target(calibration, within)
        coupling = self.healthy.build_coupling_map()
        is_coupled = coupling is not None and coupling.get_edges()
        self.qubits: list[int] = (
            sorted(coupling.largest_connected_component()) if is_coupled else [0]
        )

    def __len__(self) -> int:
        return len(self.qubits)

    @cached_property
    def coupling(self) -> CouplingMap:
        """The couplers between sites, in both directions."""
        return CouplingMap(np.argwhere(np.isfinite(self.gate)).tolist())

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """For each site, those that it is coupled to."""
        return [np.flatnonzero(np.isfinite(row)).tolist() for row in self.gate]

    @cached_property
    def measuring(self) -> Prices:
        """The price of measuring each site."""
        return np.array([loss(self.calibration.measurement_error(q)) for q in self.qubits])

    @cached_property
    def waiting(self) -> Prices:
        """The price of each site's waiting for one layer of two-qubit gates."""
        return self._idle_rates * self.layer_seconds

    @cached_property
    def gate(self) -> Prices:
        """The price of a two-qubit gate and a one-qubit gate at each end. Infinite off couplers."""
        pulse = next((name for name in _PULSES if name in self.target), _PULSES[0])
        single = np.array([self.calibration.gate_loss(pulse, (q,)) for q in self.qubits])
        return self._couplers[0] + single[:, None] + single

    @cached_property
    def delay(self) -> Prices:
        """The price of one typical qubit's waiting for a gate on each coupler."""
        return self._couplers[1] * np.median(self._idle_rates)

    @cached_property
    def hop(self) -> Prices:
        """The price of a gate in a route, with the waiting that it causes."""
        return self.gate + _BYSTANDERS * self.delay

    @cached_property
    def distance(self) -> Prices:
        """The least sum of ``hop`` between each two sites."""
        from scipy.sparse.csgraph import dijkstra

        return np.asarray(dijkstra(np.where(np.isfinite(self.hop), self.hop, 0)))

    @cached_property
    def layer_seconds(self) -> float:
        """A usual two-qubit gate, and half as much again for the one-qubit gates beside it.

        On FakeKingston a CZ takes 68 ns, and a one-qubit pulse 32 ns.
        """
        losses, seconds = self._couplers
        return 1.5 * float(np.median(seconds[np.isfinite(losses)]))

    @cached_property
    def _idle_rates(self) -> Prices:
        return np.array([self.calibration.idle_rate(qubit) for qubit in self.qubits])

    @cached_property
    def _couplers(self) -> tuple[Prices, Prices]:
        """The loss and the seconds of the best gate between each two sites."""
        site = {qubit: place for place, qubit in enumerate(self.qubits)}
        losses = np.full((len(self), len(self)), np.inf)
        seconds = np.zeros_like(losses)
        for name in self.healthy:
            for qubits, properties in self.healthy[name].items():
                if qubits and len(qubits) == 2 and qubits[0] in site:
                    a, b = site[qubits[0]], site[qubits[1]]
                    price = self.calibration.gate_loss(name, qubits) or _PERFECT_COUPLER
                    if price < losses[a, b]:
                        losses[a, b] = losses[b, a] = price
                        seconds[a, b] = seconds[b, a] = properties.duration
        return losses, seconds
