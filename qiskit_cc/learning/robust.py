"""The robust method: few Bell inputs with many shots each, which noise only dims."""

import math

import numpy as np

from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import embed
from qiskit_cc.errors import InputError
from qiskit_cc.execution.runner import Runner, Stage
from qiskit_cc.learning.circuits import bell_template
from qiskit_cc.learning.coherence import analyse
from qiskit_cc.learning.pairs import consistent
from qiskit_cc.learning.settings import Learned, Task
from qiskit_cc.learning.signs import EntryMeter, Pair, signed_group

MAX_READOUT = 8
_RANDOM_INPUTS = 48
_SHOTS = 256
_SIGN_STATES = 8


def learn(task: Task, runner: Runner) -> Learned:
    """Run the method."""
    n, size, rng = task.scrambler.num_qubits, len(task.readout), runner.rng
    if size > MAX_READOUT:
        raise InputError(
            f"the robust method reads at most {MAX_READOUT} qubits, not {size}; choose a smaller "
            "readout, or if the run has no noise use method='bell' (or method='paper')"
        )
    half = math.ceil((task.shots or _SHOTS) / 2)
    sign_shots = math.ceil(half / 2)
    precision = (_SIGN_STATES * sign_shots) ** -0.5
    inputs = np.vstack(
        [
            np.eye(2 * n + 1, 2 * n, -1, dtype=bool),
            rng.integers(2, size=(_RANDOM_INPUTS, 2 * n), dtype=bool),
        ]
    )
    template, meter = (
        bell_template(task.scrambler, task.readout, masked=True),
        EntryMeter(task, runner),
    )
    sampling = Stage(template, 2 * len(inputs), half)
    runner.announce(
        [sampling, meter.stage(2 * size, _SIGN_STATES, sign_shots, precision)],
        "the sign job shrinks with the group",
        certain=[sampling, meter.stage(1, _SIGN_STATES, sign_shots, precision)],
    )

    # Each input runs under a random outcome mask and its complement, so that a detector's
    # preference for 0 dims all inputs alike.
    masks = np.repeat(rng.integers(2, size=(len(inputs), 2 * size), dtype=bool), 2, axis=0)
    masks[1::2] ^= True
    values = math.pi * np.hstack([np.repeat(inputs, 2, axis=0), masks])
    outcomes = runner.sample(template, values, half) ^ masks[:, None, :]
    outcomes = outcomes.reshape(len(inputs), -1, 2 * size)
    analysis = analyse(
        inputs, outcomes, task.tolerance, task.failure_probability, noiseless=runner.noiseless
    )
    signals = {
        Pair(embed(pauli, task.readout), image): signal
        for pauli, image, signal in zip(
            analysis.paulis, analysis.images, analysis.signals, strict=True
        )
    }
    pairs, doubts = consistent(list(signals), n)
    doubts = analysis.doubts + doubts
    if not pairs:
        return Learned(PreservedGroup(n, [], []), doubts, [], [], analysis.resolution)

    if meter.estimates:
        entries = meter.estimate(pairs, precision)
    else:
        entries = meter.sample(pairs, _SIGN_STATES, sign_shots).mean(axis=1)
    strengths = np.array([signals[pair] for pair in pairs])
    # Hoeffding bounds on a wrong sign, and on a wrong sign of any input that fixes the image.
    sign_risk = np.exp(-((entries / precision) ** 2) / 2)
    image_risk = (2 * n + 1) * np.exp(-outcomes.shape[1] * strengths**2 / 2)
    kept = np.flatnonzero(sign_risk < task.failure_probability).tolist()
    if len(kept) < len(pairs):
        doubts.append(
            f"the signs of {len(pairs) - len(kept)} generators are lost in the noise, so they "
            "were dropped; use more shots"
        )
    return Learned(
        signed_group([pairs[i] for i in kept], entries[kept].tolist(), n),
        doubts,
        strengths[kept].tolist(),
        np.clip(1 - sign_risk - image_risk, 0, 1)[kept].tolist(),
        analysis.resolution,
    )
