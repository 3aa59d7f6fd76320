"""The jobs of the search for entries: one round of Bell shots, and a second if they are faint.

See "Finding the entries" in ``docs/method.md``.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.learning import one_copy
from qiskit_cc.learning.budget import EXHAUSTED, Budget
from qiskit_cc.learning.fourier.bell_samples import Inputs
from qiskit_cc.learning.noisy.group import NoisyGroup
from qiskit_cc.learning.selection import MessageView
from qiskit_cc.learning.spectral.analysis import EntryAnalysis, generators_of, search_records
from qiskit_cc.learning.spectral.entries import SIGNS
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Conditions, Forecast, History, Stage, Steps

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
        return Forecast(
            first.certain, most, first.likely if first.most else lambda _: searching, note
        )
    signing = Stage(one_copy.template(task), _LEAST_FOR_SIGNS, 1)
    smallest = [] if done else [_first_stage(task, history, _SMALLEST_SHARE), signing]
    return Forecast([*first.certain, *smallest], most, lambda _: [*first.most, *searching])


def jobs(task: Task, history: History, conditions: Conditions, later: Sequence[Stage]) -> Steps:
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
    if task.starts_exactly:
        return Budget.left(task, history, conditions)
    return Budget.for_copies(2, task, history, conditions)


def _first_round(
    task: Task, history: History, conditions: Conditions, later: Sequence[Stage]
) -> Steps:
    """It shrinks to the budget. Unless the caller asked for it, it is left out if it cannot."""
    room, needed = _room(task, history, conditions), [_first_stage(task, history, 1.0), *later]
    share = min(room.share_of(conditions.total(needed)), 1.0)
    scale = 1.0 if task.options.shots else max(share, _SMALLEST_SHARE)
    inputs, stage = _inputs(task, history, scale), _first_stage(task, history, scale)
    if not task.starts_exactly:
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
    if not task.starts_exactly:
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
    return task.options.max_shots or (_MOST_EXACT_SHOTS if task.starts_exactly else math.inf)


def _first_shots(task: Task, history: History) -> float:
    """Under noise, what G took is a measure of the signal, so the search takes no fewer."""
    if task.starts_exactly:
        return min(_EXACT_PER_OFFSET * _offsets(task), _most_shots(task))
    for_group = len(NoisyGroup.of(task, history).samples)
    return max(_NOISY_PER_OFFSET * _offsets(task), for_group)


def _inputs(task: Task, history: History, scale: float) -> Inputs:
    """With the largest subspace that leaves a shot for each parameter set."""
    dimension = _EXACT_DIMENSION if task.starts_exactly else _NOISY_DIMENSION
    inputs = Inputs(_offsets(task), min(dimension, 2 * task.num_qubits), not task.starts_exactly)
    while inputs.dimension and inputs.sets > min(_MOST_INPUTS, scale * _first_shots(task, history)):
        inputs = inputs._replace(dimension=inputs.dimension - 1)
    return inputs


def _first_stage(task: Task, history: History, scale: float) -> Stage:
    inputs = _inputs(task, history, scale)
    shots = max(int(scale * _first_shots(task, history) / inputs.sets), 1)
    if task.options.shots:
        shots = math.ceil(task.options.shots / 2) if inputs.masked else task.options.shots
    return inputs.stage(task, shots)


def _second_stage(task: Task, first: Stage) -> Stage | None:
    """None if the shots are fixed, or if it would not have half of the first round's."""
    shots = int(min(_SECOND_ROUND * first.shots, _most_shots(task) / first.sets - first.shots))
    return None if task.options.shots or 2 * shots < first.shots else first._replace(shots=shots)
