"""Take the turns by multiples of π/2 out of a circuit, for many parameter sets at once.

Such a turn is a Clifford gate. Its half turns are Paulis, and only flip the signs of what comes
later. An odd quarter turn also changes the later axes. So the parameter sets fall into groups, one
for each *pattern* of odd quarter turns, and the gates are walked once for all of them.
See docs/simulation.md, "Why learning is cheap to simulate".
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.algebra.paulis import Phased, pack, phased, swap_xz, x_part
from qiskit_cc.compression.program import Rotation, rotation_form
from qiskit_cc.simulator.engine.parse import ParsedCircuit

_BATCH_BYTES = 1 << 23
"""Bounds the arrays of the patterns that are worked out together to 8 MiB."""
_QUBITS_PER_WORD = 32
"""A qubit takes two bits of a ``uint64``."""


class Walk(NamedTuple):
    """A circuit as rotations and then observables, all written in the frame of its input."""

    rotations: list[Rotation]
    observables: list[Phased]
    num_qubits: int


class Pattern(NamedTuple):
    """What is left of a walk for one pattern.

    Attributes:
        axes: Those of the rotations that can affect an outcome, in time order.
        places: The index in the walk of each of those rotations.
        observables: One for each output.
        clashes: For each Clifford rotation, which axes and observables its half turn negates.
    """

    axes: list[Phased]
    places: list[int]
    observables: list[Phased]
    clashes: Bits


def walk(parsed: ParsedCircuit, angles: Sequence[float | None]) -> Walk:
    """Move the Clifford gates to the end. A turn whose angle is None merges with no other."""
    form = rotation_form(parsed.program, angles)
    outputs = (form.inverse.z_output(qubit) for qubit in parsed.measured)
    observables = [phased(pack(output), int(output.sign.real)) for output in outputs]
    return Walk(form.rotations, observables, parsed.program.num_qubits)


def absorb(walked: Walk, is_clifford: Bits, odd: Bits) -> Iterator[Pattern]:
    """The ``Pattern`` of each row of ``odd``, which has a column for each Clifford rotation."""
    axes = [phased(rotation.axis, rotation.sign) for rotation in walked.rotations]
    places, cliffords = np.flatnonzero(~is_clifford), np.flatnonzero(is_clifford)
    targets = [axes[place] for place in places] + walked.observables
    turns = [axes[place] for place in cliffords]
    first_later = np.searchsorted(places, cliffords).tolist()
    size = math.ceil(walked.num_qubits / _QUBITS_PER_WORD)
    bytes_per_pattern = len(targets) * (len(turns) + 8 * size)
    batch = max(1, _BATCH_BYTES // max(1, bytes_per_pattern))
    for start in range(0, len(odd), batch):
        parts = _pull_back(targets, turns, first_later, odd[start : start + batch], size)
        for words, powers, clashes in zip(*parts, strict=True):
            vectors = [int.from_bytes(row.tobytes(), "little") for row in words]
            paulis = list(zip(vectors, (powers % 4).tolist(), strict=True))
            kept = _light_cone(vectors[: len(places)], vectors[len(places) :])
            yield Pattern(
                [paulis[index] for index in kept],
                places[kept].tolist(),
                paulis[len(places) :],
                clashes[:, [*kept, *range(len(places), len(targets))]],
            )


def _pull_back(
    targets: list[Phased], turns: list[Phased], first_later: list[int], odd: Bits, size: int
) -> tuple[NDArray[np.uint64], NDArray[np.uint8], Bits]:
    """Move each target back through the Clifford turns before it, in all patterns together.

    A quarter turn about A takes a target Q that anticommutes with it to -iQA.

    Args:
        targets: The other rotations' axes in time order, and then the observables.
        turns: The axes of the Clifford rotations.
        first_later: For each of those, the index of the first target that comes after it.
        odd: By pattern and Clifford rotation, whether it is an odd quarter turn.
        size: The words that hold one Pauli.

    Returns:
        By pattern: the targets' words, their powers of i, and which of them each Clifford
        rotation anticommutes with.
    """
    words = np.tile(_words([vector for vector, _ in targets], size), (len(odd), 1, 1))
    powers = np.tile(np.array([power for _, power in targets], np.uint8), (len(odd), 1))
    clashes = np.zeros((len(odd), len(turns), len(targets)), dtype=bool)
    axes = _words([vector for vector, _ in turns], size)
    forms = _words([swap_xz(vector) for vector, _ in turns], size)
    passing = _words([x_part(vector) << 1 for vector, _ in turns], size)
    ever_odd = set(np.flatnonzero(odd.any(axis=0)).tolist())
    for index in reversed(range(len(turns))):
        later = slice(first_later[index], None)
        clash = clashes[:, index, later] = _parity(words[:, later], forms[index])
        if index in ever_odd:
            moved = np.nonzero(clash & odd[:, index, None])
            swaps = _parity(words[:, later][moved], passing[index]).view(np.uint8)
            powers[:, later][moved] += 2 * swaps + (turns[index][1] + 3)  # -i is i^3.
            words[:, later][moved] ^= axes[index]
    return words, powers, clashes


def _words(vectors: Sequence[int], size: int) -> NDArray[np.uint64]:
    """Packed Paulis as rows of ``size`` words, lowest first."""
    packed = b"".join(vector.to_bytes(8 * size, "little") for vector in vectors)
    return np.frombuffer(packed, dtype="<u8").reshape(len(vectors), size)


def _parity(words: NDArray[np.uint64], mask: NDArray[np.uint64]) -> Bits:
    """Along the last axis, the dot product with the mask."""
    total = np.zeros(words.shape[:-1], dtype=np.uint64)
    for index in np.flatnonzero(mask):
        total ^= words[..., index] & mask[index]
    return (np.bitwise_count(total) & 1).view(np.bool_)


def _light_cone(axes: list[int], observables: list[int]) -> list[int]:
    """Leave out each rotation that commutes with all that is kept after it."""
    forms = [swap_xz(pauli) for pauli in observables]
    seen, kept = gf2.Echelon(forms), []
    for index in reversed(range(len(axes))):
        if any(gf2.dot(axes[index], form) for form in forms):
            kept.append(index)
            if seen.add(swap_xz(axes[index])):
                forms.append(swap_xz(axes[index]))
    return kept[::-1]
