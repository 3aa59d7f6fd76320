"""Arithmetic on a batch of state vectors, one a row.

No function changes its input. Each works in tiles that fit the processor's cache, which also lets
Ctrl-C in however large the states are. Bit i of an amplitude's index is core qubit i.
See docs/simulation.md, "How exact sampling works".
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra.gf2 import Bits, Floats, Indices, low_bits
from qiskit_cc.simulator.engine.core_steps import CorePauli, leaving_qubit

States = NDArray[np.complex128]

_TILE = 1 << 13
"""The amplitudes worked on at once: 128 KiB, so that a few such arrays fit a second-level cache. On
20 qubits, tiles of 2^10 to 2^16 took 19 to 23 ns an amplitude to rotate, and the whole state 34."""
_LOW_QUBITS = 9
"""The qubits within one line of ``_apply``. This bounds each of its cached tables to 8 KiB."""
_POWERS_OF_I = (1, 1j, -1, -1j)


def grow(states: States, angles: Floats) -> States:
    """Add a top qubit to each state, rotated about X from |0> by its angle."""
    result = np.empty((len(states), 2, states.shape[1]), dtype=complex)
    for bit, weights in enumerate((np.cos(angles / 2), -1j * np.sin(angles / 2))):
        for rows, columns in _tiles(*states.shape):
            np.multiply(states[rows, columns], weights[rows, None], out=result[rows, bit, columns])
    return result.reshape(len(states), -1)


def rotate(states: States, parents: Indices, pauli: CorePauli, angles: Floats) -> States:
    """Row i is exp(-i angles[i] P / 2) applied to ``states[parents[i]]``."""
    size = abs(angles[0])
    if (np.abs(angles) == size).all():  # Angles that differ only in sign need just one pass.
        sine, cosine = math.sin(size / 2), math.cos(size / 2)
        return _apply(states, parents, pauli, angles < 0, weight=-1j * sine, kept=cosine)
    positive = np.zeros(len(parents), dtype=bool)
    result = _apply(states, parents, pauli, positive, weight=-1j, kept=0.0)
    sines, cosines = np.sin(angles / 2)[:, None], np.cos(angles / 2)[:, None]
    for rows, columns in _tiles(*result.shape):
        tile = result[rows, columns]
        tile *= sines[rows]
        tile += states[parents[rows], columns] * cosines[rows]
    return result


class Measurement:
    """The measurement of a Pauli on each state, which removes ``leaving_qubit``.

    On the other qubits, the outcomes 0 and 1 leave the sum and the difference of two vectors.

    Attributes:
        chances: For each state, that of the outcome 1.
    """

    def __init__(self, states: States, pauli: CorePauli) -> None:
        qubit = leaving_qubit(pauli)
        self._even, other = _halves(states, qubit, hadamard=not pauli.x)
        has_x_and_z = ((pauli.x & pauli.z) >> qubit) & 1
        power = pauli.power + 2 * has_x_and_z  # XZ takes |1> to -|0>.
        rest = CorePauli(_without(pauli.x, qubit), _without(pauli.z, qubit), power % 4)
        positive = np.zeros(len(states), dtype=bool)
        self._odd = _apply(other, np.arange(len(states)), rest, positive, weight=1, kept=0.0)
        self._norms = _overlaps(self._even, self._even) + _overlaps(self._odd, self._odd)
        self.chances = 0.5 - _overlaps(self._even, self._odd) / self._norms

    def collapse(self, parents: Indices, outcomes: Bits) -> States:
        """Row i is the normalised state that ``outcomes[i]`` leaves of state ``parents[i]``."""
        chances = np.where(outcomes, self.chances[parents], 1 - self.chances[parents])
        scales = 1 / np.sqrt(2 * chances * self._norms[parents])
        signed = np.where(outcomes, -scales, scales)
        result = np.empty((len(parents), self._even.shape[1]), dtype=complex)
        for rows, columns in _tiles(*result.shape):
            tile = np.multiply(
                self._odd[parents[rows], columns], signed[rows, None], out=result[rows, columns]
            )
            tile += self._even[parents[rows], columns] * scales[rows, None]
        return result


def _apply(
    states: States,
    parents: Indices,
    pauli: CorePauli,
    negative: Bits,
    *,
    weight: complex,
    kept: float,
) -> States:
    """Row i is (kept ± weight P) applied to ``states[parents[i]]``, with - where ``negative``.

    A state is cut into lines over its low qubits. On the high qubits P exchanges and negates whole
    lines, and on the low ones it does the same within every line.
    """
    width = states.shape[1].bit_length() - 1
    low = min(width, _LOW_QUBITS)
    length, count = 1 << low, 1 << (width - low)
    lines = states.reshape(-1, length)
    columns, signs = _cached_action(pauli.x % length, pauli.z % length, low)
    high_action = _cached_action if width - low <= _LOW_QUBITS else _action
    partners, negated = high_action(pauli.x >> low, pauli.z >> low, width - low)
    own = (parents[:, None] * count + np.arange(count)).ravel()
    sources = (parents[:, None] * count + partners).ravel()
    factor = _POWERS_OF_I[pauli.power] * weight
    # To copy each line's factors from this table is quicker than to multiply twice.
    table = np.array([[factor, -factor], [-factor, factor]], dtype=complex).take(signs, axis=1)
    choices = (negative[:, None] ^ negated).ravel()
    result = np.empty((len(sources), length), dtype=complex)
    buffer = np.empty_like(result[: max(1, _TILE // length)])
    for rows, _ in _tiles(*result.shape):
        tile = result[rows]
        spare = buffer[: len(tile)]
        # No index is out of range, but only with "clip" does NumPy write straight into ``out``.
        lines.take(sources[rows], axis=0, out=spare, mode="clip")
        spare.take(columns, axis=1, out=tile, mode="clip")
        tile *= table.take(choices[rows], axis=0, out=spare, mode="clip")
        if kept:
            parts = lines.take(own[rows], axis=0, out=spare, mode="clip").view(float)
            parts *= kept
            tile += spare
    return result.reshape(len(parents), -1)


def _action(x: int, z: int, width: int) -> tuple[Indices, Indices]:
    """For each entry of X^x Z^z applied to a vector: where it comes from, and 1 if negated."""
    sources = np.arange(1 << width) ^ x
    return sources, (np.bitwise_count(sources & z) & 1).astype(np.intp)


_cached_action = lru_cache(maxsize=1024)(_action)


def _halves(states: States, qubit: int, *, hadamard: bool) -> tuple[States, States]:
    """The amplitudes with the qubit in |0> and in |1>, or their sum and difference."""
    pairs = states.reshape(-1, 2, 1 << qubit)
    first, second = (np.empty((len(pairs), 1 << qubit), dtype=complex) for _ in range(2))
    for rows, columns in _tiles(*first.shape):
        zero, one = pairs[rows, 0, columns], pairs[rows, 1, columns]
        first[rows, columns] = zero + one if hadamard else zero
        second[rows, columns] = zero - one if hadamard else one
    return first.reshape(len(states), -1), second.reshape(len(states), -1)


def _overlaps(left: States, right: States) -> Floats:
    """Row by row, the real part of the inner product."""
    result = np.zeros(len(left))
    for rows, columns in _tiles(*left.shape):
        parts = left[rows, columns].view(float), right[rows, columns].view(float)
        result[rows] += np.einsum("ij,ij->i", *parts)
    return result


def _tiles(height: int, length: int) -> Iterator[tuple[slice, slice]]:
    """The rows and the columns of each tile of an array."""
    rows = max(1, _TILE // length)
    for top in range(0, height, rows):
        for left in range(0, length, _TILE):
            yield slice(top, top + rows), slice(left, left + _TILE)


def _without(mask: int, position: int) -> int:
    """Delete a bit, and move the higher ones down."""
    higher = mask >> (position + 1)
    return (higher << position) | low_bits(mask, position)
