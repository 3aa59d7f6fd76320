"""Measure transfer-matrix entries R = tr(Q U†PU) / 2^n, which give signs and verify pairs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import count_y, digits, label, unpack
from qiskit_cc.execution.runner import Runner, Stage, Template, shots_for_precision
from qiskit_cc.learning.circuits import (
    add_choi_state,
    measurement_angles,
    parity,
    preparation_angles,
    product_template,
)
from qiskit_cc.learning.settings import Task


class Pair(NamedTuple):
    """A packed Pauli P on all n qubits, and its unsigned image Q."""

    pauli: int
    image: int


class EntryMeter:
    """Measures R with product states, or on the Choi state if the run has an Estimator."""

    def __init__(self, task: Task, runner: Runner, *, use_estimator: bool = True) -> None:
        self._task, self._runner = task, runner
        self.estimates = use_estimator and runner.site.estimator is not None
        scrambler = task.scrambler
        if self.estimates:
            self.template = choi_template(scrambler)
        else:
            self.template = product_template(
                scrambler, range(scrambler.num_qubits), task.readout, "signs"
            )

    def stage(self, pairs: int, states: int, shots: int, precision: float) -> Stage:
        """What ``estimate`` or ``sample`` costs for so many pairs."""
        if self.estimates:
            return Stage(self.template, pairs, shots_for_precision(precision))
        return Stage(self.template, pairs * states, shots)

    def estimate(self, pairs: Sequence[Pair], precision: float) -> NDArray[np.float64]:
        """R for each pair, from the Estimator."""
        n = self._task.scrambler.num_qubits
        return self._runner.estimate(self.template, [choi_label(p, n) for p in pairs], precision)

    def sample(self, pairs: Sequence[Pair], states: int = 1, shots: int = 1) -> NDArray[np.float64]:
        """For each pair and each of its random eigenstates of Q, the mean of ±P.

        The outcome is signed by the state's eigenvalue, so its expectation is R. Random flips
        before the readout keep a biased detector from favouring one sign.
        """
        n, rng = self._task.scrambler.num_qubits, self._runner.rng
        inputs = np.repeat(digits([pair.image for pair in pairs], n), states, axis=0)
        outputs = np.repeat(digits([pair.pauli for pair in pairs], n), states, axis=0)
        outputs = outputs[:, list(self._task.readout)]
        negative, flipped = (rng.integers(2, size=a.shape, dtype=bool) for a in (inputs, outputs))
        values = np.hstack(
            [preparation_angles(inputs, negative), measurement_angles(outputs, flipped)]
        )
        bits = self._runner.sample(self.template, values, shots)
        odd = parity(bits ^ flipped[:, None, :], outputs) ^ parity(negative[:, None, :], inputs)
        return (1.0 - 2.0 * odd.mean(axis=1)).reshape(len(pairs), states)


def choi_template(scrambler: QuantumCircuit) -> Template:
    """The Choi state with no measurement, for an Estimator."""
    circuit = QuantumCircuit(2 * scrambler.num_qubits, name="choi state")
    add_choi_state(circuit, scrambler)
    return Template(circuit, uses=1)


def choi_label(pair: Pair, num_qubits: int) -> str:
    """The observable Qᵀ ⊗ P, whose mean on the Choi state is R."""
    sign = "-" if count_y(pair.image) % 2 else ""
    return sign + label(pair.image, num_qubits) + label(pair.pauli, num_qubits)


def signed_group(
    pairs: Sequence[Pair], entries: Sequence[float], num_qubits: int
) -> PreservedGroup:
    """The group in which each image has the sign of its measured entry."""
    images = [
        unpack(pair.image, num_qubits) * (-1 if entry < 0 else 1)
        for pair, entry in zip(pairs, entries, strict=True)
    ]
    return PreservedGroup(num_qubits, [unpack(pair.pauli, num_qubits) for pair in pairs], images)
