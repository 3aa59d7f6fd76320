"""Measure transfer-matrix entries R, with their signs, on one copy of the scrambler.

A random product eigenstate of Q goes in and P is measured. Signed by the eigenvalue, the outcome
has the mean R. Random flips before the readout keep a biased detector from favouring one sign.
An Estimator measures Qᵀ ⊗ P on the Choi state instead. This is the paper's appendix "Phase check",
for any entry. See "Signs" in ``docs/method.md``.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_cc import observations
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.paulis import count_y, digits, from_label, label
from qiskit_cc.learning import circuits
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History, Record, Request, Stage, Template, shots_for_precision
from qiskit_cc.results import share_error

CHOI = Template("choi state", uses=1, num_bits=0, registers=())
NAMES = ("signs", "parity", CHOI.name)
_WIDEST_WITHOUT_PARITY = 10
"""Up to this width, an exact simulator gives all single outcomes at once, whatever the gates."""
_LEAST_ESTIMATOR_SHOTS = 4
"""Those of a precision of 0.5, at which a mean of 1 still lies two standard errors from 0."""
_LEAST_TERMS = 3
"""The entries that a decoder's fidelity sums, for a message of one qubit."""


class StateMean(NamedTuple):
    """The mean of one pair's signed outcome, on one input state or from an Estimator."""

    pair: int
    mean: float
    shots: int


class Estimate(NamedTuple):
    """An estimate of R."""

    value: float
    stderr: float
    shots: int

    @property
    def sign(self) -> int:
        """1 or -1."""
        return -1 if self.value < 0 else 1

    @property
    def standard_errors(self) -> float:
        """The value in units of the shot noise of a mean of 0, as Hoeffding's bound takes it."""
        return self.value * math.sqrt(self.shots)


def template(task: Task) -> Template:
    """The circuit for a Sampler."""
    if task.noiseless and task.num_qubits > _WIDEST_WITHOUT_PARITY:
        return Template("parity", uses=1, num_bits=1)
    return Template("signs", uses=1, num_bits=len(task.measured))


def stage(task: Task, count: int, states: int, shots: int, precision: float) -> Stage:
    """The size of a job on ``count`` pairs.

    A Sampler runs each on so many ``states`` with so many ``shots``, and an Estimator measures each
    to the ``precision``.
    """
    if task.estimator:
        return Stage(CHOI, count, shots_for_precision(precision), precision=precision)
    return Stage(template(task), count * states, shots)


def estimate(task: Task, wanted: Iterable[int], precision: float, **details: Any) -> Request:
    """Ask the Estimator for each pair."""
    labels = [choi_label(pair, task.num_qubits) for pair in wanted]
    return Request.for_estimator(CHOI, labels, precision, **details)


def sample(
    task: Task,
    wanted: Sequence[int],
    shots: int,
    rng: np.random.Generator,
    *,
    mirrored: bool = False,
    **details: Any,
) -> Request:
    """Ask for one random input state for each item. Repeat a pair to give it several.

    Args:
        shots: For each state.
        mirrored: Follow each state by one that differs only in its eigenvalue. Whatever favours
            one outcome regardless of the input, as decay does, then cancels between the two.
        details: Those of the request.
    """
    n, circuit = task.num_qubits, template(task)
    if mirrored:
        wanted = [pair for pair in wanted for _ in range(2)]
    letters = digits(wanted, 2 * n)
    inputs, outputs = letters[:, n:], letters[:, list(task.measured)]
    negative, flipped = (rng.integers(2, size=a.shape, dtype=bool) for a in (inputs, outputs))
    if mirrored:
        negative[1::2], flipped[1::2] = negative[::2], flipped[::2]
        first_factors = (inputs[1::2] != 0).argmax(axis=1)
        negative[np.arange(1, len(wanted), 2), first_factors] ^= True
    turns = [
        circuits.preparation_turns(inputs, negative),
        circuits.measurement_turns(outputs, flipped),
    ]
    if circuit.name == "parity":
        taken = outputs != 0
        turns += [part.astype(np.uint8) for part in (taken, -taken.sum(1, keepdims=True) % 4)]
    labels = tuple(choi_label(pair, n) for pair in wanted)
    return Request(circuit, np.hstack(turns), shots, labels, details=details)


def share_out(
    task: Task,
    wanted: Mapping[int, float],
    most: int,
    per_state: int,
    rng: np.random.Generator,
    **details: Any,
) -> Request:
    """Ask for each pair's wanted shots, scaled down to about ``most`` in all.

    Args:
        wanted: Each pair's shots.
        most: The bound. Every pair gets one state, whatever that costs.
        per_state: The shots on each input state.
    """
    if task.estimator:
        shots = min(math.ceil(max(wanted.values())), most // len(wanted))
        return estimate(task, wanted, max(shots, _LEAST_ESTIMATOR_SHOTS) ** -0.5, **details)
    states = np.ceil(np.array(list(wanted.values())) / per_state)
    spare = max(most // per_state - len(wanted), 0)
    states = 1 + np.floor((states - 1) * min(1, spare / max((states - 1).sum(), 1)))
    items = [pair for pair, count in zip(wanted, states, strict=True) for _ in range(int(count))]
    return sample(task, items, per_state, rng, **details)


def means(task: Task, records: Iterable[Record]) -> list[StateMean]:
    """The mean signed outcome of each set of some jobs, for the pair that its label names."""
    return [mean for record in records for mean in _means_of(task, record)]


def _means_of(task: Task, record: Record) -> list[StateMean]:
    n, request, measured = task.num_qubits, record.request, labelled_pairs(record)
    means = record.values
    if means is None:
        letters = digits(measured, 2 * n)
        inputs, outputs = letters[:, n:], letters[:, list(task.measured)]
        _, negative = circuits.read_preparation(request.turns[:, : 2 * n])
        _, flipped = circuits.read_measurement(request.turns[:, 2 * n : 2 * (n + outputs.shape[1])])
        known = circuits.parity(negative, inputs) ^ circuits.parity(flipped, outputs)
        odd = record.bits[:, 0]
        if request.template.name != "parity":
            odd = circuits.parity(record.bits, outputs[record.sets])
        means = 1 - 2 * np.bincount(record.sets, odd ^ known[record.sets]) / record.shots
    return [
        StateMean(*row) for row in zip(measured, means.tolist(), record.shots.tolist(), strict=True)
    ]


def labelled_pairs(record: Record) -> list[int]:
    """The pair that each set of a job is about."""
    return [from_choi_label(text) for text in record.request.labels]


def pool(means: Iterable[StateMean]) -> dict[int, Estimate]:
    """Each pair's estimate over all its states, in the order in which the pairs first appear."""
    grouped: dict[int, list[tuple[float, int]]] = {}
    for pair, mean, shots in means:
        grouped.setdefault(pair, []).append((mean, shots))
    return {pair: _estimate(*np.array(group).T) for pair, group in grouped.items()}


def _estimate(means: NDArray[np.float64], shots: NDArray[np.float64]) -> Estimate:
    """Shots on one input state agree more than others do, so the spread of the states counts."""
    total = shots.sum()
    value = float(np.clip(means @ shots / total, -1, 1))
    variance = (2 * share_error((1 + value) / 2, total, terms=_LEAST_TERMS)) ** 2
    if len(means) > 1:
        between = ((shots * (means - value)) ** 2).sum() / total**2
        variance = max(variance, between * len(means) / (len(means) - 1))
    return Estimate(value, math.sqrt(variance), int(total))


def with_purpose(history: History, purpose: str) -> list[Record]:
    """The jobs on one copy that were asked for with this purpose."""
    return [r for r in history.named(*NAMES) if r.request.details.get("purpose") == purpose]


def since_bell_shots(history: History, purpose: str) -> list[Record]:
    """Those of them that came after the last job on two copies, and so rest on all its shots."""
    later = list(takewhile(lambda r: r.request.template.uses == 1, reversed(history.records)))
    return [record for record in with_purpose(history, purpose) if record in later]


def choi_label(pair: int, num_qubits: int) -> str:
    """The observable Qᵀ ⊗ P, whose mean on the Choi state is R."""
    sign = "-" if count_y(pairs.parts(pair, num_qubits)[1]) % 2 else ""
    return sign + label(pair, 2 * num_qubits)


def from_choi_label(text: str) -> int:
    """The inverse of ``choi_label``."""
    return from_label(text.removeprefix("-"))


def consistent(found: Sequence[int], num_qubits: int) -> tuple[list[int], tuple[str, ...]]:
    """The pairs that one Clifford can share with the earlier ones, and a doubt if any cannot."""
    kept = pairs.CliffordPairs(num_qubits, found).pairs
    return kept, () if len(kept) == len(gf2.Echelon(found)) else (
        observations.CONTRADICTORY_IMAGES,
    )


def signed_generators(estimates: dict[int, Estimate], found: Sequence[int]) -> list[pairs.Signed]:
    """Independent members of the found group that were measured, each with its sign."""
    group, span = gf2.Echelon(found), gf2.Echelon()
    return [
        (pair, estimate.sign)
        for pair, estimate in estimates.items()
        if not group.reduce(pair) and span.add(pair)
    ]
