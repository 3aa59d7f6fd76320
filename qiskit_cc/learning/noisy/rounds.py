"""The jobs that learn G under noise: rounds of Bell shots on the same inputs, and then the signs.

The calibration sizes the first round, so that it is usually the only one. See "Rounds" in
``docs/method.md``.
"""

import math
from dataclasses import replace
from statistics import mean

from qiskit_cc import observations
from qiskit_cc.algebra import pairs
from qiskit_cc.errors import amount
from qiskit_cc.learning import one_copy
from qiskit_cc.learning.bell_samples import Inputs
from qiskit_cc.learning.noisy import sign_code
from qiskit_cc.learning.noisy.group import DEEP_SETS, GROUP, NoisyGroup, even_rounds, rounds_of
from qiskit_cc.learning.task import FAILURE_PROBABILITY, Budget, Task
from qiskit_cc.observations import EXHAUSTED
from qiskit_cc.requests import WORSE, Conditions, Forecast, History, Request, Stage, Steps
from qiskit_cc.results import Usage

_CLEAN_SHOTS = 6.5
"""The clean shots that an input needs. ``docs/benchmarks.md`` shows how often fewer suffice."""
_FOR_SWAP_TEST = 2.4
"""The same on all outputs, if that adds at most a quarter. About 200 in all then exclude a peak
of 1/7 beside an error of 0.1."""
_AGAINST_BACKGROUND = 64
"""Few outputs have few outcomes, so errors repeat too. Among the 4^m / 4 syndromes that two T gates
leave on m outputs, this puts the clean peak of an input 4 standard errors above the others."""
_SPARE_INPUTS = 7
"""Each held-out input halves the risk of a wrong image, and so many more make up for those with no
clean shot. As many again join the 2n that an image needs."""
_LEAST_PER_INPUT = 48
"""These cost less device time than starting a job does."""
_THOROUGH = 256
"""Shots for each input that serve a window with a clean share of 1/40."""

_CLEAN_FOR_ROTATIONS = 50
"""Clean shots for each input that look for weak rotations. With 20, some that cost 0.15 of the
fidelity went unseen."""
_DIM = 0.8
"""Such rotations take more than this off the clean share. Rehearsals lie within a tenth of it."""
_CHEAP = 3000
"""Shots that take a device less time than starting a job does."""
_MOST_COPIES = 8
"""A bound on the circuits of a round, as a multiple of the first round's."""
_DEEP_SHOTS = 14
"""Two clean shots agree with a chance of (3/4)^t. So this many times (4/3)^(t/2) give about fifty
repeats on all outputs. The first round on one input is sized for t = n."""
_PLENTY = 5
"""With so many times the clean shots that an input needs, what is still undecided stays so."""
_PATIENCE = 1 / 4
"""Finding G takes about four times the shots of the first repeat, since a dozen are needed. So a
run with none in this share of its shots gives up."""
_LARGE_JOB = 50_000
"""Shots that take a device 20 s. A larger round is cut into jobs, since a job has no partial result
and shows a poor device only when it is paid for."""

_FEWEST_CLEAN = 2
"""With so few clean shots for each input, no run in ``docs/benchmarks.md`` found G."""

_SIGN_JOBS, _SIGN_GROWTH = 3, 3
"""Together they have 13 times the first job's shots, which serves a signal 3.6 times too weak."""
_LEAST_PER_STATE = 4
"""Fewer shots would save nothing beside the cost of a circuit."""


def forecast(task: Task, history: History, conditions: Conditions) -> Forecast:
    """What is left to do."""
    size, first = 2 * len(task.measured), _first_round(task, history, conditions)
    share, jobs = _clean_share(task, history, conditions), _count_pieces(task, first)
    opening = [] if rounds_of(history) else [first._replace(jobs=jobs)]
    if task.shots:
        signing = _sign_stage(task, size, task.shots * 2 * size)
        note = "the sign job shrinks with the group"
        return Forecast(opening, [*opening, signing], note=note, clean_share=share)

    def for_signs(loss: float = 1.0) -> float:
        signal = max(max(_one_copy_signal(task, conditions), share or 1.0) ** loss, 1e-12)
        return sign_code.shots_expected(size, signal, task.failure_probability)

    if task.noiseless:  # One round does, and there may be no limit to plan up to.
        bell, most_for_signs, ceiling = first, for_signs() * _SIGN_GROWTH**_SIGN_JOBS, None
    else:
        room = Budget.for_copies(2, task, history, conditions)
        bell = room.fitted(first._replace(shots=int(room.shots)), conditions) or first
        # The signs may take all that is left, and only a Bell shot makes a second query.
        left = Budget.left(task, history, conditions)
        queries = min(left.queries, left.shots + room.shots_with(2))
        ceiling = Usage(queries=max(int(queries), 0), shots=max(int(left.shots_with(1)), 0))
        most_for_signs = ceiling.shots - bell.sets * bell.shots
    rounds = jobs + math.ceil(math.log2(max(bell.shots / first.shots, 1)))
    rounds += _count_pieces(task, bell) - 1
    signing = _sign_stage(task, size, most_for_signs - 2 * sign_code.count_products(size))
    note = "more rounds follow only if the first has too few clean shots"
    needed, worse = shots_needed(task, share or 1.0), None
    if share is not None:
        each = max(_shots_per_input(task, share**WORSE), _LEAST_PER_INPUT)
        dearer = _inputs(task).stage(task, math.ceil(each / 2))
        work = [
            dearer._replace(jobs=_count_pieces(task, dearer)),
            _sign_stage(task, size, for_signs(WORSE)),
        ]
        worse = Forecast(work, work)
    if needed > Budget.whole(task, conditions).shots_with(2):
        note = (
            f"clean shots of the whole readout need max_shots={amount(needed)}; with "
            "fewer, only a shallow scrambler is likely to be learned"
        )
    return Forecast(
        certain=opening,
        most=[bell._replace(jobs=rounds), signing._replace(jobs=_SIGN_JOBS)],
        likely=[*opening, _sign_stage(task, size, min(for_signs(), most_for_signs))],
        note=note,
        clean_share=share,
        worse=worse,
        ceiling=ceiling,
    )


def jobs(task: Task, history: History, conditions: Conditions) -> Steps:
    """Ask for rounds until G is whole on the readout, and then for signs until all are known."""
    if not rounds_of(history):
        first, share = (
            _first_round(task, history, conditions),
            _clean_share(task, history, conditions),
        )
        details = {
            "purpose": GROUP,
            "clean_share": share,
            "on_all": _share_on_all(task, conditions),
            "planned": first.sets * first.shots,
        }
        inputs = _inputs(task)._replace(offsets=first.sets // 2)
        shots = math.ceil(first.shots / _count_pieces(task, first))
        yield inputs.request(task, shots, history.input_rng(), **details)
    cut_short = None
    while wanted := _next_round(task, history):
        if cut_short := _lack_of_shots(task, history, conditions, _FEWEST_CLEAN):
            break
        room = Budget.for_copies(2, task, history, conditions)
        fitted = room.fitted(wanted.stage, conditions)
        # Under a quarter of the shots that are needed is not worth a job.
        if not fitted or 4 * fitted.shots < wanted.shots or _is_hopeless(task, history, conditions):
            cut_short = _lack_of_shots(task, history, conditions, _CLEAN_SHOTS) or EXHAUSTED
            break
        pieces = _count_pieces(task, fitted, history.usage.shots)
        yield replace(wanted, shots=math.ceil(fitted.shots / pieces))

    noisy = NoisyGroup.of(task, history)
    for attempt in range(1 if task.shots else _SIGN_JOBS):
        if len(noisy.signs(task, history).generators) == len(noisy.generators):
            break
        if attempt >= len(one_copy.since_bell_shots(history, GROUP)):
            request = _sign_job(task, history, conditions, _SIGN_GROWTH**attempt)
            if request is None:
                return EXHAUSTED
            yield request
    return cut_short


def shots_needed(task: Task, clean_share: float) -> int:
    """The ``max_shots`` that G needs at this clean share, to two digits."""
    needed = Budget.limit_for(_shots_per_input(task, clean_share) * _inputs(task).offsets)
    return int(float(f"{needed:.2g}"))


def _count_pieces(task: Task, stage: Stage, spent: int = 0) -> int:
    """The jobs that a round is cut into, so that each is cheap or about a third of the run."""
    shots = stage.sets * stage.shots
    if task.noiseless or task.shots:
        return 1
    return max(math.ceil(shots / max((spent + shots) / 3, _LARGE_JOB) - 0.2), 1)


def _lack_of_shots(
    task: Task, history: History, conditions: Conditions, clean: float
) -> str | None:
    """What G would take, if the measured share leaves an input fewer clean shots than this."""
    noisy, limit = NoisyGroup.of(task, history), Budget.whole(task, conditions).shots_with(2)
    if noisy.generators or not 0 < noisy.share * limit < Budget.limit_for(
        clean * _inputs(task).offsets
    ):
        return None
    return observations.OUT_OF_SHOTS.format(
        share=noisy.share, shots=shots_needed(task, noisy.share)
    )


def _inputs(task: Task) -> Inputs:
    held_out = _SPARE_INPUTS - math.log2(min(task.failure_probability, FAILURE_PROBABILITY))
    return Inputs(2 * task.num_qubits + 2 * math.ceil(held_out), dimension=0, masked=True)


def _more_inputs(task: Task, each: float, clean_share: float) -> Inputs:
    """A multiple of the inputs, if they have shots to spare. Errors then cancel more exactly."""
    inputs, copies = (
        _inputs(task),
        min(each * clean_share / (2 * _CLEAN_SHOTS), each / _LEAST_PER_INPUT),
    )
    return inputs._replace(offsets=inputs.offsets * max(min(int(copies), _MOST_COPIES), 1))


def _clean_share(task: Task, history: History, conditions: Conditions) -> float | None:
    """What the calibration expected of the readout's bits when the run began."""
    for record in rounds_of(history):
        return record.request.details.get("clean_share")
    places = (task.measured.index(qubit) for qubit in task.readout)
    bits = tuple(2 * place + part for place in places for part in (0, 1))
    template = _inputs(task).stage(task, 1).template
    return None if task.noiseless else conditions.clean_share(template, bits)


def _share_on_all(task: Task, conditions: Conditions) -> float | None:
    """What it expects of all bits."""
    template = _inputs(task).stage(task, 1).template
    return None if task.noiseless else conditions.clean_share(template, None)


def _one_copy_signal(task: Task, conditions: Conditions) -> float:
    """The least squared mean that the calibration expects of a sign, or 0 if there is none."""
    if task.noiseless or task.estimator:
        return 0.0
    return (conditions.clean_share(one_copy.template(task), None) or 0.0) ** 2


def _shots_per_input(task: Task, clean_share: float) -> float:
    """About how many shots an input needs, if this share of them is clean."""
    share = max(clean_share, 1e-12)
    return (_CLEAN_SHOTS + _AGAINST_BACKGROUND * 4.0 ** -len(task.readout) / share) / share


def _first_round(task: Task, history: History, conditions: Conditions) -> Stage:
    """Enough for the clean shots that the calibration expects, within the limits."""
    inputs = _inputs(task)
    for record in rounds_of(history):
        return record.request.stage
    if task.shots:
        return inputs.stage(task, math.ceil(task.shots / 2))
    room = Budget.for_copies(2, task, history, conditions)
    affordable = room.shots_with(2) / inputs.offsets
    share = _clean_share(task, history, conditions) or 1.0
    each = _shots_per_input(task, share)
    on_all = _share_on_all(task, conditions)
    if on_all and each < _FOR_SWAP_TEST / on_all < 1.25 * each:
        each = _FOR_SWAP_TEST / on_all
    if each > 2 * affordable:
        each = _THOROUGH
    # A small budget has to leave something for the search for entries.
    each = max(each, min(_LEAST_PER_INPUT, affordable / 3))
    more = _more_inputs(task, min(each, affordable), share)
    stage = more.stage(task, math.ceil(each * inputs.offsets / more.sets))
    return room.fitted(stage, conditions) or stage._replace(shots=1)


def _next_round(task: Task, history: History) -> Request | None:
    """The round that would add to G on the readout, if any would."""
    noisy, rounds = NoisyGroup.of(task, history), rounds_of(history)
    first, inputs, spent = rounds[0].request, _inputs(task), len(noisy.samples)
    each = spent / inputs.offsets
    needed = _shots_per_input(task, noisy.share) if noisy.share else 0.0

    def on_new_inputs(shots: float) -> Request:
        more = _more_inputs(task, shots / inputs.offsets, noisy.share)
        return more.request(
            task, math.ceil(shots / more.sets), history.input_rng(), **first.details
        )

    planned, was_deep = first.details.get("planned", 0), len(rounds[-1].shots) == DEEP_SETS
    asked = sum(record.request.shots * len(record.shots) for record in even_rounds(history))
    if asked < planned and noisy.share:
        return replace(first, shots=math.ceil((planned - asked) / len(first.turns)))
    if task.shots or task.noiseless or noisy.is_windowed:
        return None
    if noisy.complete_on:
        # Weak rotations may be what dims the shots. Where it is cheap, make sure.
        expected = first.details.get("on_all") or 0
        is_dim = len(noisy.generators) > task.num_qubits and 0 < noisy.share < _DIM * expected
        thorough = inputs.offsets * max(_THOROUGH, _CLEAN_FOR_ROTATIONS / (noisy.share or 1))
        thorough = min(thorough, _LARGE_JOB)
        # A lone image has no lower bound beside it, so its run always makes sure.
        is_wanted = is_dim or task.candidate
        return on_new_inputs(thorough - spent) if is_wanted and 1.5 * spent < thorough else None
    if noisy.is_undecided and spent > _PLENTY * needed * inputs.offsets > 0:
        return None
    if noisy.is_undecided and noisy.share * noisy.samples.counts.min() > _CLEAN_SHOTS:
        return on_new_inputs(spent)
    if noisy.share and (noisy.is_undecided or each < needed or was_deep):
        more = each if noisy.is_undecided or noisy.generators else max(needed - each, each)
        return replace(first, shots=math.ceil(more * inputs.offsets / len(first.turns)))
    # Repeats grow with the square of an input's shots, so this round runs one input alone.
    shots = 3.0 * sum(record.usage.shots for record in rounds)
    if shots == 3 * spent:
        clean = _DEEP_SHOTS * (4 / 3) ** min(task.num_qubits / 2, 100)
        shots = min(
            max(clean / (first.details.get("clean_share") or 1e-9), _CHEAP), max(spent, planned)
        )
    return replace(first, turns=first.turns[:DEEP_SETS], shots=math.ceil(shots / DEEP_SETS))


def _is_hopeless(task: Task, history: History, conditions: Conditions) -> bool:
    """Whether nothing has repeated in so many shots that the rest of them would not do."""
    noisy, rounds = NoisyGroup.of(task, history), rounds_of(history)
    limit = Budget.whole(task, conditions).shots_with(2)
    expected = _clean_share(task, history, conditions) or 1.0
    on_one_input = sum(record.usage.shots for record in rounds) - len(noisy.samples)
    is_out_of_reach = _shots_per_input(task, expected) * len(noisy.samples.inputs) > 2 * limit
    is_late = is_out_of_reach or on_one_input > _PATIENCE * limit
    return is_late and not noisy.repeats


def _sign_stage(task: Task, generators: int, shots: float) -> Stage:
    """So many shots in all, on two input states for each product."""
    products = sign_code.count_products(generators)
    each = max(math.ceil(shots / (2 * products)), _LEAST_PER_STATE)
    return one_copy.stage(task, products, states=2, shots=each, precision=(2 * each) ** -0.5)


def _sign_job(task: Task, history: History, conditions: Conditions, boost: int) -> Request | None:
    """Measure products of the generators, with ``boost`` times the shots that they should need.

    If those cannot be paid for, only the generators on the readout are measured.
    """
    noisy = NoisyGroup.of(task, history)
    # A group with no signs is of no use, so they may take all that is left.
    left, samples = Budget.left(task, history, conditions), noisy.samples
    inside = pairs.within(noisy.generators, task.readout, task.num_qubits)
    for group in filter(None, (noisy.generators, inside)):
        # Over the whole group, the mean signal is the share of the shots that pass it.
        signal = max(
            samples.passes(group).mean(), _one_copy_signal(task, conditions), 1 / len(samples)
        )
        wanted = sign_code.shots_wanted(samples, group, signal, task.failure_probability)
        if task.shots:
            stage = _sign_stage(task, len(group), task.shots * 2 * len(group))
            products = [pair for pair, _ in wanted]
            break
        usual = mean(shots for _, shots in wanted)
        # All circuits of a job have the same shots, so a faint product comes several times.
        products = [pair for pair, shots in wanted for _ in range(max(round(shots / usual), 1))]
        stage = _sign_stage(task, len(group), boost * usual * len(wanted))
        stage = stage._replace(sets=stage.sets * len(products) // len(wanted))
        if left.share_of(conditions.cost(stage)) >= 1:
            break
    fitted = stage if task.shots else left.fitted(stage, conditions)
    if fitted is None:
        return None
    if task.estimator:
        return one_copy.estimate(task, products, max(fitted.shots, 2) ** -0.5, purpose=GROUP)
    if samples.passes(noisy.generators).all():  # Such a machine may well be a simulator.
        task = replace(task, noiseless=True)
    rng = history.input_rng()
    return one_copy.sample(task, products, fitted.shots, rng, mirrored=True, purpose=GROUP)
