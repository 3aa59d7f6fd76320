"""The paper's three quantum subroutines, as templates and as circuits to draw or run alone."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ParameterVector, QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp

from qiskit_cc.algebra import pairs
from qiskit_cc.algebra.convert import read_pauli
from qiskit_cc.algebra.paulis import digits, pack
from qiskit_cc.arguments import one_of, whole_number
from qiskit_cc.errors import InputError
from qiskit_cc.learning.circuits import (
    add_choi_state,
    add_rotations,
    add_scrambler,
    blank,
    choi_circuit,
    measurement_turns,
    preparation_turns,
    product_circuit,
)
from qiskit_cc.learning.one_copy import choi_label
from qiskit_cc.requests import Turns, angles_of
from qiskit_cc.scrambler.prepare import Scrambler, prepare_scrambler


def pauli_learning_circuit(
    scrambler: Scrambler,
    pauli: Pauli | str,
    qubit: int,
    basis: str,
    *,
    angle_tolerance: float | None = None,
) -> QuantumCircuit:
    """One test of the paper's two-copy learning of a Pauli string.

    All pairs start as EPR pairs, but that of ``qubit`` as |00> (``basis="Z"``) or |++>
    (``"X"``). P is measured on both copies. If U†PU is a Pauli, the parity of the bits is the
    same on every shot exactly when its factor on that qubit is I or the basis's letter.

    Example:
        >>> from qiskit.circuit.library import CXGate
        >>> circuit = pauli_learning_circuit(CXGate(), "ZI", 0, "Z")
        >>> circuit.num_qubits, circuit.num_clbits
        (4, 2)
    """
    circuit = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance).circuit
    n = circuit.num_qubits
    support, letters = _support(pack(read_pauli(pauli, "pauli", n)), n)
    row = 2 * whole_number("qubit", qubit, 0, n - 1) + (one_of("basis", basis, "ZX") == "X")
    return _bound(learning_template(circuit, support), learning_turns(letters, n)[row])


def verification_circuit(
    scrambler: Scrambler,
    pauli: Pauli | str,
    image: Pauli | str,
    *,
    angle_tolerance: float | None = None,
) -> tuple[QuantumCircuit, SparsePauliOp]:
    """The Choi state and the observable Qᵀ ⊗ P: an Estimator PUB with mean tr(Q U†PU) / 2^n.

    Example:
        >>> from qiskit.circuit.library import TGate
        >>> from qiskit.primitives import StatevectorEstimator
        >>> pub = verification_circuit(TGate(), "X", "X")
        >>> print(StatevectorEstimator().run([pub]).result()[0].data.evs.round(3))
        0.707
    """
    circuit = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance).circuit
    pair, sign = _read_pair(pauli, image, circuit.num_qubits)
    observable = SparsePauliOp(choi_label(pair, circuit.num_qubits)) * sign
    return choi_circuit(circuit), observable


def phase_check_circuit(
    scrambler: Scrambler,
    pauli: Pauli | str,
    image: Pauli | str,
    *,
    angle_tolerance: float | None = None,
) -> QuantumCircuit:
    """One query that tells U†PU = +image (even parity of the bits) from -image (odd).

    It prepares an eigenstate of the image, applies the scrambler and measures P.

    Example:
        >>> from qiskit.circuit.library import XGate
        >>> from qiskit.primitives import StatevectorSampler
        >>> circuit = phase_check_circuit(XGate(), "Z", "Z")
        >>> StatevectorSampler().run([circuit], shots=10).result()[0].data.bits.get_counts()
        {'1': 10}
    """
    circuit = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance).circuit
    n = circuit.num_qubits
    pair, sign = _read_pair(pauli, image, n)
    measured, prepared = pairs.parts(pair, n)
    support, outputs = _support(measured, n)
    inputs, flipped = digits([prepared], n), np.zeros(outputs.shape, dtype=bool)
    flipped[0, 0] = sign < 0
    angles = [preparation_turns(inputs, inputs < 0), measurement_turns(outputs, flipped)]
    return _bound(product_circuit(circuit, range(n), support, "phase check"), np.hstack(angles)[0])


def learning_template(scrambler: QuantumCircuit, readout: Sequence[int]) -> QuantumCircuit:
    """The circuit of ``pauli_learning_circuit`` for every Pauli, qubit and basis."""
    n = scrambler.num_qubits
    angles = list(ParameterVector("a", 2 * n + 2 * len(readout)))
    circuit = blank("pauli learning", 2 * n, 2 * len(readout))

    def tilt(qubits: range, turns: list) -> None:
        """ry, written so that the parameter sits in an rz."""
        circuit.sx(qubits)
        for qubit, angle in zip(qubits, turns, strict=True):
            circuit.rz(angle, qubit)
        circuit.sxdg(qubits)

    tilt(range(n), angles[:n])
    circuit.cx(range(n), range(n, 2 * n))
    tilt(range(2 * n), angles[n : 2 * n] * 2)
    add_scrambler(circuit, scrambler, copies=2)
    measured = [*readout, *(n + qubit for qubit in readout)]
    add_rotations(circuit, measured, angles[2 * n :] * 2, h_first=False)
    circuit.measure(measured, circuit.clbits)
    return circuit


def learning_turns(letters: NDArray[np.int64], num_qubits: int) -> Turns:
    """For each Pauli on the readout, 2n rows: the Z test and the X test of each qubit."""
    tested = np.repeat(np.eye(num_qubits), 2, axis=0)
    plus = tested * (np.arange(2 * num_qubits) % 2)[:, None]
    states = np.tile(np.hstack([1 - tested, plus]), (len(letters), 1)).astype(np.uint8)
    bases = np.repeat(measurement_turns(letters, letters < 0), 2 * num_qubits, axis=0)
    return np.hstack([states, bases])


def verification_template(scrambler: QuantumCircuit, readout: Sequence[int]) -> QuantumCircuit:
    """The Choi state for a Sampler: the readout and then all partners, each in any basis."""
    n = scrambler.num_qubits
    measured = [*readout, *range(n, 2 * n)]
    circuit = blank("verification", 2 * n, len(measured))
    add_choi_state(circuit, scrambler)
    add_rotations(circuit, measured, list(ParameterVector("a", 2 * len(measured))), h_first=False)
    circuit.measure(measured, circuit.clbits)
    return circuit


def _read_pair(pauli: Pauli | str, image: Pauli | str, num_qubits: int) -> pairs.Signed:
    p, q = read_pauli(pauli, "pauli", num_qubits), read_pauli(image, "image", num_qubits)
    return pairs.join(pack(p), pack(q), num_qubits), int((p.sign * q.sign).real)


def _support(pauli: int, num_qubits: int) -> tuple[list[int], NDArray[np.int64]]:
    if not pauli:
        raise InputError("pauli is the identity, so there is nothing to measure; give another")
    letters = digits([pauli], num_qubits)
    support = np.flatnonzero(letters[0]).tolist()
    return support, letters[:, support]


def _bound(circuit: QuantumCircuit, turns: Turns) -> QuantumCircuit:
    return circuit.assign_parameters(angles_of(turns))
