"""What a run may still spend, under ``max_shots`` and ``max_queries`` together.

``docs/reference.md`` gives the defaults.
"""

import math
from typing import NamedTuple

from qiskit_cc.errors import InputError, RunError
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Conditions, Forecast, History, Request, Stage, Steps, passed_through
from qiskit_cc.results import Usage

NOISY_MAX_SHOTS = 150_000
"""The default under noise. At 0.4 ms a shot it is a minute, a tenth of IBM's free month."""

_BELL_SHARE = 0.8
"""The part of the limits that Bell shots may take under noise. The signs of G take about a fifth of
what its first round does, so this leaves them room for a second try."""

EXHAUSTED = "the limit on the shots was reached; raise max_shots, and max_queries if it is given"


class Budget(NamedTuple):
    """So many shots and so many queries. Either may be infinite."""

    shots: float
    queries: float

    @classmethod
    def whole(cls, task: Task, conditions: Conditions) -> "Budget":
        """The limits of the whole run."""
        has_default = not task.noiseless and task.options.shots is None
        shots = task.options.max_shots or (NOISY_MAX_SHOTS if has_default else math.inf)
        return cls(shots, math.inf if conditions.budget is None else conditions.budget)

    @classmethod
    def left(cls, task: Task, history: History, conditions: Conditions) -> "Budget":
        """What the jobs so far have left of the limits."""
        return cls.whole(task, conditions).minus(history.usage)

    @classmethod
    def for_copies(
        cls, copies: int, task: Task, history: History, conditions: Conditions
    ) -> "Budget":
        """Under noise, what is left for the jobs on two copies of the scrambler, or on one."""
        own = cls.whole(task, conditions).part(_BELL_SHARE if copies == 2 else 1 - _BELL_SHARE)
        for record in history.records:
            if record.request.template.uses == copies:
                own = own.minus(record.usage)
        left = cls.left(task, history, conditions)
        return cls(min(own.shots, left.shots), min(own.queries, left.queries))

    @staticmethod
    def limit_for(bell_shots: float) -> float:
        """The ``max_shots`` that allows so many Bell shots under noise."""
        return bell_shots / _BELL_SHARE

    def minus(self, usage: Usage) -> "Budget":
        """What is left after some work."""
        return Budget(self.shots - usage.shots, self.queries - usage.queries)

    def part(self, share: float) -> "Budget":
        """A share of both limits."""
        return Budget(share * self.shots, share * self.queries)

    def shots_with(self, uses: int) -> float:
        """The shots that it pays for, if each uses the scrambler so often."""
        return min(self.shots, self.queries / uses)

    def share_of(self, usage: Usage) -> float:
        """How much of some work it pays for: 1 or more if it pays for all."""
        return min(self.shots / usage.shots, self.queries / usage.queries)

    def fitted(self, stage: Stage, conditions: Conditions) -> Stage | None:
        """The stage with as many of its shots as can be paid for, or None if not one can."""
        shots = int(min(stage.shots, self.shots_with(stage.template.uses) / stage.sets))
        # Twirling rounds shots up, so a stage can cost more than it asks for.
        while shots > 0:
            share = self.share_of(conditions.cost(stage._replace(shots=shots)))
            if share >= 1:
                return stage._replace(shots=shots)
            shots = int(shots * share)
        return None


def within_max_shots(steps: Steps, task: Task, history: History, conditions: Conditions) -> Steps:
    """The same steps, refused where they would pass the caller's ``max_shots``.

    Methods fit their jobs to the budget, so only work that cannot shrink is refused. The loop does
    the same for ``max_queries``.

    Raises:
        InputError: Nothing has been spent.
        RunError: Something has, which a journal keeps.
    """
    limit = task.options.max_shots

    def checked(step: Request | Forecast) -> Request | Forecast:
        if limit is not None:
            stages = step.certain if isinstance(step, Forecast) else [step.stage]
            spent, needed = history.usage.shots, conditions.total(stages).shots
            if needed and spent + needed > limit:
                raise (RunError if spent else InputError)(
                    f"max_shots={limit:,} is too small: {spent:,} shots are spent and the next "
                    f"step needs {needed:,}; raise it, or leave it out"
                )
        return step

    return passed_through(checked, steps)
