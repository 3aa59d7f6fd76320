"""Bring the two qubits of each gate together, through empty sites where there are any.

See "How circuits are placed" in ``docs/recovery.md``.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import pairwise

from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import CXGate, SwapGate

from qiskit_cc.device.layout.chip import Chip
from qiskit_cc.device.layout.sections import PlacedInstruction

_CX, _SWAP = CircuitInstruction(CXGate()), CircuitInstruction(SwapGate())
GATES_INTO_EMPTY, GATES_IN_SWAP = 2, 3
"""The CNOTs that move a state into a neighbour in |0>, and those that exchange any two."""


class NoRoute(Exception):
    """A fixed wire stands in every path between the qubits of a gate."""


class Router:
    """Turns steps on wires into steps on a chip's sites.

    A wire enters an *empty* site, one known to be in |0>, with two CNOTs, and any other by a SWAP
    of three. The nearest pair goes first, which clears the way for those behind it.

    Args:
        chip: The sites and their prices.
        sites: The site of each wire, at the start of ``finish`` or at the end of ``prepare``.
        empty: The sites that are known to be in |0>.
        fixed: Wires that move for their own gates only. No other route passes through them.

    Attributes:
        sites: The site of each wire. There are as many wires as sites; the last ones are spare.
        steps: What has been done so far, on sites.
    """

    def __init__(
        self, chip: Chip, sites: Sequence[int], empty: Iterable[int], fixed: Iterable[int] = ()
    ) -> None:
        self._fixed = set(fixed)
        self.sites = list(sites)
        self.steps: list[PlacedInstruction] = []
        self._chip, self._empty = chip, set(empty)
        self._wires = {site: wire for wire, site in enumerate(sites)}
        self._clock = [0] * len(chip)
        self._measured: set[int] = set()

    def prepare(self, steps: Sequence[PlacedInstruction]) -> None:
        """Route a preparation from |0...0> so that it ends on ``sites``, which become its start.

        This works backwards in time, where a wire leaves its site empty after its last gate.
        """
        self._empty = set(self.sites) - {self.sites[q] for step in steps for q in step.qubits}
        self._run(steps[::-1], vanish=True)
        self.steps.reverse()

    def finish(self, steps: Sequence[PlacedInstruction]) -> None:
        """Route gates, and then measure each wire where it has ended, or on a better detector."""
        measurements = [step for step in steps if step.clbits]
        self._measured = {step.qubits[0] for step in measurements}
        self._run([step for step in steps if not step.clbits], vanish=False)
        for wire in sorted(self._measured, key=lambda w: (-self._chip.measuring[self.sites[w]], w)):
            self._seek_detector(wire)
        self.steps += [step.on(self.sites) for step in measurements]

    def _run(self, steps: Sequence[PlacedInstruction], *, vanish: bool) -> None:
        """Route the steps. With ``vanish``, a wire's site is empty after its last step."""
        queues: dict[int, deque[int]] = {}
        for index, step in enumerate(steps):
            for wire in step.qubits:
                queues.setdefault(wire, deque()).append(index)

        def is_next(index: int) -> bool:
            return all(queues[wire][0] == index for wire in steps[index].qubits)

        front = {queue[0] for queue in queues.values() if is_next(queue[0])}
        while front:
            index = min(front, key=lambda index: (self._separation(steps[index]), index))
            step = steps[index]
            if self._separation(step):
                self._bring_together(*step.qubits)
            self._apply(step.on(self.sites))
            front.remove(index)
            for wire in step.qubits:
                queues[wire].popleft()
            for wire in step.qubits:
                if queues[wire] and is_next(queues[wire][0]):
                    front.add(queues[wire][0])
                elif vanish and not queues[wire]:
                    self._empty.add(self.sites[wire])

    def _separation(self, step: PlacedInstruction) -> float:
        """Zero if the step can run at once, and otherwise the distance between its qubits."""
        if len(step.qubits) < 2:
            return 0.0
        a, b = (self.sites[wire] for wire in step.qubits)
        return 0.0 if b in self._chip.neighbours[a] else self._chip.distance[a, b]

    def _bring_together(self, first: int, second: int) -> None:
        path = self._cheapest_path(self.sites[first], self.sites[second])
        meeting = min(range(1, len(path)), key=lambda cut: self._price(path, cut))
        for half in _halves(path, meeting):
            for here, there in pairwise(half):
                self._move(here, there)

    def _price(self, path: Sequence[int], cut: int) -> float:
        """The loss if the ends of a path meet on the coupler before ``path[cut]``."""
        chip = self._chip
        loss, ready = chip.gate[path[cut - 1], path[cut]], 0
        for half in _halves(path, cut):
            time = self._clock[half[0]]
            for here, there in pairwise(half):
                loss += self._gates_into(there) * chip.gate[here, there]
                time = max(time, self._clock[there]) + self._gates_into(there)
            ready = max(ready, time)
            if self._wires[half[0]] in self._measured:
                loss += chip.measuring[half[-1]]
        return float(loss + ready * chip.waiting[path].sum())

    def _cheapest_path(self, start: int, goal: int) -> list[int]:
        """Dijkstra's search, round the fixed wires."""
        chip = self._chip
        paths, heap = {start: [start]}, [(0.0, start)]
        least = {start: 0.0}
        barred = {self.sites[wire] for wire in self._fixed} - {goal}
        while heap:
            loss, here = heapq.heappop(heap)
            if here == goal:
                return paths[goal]
            for there in chip.neighbours[here]:
                if there in barred:
                    continue
                further = loss + self._gates_into(there) * chip.hop[here, there]
                if further < least.get(there, math.inf):
                    least[there], paths[there] = further, [*paths[here], there]
                    heapq.heappush(heap, (further, there))
        raise NoRoute

    def _seek_detector(self, wire: int) -> None:
        """Leave a poor detector if that pays. Measured wires in the way move along too."""
        chip, start = self._chip, self.sites[wire]
        best, least = [start], chip.measuring[start]
        heap, seen = [(0.0, [start])], set()
        while heap and heap[0][0] * GATES_INTO_EMPTY < least:
            length, path = heapq.heappop(heap)
            if path[-1] in seen:
                continue
            seen.add(end := path[-1])
            if self._wires[end] in self._measured:
                for there in chip.neighbours[end]:
                    heapq.heappush(heap, (length + chip.hop[end, there], [*path, there]))
            elif (price := self._gates_into(end) * length + chip.measuring[end]) < least:
                best, least = path, price
        for there, here in pairwise(best[::-1]):
            self._move(here, there)

    def _gates_into(self, site: int) -> int:
        return GATES_INTO_EMPTY if site in self._empty else GATES_IN_SWAP

    def _move(self, here: int, there: int) -> None:
        if there in self._empty:
            self._apply(PlacedInstruction(_CX, (here, there)))
            self._apply(PlacedInstruction(_CX, (there, here)))
            self._empty.add(here)
        else:
            self._apply(PlacedInstruction(_SWAP, (here, there)), layers=GATES_IN_SWAP)
        moved, displaced = self._wires[here], self._wires[there]
        self._wires[here], self._wires[there] = displaced, moved
        self.sites[moved], self.sites[displaced] = there, here

    def _apply(self, step: PlacedInstruction, layers: int = 1) -> None:
        self.steps.append(step)
        self._empty.difference_update(step.qubits)
        if len(step.qubits) == 2:
            a, b = step.qubits
            self._clock[a] = self._clock[b] = max(self._clock[a], self._clock[b]) + layers


def _halves(path: Sequence[int], cut: int) -> tuple[Sequence[int], Sequence[int]]:
    """The ways from each end of a path to the coupler before ``path[cut]``."""
    return path[:cut], path[cut:][::-1]
