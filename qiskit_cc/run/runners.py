"""The ways to have a journal's open job answered: here, or by IBM's service.

See ``docs/simulation.md`` and ``docs/hardware.md``.
"""

from collections.abc import Sequence
from typing import Any, Protocol

from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.decoupling import with_echoes
from qiskit_cc.device.isa import check_isa
from qiskit_cc.errors import InputError, JobPending, RunError, warn
from qiskit_cc.progress import LONG_SECONDS, StatusLine, announce
from qiskit_cc.requests import Forecast, Request, Stage
from qiskit_cc.run.answers import read_answer
from qiskit_cc.run.circuits import Circuits
from qiskit_cc.run.ibm import account, primitives
from qiskit_cc.run.ibm import jobs as ibm
from qiskit_cc.run.ibm.client import Calls
from qiskit_cc.run.journal.journal import Job
from qiskit_cc.simulator.local_jobs import local_advice, local_seconds, run_locally


class Runner(Protocol):
    """What the loop hands a job to."""

    def answer(self, job: Job, forecast: Forecast | None) -> None:
        """Run the journal's open job, and close it with its bits.

        Args:
            job: That job.
            forecast: The work from here on, this job included, if the method has just announced it.
        """


_PATIENCE = 600
"""A budget: the seconds of simulation that a method may add without having been asked to."""


class LocalRunner:
    """Runs jobs on this computer, or on another vendor's backend, and announces a long wait."""

    def __init__(self, circuits: Circuits) -> None:
        self._circuits, self._machine = circuits, circuits.machine
        self._announced_seconds = 0.0
        self._line = StatusLine()
        self._timings: dict[tuple[Request, int, int], float | None] = {}

    def seconds(self, request: Request, stages: Sequence[Stage] = ()) -> float | None:
        """About how long a request takes, or else the stages of work that begin with it.

        Later inputs are not drawn yet, so every stage is timed on the request's circuit and inputs.
        Stages with fewer copies of the scrambler are left out, being much quicker.

        Returns:
            None if that cannot be told, or if the request does not run on this computer.

        Raises:
            RunError: The work does not fit in memory.
        """
        if self._machine.remote or request.precision is not None:
            return None
        heavy = [
            stage
            for stage in stages
            if stage.sets
            and stage.precision is None
            and stage.template.uses >= request.template.uses
        ]
        total = 0.0
        for stage in heavy or [request.stage]:
            sets = min(stage.sets, len(request.turns))
            timed = self._time(request, sets, stage.shots)
            if timed is None:
                return None
            total += timed * stage.sets / sets
        return total

    def advice(self, request: Request) -> str:
        """A clause on how to simulate the request faster. Mostly empty."""
        return local_advice(self._machine.sampler, self._circuits.compiled(request.template))

    def obstacle(self, request: Request) -> str | None:
        """Why a method should go without this request if it can, or None."""
        try:
            seconds = self.seconds(request)
        except RunError as error:
            return str(error)
        if seconds is None or seconds < _PATIENCE:
            return None
        return "simulating it would take over ten minutes"

    def answer(self, job: Job, forecast: Forecast | None) -> None:
        """Run the job. The history gives it its number and its seed."""
        machine, journal, request = self._machine, self._circuits.journal, job.request
        self._announce_if_long(request, forecast)
        pub = self._circuits.pub(request)
        if request.precision is None:  # A rehearsal rounds the shots as twirling would.
            pub = (*pub[:2], machine.cost(request.stage).shots // len(request.turns))

        def report(text: str) -> None:
            line = f"job {len(journal.history.records) + 1}: {text}"
            if machine.options.progress is None and self._announced_seconds:
                self._line.show(line)
            else:
                machine.options.report(line)

        primitive, rng = machine.primitive(request.stage), journal.history.simulator_rng()
        with self._line:
            result = run_locally(primitive, pub, rng, report, compiled=machine.compiler.compiles)
        journal.close_job(read_answer(request, result))

    def _announce_if_long(self, request: Request, forecast: Forecast | None) -> None:
        """Speak once, and again only if the work has more than doubled."""
        ahead: Sequence[Stage] = ()
        if forecast is not None:
            ahead = forecast.certain if forecast.likely is None else forecast.likely
        seconds = max(self.seconds(request) or 0.0, self.seconds(request, ahead) or 0.0)
        if seconds > max(LONG_SECONDS, 2 * self._announced_seconds):
            subject = "the next part of this run" if self._announced_seconds else "this run"
            announce(seconds, subject, self.advice(request))
            self._announced_seconds = seconds

    def _time(self, request: Request, sets: int, shots: int) -> float | None:
        """The seconds for the request's first few parameter sets, at so many shots each."""
        key = request, sets, shots
        if key not in self._timings:
            circuit, values, _ = self._circuits.pub(request)
            values = None if values is None else values[:sets]
            rounded = self._machine.cost(Stage(request.template, 1, shots)).shots
            self._timings[key] = local_seconds(self._machine.sampler, circuit, values, rounded)
        return self._timings[key]


class IbmRunner:
    """Runs jobs at IBM, and saves the journal after each step that a crash must not undo."""

    def __init__(self, circuits: Circuits) -> None:
        self._circuits, self._machine, self._journal = circuits, circuits.machine, circuits.journal

    def answer(self, job: Job, forecast: Forecast | None) -> None:
        """Submit the job, and wait for it."""
        request, machine = job.request, self._machine
        primitive, pub = machine.primitive(request.stage), self._circuits.pub(request)
        if (shots := job.executions or machine.cost(request.stage).shots) > ibm.MAX_EXECUTIONS:
            raise InputError(
                f"a job of {shots:,} shots is over the device's limit of "
                f"{ibm.MAX_EXECUTIONS:,}; ask for fewer shots or a larger tolerance"
            )
        device = primitive.backend()
        check_isa(pub[0], device, pub[1] if request.precision is None else None)
        seconds = int(
            machine.options.max_execution_time
            or primitives.own_time_limit(primitive)
            or ibm.time_limit(machine.qpu_seconds(request.stage, pub[0]))
        )
        calls = machine.calls(request.stage)
        account.warn_if_offline(calls, device)
        # Twirling rewrites a circuit, so only the runtime can then add echoes.
        if machine.decouples and request.precision is None and not machine.options.twirling:
            pub = (with_echoes(pub[0], Calibration(machine.device)), *pub[1:])
        tag = job.make_tag()
        with primitives.job_options(primitive, request.stage, tag, seconds):
            self._journal.device = device.name
            job.provenance.update(
                device=device.name, runtime_options=primitives.options_used(primitive)
            )
            self._journal.save()
            accepted = ibm.submit(calls, primitive, pub, tag)
        try:
            self._collect(job, calls, accepted)
        except ibm.JobLost as lost:
            raise RunError(
                f"{lost}; repeating the same command looks once more, and then submits only this "
                "job anew"
            ) from None

    def resume(self, job: Job) -> None:
        """Collect a job that an earlier run left with the service, if it is still there."""
        if job.tag is None or not self._machine.is_paid(job.request.stage):
            return
        calls = self._machine.calls(job.request.stage)
        try:
            if (accepted := ibm.find_job(calls, job.id, job.tag)) is not None:
                self._collect(job, calls, accepted)
        except ibm.JobLost as lost:
            warn(f"{lost}; a new job has to take its place, and the finished ones are kept")

    def _collect(self, job: Job, calls: Calls, accepted: Any) -> None:
        job.id = accepted.job_id()
        self._journal.save()
        pending = None
        if self._journal.path is not None and not self._machine.options.wait:
            pending = JobPending(accepted.job_id(), self._journal.path)
        try:
            result = ibm.collect(calls, accepted, pending)
        except ibm.JobFailed:
            self._journal.jobs.pop()
            self._journal.save()
            raise
        self._journal.close_job(read_answer(job.request, result))
        self._journal.save()
        job.provenance.update(ibm.charge(calls, accepted))
