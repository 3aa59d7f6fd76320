"""What all the jobs of the spectral or the robust method show. See ``docs/method.md``."""

from dataclasses import replace

from qiskit_cc.learning import bell, one_copy, signs
from qiskit_cc.learning.findings import Findings, Survey
from qiskit_cc.learning.noisy import group as noisy
from qiskit_cc.learning.spectral import entries
from qiskit_cc.learning.spectral.analysis import EntryAnalysis, looks_for_entries, search_records
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History


def analyse(task: Task, history: History) -> Findings:
    """G, and the entries outside it if the run has looked for them."""
    if task.starts_exactly:
        if not search_records(history):
            return bell.analyse(task, history)
        findings = bell.analyse(task, history, EntryAnalysis.of(task, history).trusted)
    else:
        findings = noisy.findings(task, history)
        if not looks_for_entries(task, history):
            return findings

    analysis, group = EntryAnalysis.of(task, history), findings.group.within(task.readout)
    for_signs, for_decoder = (
        one_copy.pool(signs.measured_means(task, one_copy.with_purpose(history, purpose), []))
        for purpose in (entries.SIGNS, entries.CHECK)
    )
    signed = history.remember(
        "entries",
        (analysis, *one_copy.with_purpose(history, entries.SIGNS)),
        lambda: entries.signed_entries(analysis.large, group, for_signs, noiseless=task.noiseless),
    )
    if not findings.doubts and entries.are_contradicted(analysis.large, for_signs, task.noiseless):
        findings = replace(findings, doubts=(signs.JOBS_DISAGREE,))
    survey = Survey(task.readout, analysis.reached, analysis.hidden, analysis.accounted)
    return replace(findings, entries=entries.remeasured(signed, group, for_decoder), survey=survey)
