"""What a run would cost, worked out before anything is submitted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.compiling.costs import active_qubits, count_two_qubit_gates, expected_signal
from qiskit_cc.errors import InputError
from qiskit_cc.results import Usage

_JOB_SECONDS = 2.0
_SHOT_SECONDS = 1e-4
_REP_DELAY = 2.5e-4


@dataclass(frozen=True)
class Plan:
    """The size and the cost of a run.

    Attributes:
        backend: Where it would run.
        qubits: The most qubits that one circuit acts on, after routing.
        depth: The depth of the deepest circuit.
        two_qubit_gates: The most two-qubit gates in one circuit.
        shots: The total, as planned. ``note`` says how a run can differ.
        queries: The uses of the scrambler in those shots.
        jobs: The number of jobs.
        expected_signal: For the noisiest circuit, the product of 1 - error over all its gates
            and readouts. That is cautious, since not every error reaches a given Pauli. None
            where there is no calibration.
        qpu_seconds: 2 s a job, plus the repetition delay and 0.1 ms for each shot.
        note: What the figures depend on.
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

    def __str__(self) -> str:
        signal = "unknown" if self.expected_signal is None else f"{self.expected_signal:.2f}"
        rows = {
            "qubits": self.qubits,
            "depth": f"{self.depth:,}",
            "two-qubit gates": f"{self.two_qubit_gates:,}",
            "shots": f"{self.shots:,} ({self.queries:,} queries)",
            "jobs": f"{self.jobs:,}",
            "expected signal": signal,
            "QPU seconds": f"about {self.qpu_seconds:,.0f}",
            "note": self.note,
        }
        lines = [f"  {name:<16} {value}" for name, value in rows.items() if value != ""]
        return "\n".join([f"Plan for {self.backend}", *lines])


def make_plan(
    name: str,
    device: Any,
    noiseless: bool,
    circuits: Sequence[QuantumCircuit],
    cost: Usage,
    note: str,
) -> Plan:
    """Describe compiled circuits that are to be run at this cost."""
    signals = [1.0 if noiseless else expected_signal(circuit, device) for circuit in circuits]
    configuration = device.configuration() if hasattr(device, "configuration") else None
    delay = getattr(configuration, "default_rep_delay", None) or _REP_DELAY
    return Plan(
        backend=name,
        qubits=max(len(active_qubits(circuit)) for circuit in circuits),
        depth=max(circuit.depth() for circuit in circuits),
        two_qubit_gates=max(count_two_qubit_gates(circuit) for circuit in circuits),
        shots=cost.shots,
        queries=cost.queries,
        jobs=cost.jobs,
        expected_signal=min((signal for signal in signals if signal is not None), default=None),
        qpu_seconds=_JOB_SECONDS * cost.jobs + (delay + _SHOT_SECONDS) * cost.shots,
        note=note,
    )


class _Planned(Exception):
    pass


def dry_run(function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Plan:
    """Plan a call of a learner or of ``run_recovery``, and submit nothing.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=1)
        >>> plan = dry_run(cc.learn_decoder, scrambler, [0], [4, 5, 6, 7])
        >>> plan.qubits, plan.jobs
        (16, 2)
    """

    def stop(plan: Plan) -> bool:
        raise _Planned(plan)

    try:
        function(*args, **{**keywords, "confirm": stop, "journal": False, "wait": True})
    except _Planned as planned:
        return planned.args[0]
    raise InputError(f"{function!r} runs no circuits, so there is nothing to plan")
