"""The working part of a device, as a graph with a price on every qubit and coupler."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.transpiler import CouplingMap, Target

from qiskit_cc.compiling.costs import error_loss, idle_rate

Prices = NDArray[np.float64]

_DEAD = 0.5
"""A gate or a readout with this error or more carries no information."""
_USUAL_ERROR = 0.003
"""Stands in for the error of a coupler that has no calibration."""
_BYSTANDERS = 4
"""About so many qubits wait for each gate of a route."""


class Chip:
    """The largest connected set of working qubits. They are numbered from 0, as *sites*.

    A price is a loss of signal, in the sense of ``costs.signal_loss``.

    Attributes:
        target: The device's own Target, with its gates and their angle bounds.
        healthy: A Target without the dead couplers and those of dead qubits. It has no angle
            bounds, so it serves for layout and routing alone.
        qubits: The device's index of each site.
    """

    def __init__(self, target: Target) -> None:
        self.target = target
        self.healthy = _without_dead_couplers(target)
        coupling = self.healthy.build_coupling_map()
        connected = coupling is not None and coupling.size()
        self.qubits: list[int] = (
            sorted(coupling.largest_connected_component()) if connected else [0]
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
    def readout(self) -> Prices:
        """The price of measuring each site."""
        return np.array([error_loss(self._one_qubit(q, ["measure"])) for q in self.qubits])

    @cached_property
    def waiting(self) -> Prices:
        """The price of each site's waiting for one layer of two-qubit gates."""
        return self._idle_rates * self.layer_seconds

    @cached_property
    def gate(self) -> Prices:
        """The price of a two-qubit gate and a one-qubit gate at each end. Infinite off couplers."""
        single = np.array([self._one_qubit(q, ["sx", "rx", "u"]) for q in self.qubits])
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
    def _idle_rates(self) -> Prices:
        return np.array([idle_rate(self.target, qubit) for qubit in self.qubits])

    @cached_property
    def layer_seconds(self) -> float:
        """A usual two-qubit gate, and half as much again for the one-qubit gates beside it."""
        losses, seconds = self._couplers
        return 1.5 * float(np.median(seconds[np.isfinite(losses)]))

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
                    loss = error_loss(getattr(properties, "error", None) or _USUAL_ERROR)
                    if loss < losses[a, b]:
                        losses[a, b] = losses[b, a] = loss
                        seconds[a, b] = seconds[b, a] = getattr(properties, "duration", None) or 0
        return losses, seconds

    def _one_qubit(self, qubit: int, names: list[str]) -> float:
        """The error of the first of these operations that the device has."""
        for name in names:
            if name in self.target:
                return getattr(self.target[name].get((qubit,)), "error", None) or 0.0
        return 0.0


def _without_dead_couplers(target: Target) -> Target:
    def dead(properties: Any) -> bool:
        return properties is not None and (properties.error or 0) >= _DEAD

    broken = {
        frozenset(qubits)
        for name in target
        for qubits, properties in target[name].items()
        if qubits and dead(properties)
    }
    dead_qubits = {qubit for qubits in broken if len(qubits) == 1 for qubit in qubits}
    result = Target(
        num_qubits=target.num_qubits, dt=target.dt, qubit_properties=target.qubit_properties
    )
    for name in target:
        operation = target.operation_from_name(name)
        if isinstance(operation, type):
            continue  # Control flow, which no circuit of ours has.
        places = {
            qubits: properties
            for qubits, properties in target[name].items()
            if not qubits
            or len(qubits) == 1
            or not (frozenset(qubits) in broken or dead_qubits.intersection(qubits))
        }
        if places:
            result.add_instruction(operation, places, name=name)
    return result
