"""Without noise: the Bell method for G, and then the search for large entries outside it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from qiskit_cc.learning import bell, one_copy
from qiskit_cc.learning.fourier import bell_samples
from qiskit_cc.learning.fourier.bell_samples import Inputs
from qiskit_cc.learning.selection import MessageView
from qiskit_cc.learning.spectral.analysis import Sighting
from qiskit_cc.learning.spectral.findings import one_copy_jobs
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Conditions, Forecast, History, Stage, Steps

_DIMENSION = 4
_MOST_INPUTS = 4096
_SHOTS_PER_OFFSET = 64
_SECOND_ROUND = 2
"""A second round takes up to so many times the shots of the first."""
_MOST_SHOTS = 24_000
_SMALLEST_SHARE = 0.2
"""With less of its shots than this, the search is not worth starting."""
_LEAST_FOR_SIGNS = 500
"""With fewer queries left after it, the entries that it finds get no sign, and are of no use."""
_CLEAR = 1.2
"""An entry whose signal is this far above the threshold has no rival that went unseen."""


def jobs(task: Task, history: History, conditions: Conditions, later: Sequence[Stage]) -> Steps:
    """Ask for all the Bell shots.

    Args:
        later: The one-copy jobs that will follow a search.
    """
    yield _forecast(task, history, later)
    yield from bell.jobs(task, history)
    if not bell_samples.records_of(history):
        cut_short = yield from _first_round(task, history, conditions, later)
        if cut_short is not None:
            return cut_short
    return (yield from _second_round(task, history, conditions, later))


def _forecast(task: Task, history: History, later: Sequence[Stage]) -> Forecast:
    first, done = bell.forecast(task, history), bell_samples.records_of(history)
    opening = done[0].request.stage if done else _first_stage(task, 1.0)
    searching = [*([] if done else [opening]), *later]
    second = _second_stage(task, opening) if len(done) < 2 and not one_copy_jobs(history) else None
    optional = task.method == "auto"
    signing = Stage(one_copy.template(task), _LEAST_FOR_SIGNS, 1)
    smallest = [] if optional or done else [_first_stage(task, _SMALLEST_SHARE), signing]
    # A second round comes only where G is trivial, and so in place of the Bell method's sign job.
    sampling = [s for s in first.most if s.template == opening.template or task.estimator]
    return Forecast(
        certain=[*first.certain, *smallest],
        most=[*sampling, second, *searching] if second else [*first.most, *searching],
        likely=first.likely if optional and first.most else lambda _: [*first.most, *searching],
        note="the spectral search follows only if G does not carry the whole message" * optional,
    )


def _first_round(
    task: Task, history: History, conditions: Conditions, later: Sequence[Stage]
) -> Steps:
    """``"auto"`` leaves it out where it is not needed, or cannot be afforded."""
    if task.message is None:
        return None
    optional, (generators, _) = task.method == "auto", bell.unsigned_generators(task, history)
    certified = not MessageView(generators, task.message, task.num_qubits).missing
    if len(generators) == 2 * len(task.readout) or (optional and certified):
        return None
    needed = conditions.total([_first_stage(task, 1.0), *later]).queries
    left = needed if conditions.budget is None else conditions.budget - history.usage.queries
    share = 1.0 if task.options.shots else min(max(left / needed, _SMALLEST_SHARE), 1.0)
    stage = _first_stage(task, share)
    request = _inputs(task, share).request(task, stage.shots, history.input_rng())
    if optional:
        least = conditions.cost(stage).queries + _LEAST_FOR_SIGNS
        least = max(least, math.ceil(_SMALLEST_SHARE * needed))
        if left < least:
            return f"it needs at least {least:,} more queries, and max_queries leaves {left:,}"
        if obstacle := conditions.obstacle(request):
            return obstacle
    yield request
    return None


def _second_round(
    task: Task, history: History, conditions: Conditions, later: Sequence[Stage]
) -> Steps:
    """More shots on the same inputs, if nothing is preserved and the entries are weak."""
    done = bell_samples.records_of(history)
    if len(done) != 1 or one_copy_jobs(history) or bell.unsigned_generators(task, history)[0]:
        return None
    stage = _second_stage(task, done[0].request.stage)
    if stage is None or not _is_faint(task, history):
        return None
    if conditions.budget is not None:
        left = conditions.budget - history.usage.queries - conditions.total(later).queries
        stage = stage._replace(shots=min(stage.shots, left // (2 * stage.sets)))
        if 2 * stage.shots < done[0].request.shots or conditions.cost(stage).queries > left:
            return None
    request = replace(done[0].request, shots=stage.shots)
    if conditions.obstacle(request) is None:
        yield request
    return None


def _is_faint(task: Task, history: History) -> bool:
    """Whether the clear entries fall short of a whole Clifford on the readout."""
    sighting = Sighting.of(task, history)
    if not (sighting.seen or sighting.glimmers):
        return False
    least = _CLEAR * math.sqrt(sighting.spectra[0].threshold / sighting.shots.total)
    clear = [(p, 1) for p in sighting.sizes.largest() if sighting.sizes.size(p) ** 2 > least]
    view = MessageView([], task.message or (), task.num_qubits)
    return len(view.for_clifford(clear)) < 2 * len(task.readout)


def _first_shots(task: Task, share: float) -> float:
    offsets = Inputs.for_task(task, 0, 1).offsets
    return share * min(_SHOTS_PER_OFFSET * offsets, task.options.max_shots or _MOST_SHOTS)


def _inputs(task: Task, share: float) -> Inputs:
    return Inputs.for_task(task, _DIMENSION, min(_MOST_INPUTS, _first_shots(task, share)))


def _first_stage(task: Task, share: float) -> Stage:
    inputs = _inputs(task, share)
    return inputs.stage(task, task.options.shots or int(_first_shots(task, share) / inputs.sets))


def _second_stage(task: Task, first: Stage) -> Stage | None:
    room = (task.options.max_shots or _MOST_SHOTS) // first.sets - first.shots
    shots = min(_SECOND_ROUND * first.shots, room)
    return None if task.options.shots or 2 * shots < first.shots else first._replace(shots=shots)
