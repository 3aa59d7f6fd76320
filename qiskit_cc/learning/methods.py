"""Check a learner's arguments, choose its method, and say when the result is doubtful."""

from dataclasses import fields, replace
from typing import Any, cast

from qiskit.circuit import QuantumCircuit

from qiskit_cc.errors import DoubtWarning, InputError, warn
from qiskit_cc.execution.runner import Runner, RunOptions
from qiskit_cc.inputs.values import fraction, one_of, suggestion, whole_number
from qiskit_cc.learning import bell, paper, robust
from qiskit_cc.learning.settings import Learned, LearnOptions, Task

LEARNERS = {"bell": bell.learn, "robust": robust.learn, "paper": paper.learn}
METHODS = ("auto", *LEARNERS)
_OWNERS = {
    "shots": "robust",
    "max_t": "paper",
    "retries": "paper",
    "pauli_shots": "paper",
    "precision": "paper",
}
_LEAST = {"shots": 16, "max_t": 0, "retries": 1, "pauli_shots": 2}


def make_task(
    scrambler: QuantumCircuit,
    readout: tuple[int, ...],
    tolerance: float,
    failure_probability: float,
    options: LearnOptions,
) -> tuple[Task, RunOptions]:
    """Check the keywords, and part those of the methods from those of the run."""
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    for key in options.keys() - LearnOptions.__annotations__.keys():
        known = [*LearnOptions.__annotations__, "tolerance", "failure_probability", "method"]
        raise TypeError(f"unknown keyword {key!r}{suggestion(key, known)}")
    own = {key: given.pop(key) for key in _OWNERS if key in given}
    for key, value in own.items():
        if key in _LEAST:
            own[key] = whole_number(key, value, _LEAST[key])
        elif value != "paper":
            own[key] = fraction(key, value)
    tolerance = fraction("tolerance", tolerance)
    if tolerance < 1e-6:
        raise InputError(f"tolerance {tolerance:g} would need over 10^7 shots; use at least 1e-6")
    failure_probability = fraction("failure_probability", failure_probability)
    return Task(scrambler, readout, tolerance, failure_probability, **own), cast(RunOptions, given)


def learn_group(task: Task, method: str, runner: Runner) -> tuple[str, Learned]:
    """Learn the preserved group on the readout. Returns the method that was used, too."""
    if one_of("method", method, METHODS) == "auto":
        method = "bell" if runner.noiseless else "robust"
    for key, owner in _OWNERS.items():
        if getattr(task, key) is not None and owner != method:
            raise InputError(
                f"{key} belongs to the {owner} method, and this run uses the {method} method; "
                f"leave it out or pass method={owner!r}"
            )
    settings = {f.name: getattr(task, f.name) for f in fields(task) if f.name != "scrambler"}
    runner.start(task.scrambler, {"method": method, **settings})
    learned = LEARNERS[method](task, runner)
    # A full group from the Bell method has passed every shot, and its signs several checks.
    proven = method == "bell" and len(learned.group) == 2 * len(task.readout)
    if not (method == "robust" or runner.noiseless or proven):
        doubt = (
            f"the {method} method is exact only without noise, which shrinks its group unseen, "
            "and this run is not known to be noiseless; use method='robust', or pass "
            "noiseless=True if it is"
        )
        learned = replace(learned, doubts=[*learned.doubts, doubt])
    return method, learned


def report_doubts(doubts: list[str]) -> tuple[str, ...]:
    """Warn of each doubt, and return them for the result."""
    for doubt in doubts:
        warn(doubt, DoubtWarning)
    return tuple(doubts)
