"""Work out a ``Plan`` from what a method has announced. See "Costs" in ``docs/hardware.md``."""

import math
from collections.abc import Sequence
from contextlib import suppress

from qiskit.primitives import BackendSamplerV2, PrimitiveResult

from qiskit_cc.device.costs import active_qubits, count_two_qubit_gates
from qiskit_cc.errors import InputError, RunError, warn
from qiskit_cc.progress import LONG_SECONDS, StatusLine, announce
from qiskit_cc.requests import Forecast, History, Request, Stage
from qiskit_cc.results import Usage
from qiskit_cc.run.circuits import Circuits
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.plan import Plan
from qiskit_cc.simulator.external.run import BackendSampler
from qiskit_cc.simulator.external.vendor_backend import job_limits
from qiskit_cc.simulator.local_jobs import local_advice, local_seconds, run_locally

# Run requests on this computer, and say beforehand if one will take long.
#
# See ``docs/simulation.md``.

_PATIENCE = 600
"""A budget: the seconds of simulation that a method may add without having been asked to."""


class LocalJobs:
    """The simulated jobs of one run."""

    def __init__(self, circuits: Circuits, machine: Machine) -> None:
        self._circuits, self._machine = circuits, machine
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

    def obstacle(self, request: Request) -> str | None:
        """Why a method should go without this request if it can, or None."""
        try:
            seconds = self.seconds(request)
        except RunError as error:
            return str(error)
        if seconds is None or seconds < _PATIENCE:
            return None
        return f"simulating it would take about {seconds / 60:,.0f} minutes"

    def run(self, request: Request, ahead: Sequence[Stage], history: History) -> PrimitiveResult:
        """Run the history's next job.

        Args:
            request: The job.
            ahead: The work that is expected from here on, this job included. Empty if unknown.
            history: Gives the job its number and its seed.
        """
        machine = self._machine
        self._announce_if_long(request, ahead)
        pub = self._circuits.pub(request)
        if request.precision is None:  # A rehearsal rounds the shots as twirling would.
            pub = (*pub[:2], machine.cost(request.stage).shots // len(request.turns))

        def report(text: str) -> None:
            line = f"job {len(history.records) + 1}: {text}"
            if machine.options.progress is None and self._announced_seconds:
                self._line.show(line)
            else:
                machine.options.report(line)

        primitive, rng = machine.primitive(request.stage), history.simulator_rng()
        with self._line:
            return run_locally(primitive, pub, rng, report, compiled=machine.compiles)

    def _announce_if_long(self, request: Request, ahead: Sequence[Stage]) -> None:
        """Speak once, and again only if the work has more than doubled."""
        seconds = max(self.seconds(request) or 0.0, self.seconds(request, ahead) or 0.0)
        if seconds > max(LONG_SECONDS, 2 * self._announced_seconds):
            subject = "the next part of this run" if self._announced_seconds else "this run"
            circuit = self._circuits.compiled(request.template)
            announce(seconds, subject, local_advice(self._machine.sampler, circuit))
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


def likely_work(
    forecast: Forecast, first: Request, circuits: Circuits, machine: Machine
) -> Sequence[Stage]:
    """The stages to expect of a run that begins with this request."""
    if forecast.likely is None:
        return forecast.most
    share = None if machine.noiseless else circuits.clean_share(first.template)
    return forecast.likely(share or 1.0)


def make_plan(
    forecast: Forecast, first: Request, circuits: Circuits, machine: Machine, local: LocalJobs
) -> Plan:
    """Compile the circuits that a method has announced, and describe the work.

    Args:
        forecast: The announcement.
        first: The request that the work begins with.
        circuits: Keeps what is compiled here for the run itself.
        machine: Where the work would run.
        local: Tells how long it would take to simulate.

    Warns:
        UserWarning: The work may take more QPU time than the account has left.
    """
    if not forecast.most:
        forecast = forecast._replace(most=[first.stage])
    templates = [stage.template for stage in forecast.most]
    compiled = [circuits.compiled(template) for template in templates]
    shares = [1.0] if machine.noiseless else [circuits.clean_share(each) for each in templates]
    likely = likely_work(forecast, first, circuits, machine)

    def cost(stages: Sequence[Stage]) -> Usage:
        return sum(map(machine.cost, stages), Usage())

    def qpu_seconds(stages: Sequence[Stage]) -> float:
        return sum(
            machine.qpu_seconds(stage, circuits.compiled(stage.template)) for stage in stages
        )

    most, expected = cost(forecast.most), cost(likely)
    most_seconds, expected_seconds = qpu_seconds(forecast.most), qpu_seconds(likely)
    notes = [forecast.note, _splitting(likely, machine)]
    left = machine.qpu_seconds_left()
    if left is not None and most_seconds > left:
        notes.append(_shortage(expected_seconds, most_seconds, left))
        warn(notes[-1])
    local_seconds = most_local_seconds = None
    try:
        local_seconds = local.seconds(first, likely)
        with suppress(RunError):  # A run may well stop long before its shots fill the memory.
            most_local_seconds = local.seconds(first, forecast.most)
    except (InputError, RunError) as error:
        notes.append(f"it cannot be simulated here: {error}")
    return Plan(
        backend=machine.device_name,
        qubits=max(len(active_qubits(circuit)) for circuit in compiled),
        depth=max(circuit.depth() for circuit in compiled),
        two_qubit_gates=max(count_two_qubit_gates(circuit) for circuit in compiled),
        shots=most.shots,
        queries=most.queries,
        jobs=most.jobs,
        expected_signal=forecast.clean_share
        or min((share for share in shares if share is not None), default=None),
        qpu_seconds=most_seconds,
        note="; ".join(note for note in notes if note),
        expected_shots=expected.shots,
        expected_queries=expected.queries,
        expected_jobs=expected.jobs,
        local_seconds=local_seconds,
        most_local_seconds=most_local_seconds,
        expected_fidelity=forecast.fidelity,
        expected_success_probability=forecast.kept,
        expected_qpu_seconds=expected_seconds,
        qpu_seconds_left=left,
    )


def _splitting(stages: Sequence[Stage], machine: Machine) -> str:
    """A note if another vendor's limits turn the expected jobs into more, each with its queue."""
    sampler = None if machine.remote else machine.sampler
    if isinstance(sampler, BackendSampler):
        sampler = sampler.inner
    if not isinstance(sampler, BackendSamplerV2):
        return ""
    limits = job_limits(sampler.backend)
    sampled = [stage for stage in stages if stage.sets and stage.precision is None]
    pieces = 0
    for stage in sampled:
        by_circuits = math.ceil(stage.sets / (limits.most_circuits or stage.sets))
        by_shots = math.ceil(stage.shots / (limits.most_shots or stage.shots))
        pieces += max(by_circuits * by_shots, stage.jobs)
    if pieces == sum(stage.jobs for stage in sampled):
        return ""
    return (
        f"{sampler.backend.name} limits the circuits or the shots of a job, so it will get the "
        f"expected work as about {pieces:,} jobs"
    )


def _shortage(expected: float, most: float, left: float) -> str:
    """The warning for a run whose most QPU seconds are more than are left."""
    remedy = "jobs beyond that wait in the queue until the account has time again"
    if expected > left:
        return (
            f"this run is expected to take about {expected:,.0f} QPU seconds, which exceeds the "
            f"{left:,.0f} left in the account; {remedy}, so take fewer shots or a smaller scrambler"
        )
    return (
        f"this run is expected to take about {expected:,.0f} QPU seconds, but may take "
        f"{most:,.0f}, which exceeds the {left:,.0f} left in the account; {remedy}, and "
        "max_queries lowers that most"
    )
