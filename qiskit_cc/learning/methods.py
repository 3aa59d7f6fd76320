"""Learning as stages: the preserved group G with its signs, and then the entries outside it.

A method is a row of ``_METHODS``, which names its stages. Stages work on the wires in use, and this
module renumbers for them. See "The learner" in ``docs/architecture.md``.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc import observations
from qiskit_cc.learning import bell, circuits, one_copy, paper, subroutines
from qiskit_cc.learning.bell_samples import MASKED, PLAIN
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.noisy import group as noisy
from qiskit_cc.learning.noisy import rounds, sign_code
from qiskit_cc.learning.spectral import stage as spectral
from qiskit_cc.learning.spectral.entries import (
    EntryAnalysis,
    are_contradicted,
    looks_for_entries,
    search_records,
)
from qiskit_cc.learning.task import Task
from qiskit_cc.observations import EXHAUSTED
from qiskit_cc.requests import Conditions, Forecast, History, Request, Steps, Template


class _GroupStage(NamedTuple):
    """A way to learn G: what it expects to run, its jobs, and what their bits show."""

    name: str
    forecast: Callable[[Task, History, Conditions], Forecast]
    jobs: Callable[[Task, History, Conditions], Steps]
    analyse: Callable[[Task, History], Findings]


_BELL = _GroupStage("bell", bell.forecast, bell.jobs, bell.analyse)
_ROBUST = _GroupStage("robust", rounds.forecast, rounds.jobs, noisy.findings)
_PAPER = _GroupStage("paper", paper.forecast, paper.jobs, paper.analyse)
_METHODS = {  # The stage for G without noise and with it, and whether entries may follow.
    "auto": (_BELL, _ROBUST, True),
    "spectral": (_BELL, _ROBUST, True),
    "bell": (_BELL, _BELL, False),
    "robust": (_ROBUST, _ROBUST, False),
    "paper": (_PAPER, _PAPER, False),
}


def group_stage(task: Task) -> _GroupStage:
    """The stage that a run begins with. Runs that agree in it can share their data."""
    exact, under_noise, _ = _METHODS[task.method]
    return exact if task.noiseless else under_noise


def requests(task: Task, history: History, conditions: Conditions) -> Steps:
    """Ask for what the task still lacks."""
    if history.finished:
        return None
    task = task.narrowed()
    stage, may_go_on = group_stage(task), _METHODS[task.method][2]
    forecast = stage.forecast(task, history, conditions)
    yield spectral.forecast(task, history, forecast) if may_go_on else forecast
    cut_short = yield from stage.jobs(task, history, conditions)
    is_starved = cut_short not in (None, EXHAUSTED)
    if may_go_on and looks_for_entries(task, history, is_starved=is_starved):
        of_search = yield from spectral.jobs(task, history, conditions)
        return cut_short or of_search
    return cut_short


def _has_entries(task: Task, history: History) -> bool:
    """Whether the second stage has shots to read. Under noise, those of the first serve too."""
    if not _METHODS[task.method][2]:
        return False
    return has_searched(history) if task.noiseless else looks_for_entries(task, history)


def build_circuit(task: Task, scrambler: QuantumCircuit, template: Template) -> QuantumCircuit:
    """The circuit that a method's template names. It holds the scrambler, unopened."""
    if task.wires is not None:
        scrambler, task = task.wire_map.narrow_circuit(scrambler), task.narrowed()
    readout = task.measured
    if template.name in (PLAIN, MASKED):
        return circuits.bell_circuit(scrambler, readout, masked=template.name == MASKED)
    match template.name:
        case "signs":
            return circuits.product_circuit(scrambler, range(task.num_qubits), readout, "signs")
        case "parity":
            return circuits.parity_circuit(scrambler, readout)
        case "pauli learning":
            return subroutines.learning_template(scrambler, readout)
        case "verification":
            return subroutines.verification_template(scrambler, readout)
    return circuits.choi_circuit(scrambler)


def fits(task: Task, request: Request) -> bool:
    """Whether a stored request has the sizes that the task gives its template."""
    n, size = task.wire_map.width, len(task.measured)
    angles_and_bits = {
        PLAIN: (2 * n, 2 * size),
        MASKED: (2 * n + 2 * size, 2 * size),
        "pauli learning": (2 * n + 2 * size, 2 * size),
        "verification": (2 * n + 2 * size, n + size),
        "signs": (2 * n + 2 * size, size),
        "parity": (2 * n + 3 * size + 1, 1),
    }
    found = request.turns.shape[1], request.template.num_bits
    return angles_and_bits.get(request.template.name, found) == found


def contradiction(task: Task, history: History) -> str | None:
    """Why the last job's results cannot be those of its circuits, or None if they can."""
    task, last = task.narrowed(), history.records[-1]
    purpose = last.request.details.get("purpose")
    if last.request.template.name not in one_copy.NAMES or not last.request.labels:
        return None
    means = one_copy.means(task, [last])
    if purpose == noisy.GROUP:
        fails = sign_code.contradict(means, noisy.NoisyGroup.of(task, history).samples)
    elif purpose:
        fails = are_contradicted(
            EntryAnalysis.of(task, history).large, one_copy.pool(means), task.noiseless
        )
    else:
        fails = task.method != "paper" and bell.is_contradicted(task, history)
    return observations.JOBS_DISAGREE if fails else None


def reads_backwards(task: Task, history: History) -> bool:
    """Whether the Bell shots of a noisy run show by themselves that bit 0 came first."""
    return bool(noisy.rounds_of(history)) and noisy.reads_backwards(task.narrowed(), history)


def has_searched(history: History) -> bool:
    """Whether the run has looked for entries outside G."""
    return bool(search_records(history))


def method_used(task: Task, history: History) -> str:
    """The name of the last stage that ran."""
    return "spectral" if _has_entries(task.narrowed(), history) else group_stage(task).name


def analyse(task: Task, history: History) -> Findings:
    """What the bits show, on the user's qubits, once ``requests`` asks for no more."""
    narrow = task.narrowed()
    last = spectral.analyse if _has_entries(narrow, history) else group_stage(task).analyse
    findings = last(narrow, history)
    if task.wires is not None:
        findings = findings.widened(task.wire_map)
    doubts = findings.doubts
    # A full group from the Bell method has passed every shot, and its signs several checks.
    proven = task.method == "bell" and len(findings.group) == 2 * len(task.measured)
    if task.method in ("bell", "paper") and not (task.noiseless or proven):
        doubts += (observations.NEEDS_EXACT_RUN.format(task.method),)
    return replace(
        findings,
        doubts=doubts,
        cut_short=history.cut_short,
        assumed_exact=task.assumed_exact,
        noisy=not task.noiseless,
    )
