"""Propose G from the outcomes that repeat.

On one input, the clean shots fall on the few outcomes that G cannot tell apart, while errors
scatter the others. So an input's commonest outcome is clean, and gives one row (a, b) of the Bell
method's matrix. That takes 1/s shots where a single parity takes 1/s². Nothing here is trusted
until ``preservation_test.py`` has passed it. See "Clean shots" in ``docs/method.md``.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2
from qiskit_cc.learning.bell import relations_of_rows
from qiskit_cc.learning.fourier.bell_samples import BellSamples, as_integers
from qiskit_cc.learning.fourier.spectrum import WIDEST_WINDOW

_SPARE_ROWS = 64
"""Rows beyond the 2n + 1 that fix the relations. Each halves the chance of a right row in none."""
_CHANCE = 0.01
"""The chance that outcomes scattered evenly pass for a common difference, or for repeats."""


class _Mode(NamedTuple):
    """An input's commonest outcome, how often it came, and how often the next commonest did."""

    outcome: int
    times: int
    runner_up: int


def propose(samples: BellSamples) -> list[int]:
    """Generators of the likeliest group, which may be too large, too small or wrong.

    Clean outcomes differ where a non-Clifford gate leaves a parity open. Counting outcomes as equal
    if they differ in a common way makes more of them repeat. That also merges common errors, and
    so can lose up to ``WIDEST_WINDOW`` parities, which a spectrum then finds again.
    """
    outcomes, inputs = _by_input(samples), gf2.from_bits(samples.inputs)
    width = samples.outcomes.shape[1]
    merged: list[int] = []
    best: tuple[int, list[int]] = 0, []
    while True:
        modes = [_mode(row) for row in outcomes]
        best = max(best, _fit(samples, inputs, modes, merged))
        difference = _common_difference(outcomes, modes, width - len(merged))
        if difference is None or len(merged) == WIDEST_WINDOW:
            return best[1]
        merged.append(difference)
        top = difference.bit_length() - 1
        outcomes = [row ^ (row >> top & 1) * difference for row in outcomes]


def outcomes_repeat(samples: BellSamples) -> bool:
    """Whether shots of one input agree more often than evenly scattered ones would."""
    from scipy.special import pdtrc

    times = np.concatenate([np.unique(row, return_counts=True)[1] for row in _by_input(samples)])
    agreeing, all_pairs = (int((n * (n - 1)).sum()) // 2 for n in (times, samples.counts))
    by_chance = all_pairs / 2 ** samples.outcomes.shape[1]
    return agreeing > 0 and bool(pdtrc(agreeing - 1, by_chance) < _CHANCE)


def _by_input(samples: BellSamples) -> list[NDArray[Any]]:
    return np.split(as_integers(samples.outcomes), np.cumsum(samples.counts)[:-1])


def _mode(outcomes: NDArray[Any]) -> _Mode:
    distinct, times = np.unique(outcomes, return_counts=True)
    runner_up, most = np.sort([0, *times])[-2:]
    return _Mode(int(distinct[times.argmax()]), int(most), int(runner_up))


def _common_difference(
    outcomes: Sequence[NDArray[Any]], modes: Sequence[_Mode], width: int
) -> int | None:
    """The difference from an input's mode that most inputs show, if that is beyond chance."""
    from scipy.special import pdtrc

    # With fewer cells than shots, scattered outcomes would repeat as often as clean ones.
    if 2 ** (width - 1) < max(map(len, outcomes)):
        return None
    differences = [
        np.unique(row ^ mode.outcome)[1:]  # The first is 0.
        for row, mode in zip(outcomes, modes, strict=True)
        if mode.times > 1
    ]
    if not any(map(len, differences)):
        return None
    distinct, times = np.unique(np.concatenate(differences), return_counts=True)
    cells = math.ldexp(1, min(width, 64))
    is_common = cells * pdtrc(times.max() - 1, times.sum() / cells) < _CHANCE
    return int(distinct[times.argmax()]) if is_common else None


def _fit(
    samples: BellSamples, inputs: Sequence[int], modes: Sequence[_Mode], merged: Sequence[int]
) -> tuple[int, list[int]]:
    """The pairs that the modes obey, with the bits of agreement beyond those that chose them.

    Right rows depend on each other linearly, and a wrong one depends on none. So the rows that take
    part in a dependence are right, until the wrong ones are so many that they depend on each other
    by chance. The rows come from the clearest down, and the best place to stop is kept. (Metzner
    and Kapturowski, "A general decoding technique applicable to replicated file disagreement
    location and concatenated code decoding".)
    """
    width = 2 * samples.num_qubits
    constant = 1 << width + samples.outcomes.shape[1]
    repeated = [index for index, mode in enumerate(modes) if mode.times > 1]
    repeated.sort(key=lambda index: (-modes[index].times, modes[index].runner_up))
    rows = [
        inputs[index] | modes[index].outcome << width | constant
        for index in repeated[: width + 1 + _SPARE_ROWS]
    ]
    trusted = gf2.Echelon(difference << width for difference in merged)
    best: tuple[int, list[int]] = 0, []
    for dependence in gf2.relations(rows):
        grew = [trusted.add(rows[index]) for index in gf2.ones(dependence)]
        if not any(grew):
            continue
        found = relations_of_rows(trusted.basis(), samples.num_qubits, samples.readout)
        if found is not None:
            agreeing = sum(not trusted.reduce(row) for row in rows)
            surplus = agreeing - (len(trusted) - len(merged))
            best = max(best, (surplus * len(found), found))
    return best
