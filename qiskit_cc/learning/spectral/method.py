"""The stage after G: the large entries outside it, for a message that G does not carry.

Bell shots show which entries are large, and a job on one copy gives their signs. A last job
measures the decoder that was chosen from them. See "Finding the entries" in ``docs/method.md``.
"""

from dataclasses import replace

from qiskit_cc import observations
from qiskit_cc.learning import bell, one_copy
from qiskit_cc.learning.budget import Budget
from qiskit_cc.learning.findings import Findings, Survey
from qiskit_cc.learning.noisy import group as noisy
from qiskit_cc.learning.selection import MessageView, Table, choose, products
from qiskit_cc.learning.spectral import search
from qiskit_cc.learning.spectral.analysis import EntryAnalysis, search_records
from qiskit_cc.learning.spectral.entries import (
    CHECK,
    SIGNS,
    are_contradicted,
    remeasured,
    signed_entries,
)
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Conditions, Forecast, History, Request, Stage, Steps

_ENTRY_JOBS = 4
"""Two rounds of the search, the signs, and the measurement of the decoder."""
_MEASURED = 20
"""So many entries get a measured sign: those of the best few decoders, and of V on 4 qubits."""
_SPARE = 6
"""Where G carries the message, so many are measured for the sake of other messages."""
_RUNNERS_UP = 3
"""Decoders whose entries are measured, since sizes alone cannot tell if their signs agree."""
_MOST_TERMS = 15
"""Those of one decoder that are measured: all, for a message of up to two qubits."""
_MOST_FACTORS = 8
"""The products of so many pairs of V are sized up: all of them, on a readout of 4 qubits."""
_SQUARED_ERRORS = 30
"""An entry R gets this over R² shots, which puts it 5.5 standard errors from zero."""
_EXACT_SIGN_SHOTS, _NOISY_SIGN_SHOTS = 3000, 9000
"""A bound on that job: what 20 entries of 0.45 take, and 20 that noise has dimmed to 0.26."""
_FIDELITY_ERROR = 0.015
"""The standard error to aim at, so that four of them stay within 0.06."""
_CHECK_SHOTS = 3600
"""A bound on the last job: what that error takes at a fidelity of 1/2, with the shots below."""
_LEAST_CHECK_SHOTS = 600
"""Entries near 1 would get hardly any by their variance, which is itself only an estimate."""
_SUCCESS_SHOTS, _MOST_PER_TERM = 800, 100
"""For the terms of the share that post-selection keeps: an error of 0.035, or 0.1 for each."""
_SHOTS_PER_NOISY_STATE = 8
"""A device pays for each circuit. An entry varies between input states, so more would add less."""


def forecast(task: Task, history: History, for_group: Forecast) -> Forecast:
    """The forecast of the stage before, with what this one may add."""
    if task.starts_exactly:
        return search.exact_forecast(task, history, for_group, _exact_stages(task, history))
    *rounds, signing = for_group.most  # Under noise, these jobs share the limits of those.
    return for_group._replace(most=[*rounds, signing._replace(jobs=signing.jobs + _ENTRY_JOBS)])


def jobs(task: Task, history: History, conditions: Conditions) -> Steps:
    """Ask for the search, for the signs, and for the measurement of the decoder."""
    later = _exact_stages(task, history) if task.starts_exactly else []
    cut_short = yield from search.jobs(task, history, conditions, later)
    if task.starts_exactly and not search_records(history):
        return cut_short
    for purpose in (SIGNS, CHECK):
        is_due = not one_copy.since_bell_shots(history, purpose)
        if is_due and (request := _one_copy_job(task, history, conditions, purpose)):
            yield request
    return cut_short


def analyse(task: Task, history: History) -> Findings:
    """G, and the entries outside it."""
    analysis = EntryAnalysis.of(task, history)
    if task.starts_exactly:
        findings = bell.analyse(task, history, analysis.trusted)
    else:
        findings = noisy.findings(task, history)
    group, signing = findings.group.within(task.readout), one_copy.with_purpose(history, SIGNS)
    for_signs = one_copy.pool(one_copy.means(task, signing))
    for_decoder = one_copy.pool(one_copy.means(task, one_copy.with_purpose(history, CHECK)))
    signed = history.remember(
        "entries",
        (analysis, *signing),
        lambda: signed_entries(analysis.large, group, for_signs, noiseless=task.noiseless),
    )
    if not findings.doubts and are_contradicted(analysis.large, for_signs, task.noiseless):
        findings = replace(findings, doubts=(observations.JOBS_DISAGREE,))
    survey = Survey(task.readout, analysis.reached, analysis.hidden, analysis.accounted)
    return replace(findings, entries=remeasured(signed, group, for_decoder), survey=survey)


def _exact_stages(task: Task, history: History) -> list[Stage]:
    """The largest that the jobs on one copy can still be, in blocks that round them up."""
    stages = []
    for purpose, shots in ((SIGNS, _EXACT_SIGN_SHOTS), (CHECK, _CHECK_SHOTS)):
        if not one_copy.since_bell_shots(history, purpose):
            block = 100 if task.estimator else 64
            stages.append(one_copy.stage(task, (shots + 99) // block, 1, block, block**-0.5))
    return stages


def _one_copy_job(
    task: Task, history: History, conditions: Conditions, purpose: str
) -> Request | None:
    """Ask for each pair's wanted shots, or for as much of that as the job's allowance holds."""
    if task.starts_exactly:
        for_signs, left = _EXACT_SIGN_SHOTS, Budget.left(task, history, conditions)
    else:
        for_signs, left = _NOISY_SIGN_SHOTS, Budget.for_copies(1, task, history, conditions)
    most, affordable = _CHECK_SHOTS, left.shots_with(1)
    if purpose == SIGNS:
        most, affordable = for_signs, affordable * for_signs / (for_signs + _CHECK_SHOTS)
    most = int(min(most, affordable))
    wanted = _for_signs(task, history) if purpose == SIGNS else _for_decoder(task, history, most)
    per_state = 1 if task.noiseless and not task.estimator else _SHOTS_PER_NOISY_STATE
    per_state = conditions.rounded(one_copy.template(task), per_state)
    while kept := dict(list(wanted.items())[: max(most // per_state, 0)]):
        rng = history.input_rng()
        request = one_copy.share_out(task, kept, most, per_state, rng, purpose=purpose)
        # An Estimator's error mitigation can take many times the shots that were asked for.
        if conditions.cost(request.stage).queries <= affordable:
            return request
        most //= 2
    return None


def _for_signs(task: Task, history: History) -> dict[int, float]:
    """The shots for each entry that a decoder may use."""
    analysis = EntryAnalysis.of(task, history)
    size, needed = analysis.large.size, _SQUARED_ERRORS / analysis.large.dimming
    return {pair: needed / size(pair) ** 2 for pair in _promising(task, analysis)}


def _promising(task: Task, analysis: EntryAnalysis) -> list[int]:
    """The entries of the best few decoders, of the greedy Clifford, and then the largest."""
    large, n = analysis.large, task.num_qubits
    view = MessageView(analysis.generators, task.message or (), n)
    if not view.missing:
        return large.largest()[:_SPARE]
    unsigned = [(pair, 1) for pair in large.largest()]
    decoders = view.best_sets(unsigned, lambda signed: large.size(signed[0]))[:_RUNNERS_UP]
    mapped = view.for_clifford(unsigned)
    # Sizing the products up makes them entries, whose signs can then be inferred.
    for member, _ in products(mapped[:_MOST_FACTORS], n):
        large.size(member)
    wanted = decoders[0] + mapped
    for decoder in decoders:
        wanted += products(decoder, n)[1 : 1 + _MOST_TERMS]
    measured = dict.fromkeys(large.member(pair) for pair, _ in wanted if large.size(pair))
    for pair in large.largest():
        if len(measured) < _MEASURED:
            measured[pair] = None
    return list(measured)


def _for_decoder(task: Task, history: History, most: int) -> dict[int, float]:
    """The shots for each term of the chosen decoder, which have no say in choosing it.

    Of the ``most`` that the job may have, three quarters are kept for the terms of the fidelity.
    """
    findings = analyse(task, history).within(task.readout)
    n, message = task.num_qubits, task.message or ()
    choice, table = choose(findings, message, len(task.readout)), Table(findings)
    view = MessageView([pair for pair, _ in findings.group.pairs], message, n)
    terms = products(choice.deterministic, n)[1:]
    variance = sum(1 - table[term].weight ** 2 for term in terms) / 4**view.missing
    per_term = max(variance / _FIDELITY_ERROR**2, _LEAST_CHECK_SHOTS / max(len(terms), 3))
    silent, _ = view.silent(choice.clifford)
    for_success = min(_SUCCESS_SHOTS, most / 4)
    per_silent = min(for_success / max(len(silent), 1), _MOST_PER_TERM)

    # Of each coset, the member that showed best is measured.
    shown = {table.span.reduce((entry.pair, 1))[0]: entry.pair for entry in findings.entries}
    wanted: dict[int, float] = {}
    for members, shots in ((terms, per_term), (silent, per_silent)):
        for member in members:
            wanted.setdefault(shown.get(table.span.reduce(member)[0], member[0]), shots)
    return wanted
