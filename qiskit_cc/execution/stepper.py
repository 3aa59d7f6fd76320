"""A method and its journal, taken one job at a time."""

from collections.abc import Callable
from typing import Any

from qiskit_cc.errors import InputError, RunError
from qiskit_cc.execution.journal.journal import Job, Journal
from qiskit_cc.requests import Conditions, Forecast, History, Request, Steps

Method = Callable[[History, Conditions], Steps]


class Stepper:
    """Asks the method for the next job, and holds it to the budget. It runs nothing itself.

    Args:
        count_executions: The shots of a request, where those differ from its stage's cost.

    Attributes:
        forecast: What the method has announced and nobody has confirmed yet.
    """

    def __init__(
        self,
        method: Method,
        journal: Journal,
        conditions: Conditions,
        count_executions: Callable[[Request], int | None] | None = None,
    ) -> None:
        self.journal, self.conditions = journal, conditions
        self.forecast: Forecast | None = None
        self._method, self._count_executions = method, count_executions
        self._steps: Steps | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts its method again from the history, since no generator can be copied."""
        return {**vars(self), "_steps": None, "forecast": None}

    def next_job(self) -> Job | None:
        """The open job, or else a new one, or None when the method has all it needs."""
        if self.journal.open_job is not None:
            return self.journal.open_job
        # After an error the method starts again from the history, so that no request is skipped.
        steps, self._steps = self._steps, None
        steps = steps or self._method(self.journal.history, self.conditions)
        while True:
            try:
                step = next(steps)
            except StopIteration as stop:
                self.journal.history.end(stop.value)
                return None
            if isinstance(step, Forecast):
                self._check_budget(self.conditions.total(step.certain).queries)
                self.forecast = step
                continue
            job = Job(step, executions=self._count_executions and self._count_executions(step))
            self._check_budget(self.shots_of(job) * step.template.uses)
            self.journal.jobs.append(job)
            self._steps = steps
            return job

    def shots_of(self, job: Job) -> int:
        """All the shots that a job will take."""
        return job.executions or self.conditions.cost(job.request.stage).shots

    def drop_job(self) -> None:
        """Give up the open job. The method will ask for what it lacks anew."""
        self.journal.jobs.pop()
        self._steps = None

    def _check_budget(self, queries: int) -> None:
        budget, spent = self.conditions.budget, self.journal.history.usage.queries
        if budget is not None and queries and spent + queries > budget:
            raise (RunError if spent else InputError)(
                f"max_queries={budget:,} is too small: {spent:,} queries are spent and the next "
                f"step needs {queries:,}; raise the budget, or ask for less precision"
            )
