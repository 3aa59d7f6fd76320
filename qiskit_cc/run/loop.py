"""The one loop behind learning, tomography, recovery and dry runs.

A method yields requests. A ``Run`` holds them to the budget, has them confirmed, and hands each to
a ``Runner``, whose bits go into the journal. See "A run, step by step" in ``docs/architecture.md``.
"""

from collections.abc import Callable
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc import observations
from qiskit_cc.errors import InputError, RunError, warn
from qiskit_cc.requests import Conditions, Forecast, History, Record, Request, Steps, Template
from qiskit_cc.results import Usage
from qiskit_cc.run.circuits import Circuits
from qiskit_cc.run.compiler import DEFAULT
from qiskit_cc.run.ibm import primitives
from qiskit_cc.run.journal.journal import Job, Journal
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.planning import make_plan
from qiskit_cc.run.runners import IbmRunner, LocalRunner, Runner

Method = Callable[[History, Conditions], Steps]
Obstacle = Callable[[Request], str | None]


class Run:
    """A method, its circuits, its journal and a machine.

    ``finish`` runs every job. A caller who runs them elsewhere goes round ``next_job``,
    ``hand_out`` and ``take`` instead.

    Args:
        method: Asks for the jobs.
        build: Gives the circuit that a template names. None if the scrambler is not at hand.
        journal: Holds the jobs, and is saved after each.
        machine: Where they run.
        placed: Gives that circuit compiled already. It is asked again if a part of it has died.
        shares_journal: The journal's answered jobs belong to other runs, as with recoveries. They
            count against no budget, and tie this run to no qubits.
        max_shots: A limit beside the machine's ``max_queries``.
    """

    def __init__(
        self,
        method: Method,
        build: Callable[[Template], QuantumCircuit] | None,
        journal: Journal,
        machine: Machine,
        *,
        placed: Callable[[Template], QuantumCircuit] | None = None,
        shares_journal: bool = False,
        max_shots: int | None = None,
    ) -> None:
        self._method, self.journal, self.machine = method, journal, machine
        self._limits = {"shots": max_shots, "queries": machine.options.max_queries}
        self._first_job = len(journal.history.records) if shares_journal else 0
        self._others_queries = journal.history.usage.queries if shares_journal else 0
        self._circuits = Circuits(machine, journal, self._first_job, build, placed)
        self._circuits.expire_calibration()
        self._steps: Steps | None = None
        self._forecast: Forecast | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts its method again from the history, since no generator can be copied."""
        return {**vars(self), "_steps": None, "_forecast": None}

    def finish(self) -> None:
        """Run the method on the machine until it asks for no more."""
        records, path = self.journal.history.records, self.journal.path
        answered = len(records)
        are_alike = self.journal.settings.get("noiseless") and self.machine.known_exact
        if self.journal.is_run_elsewhere and not are_alike and self.missing_request() is not None:
            raise InputError(
                f"{path}: the circuits of this journal were run elsewhere, so shots from "
                f"{self.machine.name} cannot join them; go on with --export and --counts, or with "
                "Experiment.load, or name another journal for a new run"
            )
        if answered > self._first_job:
            warn(observations.REUSING.format(path))
        local, at_ibm = LocalRunner(self._circuits), IbmRunner(self._circuits)
        if (left_open := self.journal.open_job) is not None:
            at_ibm.resume(left_open)
            if left_open.record is not None:
                self._after_job()
            else:  # The file keeps it until its replacement is confirmed: declining loses nothing.
                self.journal.jobs.pop()
                self._steps = None
        while (job := self.next_job(local.obstacle)) is not None:
            request, forecast = job.request, self._forecast
            self._forecast = None
            if forecast is not None:
                self._confirm(forecast, request, local)
            job.provenance = self._circuits.describe(job.request.template)
            self.machine.options.report(
                f"job {len(records) + 1}: {request.template.name}, {self._shots(job):,} shots"
            )
            runner: Runner = at_ibm if self.machine.is_paid(request.stage) else local
            runner.answer(job, forecast)
            self._after_job()
        self.machine.compiler.stale = None  # No job follows.
        if len(records) > answered:
            self.journal.save()

    def next_job(self, obstacle: Obstacle = lambda request: None) -> Job | None:
        """The open job, or else a new one, or None when the method has all it needs.

        Args:
            obstacle: Why the method should go without a request, if it can.
        """
        if self.journal.open_job is not None:
            return self.journal.open_job
        history, conditions = self.journal.history, self._conditions(obstacle)
        # After an error the method starts again from the history, so that no request is skipped.
        steps, self._steps = self._steps or self._method(history, conditions), None
        try:
            while isinstance(step := next(steps), Forecast):
                self._check_budget(conditions.total(step.certain))
                self._forecast = step
        except StopIteration as stop:
            history.end(stop.value)
            return None
        job = Job(step, executions=self._estimator_shots(step))
        shots = self._shots(job)
        self._check_budget(Usage(queries=shots * step.template.uses, shots=shots))
        self.journal.jobs.append(job)
        self._steps = steps
        return job

    def hand_out(self, job: Job, bound: bool = False) -> list[tuple[Any, ...]]:
        """The open job as PUBs, for a caller who runs it: one, or if bound one for each input."""
        job.provenance = self._circuits.describe(job.request.template)
        if self.machine.remote:
            self.journal.device = self.machine.device_name
        elif self.machine.name == DEFAULT:  # The caller has not said where it will run.
            job.provenance["device"] = None
        if bound and job.request.precision is None:
            return self._circuits.bound_pubs(job.request)
        return [self._circuits.pub(job.request)]

    def take(self, record: Record) -> None:
        """Answer the open job with what the caller has measured."""
        self.journal.jobs[-1].told = True
        self.journal.close_job(record)
        self._after_job()

    def missing_request(self) -> Request | None:
        """What the method still needs. Whatever it had to go without, it can do without again."""
        history, job = self.journal.history, self.journal.open_job
        if job is not None and not history.finished:
            return job.request
        reason = history.cut_short
        steps = self._method(history, self._conditions(lambda request: reason))
        try:
            while isinstance(step := next(steps), Forecast):
                pass
        except StopIteration as stop:
            history.end(stop.value)
            return None
        return step

    def circuit(self, template: Template) -> QuantumCircuit:
        """The compiled circuit."""
        return self._circuits.compiled(template)

    def _conditions(self, obstacle: Obstacle) -> Conditions:
        limit = self.machine.options.max_queries
        budget = None if limit is None else limit + self._others_queries
        return Conditions(budget, self.machine.cost, obstacle, self._circuits.clean_share)

    def _estimator_shots(self, request: Request) -> int | None:
        if request.precision is None:
            return None
        estimator = self.machine.primitive(request.stage)
        if not primitives.mitigates(estimator):
            return None
        return primitives.estimator_shots(estimator, self._circuits.pub(request))

    def _shots(self, job: Job) -> int:
        return job.executions or self.machine.cost(job.request.stage).shots

    def _check_budget(self, work: Usage) -> None:
        """Methods fit their jobs to the limits, so only work that cannot shrink is refused."""
        own = sum((job.usage for job in self.journal.history.records[self._first_job :]), Usage())
        for unit, limit in self._limits.items():
            spent, needed = getattr(own, unit), getattr(work, unit)
            if limit is not None and needed and spent + needed > limit:
                raise (RunError if spent else InputError)(
                    f"max_{unit}={limit:,} is too small: {spent:,} {unit} are spent and the next "
                    f"step needs {needed:,}; raise it to at least {spent + needed:,}, and dry_run "
                    "without it shows the most that the whole run can take"
                )

    def _confirm(self, forecast: Forecast, first: Request, local: LocalRunner) -> None:
        machine = self.machine
        # A paid run is planned even if nobody looks, so that it fails or warns before it spends.
        if machine.options.confirm or machine.paid:
            plan = make_plan(forecast, first, self._circuits, machine, local)
            machine.options.require_consent(plan)
        if machine.options.confirm:  # The answer may have taken hours.
            self._circuits.expire_calibration()

    def _after_job(self) -> None:
        self.journal.save()
        self._circuits.expire_calibration()
