"""Under noise, let the shots follow the signal: search in rounds until the decoder is settled."""

import math
from collections.abc import Iterator
from dataclasses import replace

from qiskit_cc.algebra import gf2
from qiskit_cc.learning.clean_shots.preservation_test import Evidence
from qiskit_cc.learning.fourier import bell_samples
from qiskit_cc.learning.fourier.bell_samples import Inputs
from qiskit_cc.learning.selection import MessageView
from qiskit_cc.learning.spectral.analysis import Sighting
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Conditions, History, Stage, Steps

MAX_SHOTS = 150_000
ROUGHEST = 0.25
"""With 1 - R² below this for its operators, a decoder is within 0.1 of its certificate."""
_DIMENSION = 3
_FIRST_PER_OFFSET = 64
_THOROUGH_PER_INPUT = 256
_GROWTH = 3
_PATIENCE = 11
"""A run that has seen nothing gives up after this fraction of its ceiling."""
_SHARP = 0.02
"""The incoherence to rule out before stopping early, so that many weak rotations cannot hide."""
_BRIGHT = 0.77
"""Above this signal, a decoder is within 0.1 of its certificate whatever has dimmed it."""


class Schedule:
    """The sizes of the rounds, within the ceiling and the budget.

    Args:
        reserve: The most shots that the one-copy jobs after the rounds can take.

    Attributes:
        reserve: That number, lowered to suit a small budget.
        thorough: The shots below which a search stops only if it has explained everything.
    """

    def __init__(self, task: Task, history: History, conditions: Conditions, reserve: int) -> None:
        self._task, self._history, self._conditions = task, history, conditions
        self._ceiling = math.inf if task.options.shots else task.options.max_shots or MAX_SHOTS
        budget = math.inf if conditions.budget is None else conditions.budget
        self.reserve = int(min(reserve, self._ceiling / 4, budget / 5))
        self.thorough = _THOROUGH_PER_INPUT * bell_samples.robust_offsets(task.num_qubits)
        self._done = bell_samples.records_of(history)
        usage = history.usage
        self._room = min(
            self._ceiling - usage.shots - self.reserve, (budget - usage.queries - self.reserve) / 2
        )
        self.inputs = Inputs.for_task(task, 0, 1)
        least = conditions.cost(self.inputs.stage(task, 1)).shots / self.inputs.sets
        most_sets = min(self.thorough / 2, self._room / 2) / least
        self.inputs = Inputs.for_task(task, _DIMENSION, most_sets)

    def rounds(self) -> Iterator[Stage]:
        """Every round that may still come."""
        spent = sum(int(record.shots.sum()) for record in self._done)
        first = self.inputs.stage(self._task, 1)
        if self._done:
            first = self._done[0].request.stage
        if self._task.options.shots:
            if not self._done:
                yield first._replace(shots=math.ceil(self._task.options.shots / 2))
            return
        room = self._room
        while True:
            if not spent:
                goal = _FIRST_PER_OFFSET * self.inputs.offsets
            else:
                goal = self.thorough if 2 * spent < self.thorough else _GROWTH * spent
            # A round takes the rest of the room rather than leave a crumb of it.
            wanted = room if room < 1.5 * (goal - spent) and spent else min(goal - spent, room)
            stage = first._replace(shots=max(math.ceil(wanted / first.sets), 1))
            while stage.shots > 1 and self._conditions.cost(stage).shots > room:
                stage = stage._replace(shots=stage.shots - 1)
            shots = self._conditions.cost(stage).shots
            if spent and not spent / 4 <= shots <= room:
                return
            yield stage
            spent, room = spent + shots, room - shots

    def likely(self, signal: float) -> list[Stage]:
        """The rounds that a circuit with this chance of no error will probably need."""
        # A Pauli notices only about half of the errors.
        needed = 3 * math.sqrt(self.inputs.sets) * (1 - signal) / max(signal, 1e-9) / _SHARP
        needed = min(needed, max(self.thorough, needed * _SHARP / 0.11))
        if signal < _BRIGHT:
            needed = max(needed, 0.9 * self.thorough)
        stages: list[Stage] = []
        for stage in self.rounds():
            stages.append(stage)
            if self._conditions.total(stages).shots >= needed:
                break
        return stages

    def settled(self) -> bool:
        """Whether more shots are unlikely to change the result."""
        task, sighting = self._task, Sighting.of(self._task, self._history)
        classes, spent = sighting.classes, int(sighting.shots.counts.sum())
        if task.options.shots or task.noiseless:
            return True
        if classes.suspect and spent < _GROWTH**2 * self.thorough / 2:
            return False
        if spent < self.thorough:
            sharp = all(m.most < _SHARP or m.signal > 0.9 for m in classes.members)
            return sharp and not classes.dark and all(m.signal > _BRIGHT for m in classes.members)
        carriers, undecided = classes.members, classes.undecided
        if task.message is not None:
            carriers = carrying(classes.members, task)
            view = MessageView(sighting.generators, task.message, task.num_qubits)
            undecided = [pair for pair in undecided if view.carries(pair.pair)]
        if any(member.resolution > ROUGHEST for member in carriers):
            return False
        if task.message is not None:
            if not view.missing:
                return True
            seen = gf2.Echelon(view.carries(pair) for pair in sighting.sizes.largest())
            if len(seen) == view.missing and classes.refuted >= len(classes.undecided):
                return True
        if undecided and classes.refuted < 4 * len(undecided):
            return False
        if not sighting.hidden or classes.refuted > 64:
            return True
        return spent >= self._ceiling / _PATIENCE and not sighting.glimmers


def carrying(members: list[Evidence], task: Task) -> list[Evidence]:
    """The best-resolved members of G that together carry all that it has of the message."""
    view, operators = MessageView([], task.message or (), task.num_qubits), gf2.Echelon()
    ordered = sorted(members, key=lambda member: member.resolution)
    return [member for member in ordered if operators.add(view.carries(member.pair))]


def jobs(task: Task, history: History, conditions: Conditions, reserve: int) -> Steps:
    """Ask for rounds, all on the same inputs."""
    while True:
        schedule, done = (
            Schedule(task, history, conditions, reserve),
            bell_samples.records_of(history),
        )
        if done and schedule.settled():
            return None
        stage = next(schedule.rounds(), None)
        if stage is None:
            return "the limit on the shots was reached; raise max_shots or max_queries"
        if done:
            yield replace(done[0].request, shots=stage.shots)
        else:
            yield schedule.inputs.request(task, stage.shots, history.input_rng())
