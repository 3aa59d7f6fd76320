"""The one loop behind learning, tomography, recovery and dry runs."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from qiskit_cc.compiling.costs import measured_signal
from qiskit_cc.compiling.transpiling import check_isa
from qiskit_cc.errors import InputError, JobPending, RunError, warn
from qiskit_cc.execution.answers import read_answer
from qiskit_cc.execution.ibm import jobs as ibm
from qiskit_cc.execution.ibm import shot_counts
from qiskit_cc.execution.ibm.client import Calls
from qiskit_cc.execution.journal.format import write_journal
from qiskit_cc.execution.journal.journal import Job, Journal
from qiskit_cc.execution.local import Local
from qiskit_cc.execution.options import RunOptions
from qiskit_cc.execution.plan import make_plan, work_ahead
from qiskit_cc.execution.primitives import Primitives
from qiskit_cc.execution.pubs import Pubs
from qiskit_cc.execution.stepper import Method, Stepper
from qiskit_cc.requests import Conditions, Forecast, Request, Template
from qiskit_cc.simulation.external.known_samplers import is_remote

_PATIENCE = 600
"""The seconds of local simulation that a method may add without having been asked to."""


@dataclass
class Loop:
    """Answers a method's requests, and saves the journal to ``path``, if any, as it goes."""

    journal: Journal
    path: Path | None
    pubs: Pubs
    primitives: Primitives
    options: RunOptions

    @cached_property
    def _local(self) -> Local:
        return Local(self.pubs, self.primitives, self.options.progress)

    def finish(self, method: Method) -> None:
        """Run the method until it asks for no more."""
        history = self.journal.history
        conditions = Conditions(
            self.options.max_queries, self.primitives.cost, self._obstacle, self._clean_share
        )
        run = Stepper(method, self.journal, conditions, self._count_executions)
        answered = len(history.records)
        if answered:
            warn(f"reusing the finished jobs in {self.path}; name another journal for a new run")
        if (left_open := self.journal.open_job) is not None:
            self._resume(run, left_open)
        while (job := run.next_job()) is not None:
            forecast, run.forecast = run.forecast, None
            self._confirm(forecast, job.request)
            self._submit(run, job, forecast)
        if len(history.records) > answered:
            self._save()

    def _resume(self, run: Stepper, job: Job) -> None:
        """Collect a job that an earlier run left with the service, or else give it up.

        The file keeps a lost job until its replacement is confirmed, so declining loses nothing.
        """
        primitive = self.primitives.for_request(job.request)
        if job.tag is not None and is_remote(primitive):
            calls = self._calls(primitive)
            try:
                if (accepted := ibm.find_job(calls, job.id, job.tag)) is not None:
                    self._collect(run, job, calls, accepted)
                    return
            except ibm.JobLost as lost:
                warn(f"{lost}; a new job has to take its place, and the finished ones are kept")
        run.drop_job()

    def _confirm(self, forecast: Forecast | None, first: Request) -> None:
        if forecast is None:
            return
        if not forecast.most:
            forecast = Forecast(certain=[], most=[first.stage])
        if any(earlier.told for earlier in self.journal.jobs):
            warn(
                f"{self.path} holds counts that were taken elsewhere, and this run adds shots "
                f"from {self.primitives.name}"
            )
        if self.options.confirm is None:
            return
        declared = self.options.noiseless
        noiseless = self.primitives.noiseless if declared is None else declared
        timer = partial(self._local.seconds, first)
        plan = make_plan(forecast, self.pubs, self.primitives, noiseless, timer)
        if not self.options.confirm(plan):
            raise RunError("the run was not confirmed, so nothing more was submitted")

    def _submit(self, run: Stepper, job: Job, forecast: Forecast | None) -> None:
        request, history = job.request, self.journal.history
        shots = run.shots_of(job)
        self.options.report(
            f"job {len(history.records) + 1}: {request.template.name}, {shots:,} shots"
        )
        primitive = self.primitives.for_request(request)
        if not is_remote(primitive):
            ahead = work_ahead(forecast, self.pubs.circuit(request.template), self.primitives)
            self._record(job, self._local.run(request, ahead, history))
            return
        pub = self.pubs.pub(request)
        if shots > ibm.MAX_EXECUTIONS:
            raise InputError(
                f"a job of {shots:,} shots is over the device's limit of "
                f"{ibm.MAX_EXECUTIONS:,}; ask for fewer shots or a larger tolerance"
            )
        check_isa(pub[0], primitive.backend(), pub[1] if request.precision is None else None)
        self.journal.device = primitive.backend().name
        tag = job.make_tag()
        self._save()
        calls, limit = self._calls(primitive), self._time_limit(primitive, request, shots)
        accepted = ibm.submit(calls, primitive, pub, tag, limit)
        try:
            self._collect(run, job, calls, accepted)
        except ibm.JobLost as lost:
            raise RunError(
                f"{lost}; repeating the same command looks once more, and then submits only this "
                "job anew"
            ) from None

    def _calls(self, primitive: Any) -> Calls:
        return Calls(primitive.backend().service, self.options.timeout, self.options.report)

    def _time_limit(self, primitive: Any, request: Request, shots: int) -> int:
        """The caller's limit, as a keyword or in their primitive, or else one from the estimate."""
        options = primitive.options
        given = self.options.max_execution_time or options.max_execution_time
        given = given or getattr(options.environment, "max_execution_time", None)
        circuit = self.pubs.circuit(request.template)
        return int(
            given or ibm.time_limit(self.primitives.qpu_seconds(request.stage, circuit, shots))
        )

    def _collect(self, run: Stepper, job: Job, calls: Calls, accepted: Any) -> None:
        job.id = accepted.job_id()
        self._save()
        pending = None
        if self.path is not None and not self.options.wait:
            pending = JobPending(accepted.job_id(), self.path)
        try:
            result = ibm.collect(calls, accepted, pending)
        except ibm.JobFailed:
            run.drop_job()
            self._save()
            raise
        self._record(job, result)

    def _record(self, job: Job, result: Any) -> None:
        self.journal.close_job(read_answer(job.request, result))
        self._save()

    def _save(self) -> None:
        if self.path is not None:
            write_journal(self.path, self.journal)

    def _count_executions(self, request: Request) -> int | None:
        if request.precision is None:
            return None
        estimator = self.primitives.for_request(request)
        return shot_counts.estimator_shots(estimator, self.pubs.pub(request))

    def _clean_share(self, template: Template) -> float | None:
        return measured_signal(self.pubs.circuit(template), self.primitives.device)

    def _obstacle(self, request: Request) -> str | None:
        try:
            seconds = self._local.seconds(request)
        except RunError as error:
            return str(error)
        if seconds is None or seconds < _PATIENCE:
            return None
        return f"simulating it would take about {seconds / 60:,.0f} minutes"
