"""Fit a unitary to product-state experiments. It sees arrays of bits alone.

See "Learning the whole unitary" in ``docs/method.md``.
"""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra.gf2 import Bits

Matrix = NDArray[np.complex128]

_ROOT = 0.5**0.5
_EIGENSTATES = np.array(
    [
        [[1, 0], [0, 1]],
        [[_ROOT, _ROOT], [_ROOT, -_ROOT]],
        [[1, 0], [0, 1]],
        [[_ROOT, _ROOT * 1j], [_ROOT, -_ROOT * 1j]],
    ]
)
"""By letter, then eigenvalue + or -, the state."""
_STARTS, _ROUGH_STEPS, _FINE_STEPS = 6, 80, 300
"""Bounds on the work of a fit. A fit that ends badly shows in the job that checks the result."""
_FIRST_NOISE, _NOISE_RANGE = 0.05, (1e-4, 0.99)
"""Where the depolarised share starts, and limits that keep every outcome possible and telling."""


def fit_unitary(
    inputs: NDArray[np.int64],
    negative: Bits,
    outputs: NDArray[np.int64],
    seen: NDArray[np.float64],
    rng: np.random.Generator,
) -> Matrix:
    """The unitary under which the outcomes are most likely.

    A unitary has 4^c real unknowns where a channel has 16^c, and that is what saves shots.

    Args:
        inputs: By setting and qubit, the letter whose eigenstate went in.
        negative: Whether that eigenvalue was -1.
        outputs: The letter that was measured.
        seen: By setting, the share of the shots that gave each outcome.
        rng: For the starting points.
    """
    size = 2 ** inputs.shape[1]
    prepared = _EIGENSTATES[inputs, negative.astype(int)]
    states = np.array([reduce(np.kron, row[::-1]) for row in prepared])
    bases = np.array([reduce(np.kron, row[::-1]) for row in _EIGENSTATES[outputs]])
    bras = bases.conj()

    def amplitudes(unitary: Matrix) -> Matrix:
        return np.asarray((bras @ (states @ unitary.T)[:, :, None])[:, :, 0])

    def pull_back(targets: Matrix) -> Matrix:
        return np.asarray((targets[:, None, :] @ bases)[:, 0].T @ states.conj() / len(states))

    def rough() -> Matrix:
        """Alternate between the measured moduli and the unitaries, as in phase retrieval."""
        unitary = _nearest_unitary(rng.normal(size=(size, 2 * size)).view(complex))
        for _ in range(_ROUGH_STEPS):
            phases = np.exp(1j * np.angle(amplitudes(unitary)))
            unitary = _nearest_unitary(pull_back(np.sqrt(seen) * phases))
        return unitary

    def model(unitary: Matrix, noise: float) -> NDArray[np.float64]:
        return np.asarray((1 - noise) * np.abs(amplitudes(unitary)) ** 2 + noise / size)

    def likelihood(unitary: Matrix, noise: float) -> float:
        return float((seen * np.log(model(unitary, noise))).sum())

    # A depolarised share is fitted beside the unitary, so that noise does not bend it.
    noise, step = _FIRST_NOISE, 1.0
    best = max((rough() for _ in range(_STARTS)), key=lambda unitary: likelihood(unitary, noise))
    for _ in range(_FINE_STEPS):
        ratios = seen / model(best, noise)
        noise = float(np.clip(noise * ratios.mean(), *_NOISE_RANGE))
        trial = _nearest_unitary(best + step * size * pull_back(ratios * amplitudes(best)))
        if likelihood(trial, noise) > likelihood(best, noise):
            # The step grows while it helps, and shrinks faster when it does not.
            best, step = trial, min(1.5 * step, 10)
        else:
            step /= 3
    return best


def _nearest_unitary(matrix: Matrix) -> Matrix:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)
