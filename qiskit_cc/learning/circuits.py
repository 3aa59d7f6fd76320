"""The pieces of learning circuits. They hold the scrambler whole, and never open it.

Every choice of input or basis enters as an rz angle, which is free on a device, so one compiled
circuit serves a whole job. A *letter* is a Pauli on one qubit: 0, 1, 2, 3 for I, X, Z, Y. See "Bell
method" and "Signs" in ``docs/method.md``.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ClassicalRegister, Parameter, ParameterVector, QuantumCircuit

from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.requests import Turns
from qiskit_cc.scrambler.gates import SCRAMBLER_IN, SCRAMBLER_OUT

_TILT = np.array([0, -1, 0, -1])
_TWIST = np.array([0, -1, 0, 0])
"""By letter, the two quarter turns that take Z to it."""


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
    circuit.barrier(label=SCRAMBLER_IN)
    for copy in range(copies):
        circuit.compose(scrambler, range(copy * n, (copy + 1) * n), inplace=True, copy=False)
    circuit.barrier(label=SCRAMBLER_OUT)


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


def preparation_turns(letters: NDArray[np.int64], negative: Bits) -> Turns:
    """The angles, H first, that turn |0> into an eigenstate of each letter. I counts as Z."""
    return _interleaved(_TILT[letters] + 2 * negative, _TWIST[letters])


def measurement_turns(letters: NDArray[np.int64], flipped: Bits) -> Turns:
    """The angles, rz first, after which a qubit reads its letter's eigenvalue XOR ``flipped``."""
    return _interleaved(-_TWIST[letters], 2 * flipped - _TILT[letters])


def read_preparation(turns: Turns) -> tuple[NDArray[np.int64], Bits]:
    """The inverse of ``preparation_turns``. It cannot tell I from Z, and gives Z."""
    tilts, twists = turns[:, 0::2].astype(np.int64), turns[:, 1::2]
    letters = np.where(tilts % 2 == 0, 2, np.where(twists == 0, 3, 1))
    return letters, (tilts - _TILT[letters]) % 4 == 2


def read_measurement(turns: Turns) -> tuple[NDArray[np.int64], Bits]:
    """The inverse of ``measurement_turns``, which is a preparation run backwards."""
    return read_preparation(_interleaved(-turns[:, 1::2].astype(np.int64), turns[:, 0::2]))


def _interleaved(first: NDArray[np.integer], second: NDArray[np.integer]) -> Turns:
    return (np.stack([first, second], axis=-1).reshape(len(first), -1) % 4).astype(np.uint8)


def bell_circuit(
    scrambler: QuantumCircuit, readout: Sequence[int], *, masked: bool
) -> QuantumCircuit:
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
    return circuit


def product_circuit(
    scrambler: QuantumCircuit, prepared: Sequence[int], measured: Sequence[int], name: str
) -> QuantumCircuit:
    """One copy between ``preparation_turns`` and ``measurement_turns``, in that order."""
    angles = list(ParameterVector("a", 2 * len(prepared) + 2 * len(measured)))
    circuit = blank(name, scrambler.num_qubits, len(measured))
    add_rotations(circuit, prepared, angles[: 2 * len(prepared)], h_first=True)
    add_scrambler(circuit, scrambler)
    add_rotations(circuit, measured, angles[2 * len(prepared) :], h_first=False)
    circuit.measure(measured, circuit.clbits)
    return circuit


def parity_circuit(scrambler: QuantumCircuit, readout: Sequence[int]) -> QuantumCircuit:
    """``product_circuit`` for one Pauli, whose value alone is measured, on one more qubit.

    The single qubits' outcomes, which nobody wants, can be exponentially hard to simulate. After
    the angles of ``product_circuit`` comes a quarter turn for each readout qubit that takes
    part, and then minus their sum.
    """
    n, size = scrambler.num_qubits, len(readout)
    angles = list(ParameterVector("a", 2 * n + 3 * size + 1))
    circuit = blank("parity", n + 1, 1)
    add_rotations(circuit, range(n), angles[: 2 * n], h_first=True)
    add_scrambler(circuit, scrambler)
    add_rotations(circuit, readout, angles[2 * n : 2 * (n + size)], h_first=False)
    circuit.h(n)
    for qubit, angle in zip(readout, angles[2 * (n + size) : -1], strict=True):
        circuit.cx(qubit, n)
        circuit.rz(angle, n)
        circuit.cx(qubit, n)
    circuit.rz(angles[-1], n)
    circuit.h(n)
    circuit.measure(n, 0)
    return circuit


def choi_circuit(scrambler: QuantumCircuit) -> QuantumCircuit:
    """The Choi state with no measurement, for an Estimator."""
    circuit = QuantumCircuit(2 * scrambler.num_qubits, name="choi state")
    add_choi_state(circuit, scrambler)
    return circuit


def add_choi_state(circuit: QuantumCircuit, scrambler: QuantumCircuit) -> None:
    """The scrambler on the first halves of n EPR pairs."""
    n = scrambler.num_qubits
    add_pairs(circuit, range(n), range(n, 2 * n))
    add_scrambler(circuit, scrambler)


def parity(bits: Bits, letters: NDArray[np.int64]) -> Bits:
    """Along the last axis, the XOR of the bits at which the letter is not I."""
    return np.asarray(np.logical_xor.reduce(bits & (letters != 0), axis=-1))
