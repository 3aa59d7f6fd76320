"""Run requests on this computer, and say beforehand if one will take long.

See ``docs/simulation.md``.
"""

from collections.abc import Sequence

from qiskit.primitives import PrimitiveResult

from qiskit_cc.errors import RunError
from qiskit_cc.execution.circuits import Circuits
from qiskit_cc.execution.machine import Machine
from qiskit_cc.progress import LONG_SECONDS, StatusLine, announce
from qiskit_cc.requests import History, Request, Stage
from qiskit_cc.simulation.local_jobs import local_advice, local_seconds, run_locally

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
