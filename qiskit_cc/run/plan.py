"""What a run would cost, shown before anything is submitted. See ``docs/hardware.md``."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qiskit_cc.errors import InputError, amount
from qiskit_cc.progress import duration
from qiskit_cc.requests import WORSE
from qiskit_cc.results import table


@dataclass(frozen=True, repr=False)
class Plan:
    """The size and the cost of a run, from ``dry_run``.

    Learning stops when it has enough shots, so a cost has an expected value and a most.

    Attributes:
        backend: Where it would run.
        qubits: The most qubits that one circuit acts on, after routing.
        depth: The depth of the deepest circuit, before any twirling.
        two_qubit_gates: The most two-qubit gates in one circuit.
        shots: The most that the run can take.
        queries: The uses of the scrambler in those shots.
        jobs: The most jobs.
        expected_signal: The clean share of the noisiest circuit: the share of its shots that the
            calibration expects no error to change. None where there is no calibration.
        qpu_seconds: An estimate of the device's time for the most shots.
        note: What the figures depend on.
        expected_shots: What a run that stops when it has enough will probably take.
        expected_queries: The uses of the scrambler in those.
        expected_jobs: The jobs of such a run.
        local_seconds: Roughly how long this machine takes to simulate such a run. None for a
            real device, a sampler that is not known, or a run that cannot be simulated here.
        most_local_seconds: The same for the most shots.
        expected_fidelity: For a recovery, the fidelity to expect over the shots that it keeps.
        expected_success_probability: The share of its shots that a recovery is expected to keep.
        expected_qpu_seconds: An estimate of the device's time for the expected shots.
        qpu_seconds_left: What the IBM account has left. None for any other machine, and where
            the service names no limit.
        worse: The plan for a device with 1.5 times the calibration's loss, whose shots are those
            that the run would need. None where there is no calibration.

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
    expected_qpu_seconds: float | None = None
    qpu_seconds_left: float | None = None
    worse: "Plan | None" = None

    def __repr__(self) -> str:
        shots, jobs = self.expected_shots or self.shots, self.expected_jobs or self.jobs
        in_jobs = "1 job" if jobs == 1 else f"{jobs} jobs"
        return f"<Plan for {self.backend}: {self.qubits} qubits, {shots:,} shots in {in_jobs}>"

    def __str__(self) -> str:
        signal = "unknown" if self.expected_signal is None else f"{self.expected_signal:.2g}"
        rows = {
            "qubits": f"{self.qubits}",
            "depth": f"{self.depth:,}",
            "two-qubit gates": f"{self.two_qubit_gates:,}",
            "shots": _span(self.expected_shots, self.shots),
            "queries": _span(self.expected_queries, self.queries),
            "jobs": _span(self.expected_jobs, self.jobs),
            "expected signal": signal,
            "expected fidelity": self._fidelity_text(),
            "QPU seconds": _span(
                self.expected_qpu_seconds, self.qpu_seconds, "about {:,.0f}".format
            ),
            f"at {WORSE:g} × the loss": self.worse and self.worse._summary(),
            "QPU seconds left": _span(None, self.qpu_seconds_left),
            "local time": _span(self.local_seconds, self.most_local_seconds, _about),
            "note": self.note,
        }
        return table(f"Plan for {self.backend}", rows)

    def _summary(self) -> str:
        if self.expected_fidelity is not None:
            return f"expected fidelity {self._fidelity_text()}"
        return f"{amount(self.shots)} shots, about {amount(round(self.qpu_seconds))} QPU seconds"

    def _fidelity_text(self) -> str:
        fidelity, kept = self.expected_fidelity, self.expected_success_probability
        if fidelity is None:
            return ""
        if kept is None or kept == 1:
            return f"{fidelity:.2f}"
        return f"{fidelity:.2f}, post-selected, with {100 * kept:.3g}% of the shots kept"


def _span(
    expected: float | None, most: float | None, write: Callable[[float], str] = "{:,.0f}".format
) -> str:
    """An expected amount and its most, each if it is known, and only once if they read alike."""
    texts = [write(amount) for amount in (expected, most) if amount is not None]
    if len(set(texts)) == 2:
        return f"{texts[0]} expected, at most {texts[1]}"
    return texts[0] if texts else ""


def _about(seconds: float) -> str:
    return f"about {duration(seconds)}"


class _Planned(Exception):
    """Carries the plan out of a call that is not to go on."""


def dry_run(function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Plan:
    """Plan a call of a learner or of ``run_recovery``, and submit nothing.

    Args:
        function: Any of the ``learn_`` functions, or ``run_recovery``.
        *args: Its arguments.
        **keywords: Its keywords. No journal is read or written, so the plan is that of a new run.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=1)
        >>> plan = dry_run(cc.learn_decoder, scrambler, [0], [4, 5, 6, 7])
        >>> plan.qubits, plan.expected_jobs
        (16, 2)
    """

    def stop(plan: Plan) -> bool:
        raise _Planned(plan)

    own = {"confirm": stop, "journal": False, "wait": True}
    taken = inspect.signature(function).parameters if callable(function) else {}
    try:
        if "confirm" in taken or any(each.kind is each.VAR_KEYWORD for each in taken.values()):
            function(*args, **{**keywords, **own})
    except _Planned as planned:
        return planned.args[0]
    raise InputError(
        f"{getattr(function, '__name__', function)!s:.60} runs no circuits, so there is nothing to "
        "plan; give dry_run a learner or run_recovery, and then its arguments"
    )
