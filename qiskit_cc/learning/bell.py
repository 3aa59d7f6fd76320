"""The Bell method: the whole group from one job, its signs from a second.

``docs/method.md`` derives the stopping rule.
"""

import math

import numpy as np

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.paulis import count_y, embed
from qiskit_cc.errors import RunError
from qiskit_cc.learning import one_copy, signs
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
_SIGN_SHOTS = 3
_CHECKS = 16
_PRECISION = 0.1


class StoppingRule:
    """How many shots make every surviving pair preserved to within the tolerance.

    Attributes:
        enough: So many shots suffice, whatever they show.
        streak: So many in a row that contradict nothing suffice too.
        first: The size of the first job.
    """

    def __init__(self, num_qubits: int, size: int, tolerance: float, failure: float) -> None:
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
        self._n, self._readout = task.num_qubits, task.readout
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
        n = self._n
        null = gf2.orthogonal(self._differences.basis(), 2 * n + 2 * len(self._readout))
        split = [pairs.parts(vector, n) for vector in null]
        if not all(pauli for _, pauli in split):
            raise RunError(
                "the random inputs happened not to span all Bell states; use another seed"
            )
        found = [pairs.join(embed(pauli, self._readout), image, n) for image, pauli in split]
        kept, doubts = signs.consistent(found, n)
        if any(gf2.dot(vector, self._first or 0) != count_y(vector) % 2 for vector in null):
            doubts += (
                "some outcomes are steadily the opposite of what two copies of a unitary give",
            )
        return pairs.canonical(kept, n), doubts


def template(task: Task) -> Template:
    """The Bell circuit."""
    return Template("bell sampling", uses=2, num_bits=2 * len(task.readout))


def forecast(task: Task, history: History) -> Forecast:
    """What is left to do."""
    rule, space, size = _rule(task), _null_space(task, history), len(task.readout)
    next_job = [Stage(template(task), count, 1) for count in [_missing(task, history)] if count]
    # Each further job has at least ``_HEAD_ROOM`` inputs, or is the last.
    rest = rule.enough - space.inputs - sum(stage.sets for stage in next_job) if next_job else 0
    further = [Stage(template(task), rest, 1, -(-rest // _HEAD_ROOM))] if rest > 0 else []
    count = 2 * size * (1 if task.estimator else _SIGN_SHOTS) + _CHECKS
    signing = [] if _sign_jobs(history) else [one_copy.stage(task, count, 1, 1, _PRECISION)]
    return Forecast(
        certain=next_job,
        most=[*next_job, *further, *signing],
        likely=lambda _: [*next_job, *signing],
        note="the sign job shrinks with the group",
    )


def requests(task: Task, history: History, conditions: Conditions) -> Steps:
    """The whole method."""
    yield forecast(task, history)
    return (yield from jobs(task, history))


def jobs(task: Task, history: History) -> Steps:
    """Its requests alone."""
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
    rows = signs.measured_rows(task, _sign_jobs(history), found)
    generators = signs.signed_generators(one_copy.pool(rows), found)
    span = pairs.SignedSpan(generators, n)
    if trusted is not None and len(trusted) < len(generators):
        generators = [(pair, span.reduce((pair, 1))[1]) for pair in pairs.canonical(trusted, n)]
        span = pairs.SignedSpan(generators, n)
    checked = [(*span.reduce((row.pair, 1)), row.mean) for row in rows if row.pair]
    failures = sum(not rest and mean * sign < 1 - 5 * _PRECISION for rest, sign, mean in checked)
    if failures:
        doubts += (
            f"{failures} of the verification results disagree with the learned group, so it is "
            "only roughly preserved or the run is noisy; lower the tolerance, or use "
            "method='spectral'",
        )
    return Findings(pairs.to_group(generators, n), doubts=doubts)


def _rule(task: Task) -> StoppingRule:
    return StoppingRule(
        task.num_qubits, len(task.readout), task.tolerance, task.failure_probability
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
    return [record for record in history.named("bell sampling") if not record.request.details]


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
