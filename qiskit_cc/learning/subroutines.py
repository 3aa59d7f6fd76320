"""The paper's three quantum subroutines, as templates and as circuits to draw or run alone."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ParameterVector, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, Pauli, SparsePauliOp

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.convert import append_gates, read_pauli
from qiskit_cc.algebra.paulis import X, Y, Z, letter_on, pack, weight
from qiskit_cc.arguments import one_of, whole_number
from qiskit_cc.errors import InputError
from qiskit_cc.learning.circuits import (
    add_choi_state,
    add_pairs,
    add_rotations,
    add_scrambler,
    blank,
    measurement_turns,
)
from qiskit_cc.learning.one_copy import choi_label
from qiskit_cc.requests import Turns
from qiskit_cc.scrambler.gates import unroll
from qiskit_cc.scrambler.prepare import Scrambler, prepare_scrambler

_WIDEST_BOX = 5
"""Ten wires still fit a slide. A transpiler writes a matrix of 5 qubits as 400 CNOTs, and each
further qubit takes four times as many."""

_NOT_ON_AER = {"c3sx", "ch", "cs", "csdg", "dcx", "global_phase", "iswap", "rcccx", "rccx"}
_NOT_ON_AER |= {"xx_minus_yy", "xx_plus_yy"}
"""The standard gates that its primitives refuse."""

_TO_Z = {X: ["h"], Y: ["sdg", "h"], Z: []}
"""The gates after which a measurement reads each letter."""

_FROM_Z = {0: [], X: ["h"], Y: ["h", "s"], Z: []}
"""The gates that turn |0> into each letter's eigenstate of eigenvalue +1."""


def pauli_learning_circuit(
    scrambler: Scrambler,
    pauli: Pauli | str,
    qubit: int,
    basis: str,
    *,
    boxed: bool = True,
    angle_tolerance: float | None = None,
) -> QuantumCircuit:
    """One test of the paper's two-copy learning of a Pauli string.

    All pairs start as EPR pairs, but that of ``qubit`` as |00> (``basis="Z"``) or |++>
    (``"X"``). P is measured on both copies. If U†PU is a Pauli, the parity of the bits is the
    same on every shot exactly when its factor on that qubit is I or the basis's letter.

    Args:
        boxed: Write a scrambler of up to 5 qubits as one matrix, which is drawn as the box U.
            False keeps its gates, as a device or a noise model needs them.

    Example:
        >>> from qiskit.circuit.library import CXGate
        >>> circuit = pauli_learning_circuit(CXGate(), "ZI", 0, "Z")
        >>> circuit.num_qubits, circuit.num_clbits
        (4, 2)
    """
    unitary = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance).circuit
    n = unitary.num_qubits
    measured = pack(read_pauli(pauli, "pauli", n))
    qubit = whole_number("qubit", qubit, 0, n - 1)
    circuit = blank("pauli learning", 2 * n, 2 * weight(measured))
    paired = [other for other in range(n) if other != qubit]
    add_pairs(circuit, paired, [n + other for other in paired])
    if one_of("basis", basis, "ZX") == "X":
        circuit.h([qubit, n + qubit])
    _add_shown(circuit, unitary, boxed, copies=2)
    _measure(circuit, pairs.join(measured, measured, n))
    return circuit


def verification_circuit(
    scrambler: Scrambler,
    pauli: Pauli | str,
    image: Pauli | str,
    *,
    boxed: bool = True,
    angle_tolerance: float | None = None,
) -> tuple[QuantumCircuit, SparsePauliOp]:
    """The Choi state and the observable Qᵀ ⊗ P: an Estimator PUB with mean tr(Q U†PU) / 2^n.

    ``boxed`` is as in ``pauli_learning_circuit``.

    Example:
        >>> from qiskit.circuit.library import TGate
        >>> from qiskit.primitives import StatevectorEstimator
        >>> pub = verification_circuit(TGate(), "X", "X")
        >>> print(StatevectorEstimator().run([pub]).result()[0].data.evs.round(3))
        0.707
    """
    unitary = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance).circuit
    n = unitary.num_qubits
    pair, sign = _read_pair(pauli, image, n)
    circuit = QuantumCircuit(2 * n, name="verification")
    add_pairs(circuit, range(n), range(n, 2 * n))
    _add_shown(circuit, unitary, boxed)
    return circuit, SparsePauliOp(choi_label(pair, n)) * sign


def phase_check_circuit(
    scrambler: Scrambler,
    pauli: Pauli | str,
    image: Pauli | str,
    *,
    boxed: bool = True,
    angle_tolerance: float | None = None,
) -> QuantumCircuit:
    """One query that tells U†PU = +image (even parity of the bits) from -image (odd).

    It prepares an eigenstate of the image, applies the scrambler and measures P. ``boxed`` is as
    in ``pauli_learning_circuit``.

    Example:
        >>> from qiskit.circuit.library import XGate
        >>> from qiskit.primitives import StatevectorSampler
        >>> circuit = phase_check_circuit(XGate(), "Z", "Z")
        >>> StatevectorSampler().run([circuit], shots=10).result()[0].data.bits.get_counts()
        {'1': 10}
    """
    unitary = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance).circuit
    n = unitary.num_qubits
    pair, sign = _read_pair(pauli, image, n)
    measured, prepared = pairs.parts(pair, n)
    if measured and not prepared:
        raise InputError(
            "image is the identity, which is the image of no other Pauli; give another"
        )
    circuit = blank("phase check", n, weight(measured))
    if sign < 0 and prepared:
        circuit.x(gf2.lowest_one(prepared) // 2)
    append_gates(circuit, [(g, (q,)) for q in range(n) for g in _FROM_Z[letter_on(prepared, q)]])
    _add_shown(circuit, unitary, boxed)
    _measure(circuit, measured)
    return circuit


def _add_shown(
    circuit: QuantumCircuit, scrambler: QuantumCircuit, boxed: bool, copies: int = 1
) -> None:
    """Append the scrambler in a form that Aer takes: no gate with a definition of its own."""
    n, gates = scrambler.num_qubits, unroll(scrambler, keep_matrices=True)
    if gates.count_ops().keys() & _NOT_ON_AER:
        gates = gates.decompose(list(_NOT_ON_AER), reps=2)
    if boxed and n <= _WIDEST_BOX:
        with suppress(QiskitError):  # An opaque gate has no matrix, and is a box already.
            matrix = Operator(gates)
            gates = QuantumCircuit(n)
            gates.unitary(matrix, range(n), label="U")
    circuit.barrier()
    for copy in range(copies):
        circuit.compose(gates, range(copy * n, (copy + 1) * n), inplace=True)
    circuit.barrier()


def _measure(circuit: QuantumCircuit, pauli: int) -> None:
    """Measure each factor of a packed Pauli into a bit of its own."""
    if not pauli:
        raise InputError("pauli is the identity, so there is nothing to measure; give another")
    support = [qubit for qubit in range(circuit.num_qubits) if letter_on(pauli, qubit)]
    append_gates(circuit, [(gate, (q,)) for q in support for gate in _TO_Z[letter_on(pauli, q)]])
    circuit.measure(support, circuit.clbits)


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
