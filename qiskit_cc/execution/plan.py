"""What a run would cost, worked out before anything is submitted."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.compiling.costs import active_qubits, count_two_qubit_gates, expected_signal
from qiskit_cc.errors import InputError, RunError
from qiskit_cc.execution.primitives import Primitives
from qiskit_cc.execution.pubs import Pubs
from qiskit_cc.requests import Forecast, Stage
from qiskit_cc.results import Usage
from qiskit_cc.simulation.progress import duration


@dataclass(frozen=True)
class Plan:
    """The size and the cost of a run, from ``dry_run``.

    Attributes:
        backend: Where it would run.
        qubits: The most qubits that one circuit acts on, after routing.
        depth: The depth of the deepest circuit.
        two_qubit_gates: The most two-qubit gates in one circuit.
        shots: The most that the run can take.
        queries: The uses of the scrambler in those shots.
        jobs: The most jobs.
        expected_signal: For the noisiest circuit, the chance that no error happens in it. That
            is cautious, since not every error reaches a given Pauli. None where there is no
            calibration.
        qpu_seconds: For the most shots: 2 s a job, and for each shot the circuit's duration, the
            repetition delay and 0.1 ms.
        note: What the figures depend on.
        expected_shots: What a run that stops when it has enough will probably take.
        expected_queries: The uses of the scrambler in those.
        expected_jobs: The jobs of such a run.
        local_seconds: Roughly how long this machine takes to simulate such a run. None for a
            real device, a sampler that is not known, or a run that cannot be simulated here.
        most_local_seconds: The same for the most shots.

    Example:
        >>> import qiskit_cc as cc
        >>> plan = cc.dry_run(cc.learn_decoder, cc.random_doped_clifford(8, 4, seed=1), 0, "4-7")
        >>> plan.expected_queries <= plan.queries
        True
    """

    backend: str
    qubits: int
    depth: int
    two_qubit_gates: int
    shots: int
    queries: int
    jobs: int
    expected_signal: float | None
    qpu_seconds: float
    note: str
    expected_shots: int | None = None
    expected_queries: int | None = None
    expected_jobs: int | None = None
    local_seconds: float | None = None
    most_local_seconds: float | None = None
    expected_fidelity: float | None = None
    expected_success_probability: float | None = None

    def __str__(self) -> str:
        def amount(expected: int | None, most: int) -> str:
            if expected in (None, most):
                return f"{most:,}"
            return f"{expected:,} expected, at most {most:,}"

        signal = "unknown" if self.expected_signal is None else f"{self.expected_signal:.2g}"
        times = self.local_seconds, self.most_local_seconds
        local = dict.fromkeys(f"about {duration(time)}" for time in times if time is not None)
        rows = {
            "qubits": self.qubits,
            "depth": f"{self.depth:,}",
            "two-qubit gates": f"{self.two_qubit_gates:,}",
            "shots": amount(self.expected_shots, self.shots),
            "queries": amount(self.expected_queries, self.queries),
            "jobs": amount(self.expected_jobs, self.jobs),
            "expected signal": signal,
            "QPU seconds": f"at most about {self.qpu_seconds:,.0f}",
            "local time": " expected, at most ".join(local),
            "note": self.note,
        }
        lines = [f"  {name:<16} {value}" for name, value in rows.items() if value != ""]
        return "\n".join([f"Plan for {self.backend}", *lines])


def work_ahead(
    forecast: Forecast | None, first: QuantumCircuit, primitives: Primitives
) -> Sequence[Stage]:
    """What a run that begins with this circuit is likely to do, or else what it is sure to."""
    if forecast is None or forecast.likely is None:
        return forecast.certain if forecast else ()
    signal = None if primitives.noiseless else expected_signal(first, primitives.device)
    return forecast.likely(signal or 1.0)


def make_plan(
    forecast: Forecast,
    pubs: Pubs,
    primitives: Primitives,
    noiseless: bool,
    timer: Callable[[Sequence[Stage]], float | None],
) -> Plan:
    """Compile the circuits that a method has announced, and describe them.

    ``timer`` gives the seconds that some stages take on this machine.
    """
    device = primitives.device
    templates = {repr(stage.template): stage.template for stage in forecast.most}
    circuits = [pubs.circuit(template) for template in templates.values()]
    signals = [1.0 if noiseless else expected_signal(circuit, device) for circuit in circuits]
    signal = min((signal for signal in signals if signal is not None), default=None)
    likely = forecast.most if forecast.likely is None else forecast.likely(signal or 1.0)
    most, expected = (sum(map(primitives.cost, part), Usage()) for part in (forecast.most, likely))
    qpu_seconds = sum(
        primitives.qpu_seconds(stage, pubs.circuit(stage.template), primitives.cost(stage).shots)
        for stage in forecast.most
    )
    seconds, most_seconds, notes = None, None, [forecast.note]
    try:
        seconds = timer(likely)
        with suppress(RunError):  # A run may well stop long before its shots fill the memory.
            most_seconds = timer(forecast.most)
    except (InputError, RunError) as error:
        notes.append(f"it cannot be simulated here: {error}")
    return Plan(
        backend=device.name if primitives.remote else primitives.name,
        qubits=max(len(active_qubits(circuit)) for circuit in circuits),
        depth=max(circuit.depth() for circuit in circuits),
        two_qubit_gates=max(count_two_qubit_gates(circuit) for circuit in circuits),
        shots=most.shots,
        queries=most.queries,
        jobs=most.jobs,
        expected_signal=signal,
        qpu_seconds=qpu_seconds,
        note="; ".join(filter(None, notes)),
        expected_shots=expected.shots,
        expected_queries=expected.queries,
        expected_jobs=expected.jobs,
        local_seconds=seconds,
        most_local_seconds=most_seconds,
        expected_fidelity=forecast.fidelity,
        expected_success_probability=forecast.kept,
    )


class _Planned(Exception):
    pass


def dry_run(function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Plan:
    """Plan a call of a learner or of ``run_recovery``, and submit nothing.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=1)
        >>> plan = dry_run(cc.learn_decoder, scrambler, [0], [4, 5, 6, 7])
        >>> plan.qubits, plan.expected_jobs
        (16, 2)
    """

    def stop(plan: Plan) -> bool:
        raise _Planned(plan)

    try:
        function(*args, **{**keywords, "confirm": stop, "journal": False, "wait": True})
    except _Planned as planned:
        return planned.args[0]
    raise InputError(f"{function!r} runs no circuits, so there is nothing to plan")
