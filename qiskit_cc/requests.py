"""What passes between a method and whoever runs its circuits: requests out, bits in.

A method is a generator. It looks at a ``History``, yields a ``Request`` for what is missing, and
finds the answer in that history when it is resumed. It can be started anew at any point, so
nothing but the history has to be stored.
"""

import math
from collections.abc import Callable, Generator, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.results import Usage

Turns: TypeAlias = NDArray[np.uint8]
"""Angles in quarter turns, from 0 to 3: a row for each parameter set."""

Value = TypeVar("Value")

WORSE = 1.5
"""The factor on the loss that plans show as a margin. Few real runs lost more over the model: see
"Against real devices" in ``docs/benchmarks.md``."""


@dataclass(frozen=True)
class Template:
    """Names a circuit whose parameters, if any, are one ``ParameterVector``.

    Attributes:
        name: Which circuit it is.
        uses: The queries in one shot.
        num_bits: The bits that one shot gives. None if that is not known.
        registers: The registers that hold them, in order.
        details: Whatever else decides the circuit, as plain data.
    """

    name: str
    uses: int
    num_bits: int | None
    registers: tuple[str, ...] = ("bits",)
    details: dict[str, Any] = field(default_factory=dict)


class Stage(NamedTuple):
    """The size of some work: so many parameter sets of so many shots each, over so many jobs.

    An Estimator's stage has a ``precision``, and a set is then an observable.
    """

    template: Template
    sets: int
    shots: int
    jobs: int = 1
    precision: float | None = None


@dataclass(frozen=True, eq=False)
class Request:
    """One job.

    Attributes:
        template: The circuit.
        turns: Its parameter sets. For an Estimator, an empty row for each observable.
        shots: For each set.
        labels: The Paulis that the sets are about. For an Estimator, the observables.
        precision: If given, this is a job for an Estimator.
        details: Whatever else the analysis has to know, as plain data.
    """

    template: Template
    turns: Turns
    shots: int
    labels: tuple[str, ...] = ()
    precision: float | None = None
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def for_estimator(
        cls, template: Template, labels: Sequence[str], precision: float, **details: Any
    ) -> "Request":
        """Ask for the mean of each signed Pauli."""
        turns = np.zeros((len(labels), 0), dtype=np.uint8)
        shots = shots_for_precision(precision)
        return cls(template, turns, shots, tuple(labels), precision, details)

    @property
    def stage(self) -> Stage:
        """Its size."""
        return Stage(self.template, len(self.turns), self.shots, 1, self.precision)


@dataclass(frozen=True, eq=False)
class Record:
    """A request with its answer.

    Attributes:
        request: What was asked.
        shots: How many shots each set really got.
        bits: A row for each shot, set after set. An Estimator gives none.
        values: An Estimator's mean for each observable.
        executions: All the shots that IBM's Estimator ran for those means, mitigation included.
    """

    request: Request
    shots: NDArray[np.int64]
    bits: Bits = field(default_factory=lambda: np.zeros((0, 0), dtype=bool))
    values: NDArray[np.float64] | None = None
    executions: int | None = None

    @property
    def sets(self) -> NDArray[np.int64]:
        """For each shot, the index of its parameter set."""
        return np.repeat(np.arange(len(self.shots)), self.shots)

    @property
    def usage(self) -> Usage:
        """What the job consumed."""
        total = self.executions or int(self.shots.sum())
        return Usage(total * self.request.template.uses, total, len(self.shots), 1)


class Forecast(NamedTuple):
    """What a method is about to ask for, so that it can be planned and confirmed.

    Attributes:
        certain: The part without which there is no result. It has to fit the budget.
        most: The largest that the work can become.
        likely: The work to expect, if that is less than the most.
        note: What the figures depend on.
        fidelity: For a recovery, the fidelity to expect over the shots that it keeps.
        kept: The share of the shots that it is expected to keep.
        clean_share: The one that the shots depend on, if that is not the noisiest circuit's.
        worse: What to expect at ``WORSE`` times the calibration's loss, with no limit on the shots.
        ceiling: The most shots and queries, if the work may go on until the limits stop it. The
            stages of ``most`` are then only one way to spend about that much.
    """

    certain: Sequence[Stage]
    most: Sequence[Stage]
    likely: Sequence[Stage] | None = None
    note: str = ""
    fidelity: float | None = None
    kept: float | None = None
    clean_share: float | None = None
    worse: "Forecast | None" = None
    ceiling: Usage | None = None


Steps: TypeAlias = Generator[Request | Forecast, None, str | None]
"""A method at work. It returns why it stopped before it wanted to, or None if it is done."""


class Conditions(NamedTuple):
    """The limits within which a method has to ask.

    Attributes:
        budget: The most queries for the whole run, or None.
        cost: What a stage would consume. Twirling, for one, rounds shots up.
        obstacle: Why this machine should not be given a request, or None if it can be.
        clean_share: The share of a circuit's shots that the calibration expects to be free of
            errors, or None if there is no calibration. It counts the given bits, or all for None.
    """

    budget: int | None
    cost: Callable[[Stage], Usage]
    obstacle: Callable[[Request], str | None]
    clean_share: Callable[[Template, tuple[int, ...] | None], float | None] = lambda *_: None

    def total(self, stages: Sequence[Stage]) -> Usage:
        """The cost of several stages."""
        return sum(map(self.cost, stages), Usage())

    def rounded(self, template: Template, shots: int) -> int:
        """The shots that one parameter set gets when it asks for so many."""
        return self.cost(Stage(template, 1, shots)).shots


@dataclass
class History:
    """The answered jobs of a run, in order. Methods read it, and only the loop writes it.

    Attributes:
        entropy: The root of the run's random choices.
        finished: Learning has ended. Whatever a later release might prefer, it asks for no more.
        cut_short: Why learning stopped before it wanted to. It goes on when that is mended.
        accepted: Pairs that an earlier release certified from these shots, and that still stand.
    """

    entropy: int
    records: list[Record] = field(default_factory=list)
    finished: bool = False
    cut_short: str | None = None
    accepted: list[int] = field(default_factory=list)
    _memo: dict[str, tuple[Hashable, Any]] = field(default_factory=dict, repr=False)

    @property
    def usage(self) -> Usage:
        """The count so far."""
        return sum((record.usage for record in self.records), Usage())

    def end(self, cut_short: str | None) -> None:
        """Note what a method returned when it asked for no more."""
        self.finished, self.cut_short = cut_short is None, cut_short

    def named(self, *names: str) -> list[Record]:
        """The records of these templates."""
        return [record for record in self.records if record.request.template.name in names]

    def input_rng(self) -> np.random.Generator:
        """For the next job's inputs. It is the same whether or not the run was interrupted."""
        return np.random.default_rng([self.entropy, 3, len(self.records)])

    def simulator_rng(self) -> np.random.Generator:
        """For the next job's shots, if they are simulated."""
        return np.random.default_rng([self.entropy, 2, len(self.records)])

    def completion_rng(self) -> np.random.Generator:
        """For the free part of a Clifford."""
        return np.random.default_rng([self.entropy, 1])

    def remember(self, name: str, state: Hashable, compute: Callable[[], Value]) -> Value:
        """The result of a slow analysis, computed again only when ``state`` has changed."""
        if name not in self._memo or self._memo[name][0] != state:
            self._memo[name] = state, compute()
        return self._memo[name][1]


def passed_through(
    change: Callable[[Request | Forecast], Request | Forecast], steps: Steps
) -> Steps:
    """A method's steps, each as ``change`` returns it, and the method's own ending."""
    while True:
        try:
            step = next(steps)
        except StopIteration as stop:
            return stop.value
        yield change(step)


def angles_of(turns: Turns) -> NDArray[np.float64]:
    """Quarter turns in radians."""
    return turns.astype(np.float64) * (math.pi / 2)


def shots_for_precision(precision: float) -> int:
    """The shots that give a mean of ±1 outcomes at most this standard error."""
    return math.ceil(1 / precision**2 - 1e-9)
