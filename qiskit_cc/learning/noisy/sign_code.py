"""Learn the signs of a group under noise, from many of its members at once.

The sign of a product follows from those of its factors. So the signs of several times as many
products as there are generators form a linear code, and each needs only a few shots. See "Signs"
in ``docs/method.md``.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.gf2 import Floats
from qiskit_cc.learning.bell_samples import BellSamples
from qiskit_cc.learning.one_copy import Estimate, StateMean
from qiskit_cc.learning.spectrum import Equations

_BASES = 4
"""The products for each generator. At this rate the code's distance is near the number of
generators, and each further product would mostly add a circuit."""
_LEAST_PRODUCTS = 32
"""Results in a wrong order agree with some signs of a small group half of the time or more with a
chance under 1e-4."""
_POOL = 24
"""The products for each generator among which the strongest are picked."""
_MARGIN = 3.0
"""Standard errors by which a sign is planned to pass its test, so one job in 700 falls short."""
_LUCK = 2.5
"""Standard errors of a signal that being among the strongest sixth of the pool can explain."""


class Signs(NamedTuple):
    """Signed generators, and a bound on the chance that shot noise has turned any sign."""

    generators: list[pairs.Signed]
    risk: float


def count_products(dimension: int) -> int:
    """How many products are measured for a group."""
    return dimension * max(_BASES, math.ceil(_LEAST_PRODUCTS / dimension))


def strong_bases(samples: BellSamples, generators: Sequence[int], count: int) -> list[list[int]]:
    """Bases of the group with no member in common, as far as it allows, the strongest first.

    Behind a shallow scrambler a product of few generators is far stronger than one of many, so
    the pool has products of every size. Its seed is fixed, so that an analysis repeats.
    """
    size, rng = len(generators), np.random.default_rng(0)
    if not size:
        return [[]] * count
    masks = [1 << index for index in range(size)]
    for factors in np.geomspace(2, max(size, 2), _POOL * size):
        picks = rng.integers(size, size=round(factors)).tolist()
        masks.append(sum(1 << index for index in set(picks)))
    members = [gf2.combine(generators, mask) for mask in dict.fromkeys(masks)]
    members.sort(key=samples.signal, reverse=True)
    bases = []
    for _ in range(count):
        bases.append([members[index] for index in gf2.independent(members, size)])
        members.sort(key=set(bases[-1]).__contains__)  # Those that were used go last.
    return bases


def shots_wanted(
    samples: BellSamples, generators: Sequence[int], least_signal: float, failure_probability: float
) -> list[tuple[int, float]]:
    """The products to measure, each with its shots.

    The strongest members need the fewest shots each, and random ones make the better code. The
    first is cheaper behind a shallow scrambler, and the second behind a deep one.

    Args:
        least_signal: The square of the mean that one copy is expected to give any product.
    """
    size, rng = len(generators), np.random.default_rng(0)
    strong = strong_bases(samples, generators, count_products(size) // size)
    masks = [gf2.random_vector(size, rng) or 1 for _ in range(count_products(size) - size)]
    choices = (
        [pair for basis in strong for pair in basis],
        strong[0] + [gf2.combine(generators, mask) for mask in masks],
    )
    luck = _LUCK / math.sqrt(len(samples))

    def with_shots(products: list[int]) -> list[tuple[int, float]]:
        """N shots put a product with the signal x on two copies about √(Nx) errors from zero."""
        needed = _squared_errors_each(generators, products, failure_probability)
        return [(p, needed / max(samples.signal(p) - luck, least_signal)) for p in products]

    return min(map(with_shots, choices), key=lambda plan: sum(shots for _, shots in plan))


def _squared_errors_each(
    generators: Sequence[int], products: Sequence[int], failure_probability: float
) -> float:
    """How far from zero each product has to lie, in standard errors, and squared."""
    ones = np.ones(len(products))
    distances = _by_rival(
        Equations(gf2.coordinates(generators, products), ones, len(generators)), 0, ones
    )
    # The nearest rivals have to be excluded, and so do all 2^g that differ on half of the products.
    nearest = _squared_errors(len(generators), failure_probability) / distances.min()
    farthest = _squared_errors(2 ** len(generators), failure_probability) / (len(products) / 2)
    return float(max(nearest, farthest))


def shots_expected(dimension: int, signal: float, failure_probability: float) -> float:
    """About what ``shots_wanted`` adds up to, for a group whose members have this signal."""
    return 2 * _squared_errors(2**dimension, failure_probability) / signal


def decode(
    generators: Sequence[int],
    estimates: Mapping[int, Estimate],
    num_qubits: int,
    failure_probability: float,
) -> Signs:
    """The signs of the group, or of a subgroup if the estimates leave some of them in doubt.

    Where half of them are in doubt there are none, since noise alone could have left the others.
    """
    generators, dropped = list(generators), 0
    while len(generators) > dropped:
        group = gf2.Echelon(generators)
        measured = [pair for pair in estimates if pair and not group.reduce(pair)]
        basis = gf2.independent(measured)
        if len(basis) < len(generators):
            generators = [measured[index] for index in basis]
            continue
        values = np.array([estimates[pair].standard_errors for pair in measured])
        solutions, values, best = _likeliest(generators, measured, values, num_qubits)
        # A rival is judged by the products on which it differs, with Hoeffding's bound.
        leads = np.maximum(_by_rival(solutions, best, values), 0)
        distances = _by_rival(solutions, 0, np.ones(len(measured)))
        risks = np.exp(-(leads**2) / (2 * distances))
        if risks.sum() <= failure_probability:
            signed = [(pair, -1 if best >> i & 1 else 1) for i, pair in enumerate(generators)]
            return Signs(signed, float(risks.sum()))
        first, second = (
            solutions.changes[index[risks.argmax()]]
            for index in np.triu_indices(len(solutions.changes), 1)
        )
        generators, dropped = pairs.unharmed(generators, first ^ second), dropped + 1
    return Signs([], 0.0)


def contradict(means: Sequence[StateMean], samples: BellSamples) -> bool:
    """Whether one job's results hold signals that no signs of the group explain.

    One copy is never dimmer than two, so the best signs have to explain over half of the signal of
    two. A noisy day may fail that too, but it dims all circuits alike.
    """
    measured, values, shots = (list(column) for column in zip(*means, strict=True))
    generators = [measured[index] for index in gf2.independent(measured)]
    weights = np.sqrt(shots)
    solutions, errors, best = _likeliest(generators, measured, weights * values, samples.num_qubits)
    errors *= solutions.signs([best])[0]
    mean = errors @ weights / sum(shots)
    # Shot noise gives a χ² of 1 - mean² for each circuit. Its variance is at most 2 - 2 / shots.
    excess = np.sum((errors - mean * weights) ** 2) - len(means) * (1 - mean**2)
    scatter = excess / math.sqrt(1 + np.sum(2 - 2 / np.array(shots)))
    at_most = mean + 1 / math.sqrt(sum(shots))
    return bool(scatter > _MARGIN and 2 * at_most < np.mean(list(map(samples.signal, measured))))


def _likeliest(
    generators: Sequence[int], measured: Sequence[int], values: Floats, num_qubits: int
) -> tuple[Equations, Floats, int]:
    """The equations of some members, their values as positive generators see them, and the signs.

    Bit i of the signs says that generator i is negative.
    """
    masks, positive = gf2.coordinates(generators, measured), [(pair, 1) for pair in generators]
    values = values * [pairs.product(positive, mask, num_qubits)[1] for mask in masks]
    equations = Equations(masks, np.abs(values), len(generators))
    return equations, values, next(equations.best(values))


def _by_rival(solutions: Equations, centre: int, values: Floats) -> Floats:
    """For each solution near the centre, Σ value · the centre's sign, where the two differ."""
    agreements = solutions.agreements(centre, values)
    return (agreements[0, 0] - agreements[np.triu_indices(len(agreements), 1)]) / 2


def _squared_errors(rivals: int, failure_probability: float) -> float:
    """The squared lead, in standard errors, that excludes so many rivals with room to spare."""
    return (math.sqrt(2 * (math.log(rivals) - math.log(failure_probability))) + _MARGIN) ** 2
