"""The pieces of learning circuits. Every choice enters as an rz angle, free on a device."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ClassicalRegister, Parameter, ParameterVector, QuantumCircuit

from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.execution.runner import Template

Angles = NDArray[np.float64]

_TILT = np.array([0, -1, 0, -1]) * math.pi / 2
_TWIST = np.array([0, -1, 0, 0]) * math.pi / 2


def blank(name: str, num_qubits: int, num_bits: int) -> QuantumCircuit:
    """An empty circuit with one register, ``bits``."""
    circuit = QuantumCircuit(num_qubits, name=name)
    circuit.add_register(ClassicalRegister(num_bits, "bits"))
    return circuit


def add_pairs(circuit: QuantumCircuit, left: Sequence[int], right: Sequence[int]) -> None:
    """Prepare EPR pairs."""
    if left:
        circuit.h(left)
        circuit.cx(left, right)


def add_bell_basis(circuit: QuantumCircuit, left: Sequence[int], right: Sequence[int]) -> None:
    """Undo ``add_pairs``: the left qubit then holds the XX bit, and the right one the ZZ bit."""
    circuit.cx(left, right)
    circuit.h(left)


def add_scrambler(circuit: QuantumCircuit, scrambler: QuantumCircuit, copies: int = 1) -> None:
    """Apply the scrambler to each block of n qubits, between barriers that keep it whole."""
    n = scrambler.num_qubits
    circuit.barrier()
    for copy in range(copies):
        circuit.compose(scrambler, range(copy * n, (copy + 1) * n), inplace=True, copy=False)
    circuit.barrier()


def add_rotations(
    circuit: QuantumCircuit, qubits: Sequence[int], angles: Sequence[Parameter], *, h_first: bool
) -> None:
    """Apply H, rz, H, rz to each qubit, or rz, H, rz, H. Qubit i takes angles 2i and 2i + 1."""
    for layer in range(2):
        if h_first:
            circuit.h(qubits)
        for qubit, angle in zip(qubits, angles[layer::2], strict=True):
            circuit.rz(angle, qubit)
        if not h_first:
            circuit.h(qubits)


def preparation_angles(letters: NDArray[np.int64], negative: Bits) -> Angles:
    """The angles, H first, that turn |0> into an eigenstate of each letter. I counts as Z."""
    angles = np.stack([_TILT[letters] + math.pi * negative, _TWIST[letters]], axis=-1)
    return angles.reshape(len(letters), -1)


def measurement_angles(letters: NDArray[np.int64], flipped: Bits) -> Angles:
    """The angles, rz first, after which a qubit reads its letter's eigenvalue XOR ``flipped``."""
    angles = np.stack([-_TWIST[letters], math.pi * flipped - _TILT[letters]], axis=-1)
    return angles.reshape(len(letters), -1)


def bell_template(scrambler: QuantumCircuit, readout: Sequence[int], *, masked: bool) -> Template:
    """Two copies between Bell states and a Bell measurement of the readout.

    The first 2n angles are π times the XX and ZZ bit of each input pair. With ``masked``, 2|D|
    more flip the outcomes in the same way. Bits 2i and 2i + 1 are XX and ZZ of ``readout[i]``.
    """
    n, size = scrambler.num_qubits, len(readout)
    angles = list(ParameterVector("a", 2 * n + 2 * size * masked))
    circuit = blank("bell sampling", 2 * n, 2 * size)
    add_pairs(circuit, range(n), range(n, 2 * n))
    add_rotations(circuit, range(n), angles[: 2 * n], h_first=False)
    add_scrambler(circuit, scrambler, copies=2)
    if masked:
        add_rotations(circuit, readout, angles[2 * n :], h_first=False)
    add_bell_basis(circuit, readout, [n + qubit for qubit in readout])
    circuit.measure([qubit + side for qubit in readout for side in (0, n)], circuit.clbits)
    return Template(circuit, uses=2)


def product_template(
    scrambler: QuantumCircuit, prepared: Sequence[int], measured: Sequence[int], name: str
) -> Template:
    """One copy between ``preparation_angles`` and ``measurement_angles``, in that order."""
    angles = list(ParameterVector("a", 2 * len(prepared) + 2 * len(measured)))
    circuit = blank(name, scrambler.num_qubits, len(measured))
    add_rotations(circuit, prepared, angles[: 2 * len(prepared)], h_first=True)
    add_scrambler(circuit, scrambler)
    add_rotations(circuit, measured, angles[2 * len(prepared) :], h_first=False)
    circuit.measure(measured, circuit.clbits)
    return Template(circuit, uses=1)


def add_choi_state(circuit: QuantumCircuit, scrambler: QuantumCircuit) -> None:
    """The scrambler on the first halves of n EPR pairs."""
    n = scrambler.num_qubits
    add_pairs(circuit, range(n), range(n, 2 * n))
    add_scrambler(circuit, scrambler)


def parity(bits: Bits, letters: NDArray[np.int64]) -> Bits:
    """By set and shot, the XOR of the bits at which the set's Pauli is not I."""
    return np.asarray(np.logical_xor.reduce(bits & (letters != 0)[:, None, :], axis=-1))
