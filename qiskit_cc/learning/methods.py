"""The methods by name: their circuits, their requests and their analysis."""

from dataclasses import replace

from qiskit.circuit import QuantumCircuit

from qiskit_cc.inputs.wires import on_wires
from qiskit_cc.learning import bell, circuits
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.fourier import bell_samples
from qiskit_cc.learning.idle import Renumbering, without_idle
from qiskit_cc.learning.paper import search as paper
from qiskit_cc.learning.paper import subroutines
from qiskit_cc.learning.spectral import findings as spectral_findings
from qiskit_cc.learning.spectral import method as spectral
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Conditions, History, Request, Steps, Template

_REQUESTS = {"bell": bell.requests, "paper": paper.requests}
_ANALYSES = {"bell": bell.analyse, "paper": paper.analyse}


def build_circuit(task: Task, scrambler: QuantumCircuit, template: Template) -> QuantumCircuit:
    """The circuit that a method's template names."""
    if task.wires is not None:
        scrambler, task = on_wires(scrambler, task.wires), without_idle(task)
    readout = task.readout
    match template.name:
        case "bell sampling" | bell_samples.MASKED:
            return circuits.bell_circuit(
                scrambler, readout, masked=template.name == bell_samples.MASKED
            )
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
    n, size, name = without_idle(task).num_qubits, len(task.readout), request.template.name
    angles_and_bits = {
        "bell sampling": (2 * n, 2 * size),
        bell_samples.MASKED: (2 * n + 2 * size, 2 * size),
        "pauli learning": (2 * n + 2 * size, 2 * size),
        "verification": (2 * n + 2 * size, n + size),
        "signs": (2 * n + 2 * size, size),
        "parity": (2 * n + 3 * size + 1, 1),
    }
    found = request.turns.shape[1], request.template.num_bits
    return angles_and_bits.get(name, found) == found


def requests(task: Task, history: History, conditions: Conditions) -> Steps:
    """Ask for what the task still lacks."""
    if history.finished:
        return None
    method = _REQUESTS.get(task.method, spectral.requests)
    return (yield from method(without_idle(task), history, conditions))


def has_searched(history: History) -> bool:
    """Whether the run has looked for entries outside G."""
    return bool(bell_samples.records_of(history))


def method_used(task: Task, history: History) -> str:
    """The method's name, now that ``"auto"`` has decided."""
    if task.method != "auto":
        return task.method
    return "spectral" if bell_samples.records_of(history) else "bell"


def analyse(task: Task, history: History) -> Findings:
    """What the bits show, once ``requests`` asks for no more."""
    findings = _ANALYSES.get(task.method, spectral_findings.analyse)(without_idle(task), history)
    if task.wires is not None:
        findings = Renumbering.adding_idle(task.wires, task.num_qubits).findings(findings)
    # A full group from the Bell method has passed every shot, and its signs several checks.
    proven = task.method == "bell" and len(findings.group) == 2 * len(task.readout)
    if task.method in ("bell", "paper") and not (task.noiseless or proven):
        doubt = (
            f"the {task.method} method is exact only without noise, which shrinks its group unseen "
            "and can turn a sign, and this run is not known to be noiseless; use "
            "method='spectral', or pass noiseless=True if it is"
        )
        findings = replace(findings, doubts=(*findings.doubts, doubt))
    return replace(
        findings,
        cut_short=history.cut_short,
        assumed_exact=task.assumed_exact,
        noisy=not task.noiseless,
    )
