"""The share of a circuit's shots that no error changes, as its device's calibration predicts it.

Many errors change nothing: a Z just before a measurement, or anything outside the light cone of the
measured qubits. To find them, the measured observables are carried backwards through the circuit.
A Clifford gate conjugates them. A rotation that one of them anticommutes with adds its own axis,
since an error that reverses the rotation may then be seen. An error that commutes with all these
observables cannot change any bit, and every other one is counted. See ``docs/simulation.md``.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.quantum_info import pauli_basis

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.algebra.gf2 import independent
from qiskit_cc.device.calibration import Calibration, Channel, calibration_of, loss
from qiskit_cc.device.reported import Qubits, is_measurement
from qiskit_cc.scrambler.gates import EXACT

Images = tuple[tuple[int, ...], ...]
"""A Clifford gate, less signs. Factor 2q is the X of its qubit q, and factor 2q + 1 the Z. Row i
lists the factors of the Pauli that the gate turns factor i into."""

_AXES = {"rz": (0, 1), "p": (0, 1), "u1": (0, 1), "t": (0, 1), "tdg": (0, 1), "rx": (1, 0)}
"""The x and z of the Pauli about which a one-qubit gate rotates."""


def clean_share(
    circuit: QuantumCircuit,
    device: Any,
    bits: Collection[int] | None = None,
    **model: Any,
) -> float | None:
    """The chance that a shot has no error that could change its bits.

    A spoiled shot may still come out right by luck, which this does not count: 2^-k of them pass
    a test of k parities.

    Args:
        circuit: Compiled for the device. Unbound parameters may take any value. If it has no
            measurement, as for an Estimator, every error counts.
        device: A backend, a Target or None.
        bits: The classical bits that count, or None for all.
        model: The keywords of ``Calibration``.

    Returns:
        The share, or None if there is no device or it has no calibration.
    """
    calibration = calibration_of(device, **model)
    return None if calibration is None else math.exp(-visible_loss(circuit, calibration, bits))


def visible_loss(
    circuit: QuantumCircuit, calibration: Calibration, bits: Collection[int] | None = None
) -> float:
    """Minus the logarithm of the clean share, which still ranks hopeless circuits."""
    seen = _Observables()
    if not any(map(is_measurement, circuit.count_ops())):
        seen.add_all(range(circuit.num_qubits))
    total = 0.0
    for item in reversed(list(calibration.interleave(calibration.instructions(circuit)))):
        if isinstance(item, Channel):
            total += loss(seen.visible_chance(item))
            continue
        instruction, qubits = item
        if not is_measurement(instruction.name):
            seen.step_back(instruction, qubits)
        elif bits is None or circuit.find_bit(instruction.clbits[0]).index in bits:
            total += loss(calibration.measurement_error(qubits[0], instruction.name))
            seen.add(qubits[0], x=0, z=1)
    return total


def flipped_bits(
    circuit: QuantumCircuit, calibration: Calibration, labels: Sequence[int]
) -> Iterator[tuple[Channel, list[int]]]:
    """Each source of errors, from the last to the first, with the bits that its errors flip.

    Every gate counts as the nearest Clifford. That is exact where the measured observables commute
    with the rotations that they meet, and otherwise an estimate.

    Args:
        circuit: Compiled for the device.
        calibration: The device's.
        labels: A vector over GF(2) for each classical bit, such as ``1 << index``.

    Yields:
        A channel, and for the X and the Z of each of its qubits in turn, the sum of the labels of
        the bits that it flips. A measurement error is an X before the measurement, with the chance
        of misreading a 0, which is what the bits of a recovery should be.
    """
    seen = _Observables()
    for item in reversed(list(calibration.interleave(calibration.instructions(circuit)))):
        if isinstance(item, Channel):
            yield item, seen.flips(item.qubits)
            continue
        instruction, qubits = item
        if is_measurement(instruction.name):
            label = labels[circuit.find_bit(instruction.clbits[0]).index]
            seen.add_measurement(qubits[0], label)
            chance, _ = calibration.misreading(qubits[0], instruction.name)
            yield Channel(qubits, (chance, 0.0, 0.0)), [label, 0]
        elif any(seen.flips(qubits)) and (images := _nearest_images(instruction)) is not None:
            seen.conjugate(qubits, images)


class _Observables:
    """The Paulis that an error has to commute with to go unseen, at one moment of a circuit.

    ``_flips[2 * q]`` has a bit for each of them that an X on qubit q flips, and
    ``_flips[2 * q + 1]`` for each that a Z flips.
    """

    def __init__(self) -> None:
        self._flips: dict[int, int] = defaultdict(int)
        self._count = 0

    def add(self, qubit: int, *, x: int, z: int) -> None:
        """Add the Pauli with this x and z on one qubit."""
        self._flips[2 * qubit] |= z << self._count
        self._flips[2 * qubit + 1] |= x << self._count
        self._count += 1

    def add_measurement(self, qubit: int, label: int) -> None:
        """Add a qubit's Z, under a caller's label in place of a bit of its own."""
        self._flips[2 * qubit] ^= label

    def flips(self, qubits: Qubits) -> list[int]:
        """What the X and the Z of each qubit flip."""
        return [self._flips[2 * qubit + part] for qubit in qubits for part in (0, 1)]

    def conjugate(self, qubits: Qubits, images: Images) -> None:
        """Move from just after a Clifford gate to just before it."""
        after = self.flips(qubits)
        for factor, image in enumerate(images):
            flips = 0
            for part in image:
                flips ^= after[part]
            self._flips[2 * qubits[factor // 2] + factor % 2] = flips

    def add_all(self, qubits: Iterable[int]) -> None:
        """Make every error on these qubits visible."""
        for qubit in qubits:
            self.add(qubit, x=1, z=0)
            self.add(qubit, x=0, z=1)

    def step_back(self, instruction: CircuitInstruction, qubits: Qubits) -> None:
        """Move from just after an instruction to just before it."""
        after = self.flips(qubits)
        if instruction.is_control_flow():
            self.add_all(qubits)
        elif not any(after):
            return
        elif (images := _clifford_images(instruction)) is not None:
            self.conjugate(qubits, images)
        elif instruction.name in _AXES:
            x, z = _AXES[instruction.name]
            if after[0] if x else after[1]:
                self.add(qubits[0], x=x, z=z)
        else:
            self.add_all(qubits)

    def visible_chance(self, channel: Channel) -> float:
        """The chance that the channel makes an error that flips an observable."""
        flips = self.flips(channel.qubits)
        if len(channel.chances) == 3:
            by_x, by_z = flips
            x, y, z = channel.chances
            return (x if by_x else 0) + (y if by_x != by_z else 0) + (z if by_z else 0)
        # Each independent row halves the Paulis that flip nothing, of which the identity is one.
        paulis = 2 ** len(flips)
        unseen = paulis >> len(independent(flips))
        return channel.chances[0] * (paulis - unseen) / (paulis - 1)


def _clifford_images(instruction: CircuitInstruction) -> Images | None:
    """None unless this is a standard gate on one or two qubits, and a Clifford at its angles."""
    if not instruction.is_standard_gate() or len(instruction.qubits) > 2:
        return None
    if instruction.is_parameterized():
        return None
    images, is_clifford = _images(instruction.name, tuple(instruction.params))
    return images if is_clifford else None


def _nearest_images(instruction: CircuitInstruction) -> Images | None:
    """The largest term of each image. None unless this is a matrix on one or two qubits."""
    if len(instruction.qubits) > 2 or instruction.is_parameterized():
        return None
    if instruction.is_standard_gate():
        return _images(instruction.name, tuple(instruction.params))[0]
    return None if instruction.matrix is None else _largest_terms(instruction.matrix)[0]


@lru_cache(maxsize=1 << 12)
def _images(name: str, angles: tuple[float, ...]) -> tuple[Images, bool]:
    return _largest_terms(STANDARD_GATES[name].base_class(*angles).to_matrix())


def _largest_terms(matrix: Any) -> tuple[Images, bool]:
    """The largest Pauli in the image of each factor, and whether those are the only ones."""
    width = len(matrix).bit_length() - 1
    paulis, factors = _paulis(width)
    images, is_clifford = [], True
    for factor in range(2 * width):
        moved = matrix @ paulis[factors.index((factor,))] @ matrix.conj().T
        overlaps = np.abs(np.einsum("pij,ji->p", paulis, moved)) / 2**width
        if np.count_nonzero(overlaps > EXACT) > 1:
            is_clifford = False
        images.append(factors[int(overlaps.argmax())])
    return tuple(images), is_clifford


@lru_cache(maxsize=2)
def _paulis(width: int) -> tuple[Any, list[tuple[int, ...]]]:
    """The matrices of all Paulis on so many qubits, and the factors of each."""
    basis = pauli_basis(width)
    bits = np.stack([basis.x, basis.z], axis=-1).reshape(len(basis), -1)
    return basis.to_matrix(array=True), [tuple(np.flatnonzero(row).tolist()) for row in bits]
