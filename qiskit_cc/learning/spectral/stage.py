"""The stage after G: the large entries outside it, for a message that G does not carry.

Bell shots show which entries are large, and a job on one copy gives their signs. A last job
measures the decoder that was chosen from them. See "Finding the entries" in ``docs/method.md``.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from qiskit_cc import observations
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.learning import bell, one_copy
from qiskit_cc.learning.bell_samples import Inputs
from qiskit_cc.learning.findings import Findings, Survey
from qiskit_cc.learning.noisy import group as noisy
from qiskit_cc.learning.noisy.group import NoisyGroup
from qiskit_cc.learning.selection import MessageView, choose
from qiskit_cc.learning.spectral.entries import (
    CHECK,
    SIGNS,
    EntryAnalysis,
    are_contradicted,
    generators_of,
    remeasured,
    search_records,
    signed_entries,
)
from qiskit_cc.learning.task import Budget, Task
from qiskit_cc.learning.terms import Table, other_terms, products
from qiskit_cc.observations import EXHAUSTED
from qiskit_cc.requests import Conditions, Forecast, History, Request, Stage, Steps

# The search for entries is one round of Bell shots, and a second if they are faint.

_EXACT_DIMENSION, _NOISY_DIMENSION = 4, 3
"""16 buckets part terms down to R² = 1/16. Under noise the masks double the circuits instead."""
_SPARE_OFFSETS = 12
"""Where two Q of equal weight share a bucket, half of the offsets show neither. So there are 4n of
them for the 2n bits of Q, and so many more."""
_MOST_INPUTS = 4096
"""A bound on the circuits of a job. A wide scrambler gets a smaller subspace."""
_EXACT_PER_OFFSET, _NOISY_PER_OFFSET = 64, 512
"""A term stands out from about 6/√N, which these shots make 0.12 and 0.04 at n = 7."""
_SECOND_ROUND = 2
"""Its shots, as a multiple of the first round's. That lowers the threshold by √3."""
_MOST_EXACT_SHOTS = 24_000
"""Unless ``max_shots`` says otherwise. It keeps a whole exact run near 50,000 queries at most."""
_SMALLEST_SHARE = 0.2
"""With less of its shots than this, the search would see only entries above 1/2."""
_LEAST_FOR_SIGNS = 500
"""Shots that give signs to the 3 entries of one decoder and measure it to about 0.05."""
_CLEAR = 1.2
"""An entry whose signal is this far above the threshold has no rival that went unseen: at about 6
standard errors, a fifth more is one standard error."""


def exact_forecast(
    task: Task, history: History, first: Forecast, later: Sequence[Stage]
) -> Forecast:
    """The ``first`` jobs, those of the search, and the ``later`` ones."""
    done = search_records(history)
    opening = done[0].request.stage if done else _first_stage(task, history, 1.0)
    searching = [*([] if done else [opening]), *later]
    most = [*first.most, *searching]
    second = _second_stage(task, opening)
    if second and len(done) < 2 and not one_copy.since_bell_shots(history, SIGNS):
        # A second round comes only where G is trivial, and so in place of the signs of G.
        sampling = [s for s in first.most if s.template == opening.template or task.estimator]
        most = [*sampling, second, *searching]
    if task.method == "auto":
        note = "the spectral search follows only if G does not carry the whole message"
        return Forecast(first.certain, most, first.likely if first.most else searching, note)
    signing = Stage(one_copy.template(task), _LEAST_FOR_SIGNS, 1)
    smallest = [] if done else [_first_stage(task, history, _SMALLEST_SHARE), signing]
    return Forecast([*first.certain, *smallest], most, [*first.most, *searching])


def _search_jobs(
    task: Task, history: History, conditions: Conditions, later: Sequence[Stage]
) -> Steps:
    """Ask for the search's Bell shots, as far as the limits allow.

    Args:
        later: The jobs on one copy that follow an exact search, and share its budget.
    """
    if not search_records(history):
        cut_short = yield from _first_round(task, history, conditions, later)
        if cut_short is not None:
            return cut_short
    done = search_records(history)
    stage = _second_stage(task, done[0].request.stage)
    if stage is None or len(done) > 1 or one_copy.since_bell_shots(history, SIGNS):
        return None
    if _is_faint(task, history):
        room = _room(task, history, conditions).minus(conditions.total(later))
        stage = room.fitted(stage, conditions)
        if stage is not None and 2 * stage.shots >= done[0].request.shots:
            request = replace(done[0].request, shots=stage.shots)
            if conditions.obstacle(request) is None:
                yield request
    return None


def _room(task: Task, history: History, conditions: Conditions) -> Budget:
    if task.noiseless:
        return Budget.left(task, history, conditions)
    return Budget.for_copies(2, task, history, conditions)


def _first_round(
    task: Task, history: History, conditions: Conditions, later: Sequence[Stage]
) -> Steps:
    """It shrinks to the budget. Unless the caller asked for it, it is left out if it cannot."""
    room, needed = _room(task, history, conditions), [_first_stage(task, history, 1.0), *later]
    share = min(room.share_of(conditions.total(needed)), 1.0)
    scale = 1.0 if task.shots else max(share, _SMALLEST_SHARE)
    inputs, stage = _inputs(task, history, scale), _first_stage(task, history, scale)
    if not task.noiseless:
        fitted = room.fitted(stage, conditions) if share >= _SMALLEST_SHARE else None
        if fitted is None:
            return EXHAUSTED
        stage = fitted
    request = inputs.request(task, stage.shots, history.input_rng(), subspace=inputs.dimension)
    if task.method == "auto":
        least = conditions.total([stage, Stage(one_copy.template(task), _LEAST_FOR_SIGNS, 1)])
        if share < _SMALLEST_SHARE or room.share_of(least) < 1:
            return EXHAUSTED
        if obstacle := conditions.obstacle(request):
            return obstacle
    yield request
    return None


def _is_faint(task: Task, history: History) -> bool:
    """Whether there is something to see, and the entries that show fall short of the need.

    Without noise the need is a whole Clifford on a readout with no preserved Pauli, and under
    noise it is the operators of the message.
    """
    analysis, n = EntryAnalysis.of(task, history), task.num_qubits
    large, view = analysis.large, MessageView(analysis.generators, task.message or (), n)
    if not (analysis.seen or analysis.glimmers):
        return False
    least = _CLEAR * math.sqrt(analysis.spectra[0].threshold / analysis.samples.total)
    clear = [(pair, 1) for pair in large.largest() if large.size(pair) ** 2 > least]
    if not task.noiseless:
        carried = gf2.Echelon(view.carries(pair) for pair, _ in clear)
        return len(carried) < view.missing and (
            analysis.glimmers or len(clear) < len(large.largest())
        )
    if pairs.within(generators_of(task, history), task.readout, n):
        return False
    return len(view.for_clifford(clear)) < 2 * len(task.readout)


def _offsets(task: Task) -> int:
    return 4 * task.num_qubits + _SPARE_OFFSETS


def _most_shots(task: Task) -> float:
    return task.max_shots or (_MOST_EXACT_SHOTS if task.noiseless else math.inf)


def _first_shots(task: Task, history: History) -> float:
    """Under noise, what G took is a measure of the signal, so the search takes no fewer."""
    if task.noiseless:
        return min(_EXACT_PER_OFFSET * _offsets(task), _most_shots(task))
    for_group = len(NoisyGroup.of(task, history).samples)
    return max(_NOISY_PER_OFFSET * _offsets(task), for_group)


def _inputs(task: Task, history: History, scale: float) -> Inputs:
    """With the largest subspace that leaves a shot for each parameter set."""
    dimension = _EXACT_DIMENSION if task.noiseless else _NOISY_DIMENSION
    inputs = Inputs(_offsets(task), min(dimension, 2 * task.num_qubits), not task.noiseless)
    while inputs.dimension and inputs.sets > min(_MOST_INPUTS, scale * _first_shots(task, history)):
        inputs = inputs._replace(dimension=inputs.dimension - 1)
    return inputs


def _first_stage(task: Task, history: History, scale: float) -> Stage:
    inputs = _inputs(task, history, scale)
    shots = max(int(scale * _first_shots(task, history) / inputs.sets), 1)
    if task.shots:
        shots = math.ceil(task.shots / 2) if inputs.masked else task.shots
    return inputs.stage(task, shots)


def _second_stage(task: Task, first: Stage) -> Stage | None:
    """None if the shots are fixed, or if it would not have half of the first round's."""
    shots = int(min(_SECOND_ROUND * first.shots, _most_shots(task) / first.sets - first.shots))
    return None if task.shots or 2 * shots < first.shots else first._replace(shots=shots)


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
    if task.noiseless:
        return exact_forecast(task, history, for_group, _exact_stages(task, history))
    *rounds, signing = for_group.most  # Under noise, these jobs share the limits of those.
    return for_group._replace(most=[*rounds, signing._replace(jobs=signing.jobs + _ENTRY_JOBS)])


def jobs(task: Task, history: History, conditions: Conditions) -> Steps:
    """Ask for the search, for the signs, and for the measurement of the decoder."""
    later = _exact_stages(task, history) if task.noiseless else []
    cut_short = yield from _search_jobs(task, history, conditions, later)
    if task.noiseless and not search_records(history):
        return cut_short
    for purpose in (SIGNS, CHECK):
        is_due = not one_copy.since_bell_shots(history, purpose)
        if is_due and (request := _one_copy_job(task, history, conditions, purpose)):
            yield request
    return cut_short


def analyse(task: Task, history: History) -> Findings:
    """G, and the entries outside it."""
    analysis = EntryAnalysis.of(task, history)
    if task.noiseless:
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
    if task.noiseless:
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
    choice, table = choose(findings, message, task.readout), Table(findings)
    view = MessageView([pair for pair, _ in findings.group.pairs], message, n)
    terms = products(choice.deterministic, n)[1:]
    terms += other_terms(findings, choice.deterministic, message, task.readout)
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
