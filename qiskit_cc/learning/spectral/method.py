"""The spectral method, and the robust one, which is the same with no subspace and no entries.

Bell shots show which entries are large. A job on one copy gives their signs, and a last job
measures the decoder that was chosen from them. ``docs/spectral.md`` explains each step.
"""

import math

from qiskit_cc.algebra import pairs
from qiskit_cc.learning import one_copy
from qiskit_cc.learning.clean_shots import method as shot_schedule
from qiskit_cc.learning.fourier import bell_samples
from qiskit_cc.learning.selection import MessageView, Table, choose, products
from qiskit_cc.learning.spectral import search
from qiskit_cc.learning.spectral.analysis import Sighting, follows_bell
from qiskit_cc.learning.spectral.findings import CHECK, SIGNS, analyse, one_copy_jobs
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Conditions, Forecast, History, Request, Stage, Steps

_EXACT_SIGN_SHOTS = 3000
_NOISY_SIGN_SHOTS = 9000
_LEAST_SIGN_SHOTS = 48
_CHECK_SHOTS = 3600
_SHOTS_PER_NOISY_STATE = 8
_FIXED_STATES = 8
_RUNNERS_UP = 3
_MEASURED = 20
_SPARE = 6
_FIDELITY_ERROR = 0.015


def requests(task: Task, history: History, conditions: Conditions) -> Steps:
    """The whole method. With ``"auto"``, the search is made only where it can help."""
    if follows_bell(task):
        one_copy_stages = _one_copy_stages(task, history, _reserve(task))
        cut_short = yield from search.jobs(task, history, conditions, one_copy_stages)
    else:
        yield _noisy_forecast(task, history, conditions)
        cut_short = yield from shot_schedule.jobs(task, history, conditions, _reserve(task))
    if not bell_samples.records_of(history):
        return cut_short
    if not one_copy_jobs(history, latest=True) and (job := _signs(task, history, conditions)):
        yield job
    checked = one_copy_jobs(history, CHECK, latest=True)
    if not checked and (job := _check(task, history, conditions)):
        yield job
    return cut_short


def _noisy_forecast(task: Task, history: History, conditions: Conditions) -> Forecast:
    schedule = shot_schedule.Schedule(task, history, conditions, _reserve(task))
    coming = list(schedule.rounds())
    if _has_fixed_shots(task):
        signing = [_fixed_sign_stage(task, 2 * len(task.readout))]
        certain = [*coming, _fixed_sign_stage(task, 1)] if coming else []
        return Forecast(certain, coming + signing, note="the sign job shrinks with the group")
    signing = _one_copy_stages(task, history, _most_reserved(task, conditions, schedule.reserve))

    def likely(signal: float) -> list[Stage]:
        each = min(80 / math.sqrt(signal), schedule.reserve / (2 * len(task.readout)))
        return [*schedule.likely(signal), _one_copy_stage(task, 2 * len(task.readout) * each)]

    return Forecast(
        certain=[] if history.records else coming[:1],
        most=coming + signing,
        likely=likely,
        note="shots follow the signal, in rounds that stop once the decoder is settled",
    )


def _has_fixed_shots(task: Task) -> bool:
    return task.method == "robust" and task.options.shots is not None


def _fixed_sign_stage(task: Task, generators: int) -> Stage:
    shots = math.ceil((task.options.shots or 0) / 4)
    return one_copy.stage(task, generators, _FIXED_STATES, shots, (_FIXED_STATES * shots) ** -0.5)


def _chooses(task: Task) -> bool:
    """Whether a decoder may be built from entries outside G."""
    return task.method != "robust" and task.message is not None


def _reserve(task: Task) -> int:
    signs = _EXACT_SIGN_SHOTS if follows_bell(task) else _NOISY_SIGN_SHOTS
    return signs + _CHECK_SHOTS * _chooses(task)


def _most_reserved(task: Task, conditions: Conditions, reserve: int) -> int:
    """Every generator gets one input state at least, whatever was set aside."""
    return max(reserve, 2 * len(task.readout) * _per_state(task, conditions))


def _one_copy_stage(task: Task, shots: float) -> Stage:
    """So many shots in all. A Sampler's are rounded by state, which ``share_out`` allows for."""
    if task.estimator:
        return one_copy.stage(task, max(int(shots) // 100, 1), 1, 1, 0.1)
    return Stage(one_copy.template(task), max(int(shots) // 64, 1), 64)


def _one_copy_stages(task: Task, history: History, reserve: int) -> list[Stage]:
    checking = reserve * _CHECK_SHOTS * _chooses(task) // _reserve(task)
    stages = [
        _one_copy_stage(task, shots + 99) for shots in (reserve - checking, checking) if shots
    ]
    return (
        stages[len(one_copy_jobs(history, latest=True)) :] if history.cut_short is None else stages
    )


def _per_state(task: Task, conditions: Conditions) -> int:
    shots = 1 if task.noiseless and not task.estimator else _SHOTS_PER_NOISY_STATE
    return conditions.rounded(one_copy.template(task), shots)


def _one_copy_job(
    task: Task,
    history: History,
    conditions: Conditions,
    wanted: dict[int, float],
    purpose: str,
    needed: int = 0,
) -> Request | None:
    """Ask for each pair's wanted shots, or for as much of that as the job's allowance holds.

    Args:
        needed: So many of the first pairs are measured whatever that costs.
    """
    reserve = _reserve(task)
    if not follows_bell(task):
        reserve = shot_schedule.Schedule(task, history, conditions, reserve).reserve
    checking = _CHECK_SHOTS * _chooses(task) / _reserve(task)
    share = checking if purpose == CHECK else 1 - checking
    left = math.inf if conditions.budget is None else conditions.budget - history.usage.queries
    affordable = left if purpose == CHECK else share * left
    most, per_state = int(min(share * reserve, affordable)), _per_state(task, conditions)
    while kept := dict(list(wanted.items())[: max(most // per_state, needed)]):
        rng = history.input_rng()
        request = one_copy.share_out(task, kept, most, per_state, rng, purpose=purpose)
        # An Estimator's error mitigation can take many times the shots that were asked for.
        fits = conditions.cost(request.stage).queries <= affordable
        if fits or most <= _LEAST_SIGN_SHOTS * needed:
            return request
        most //= 2
    return None


def _signs(task: Task, history: History, conditions: Conditions) -> Request | None:
    """Measure the generators of G that lack a sign, and the entries that a decoder may use."""
    sighting, rng = Sighting.of(task, history), history.input_rng()
    if _has_fixed_shots(task) and sighting.generators:
        stage = _fixed_sign_stage(task, 1)
        if stage.precision is not None:
            return one_copy.estimate(task, sighting.generators, stage.precision, purpose=SIGNS)
        repeated = [pair for pair in sighting.generators for _ in range(_FIXED_STATES)]
        return one_copy.sample(task, repeated, stage.shots, rng, purpose=SIGNS)
    # An entry is about the root of its signal. These shots put it 5 to 8 errors from zero.
    wanted = {member.pair: 64 / member.signal for member in sighting.classes.members}
    if _chooses(task):
        wanted |= {pair: 30 / sighting.sizes.size(pair) ** 2 for pair in _promising(task, sighting)}
    return _one_copy_job(task, history, conditions, wanted, SIGNS, len(sighting.classes.members))


def _promising(task: Task, sighting: Sighting) -> list[int]:
    """The entries of the best few decoders, of the greedy Clifford, and then the largest."""
    sizes, n = sighting.sizes, task.num_qubits
    view = MessageView(sighting.generators, task.message or (), n)
    if not view.missing:
        return sizes.largest()[:_SPARE]  # They serve another message.
    unsigned = [(pair, 1) for pair in sizes.largest()]
    decoders = view.best_sets(unsigned, lambda signed: sizes.size(signed[0]))[:_RUNNERS_UP]
    mapped = view.for_clifford(unsigned)
    # Sizing the products up makes them entries, whose signs can then be inferred.
    for member, _ in products(mapped[:8], n):
        sizes.size(member)
    wanted = decoders[0] + mapped
    for decoder in decoders:
        wanted += products(decoder, n)[1:16]
    measured = dict.fromkeys(sizes.member(pair) for pair, _ in wanted if sizes.size(pair))
    for pair in sizes.largest():
        if len(measured) < _MEASURED:
            measured[pair] = None
    return list(measured)


def _check(task: Task, history: History, conditions: Conditions) -> Request | None:
    """Measure the chosen decoder on shots that had no say in choosing it."""
    if not _chooses(task) or task.message is None:
        return None
    findings, n = analyse(task, history), task.num_qubits
    choice, table = choose(findings, task.message, len(task.readout)), Table(findings)
    view = MessageView([pair for pair, _ in pairs.from_group(findings.group)], task.message, n)
    terms = products(choice.deterministic, n)[1:]
    variance = sum(1 - table[term].weight ** 2 for term in terms) / 4**view.missing
    each = max(variance / _FIDELITY_ERROR**2, 600 / max(len(terms), 3))
    shown = {table.span.reduce((entry.pair, 1))[0]: entry.pair for entry in findings.entries}
    wanted: dict[int, float] = {}
    silent, _ = view.silent(choice.clifford)
    for members, shots in ((terms, each), (silent, min(800 / max(len(silent), 1), 100))):
        for member in members:
            wanted.setdefault(shown.get(table.span.reduce(member)[0], member[0]), shots)
    return _one_copy_job(task, history, conditions, wanted, CHECK)
