"""The Bell method: the whole group from one job on two copies, and its signs from a second.

Random Bell states a go in, and a Bell measurement b of the readout comes out. For a preserved pair,
a·Q + b·P is the same on every shot, so G is a null space. It takes the place of the paper's search,
and needs an exact run. "Bell method" in ``docs/method.md`` derives the stopping rule.
"""

import math
from collections.abc import Sequence

import numpy as np

from qiskit_cc import observations
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import count_y, embed
from qiskit_cc.errors import RunError
from qiskit_cc.learning import one_copy
from qiskit_cc.learning.bell_samples import PLAIN
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import (
    Conditions,
    Forecast,
    History,
    Record,
    Request,
    Stage,
    Steps,
    Template,
)

_HEAD_ROOM = 32
"""Spare inputs. Random rows fall so many short of full rank with a chance of 2^-32."""
_SIGN_SHOTS = 3
"""For each generator. One gives its sign, and the others would show that it is not steady."""
_CHECKS = 16
"""Random products. A wrong generator spoils one in 4, and so escapes them all one time in 100."""
_PRECISION = 0.1
"""An Estimator's. It puts a sign 5 standard errors from ``_AGREES``."""
_AGREES = 0.5
"""A signed mean above this is nearer to a preserved pair's 1 than to a wrong pair's 0."""
_CONTRADICTED = 0.15
"""With wrong images, up to half of the results disagree. A rotation that passes the default
tolerance spoils 0.03 of them."""


class StoppingRule:
    """How many shots make every surviving pair preserved to within the tolerance.

    Attributes:
        enough: So many shots suffice, whatever they show.
        streak: So many in a row that contradict nothing suffice too.
        first: The size of the first job.

    Args:
        size: That of the readout.
        failure: The allowed chance that a pair beyond the tolerance survives.
    """

    def __init__(self, num_qubits: int, size: int, tolerance: float, failure: float) -> None:
        # Each rule gets half of the allowed chance, and each term of the first a quarter.
        rate = -math.log1p(-tolerance / 2)
        unknowns = 2 * num_qubits + 2 * size
        by_rank = unknowns + math.log2(8 / failure)
        by_gap = (size * math.log(4) + math.log(4 / (failure * (1 - tolerance)))) / rate
        self.enough = math.ceil(max(by_rank, by_gap))
        self.streak = math.ceil(math.log(4 * size / failure) / rate)
        likely = unknowns + _HEAD_ROOM + self.streak
        # A few more shots are worth the certainty that no further job follows.
        self.first = self.enough if self.enough <= likely + _HEAD_ROOM else likely


class NullSpace:
    """The pairs (P, Q) for which a·Q + b·P has been the same on every shot.

    Attributes:
        inputs: The Bell inputs so far. More shots on one input add constraints, but do not count
            towards the stopping rule, which needs independent inputs.
        streak: How many inputs in a row have contradicted nothing.
    """

    def __init__(self, task: Task) -> None:
        self._n, self._readout = task.num_qubits, task.measured
        self._differences = gf2.Echelon()
        self._first: int | None = None
        self.inputs = self.streak = 0

    def add(self, record: Record) -> None:
        """Take in the Bell labels a that went in, and the b that came out."""
        outcomes = iter(gf2.from_bits(record.bits))
        for label, shots in zip(gf2.from_bits(record.request.turns > 0), record.shots, strict=True):
            rows = {label | next(outcomes) << 2 * self._n for _ in range(shots)}
            self._first = min(rows) if self._first is None else self._first
            grew = [self._differences.add(row ^ self._first) for row in rows]
            # The streak counts only once at most 2|D| dimensions are left to lose.
            steady = not any(grew) and len(self._differences) >= 2 * self._n
            self.inputs, self.streak = self.inputs + 1, self.streak + 1 if steady else 0

    def generators(self) -> tuple[list[int], tuple[str, ...]]:
        """Canonical generators, and any doubts about them."""
        n, constant = self._n, 1 << 2 * (self._n + len(self._readout))
        first = self._first or 0
        rows, found = [first | constant, *self._differences.basis()], []
        for relation in gf2.orthogonal(rows, constant.bit_length()):  # A row is a, then b, then 1.
            image, pauli = pairs.parts(relation % constant, n)
            if not pauli:
                raise RunError(
                    "the random inputs happened not to span all Bell states; use another seed"
                )
            found.append(pairs.join(embed(pauli, self._readout), image, n))
        kept, doubts = one_copy.consistent(found, n)
        first_shot = pairs.join(embed(first >> 2 * n, self._readout), first % 4**n, n)
        if any(gf2.dot(pair, first_shot) != count_y(pair) % 2 for pair in found):
            doubts += (observations.OPPOSITE_OUTCOMES,)
        return pairs.canonical(kept, n), doubts


def template(task: Task) -> Template:
    """The Bell circuit."""
    return Template(PLAIN, uses=2, num_bits=2 * len(task.measured))


def forecast(task: Task, history: History, conditions: Conditions) -> Forecast:
    """What is left to do."""
    rule, space, size = _rule(task), _null_space(task, history), len(task.measured)
    missing = _missing(task, history)
    next_job = [Stage(template(task), missing, 1)] if missing else []
    # Each further job has at least ``_HEAD_ROOM`` inputs, or is the last.
    rest = rule.enough - space.inputs - missing if missing else 0
    further = [Stage(template(task), rest, 1, math.ceil(rest / _HEAD_ROOM))] if rest > 0 else []
    count = 2 * size * (1 if task.estimator else _SIGN_SHOTS) + _CHECKS
    signing = [] if _sign_jobs(history) else [one_copy.stage(task, count, 1, 1, _PRECISION)]
    return Forecast(
        certain=next_job,
        most=[*next_job, *further, *signing],
        likely=[*next_job, *signing],
        note="the sign job shrinks with the group",
    )


def jobs(task: Task, history: History, conditions: Conditions) -> Steps:
    """Ask for Bell shots until the stopping rule is met, and then for the signs."""
    while count := _missing(task, history):
        inputs = history.input_rng().integers(2, size=(count, 2 * task.num_qubits), dtype=np.uint8)
        yield Request(template(task), 2 * inputs, shots=1)
    generators, _ = unsigned_generators(task, history)
    if not generators or _sign_jobs(history):
        return None
    rng = history.input_rng()
    masks = [gf2.random_vector(len(generators), rng) or 1 for _ in range(_CHECKS)]
    checks = [gf2.combine(generators, mask) for mask in masks]
    if task.estimator:
        yield one_copy.estimate(task, generators + checks, _PRECISION)
    else:
        repeated = [pair for pair in generators for _ in range(_SIGN_SHOTS)]
        yield one_copy.sample(task, repeated + checks, 1, rng)
    return None


def analyse(task: Task, history: History, trusted: list[int] | None = None) -> Findings:
    """The group, with its signs checked on the generators and on random products.

    Args:
        trusted: If further shots have left only a subgroup standing, its generators.
    """
    n = task.num_qubits
    found, doubts = unsigned_generators(task, history)
    means = one_copy.means(task, _sign_jobs(history))
    generators = one_copy.signed_generators(one_copy.pool(means), found)
    span = pairs.SignedSpan(generators, n)
    if trusted is not None and len(trusted) < len(generators):
        generators = [(pair, span.reduce((pair, 1))[1]) for pair in pairs.canonical(trusted, n)]
        span = pairs.SignedSpan(generators, n)

    agreements = _agreements(means, span)
    if not all(agreements):
        doubts += (_disagreement(agreements.count(False), len(agreements)),)
    return Findings(PreservedGroup(n, generators), task.measured, doubts=doubts)


def is_contradicted(task: Task, history: History) -> bool:
    """Whether more of the signs disagree than any rotation within the tolerance explains."""
    group = analyse(task, history).group
    means = one_copy.means(task, _sign_jobs(history))
    agreements = _agreements(means, pairs.SignedSpan(group.pairs, task.num_qubits))
    return agreements.count(False) > _CONTRADICTED * len(agreements)


def _agreements(means: Sequence[one_copy.StateMean], span: pairs.SignedSpan) -> list[bool]:
    """For each result on a member of the group, whether it has that member's sign."""
    reduced = ((span.reduce((pair, 1)), mean) for pair, mean, _ in means if pair)
    return [mean * sign > _AGREES for (outside, sign), mean in reduced if not outside]


def _disagreement(failures: int, results: int) -> str:
    """Read backwards, the Bell outcomes are those of another unitary, whose signs then fail."""
    found = observations.FAILED_CHECKS.format(failures, results)
    if failures > _CONTRADICTED * results:
        return f"{found}, so {observations.JOBS_DISAGREE}"
    return f"{found}. {observations.ROUGH_OR_NOISY}"


def _rule(task: Task) -> StoppingRule:
    return StoppingRule(
        task.num_qubits, len(task.measured), task.tolerance, task.failure_probability
    )


def _missing(task: Task, history: History) -> int:
    """The inputs of the next Bell job: none once the stopping rule is met."""
    rule, space = _rule(task), _null_space(task, history)
    if not space.inputs:
        return rule.first
    short = rule.streak - space.streak
    return max(min(rule.enough - space.inputs, short + _HEAD_ROOM), 0) if short > 0 else 0


def _samples(history: History) -> list[Record]:
    """The spectral search uses the same circuit, but its inputs are not independent."""
    return [record for record in history.named(PLAIN) if not record.request.details]


def _sign_jobs(history: History) -> list[Record]:
    return [record for record in history.named(*one_copy.NAMES) if not record.request.details]


def _null_space(task: Task, history: History) -> NullSpace:
    def gather() -> NullSpace:
        space = NullSpace(task)
        for record in _samples(history):
            space.add(record)
        return space

    return history.remember("null space", len(_samples(history)), gather)


def unsigned_generators(task: Task, history: History) -> tuple[list[int], tuple[str, ...]]:
    """What the Bell shots leave standing, and any doubts about it."""
    space = _null_space(task, history)
    return history.remember("bell generators", space.inputs, space.generators)
