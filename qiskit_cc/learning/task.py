"""What a method is asked to learn. It holds no scrambler: a method cannot look at one.

``docs/reference.md`` gives the meaning of each setting.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from qiskit_cc.arguments import fraction, one_of, whole_number
from qiskit_cc.errors import InputError
from qiskit_cc.requests import Conditions, History, Stage
from qiskit_cc.results import Usage, standard_errors
from qiskit_cc.scrambler.wires import WireMap

TOLERANCE = 0.1
"""The default: a fifth of the 1 - R² that a T gate leaves, at about 200 Bell shots."""
FAILURE_PROBABILITY = 1e-3
"""The default. Shots grow only with its logarithm."""
_LEAST_TOLERANCE = 1e-6
"""The Bell method needs over 10 / tolerance shots."""
_LEAST_FAILURE = 1e-100
"""Keeps the ratios that size a run well within the range of a float."""
METHODS = ("auto", "bell", "spectral", "robust", "paper")
MAX_SPECTRAL_MESSAGE = 4
"""A decoder's fidelity sums 4^|A| entries, which the choice among decoders goes through."""
MAX_TOMOGRAPHY_CORE = 5
"""Tomography takes 250 · 4^c shots, which is a quarter of a million here."""

_METHODS_OF = {
    "shots": ("robust", "spectral", "auto"),
    "max_shots": METHODS,
    "max_t": ("paper",),
    "retries": ("paper",),
    "pauli_shots": ("paper",),
    "precision": ("paper",),
}
"""The methods that take each option. The first is the one that an error suggests."""
_LEAST = {"shots": 16, "max_shots": 1000, "max_t": 0, "retries": 1, "pauli_shots": 2}
"""Below these an option has no meaning, or leaves too few shots to confirm even one pair."""


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    """The method, how sure to be, and the constants of single methods. None is the default."""

    method: str = "auto"
    tolerance: float = TOLERANCE
    failure_probability: float = FAILURE_PROBABILITY
    shots: int | None = None
    max_shots: int | None = None
    max_t: int | None = None
    retries: int | None = None
    pauli_shots: int | None = None
    precision: float | str | None = None


@dataclass(frozen=True)
class Task(MethodOptions):
    """A caller's options, checked, with the sizes and what is known of the machine.

    Attributes:
        message: None if only the preserved group is wanted.
        method: ``"auto"`` remains only for an exact run, whose data decide how it goes on.
        noiseless: The run is known, or declared, to be exact.
        estimator: Transfer-matrix entries are measured by an Estimator.
        observed: The outputs that are measured, the readout among them. None is the readout.
        candidate: The label of the one Pauli on the readout whose image is asked for.
        wires: Those that circuits are built on, if others are idle.
        angle_tolerance: What the scrambler's angles were snapped with, for a resumed run.
        assumed_exact: ``noiseless`` rests on the caller's word or on a default, and nothing known
            of the machine confirms it. It shapes advice alone, so no journal's settings hold it.
    """

    num_qubits: int
    message: tuple[int, ...] | None
    readout: tuple[int, ...]
    noiseless: bool
    estimator: bool = False
    observed: tuple[int, ...] | None = None
    candidate: str | None = None
    wires: tuple[int, ...] | None = None
    angle_tolerance: float | None = None
    assumed_exact: bool = False

    def __post_init__(self) -> None:
        one_of("method", self.method, METHODS)
        given = [key for key in _METHODS_OF if getattr(self, key) is not None]
        for key in ("tolerance", "failure_probability", *given):
            value = getattr(self, key)
            if key in _LEAST:
                object.__setattr__(self, key, whole_number(key, value, _LEAST[key]))
            elif (key, value) != ("precision", "paper"):
                object.__setattr__(self, key, fraction(key, value))
        if self.shots and self.max_shots:
            raise InputError("shots fixes the number of shots, and max_shots caps it; give one")
        if self.tolerance < _LEAST_TOLERANCE:
            raise InputError(
                f"tolerance {self.tolerance:g} would need over 10^7 shots; use at least 1e-6"
            )
        if self.failure_probability < _LEAST_FAILURE:
            raise InputError(f"failure_probability is too small; use at least {_LEAST_FAILURE:g}")
        if self.method == "auto":
            object.__setattr__(self, "method", self._automatic_method())
        if self.method == "spectral" and len(self.message or ()) > MAX_SPECTRAL_MESSAGE:
            raise InputError(
                f"the spectral method serves messages of up to {MAX_SPECTRAL_MESSAGE} qubits, not "
                f"{len(self.message or ())}; use a smaller message, or method='auto'"
            )
        for key in given:
            if self.method not in _METHODS_OF[key]:
                owner, used = _METHODS_OF[key][0], self.method.replace("auto", "bell")
                raise InputError(
                    f"{key} belongs to the {owner} method, and this run uses the {used} method; "
                    "leave it out" + ("" if self.candidate else f" or pass method={owner!r}")
                )

    @property
    def errors(self) -> float:
        """The standard errors that shot noise passes with the ``failure_probability``."""
        return standard_errors(self.failure_probability)

    @property
    def measured(self) -> tuple[int, ...]:
        """The outputs that circuits measure, in the order of their bits."""
        return self.observed or self.readout

    @property
    def wire_map(self) -> WireMap:
        """The renumbering onto the wires that circuits are built on."""
        return WireMap.of(self.wires, self.num_qubits)

    def narrowed(self) -> "Task":
        """The task as a method sees it: on the wires in use, numbered from 0."""
        if self.wires is None:
            return self
        wires = self.wire_map
        return replace(
            self,
            num_qubits=wires.width,
            message=self.message and wires.narrow_qubits(self.message),
            readout=wires.narrow_qubits(self.readout),
            observed=self.observed and wires.narrow_qubits(self.observed),
            wires=None,
        )

    def _automatic_method(self) -> str:
        small = self.message is not None and len(self.message) <= MAX_SPECTRAL_MESSAGE
        if self.noiseless:
            return "auto" if small else "bell"
        return "spectral" if small and self.shots is None else "robust"


# What a run may still spend, under ``max_shots`` and ``max_queries`` together.
#
# ``docs/reference.md`` gives the defaults.

NOISY_MAX_SHOTS = 150_000
"""The default under noise. At 0.4 ms a shot it is a minute, a tenth of IBM's free month."""

_BELL_SHARE = 0.8
"""The part of the limits that Bell shots may take under noise. The signs of G take about a fifth of
what its first round does, so this leaves them room for a second try."""


class Budget(NamedTuple):
    """So many shots and so many queries. Either may be infinite."""

    shots: float
    queries: float

    @classmethod
    def whole(cls, task: Task, conditions: Conditions) -> "Budget":
        """The limits of the whole run."""
        has_default = not task.noiseless and task.shots is None
        shots = task.max_shots or (NOISY_MAX_SHOTS if has_default else math.inf)
        return cls(shots, math.inf if conditions.budget is None else conditions.budget)

    @classmethod
    def left(cls, task: Task, history: History, conditions: Conditions) -> "Budget":
        """What the jobs so far have left of the limits."""
        return cls.whole(task, conditions).minus(history.usage)

    @classmethod
    def for_copies(
        cls, copies: int, task: Task, history: History, conditions: Conditions
    ) -> "Budget":
        """Under noise, what is left for the jobs on two copies of the scrambler, or on one."""
        own = cls.whole(task, conditions).part(_BELL_SHARE if copies == 2 else 1 - _BELL_SHARE)
        for record in history.records:
            if record.request.template.uses == copies:
                own = own.minus(record.usage)
        left = cls.left(task, history, conditions)
        return cls(min(own.shots, left.shots), min(own.queries, left.queries))

    @staticmethod
    def limit_for(bell_shots: float) -> float:
        """The ``max_shots`` that allows so many Bell shots under noise."""
        return bell_shots / _BELL_SHARE

    def minus(self, usage: Usage) -> "Budget":
        """What is left after some work."""
        return Budget(self.shots - usage.shots, self.queries - usage.queries)

    def part(self, share: float) -> "Budget":
        """A share of both limits."""
        return Budget(share * self.shots, share * self.queries)

    def shots_with(self, uses: int) -> float:
        """The shots that it pays for, if each uses the scrambler so often."""
        return min(self.shots, self.queries / uses)

    def share_of(self, usage: Usage) -> float:
        """How much of some work it pays for: 1 or more if it pays for all."""
        return min(self.shots / usage.shots, self.queries / usage.queries)

    def fitted(self, stage: Stage, conditions: Conditions) -> Stage | None:
        """The stage with as many of its shots as can be paid for, or None if not one can."""
        shots = int(min(stage.shots, self.shots_with(stage.template.uses) / stage.sets))
        # Twirling rounds shots up, so a stage can cost more than it asks for.
        while shots > 0:
            share = self.share_of(conditions.cost(stage._replace(shots=shots)))
            if share >= 1:
                return stage._replace(shots=shots)
            shots = int(shots * share)
        return None
