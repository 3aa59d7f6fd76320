"""Measure transfer-matrix entries R, with their signs, on one copy of the scrambler.

A random product eigenstate of Q goes in and P is measured. Signed by the eigenvalue, the outcome
has the mean R. Random flips before the readout keep a biased detector from favouring one sign.
An Estimator measures Qᵀ ⊗ P on the Choi state instead.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import pairs
from qiskit_cc.algebra.paulis import count_y, digits, from_label, label
from qiskit_cc.learning import circuits
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Record, Request, Stage, Template, shots_for_precision

CHOI = Template("choi state", uses=1, num_bits=0, registers=())
NAMES = ("signs", "parity", CHOI.name)
_WIDEST_WITHOUT_PARITY = 10


class Row(NamedTuple):
    """The mean of one pair's signed outcome, on one input state or from an Estimator."""

    pair: int
    mean: float
    shots: int


class Reading(NamedTuple):
    """An estimate of R."""

    value: float
    stderr: float
    shots: int

    @property
    def sign(self) -> int:
        """1 or -1."""
        return -1 if self.value < 0 else 1

    @property
    def sign_risk(self) -> float:
        """Hoeffding's bound on the chance of a mean so far from 0 on the wrong side."""
        return math.exp(-self.shots * self.value**2 / 2)


def template(task: Task) -> Template:
    """The circuit for a Sampler."""
    if task.noiseless and task.num_qubits > _WIDEST_WITHOUT_PARITY:
        return Template("parity", uses=1, num_bits=1)
    return Template("signs", uses=1, num_bits=len(task.readout))


def stage(task: Task, count: int, states: int, shots: int, precision: float) -> Stage:
    """The size of a job on so many pairs, by ``sample`` or by ``estimate``."""
    if task.estimator:
        return Stage(CHOI, count, shots_for_precision(precision), precision=precision)
    return Stage(template(task), count * states, shots)


def estimate(task: Task, wanted: Iterable[int], precision: float, **details: Any) -> Request:
    """Ask the Estimator for each pair."""
    labels = [choi_label(pair, task.num_qubits) for pair in wanted]
    return Request.for_estimator(CHOI, labels, precision, **details)


def sample(
    task: Task, wanted: Sequence[int], shots: int, rng: np.random.Generator, **details: Any
) -> Request:
    """Ask for one random input state for each item. Repeat a pair to give it several."""
    n, circuit = task.num_qubits, template(task)
    letters = digits(wanted, 2 * n)
    inputs, outputs = letters[:, n:], letters[:, list(task.readout)]
    negative, flipped = (rng.integers(2, size=a.shape, dtype=bool) for a in (inputs, outputs))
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
        per_state: The shots on each input state.
    """
    if task.estimator:
        shots = max(min(math.ceil(max(wanted.values())), most // len(wanted)), 4)
        return estimate(task, wanted, shots**-0.5, **details)
    states = np.ceil(np.array(list(wanted.values())) / per_state)
    spare = max(most // per_state - len(wanted), 0)
    states = 1 + np.floor((states - 1) * min(1, spare / max((states - 1).sum(), 1)))
    items = [pair for pair, count in zip(wanted, states, strict=True) for _ in range(int(count))]
    return sample(task, items, per_state, rng, **details)


def read_rows(task: Task, record: Record, measured: Sequence[int] | None = None) -> list[Row]:
    """Each set's mean, for the pair that its label names or else for the one given."""
    n, request = task.num_qubits, record.request
    if measured is None:
        measured = [from_choi_label(text) for text in request.labels]
    means = record.values
    if means is None:
        letters = digits(measured, 2 * n)
        inputs, outputs = letters[:, n:], letters[:, list(task.readout)]
        _, negative = circuits.read_preparation(request.turns[:, : 2 * n])
        _, flipped = circuits.read_measurement(request.turns[:, 2 * n : 2 * (n + outputs.shape[1])])
        known = circuits.parity(negative, inputs) ^ circuits.parity(flipped, outputs)
        odd = record.bits[:, 0]
        if request.template.name != "parity":
            odd = circuits.parity(record.bits, outputs[record.sets])
        means = 1 - 2 * np.bincount(record.sets, odd ^ known[record.sets]) / record.shots
    return [Row(*row) for row in zip(measured, means.tolist(), record.shots.tolist(), strict=True)]


def pool(rows: Iterable[Row]) -> dict[int, Reading]:
    """Each pair's estimate over all its rows, in the order in which the pairs first appear."""
    grouped: dict[int, list[tuple[float, int]]] = {}
    for pair, mean, shots in rows:
        grouped.setdefault(pair, []).append((mean, shots))
    return {pair: _reading(*np.array(group).T) for pair, group in grouped.items()}


def _reading(means: NDArray[np.float64], shots: NDArray[np.float64]) -> Reading:
    """Shots on one input state agree more than others do, so the spread of the states counts."""
    total = shots.sum()
    value = float(np.clip(means @ shots / total, -1, 1))
    variance = (1 - value**2 + 2 / total) / total
    if len(means) > 1:
        between = ((shots * (means - value)) ** 2).sum() / total**2
        variance = max(variance, between * len(means) / (len(means) - 1))
    return Reading(value, math.sqrt(variance), int(total))


def choi_label(pair: int, num_qubits: int) -> str:
    """The observable Qᵀ ⊗ P, whose mean on the Choi state is R."""
    sign = "-" if count_y(pairs.parts(pair, num_qubits)[1]) % 2 else ""
    return sign + label(pair, 2 * num_qubits)


def from_choi_label(text: str) -> int:
    """The inverse of ``choi_label``."""
    return from_label(text.removeprefix("-"))
