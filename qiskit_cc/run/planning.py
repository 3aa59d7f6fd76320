"""Work out a ``Plan`` from what a method has announced. See "Costs" in ``docs/hardware.md``."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qiskit.primitives import BackendSamplerV2

from qiskit_cc.errors import InputError, RunError, warn
from qiskit_cc.requests import WORSE, Forecast, Request, Stage
from qiskit_cc.results import Usage
from qiskit_cc.run.circuits import Circuits
from qiskit_cc.run.ibm import account
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.plan import Plan
from qiskit_cc.run.runners import LocalRunner
from qiskit_cc.scrambler.gates import count_two_qubit_gates
from qiskit_cc.scrambler.wires import busy_wires
from qiskit_cc.simulator.external.vendor_backend import job_limits

_SLOW_SECONDS = 30
"""A plan for longer says how to be quicker. A run of a minute may be timed at half of that."""


def make_plan(
    forecast: Forecast, first: Request, circuits: Circuits, machine: Machine, local: LocalRunner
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
    likely = forecast.most if forecast.likely is None else forecast.likely

    def cost(stages: Sequence[Stage]) -> Usage:
        return sum(map(machine.cost, stages), Usage())

    def qpu_seconds(stages: Sequence[Stage]) -> float:
        return sum(
            machine.qpu_seconds(stage, circuits.compiled(stage.template)) for stage in stages
        )

    most, expected = cost(forecast.most), cost(likely)
    most_seconds, expected_seconds = qpu_seconds(forecast.most), qpu_seconds(likely)
    notes = [forecast.note, _splitting(likely, machine)]
    left = account.seconds_left(machine.calls()) if machine.paid else None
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
    if (local_seconds or 0) > _SLOW_SECONDS and (advice := local.advice(first)):
        notes.append(f"this takes long to simulate{advice}")
    plan = Plan(
        backend=machine.device_name,
        qubits=max(len(busy_wires(circuit)) for circuit in compiled),
        depth=max(circuit.depth() for circuit in compiled),
        two_qubit_gates=max(count_two_qubit_gates(circuit) for circuit in compiled),
        shots=(forecast.ceiling or most).shots,
        queries=(forecast.ceiling or most).queries,
        jobs=most.jobs,
        expected_signal=forecast.clean_share
        or min((share for share in shares if share is not None), default=None),
        qpu_seconds=most_seconds,
        note="; ".join(note for note in notes if note),
        expected_shots=expected.shots,
        expected_queries=expected.queries,
        expected_jobs=expected.jobs,
        local_seconds=None if local_seconds == math.inf else local_seconds,
        most_local_seconds=None if most_local_seconds == math.inf else most_local_seconds,
        expected_fidelity=forecast.fidelity,
        expected_success_probability=forecast.kept,
        expected_qpu_seconds=expected_seconds,
        qpu_seconds_left=left,
    )
    if (worse := forecast.worse) is None:
        return plan
    needed, seconds = cost(worse.most), qpu_seconds(worse.most)
    sizes: dict[str, Any] = {
        "shots": needed.shots,
        "queries": needed.queries,
        "jobs": needed.jobs,
        "qpu_seconds": seconds,
    }
    at_worse = replace(
        plan,
        **sizes,
        **{f"expected_{name}": size for name, size in sizes.items()},
        expected_signal=plan.expected_signal and plan.expected_signal**WORSE,
        expected_fidelity=worse.fidelity,
        expected_success_probability=worse.kept,
        note="",
        local_seconds=None,
        most_local_seconds=None,
    )
    return replace(plan, worse=at_worse)


def _splitting(stages: Sequence[Stage], machine: Machine) -> str:
    """A note if another vendor's limits turn the expected jobs into more, each with its queue."""
    sampler = None if machine.remote else machine.sampler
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
    remedy = "beyond that, jobs wait for more time, or at a cost limit are cancelled and billed"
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
