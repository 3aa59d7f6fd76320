"""A Clifford V with a short circuit, whose gates join only neighbouring qubits.

Only V†PV for P on the readout enters the Yoshida-Kitaev protocol. So V is no more than the gates
that sweep those images onto the readout. See "The circuit of V" in ``docs/recovery.md``.

A journal knows a recovery by its V, and finds V again from its bits. So the V that a seed gives is
stored format in effect.
"""

import math
from collections.abc import Sequence

import numpy as np
import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import CliffordGate, gates_to_stim
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.logical_operators import acted_on
from qiskit_cc.algebra.paulis import (
    anticommute,
    clash_masks,
    embed,
    local_generators,
    pack,
    syndrome_of,
    unpack,
)
from qiskit_cc.algebra.sweeping import Sweeper, sweep_tree

_FREE_QUBITS = 8
"""An image that G leaves open is uniform on so many qubits, and half a qubit more for each open
image, if there is room. The paper's bound on a failed completion, 2^(t - 2|C|), is then 2^-16."""

_BEAM = 6
"""The partial sweeps that are followed. On a line, few of them differ."""


def completed_images(
    group: PreservedGroup, readout: Sequence[int], rng: np.random.Generator
) -> list[stim.PauliString]:
    """V†PV for the X and the Z of each readout qubit in turn, as the group has it or else drawn.

    A sweep pays for how far ahead an image reaches, and hardly for what lies behind. So an open
    image is drawn uniformly from those that end as early on the line as leaves enough choice.
    """
    n, wanted = group.num_qubits, local_generators(readout)
    free = _FREE_QUBITS + math.ceil((len(wanted) - len(group)) / 2)
    line = _line(readout, n)
    first_image = min(map(line.index, acted_on(group.packed_images, line)), default=n)
    start = min(first_image, max(min(map(line.index, readout)) - free, 0))

    # The reduced basis makes V depend on the group, and not on how that was found.
    known = group.subgroup(gf2.reducing_masks(group.packed_generators))
    paulis, images = list(known.packed_generators), list(known.packed_images)
    signs, span = [sign for _, sign in known.pairs], gf2.Echelon(paulis)
    for pauli in local_generators(sorted(readout, key=line.index)):
        if span.add(pauli):
            clashes = syndrome_of(pauli, paulis)
            images.append(_open_image(images, clashes, line[start:], free, n, rng))
            paulis.append(pauli)
            signs.append(int(rng.choice([1, -1])))
    whole = PreservedGroup.from_paulis(
        n,
        [unpack(pauli, n) for pauli in paulis],
        [unpack(image, n) * sign for image, sign in zip(images, signs, strict=True)],
    )
    return whole.subgroup(gf2.coordinates(paulis, wanted)).images


def _open_image(
    images: Sequence[int],
    clashes: int,
    wires: Sequence[int],
    free: int,
    num_qubits: int,
    rng: np.random.Generator,
) -> int:
    """A random new Pauli that anticommutes with just those images that ``clashes`` selects."""
    by_factor, columns, seen = clash_masks(images, num_qubits), [], gf2.Echelon()
    for wire in wires:
        for column in by_factor[2 * wire : 2 * wire + 2]:
            columns.append(column)
            seen.add(column)
        if len(columns) - len(seen) >= 2 * free and not seen.reduce(clashes):
            break
    solution, choices = gf2.solve(columns, clashes), gf2.relations(columns)
    assert solution is not None
    taken = gf2.Echelon(images)
    while True:
        mask = solution ^ gf2.combine(choices, gf2.random_vector(len(choices), rng))
        if taken.reduce(image := embed(mask, wires)):
            return image


def sweep_onto_readout(
    images: Sequence[stim.PauliString], readout: Sequence[int]
) -> list[CliffordGate]:
    """Gates between neighbours that turn the images into the X and the Z of each readout qubit.

    The wires are finished one after another along the line. One of the readout gets its own pair.
    Any other gets a pair that commutes with all images, after which none of them acts there.
    """
    n = len(images[0])
    waiting = {qubit: images[2 * i : 2 * i + 2] for i, qubit in enumerate(readout)}
    gates: list[CliffordGate] = []
    line = _line(readout, n)
    for place, wire in enumerate(line):
        rows, ahead = [pack(image) for pair in waiting.values() for image in pair], line[place:]
        if wire in waiting:
            swept = list(map(pack, waiting[wire]))
        elif acted_on(rows, [wire]):
            swept = _spare_pair(rows, ahead, n)
        else:
            continue
        reach = ahead.index(acted_on(swept, ahead)[-1])
        parents = {ahead[step]: ahead[step - 1] for step in range(reach, 0, -1)}
        more = sweep_tree(swept, parents, wire, lambda a, b: 1.0, _BEAM)
        circuit = gates_to_stim(more)
        waiting = {q: [image.after(circuit) for image in pair] for q, pair in waiting.items()}
        gates += more
        if wire in waiting:  # One-qubit gates make the pair +X and +Z.
            turning = Sweeper(waiting.pop(wire), n)
            turning.sweep_pair(0, 1)
            gates += turning.gates
    return gates


def _spare_pair(rows: Sequence[int], wires: Sequence[int], num_qubits: int) -> list[int]:
    """Two anticommuting Paulis that commute with all rows, on the fewest of the first wires."""
    by_factor, shift = clash_masks(rows, num_qubits), 2 * num_qubits
    seen, commuting = gf2.Echelon(), list[int]()
    for factor in local_generators(wires):
        # The high bits say which rows a Pauli anticommutes with, and the low ones are the Pauli.
        row = seen.reduce(by_factor[factor.bit_length() - 1] << shift | factor)
        if row >> shift:
            seen.add(row)
        elif partner := next((other for other in commuting if anticommute(row, other)), 0):
            return [partner, row]
        else:
            commuting.append(row)
    raise AssertionError("a wire outside the readout always leaves room for a pair")


def _line(readout: Sequence[int], num_qubits: int) -> list[int]:
    """The wires in order, from the end that lies further from the readout."""
    wires = list(range(num_qubits))
    return wires if min(readout) >= num_qubits - 1 - max(readout) else wires[::-1]
