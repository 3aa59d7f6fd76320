"""The jobs that learn G under noise: rounds of Bell shots on the same inputs, and then the signs.

The calibration sizes the first round, so that it is usually the only one. This is all of the robust
method, and the first stage of the spectral one. See "Rounds" in ``docs/method.md``.
"""

import math
from dataclasses import replace
from statistics import mean

from qiskit_cc.learning import one_copy
from qiskit_cc.learning.budget import EXHAUSTED, Budget
from qiskit_cc.learning.clean_shots import sign_code
from qiskit_cc.learning.clean_shots.analysis import NoisyGroup, rounds_of, shots_per_input
from qiskit_cc.learning.clean_shots.weak_rotations import ROUGHEST
from qiskit_cc.learning.fourier.bell_samples import Inputs
from qiskit_cc.learning.selection import MessageView
from qiskit_cc.learning.task import FAILURE_PROBABILITY, Task
from qiskit_cc.requests import Conditions, Forecast, History, Request, Stage, Steps

GROUP = "group"
"""The purpose of these jobs, by which the analysis knows them."""

THOROUGH = 256
"""Shots for each input with which rotations that cost 0.1 of the fidelity show, down to a clean
share of about a quarter: 25 of 0.2 rad vary it by 0.01, which is then 4 standard errors."""

_SPARE_INPUTS = 49
"""Beyond the 2n that an image needs. Half of them make up for inputs with no clean repeat. The
other 24 are held out, and can bring the risk of a wrong image down to 2^-24."""
_LEAST_PER_INPUT = 48
"""These cost less device time than starting a job does, and resolve the default tolerance."""
_BRIGHT = 1 - ROUGHEST
"""A signal bounds R² from below. So above this one, it does not matter what has dimmed it."""
_PATIENCE = 10
"""If no outcome repeats after a tenth of the shots, all of them would give an input under 4 clean
ones: the 100 inputs would have had 3 repeats at a rate of s²/2."""
_HINTED_ROUNDS = 4
"""A hint that is still no proof when the shots have doubled three times was chance, or is faint."""
_SIGN_JOBS, _SIGN_GROWTH = 3, 3
"""Together they have 13 times the first job's shots, which serves a signal 3.6 times too weak."""
_LEAST_PER_STATE = 4
"""Fewer shots would save nothing beside the cost of a circuit."""


def forecast(task: Task, history: History, conditions: Conditions, more_jobs: int) -> Forecast:
    """What is left to do.

    Args:
        more_jobs: The most that may follow these, within the same limits.
    """
    size, first = 2 * len(task.readout), _first_round(task, history, conditions)
    opening = [] if rounds_of(history) else [first]
    if task.options.shots:
        signing = _sign_stage(task, size, task.options.shots * 2 * size)
        least = [_sign_stage(task, 1, task.options.shots * 2)] if opening else []
        note = "the sign job shrinks with the group"
        return Forecast([*opening, *least], [*opening, signing], note=note)

    signal = _clean_share(task, conditions) or 1.0
    expected = sign_code.shots_expected(size, signal, task.failure_probability)
    if task.noiseless:  # One round does, and there may be no limit to plan up to.
        bell, for_signs = first, expected * _SIGN_GROWTH**_SIGN_JOBS
    else:
        room = Budget.for_copies(2, task, history, conditions)
        bell = room.fitted(first._replace(shots=int(room.shots)), conditions) or first
        for_signs = Budget.for_copies(1, task, history, conditions).shots_with(1)
    rounds = 1 + math.ceil(math.log2(max(bell.shots / first.shots, 1)))
    signing = _sign_stage(task, size, for_signs)
    likely = [*opening, _sign_stage(task, size, min(expected, signing.sets * signing.shots))]
    note = "more rounds follow only if the first has too few clean shots"
    if (needed := _shots_needed(task, conditions)) > Budget.whole(task, conditions).shots_with(2):
        note = (
            f"clean shots of the whole readout need max_shots={needed:,}; with fewer, only a "
            "shallow scrambler is likely to be learned"
        )
    return Forecast(
        certain=opening,
        most=[bell._replace(jobs=rounds), signing._replace(jobs=_SIGN_JOBS + more_jobs)],
        likely=lambda _: likely,
        note=note,
    )


def jobs(task: Task, history: History, conditions: Conditions) -> Steps:
    """Ask for rounds until more would change nothing, and then for signs until all are known."""
    if not rounds_of(history):
        shots, share = _first_round(task, history, conditions).shots, _clean_share(task, conditions)
        rng = history.input_rng()
        yield _inputs(task).request(task, shots, rng, purpose=GROUP, clean_share=share)
    cut_short = None
    while (growth := _growth(task, history, conditions)) > 1:
        done = rounds_of(history)
        so_far = sum(record.shots.mean() for record in done)
        stage = done[0].request.stage._replace(shots=math.ceil((growth - 1) * so_far))
        fitted = Budget.for_copies(2, task, history, conditions).fitted(stage, conditions)
        # Under a quarter more is not worth a job.
        if fitted is None or fitted.shots < so_far / 4 or _is_hopeless(task, history, conditions):
            cut_short = EXHAUSTED
            break
        yield replace(done[0].request, shots=fitted.shots)

    noisy = NoisyGroup.of(task, history)
    while len(noisy.signs(task, history).generators) < len(noisy.generators):
        attempts = len(one_copy.since_bell_shots(history, GROUP))
        if attempts >= (1 if task.options.shots else _SIGN_JOBS):
            break
        request = _sign_job(task, history, conditions, _SIGN_GROWTH**attempts)
        if request is None:
            return EXHAUSTED
        yield request
    return cut_short


def _inputs(task: Task) -> Inputs:
    # Each held-out input can halve the risk, and one in two is held out.
    for_certainty = 2 * max(math.ceil(math.log2(FAILURE_PROBABILITY / task.failure_probability)), 0)
    return Inputs(2 * task.num_qubits + _SPARE_INPUTS + for_certainty, dimension=0, masked=True)


def _clean_share(task: Task, conditions: Conditions) -> float | None:
    return None if task.noiseless else conditions.clean_share(_inputs(task).stage(task, 1).template)


def _shots_needed(task: Task, conditions: Conditions) -> int:
    """The limit under which the calibration expects one round to do, to two digits."""
    each = shots_per_input(task, _clean_share(task, conditions) or 1.0)
    return int(float(f"{Budget.limit_for(each * _inputs(task).offsets):.2g}"))


def _first_round(task: Task, history: History, conditions: Conditions) -> Stage:
    """Enough for the clean shots that the calibration expects, within the limits."""
    inputs = _inputs(task)
    if task.options.shots:
        return inputs.stage(task, math.ceil(task.options.shots / 2))
    room = Budget.for_copies(2, task, history, conditions)
    affordable = room.shots_with(2) / inputs.offsets
    each = shots_per_input(task, _clean_share(task, conditions) or 1.0)
    if each > 2 * affordable:
        # The whole readout is out of reach. Windows may not be, and they need far fewer shots.
        each = THOROUGH
    # A small budget has to leave something for the search for entries.
    each = max(each, min(_LEAST_PER_INPUT, affordable / 3))
    stage = inputs.stage(task, math.ceil(each / 2))
    return room.fitted(stage, conditions) or stage._replace(shots=1)


def _growth(task: Task, history: History, conditions: Conditions) -> float:
    """By what factor the Bell shots should grow: 1 if more would change nothing.

    They double where the group is in sight, and triple where it is not.
    """
    if task.options.shots or task.noiseless:
        return 1
    noisy, rounds = NoisyGroup.of(task, history), len(rounds_of(history))
    search, weak = noisy.search, noisy.weak
    if noisy.bits_reversed or weak.shown:
        return 1
    to_thorough = THOROUGH / float(noisy.samples.counts.mean())
    if noisy.generators:
        if to_thorough > 1 and weak.share < _BRIGHT and not weak.is_explained:
            return max(to_thorough, 2)
        hinted = search.confirmed.hints_at_rotation or (weak.hinted and not weak.is_explained)
        if (hinted and rounds < _HINTED_ROUNDS) or search.confirmed.resolution > ROUGHEST:
            return 2
    if search.is_complete:
        return 1
    if search.outlook.undecided:
        return 2 if noisy.generators else 3
    view = MessageView(noisy.generators, task.message or (), task.num_qubits)
    if task.message and not view.missing:  # The rest of G is worth one more round.
        return 2 if rounds == 1 else 1
    if search.outlook.spread:  # Where these show, a preserved Pauli would have shown too.
        return max(to_thorough, 2) if to_thorough > 1 else 1
    return 3


def _is_hopeless(task: Task, history: History, conditions: Conditions) -> bool:
    """Whether so little has shown that not even all the shots within the limits would do."""
    noisy = NoisyGroup.of(task, history)
    is_early = len(noisy.samples) < Budget.whole(task, conditions).shots_with(2) / _PATIENCE
    return not (is_early or noisy.generators or noisy.shows_more)


def _sign_stage(task: Task, generators: int, shots: float) -> Stage:
    """So many shots in all, on two input states for each product."""
    products = sign_code.BASES * generators
    each = max(math.ceil(shots / (2 * products)), _LEAST_PER_STATE)
    return one_copy.stage(task, products, states=2, shots=each, precision=(2 * each) ** -0.5)


def _sign_job(task: Task, history: History, conditions: Conditions, boost: int) -> Request | None:
    """Measure products of the generators, with ``boost`` times the shots that they should need."""
    noisy = NoisyGroup.of(task, history)
    size = len(noisy.generators)
    wanted = sign_code.shots_wanted(noisy.samples, noisy.generators, task.failure_probability)
    if task.options.shots:
        stage = _sign_stage(task, size, task.options.shots * 2 * size)
        products = [pair for pair, _ in wanted]
    else:
        usual = mean(shots for _, shots in wanted)
        # All circuits of a job have the same shots, so a faint product comes several times.
        products = [pair for pair, shots in wanted for _ in range(max(round(shots / usual), 1))]
        stage = _sign_stage(task, size, boost * usual * len(wanted))
        stage = stage._replace(sets=stage.sets * len(products) // len(wanted))
        # A group with no signs is of no use, so they may take all that is left.
        fitted = Budget.left(task, history, conditions).fitted(stage, conditions)
        if fitted is None:
            return None
        stage = fitted
    if task.estimator:
        return one_copy.estimate(task, products, max(stage.shots, 2) ** -0.5, purpose=GROUP)
    rng = history.input_rng()
    return one_copy.sample(task, products, stage.shots, rng, mirrored=True, purpose=GROUP)
