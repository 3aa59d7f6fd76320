"""The methods by name: their circuits, their requests and their analysis.

To add one, write its ``requests`` and its ``analyse``, and list them here. See
``docs/architecture.md``. Methods work on the wires in use, and this module renumbers for them.
"""

from dataclasses import replace

from qiskit.circuit import QuantumCircuit

from qiskit_cc.learning import bell, circuits, one_copy, signs
from qiskit_cc.learning.budget import within_max_shots
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.fourier.bell_samples import MASKED, PLAIN
from qiskit_cc.learning.noisy import group as noisy
from qiskit_cc.learning.noisy import sign_code
from qiskit_cc.learning.paper import search as paper
from qiskit_cc.learning.paper import subroutines
from qiskit_cc.learning.spectral import entries
from qiskit_cc.learning.spectral import findings as spectral_findings
from qiskit_cc.learning.spectral import method as spectral
from qiskit_cc.learning.spectral.analysis import EntryAnalysis, search_records
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Conditions, History, Request, Steps, Template

# The spectral method's functions serve "auto" and "robust" too.
_REQUESTS = {"bell": bell.requests, "paper": paper.requests}
_ANALYSES = {"bell": bell.analyse, "paper": paper.analyse}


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


def requests(task: Task, history: History, conditions: Conditions) -> Steps:
    """Ask for what the task still lacks."""
    if history.finished:
        return None
    steps = _REQUESTS.get(task.method, spectral.requests)(task.narrowed(), history, conditions)
    return (yield from within_max_shots(steps, task, history, conditions))


def contradiction(task: Task, history: History) -> str | None:
    """Why the last job's results cannot be those of its circuits, or None if they can."""
    task, last = task.narrowed(), history.records[-1]
    purpose = last.request.details.get("purpose")
    if last.request.template.name not in one_copy.NAMES or not last.request.labels:
        return None
    means = one_copy.read_means(task, last)
    if purpose == noisy.GROUP:
        fails = sign_code.contradict(means, noisy.NoisyGroup.of(task, history).samples)
    elif purpose:
        fails = entries.are_contradicted(
            EntryAnalysis.of(task, history).large, one_copy.pool(means), task.noiseless
        )
    else:
        fails = task.method != "paper" and bell.is_contradicted(task, history)
    return signs.JOBS_DISAGREE if fails else None


def reads_backwards(task: Task, history: History) -> bool:
    """Whether the Bell shots of a noisy run show by themselves that bit 0 came first."""
    return bool(noisy.rounds_of(history)) and noisy.reads_backwards(task.narrowed(), history)


def has_searched(history: History) -> bool:
    """Whether the run has looked for entries outside G."""
    return bool(search_records(history))


def method_used(task: Task, history: History) -> str:
    """The method's name, now that ``"auto"`` has decided."""
    if task.method != "auto":
        return task.method
    return "spectral" if has_searched(history) else "bell"


def analyse(task: Task, history: History) -> Findings:
    """What the bits show, on the user's qubits, once ``requests`` asks for no more."""
    findings = _ANALYSES.get(task.method, spectral_findings.analyse)(task.narrowed(), history)
    if task.wires is not None:
        findings = findings.widened(task.wire_map)
    doubts = findings.doubts
    # A full group from the Bell method has passed every shot, and its signs several checks.
    proven = task.method == "bell" and len(findings.group) == 2 * len(task.measured)
    if task.method in ("bell", "paper") and not (task.noiseless or proven):
        doubts += (
            f"the {task.method} method is exact only without noise, which shrinks its group unseen "
            "and can turn a sign, and this run is not known to be noiseless; learn anew with "
            "method='auto', or pass noiseless=True if it is",
        )
    return replace(
        findings,
        doubts=doubts,
        cut_short=history.cut_short,
        assumed_exact=task.assumed_exact,
        noisy=not task.noiseless,
    )
