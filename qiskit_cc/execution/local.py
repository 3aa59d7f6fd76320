"""Run requests on this machine, and tell the user beforehand of any that will take long."""

from collections.abc import Callable, Sequence
from typing import Any

from qiskit.primitives import PrimitiveResult

from qiskit_cc.execution.primitives import Primitives
from qiskit_cc.execution.pubs import Pubs
from qiskit_cc.requests import History, Request, Stage
from qiskit_cc.simulation.choice import local_advice, local_seconds, run_locally
from qiskit_cc.simulation.progress import LONG_SECONDS, StatusLine, announce


class Local:
    """The local jobs of one run.

    Args:
        progress: Told how far a job has come. Without it, a run that was announced as long shows
            that on standard error.
    """

    def __init__(
        self, pubs: Pubs, primitives: Primitives, progress: Callable[[str], None] | None
    ) -> None:
        self._pubs, self._primitives, self._progress = pubs, primitives, progress
        self._announced, self._line = 0.0, StatusLine()
        self._known: dict[tuple[Request, int, int], float | None] = {}

    def seconds(self, request: Request, stages: Sequence[Stage] = ()) -> float | None:
        """About how long a request takes, or else the stages of work that begin with it.

        Later inputs are not drawn yet, so the request's circuit and inputs stand in for them.
        Stages with fewer copies of the scrambler are left out, being much quicker.

        Returns:
            None if that cannot be told, or if the request does not run on this machine.

        Raises:
            RunError: The work does not fit in memory.
        """
        if self._primitives.remote or request.precision is not None:
            return None
        total, uses = 0.0, request.template.uses
        heavy = [s for s in stages if s.template.uses >= uses and s.precision is None and s.sets]
        for stage in heavy or [request.stage]:
            sets = min(stage.sets, len(request.turns))
            if (part := self._seconds(request, sets, stage.shots)) is None:
                return None
            total += part * stage.sets / sets
        return total

    def run(self, request: Request, ahead: Sequence[Stage], history: History) -> PrimitiveResult:
        """Run the history's next job. ``ahead`` is the work expected from here on, if known."""
        seconds = max(self.seconds(request) or 0.0, self.seconds(request, ahead) or 0.0)
        if seconds > max(LONG_SECONDS, 2 * self._announced):
            subject = "the next part of this run" if self._announced else "this run"
            circuit = self._pubs.circuit(request.template)
            announce(seconds, subject, local_advice(self._primitives.sampler, circuit))
            self._announced = seconds
        pub: Any = self._pubs.pub(request)
        if request.precision is None:
            pub = *pub[:2], self._primitives.cost(request.stage).shots // len(request.turns)

        def report(text: str) -> None:
            if self._progress is not None or self._announced:
                (self._progress or self._line.show)(f"job {len(history.records) + 1}: {text}")

        primitive, compiled = self._primitives.for_request(request), self._pubs.compiler.active
        with self._line:
            return run_locally(primitive, pub, history.simulator_rng(), report, compiled=compiled)

    def _seconds(self, request: Request, sets: int, shots: int) -> float | None:
        key = request, sets, shots
        if key not in self._known:
            circuit, values, _ = self._pubs.pub(request)
            values = None if values is None else values[:sets]
            shots = self._primitives.cost(Stage(request.template, sets, shots)).shots // sets
            self._known[key] = local_seconds(self._primitives.sampler, circuit, values, shots)
        return self._known[key]
