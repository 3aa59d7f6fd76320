"""Shorten a circuit without turning its Clifford gates into rotations.

A *rotation* is an angle that is no multiple of π/2. Qiskit's own resynthesis of two-qubit blocks
picks such angles freely, even for a Clifford block, and a simulator pays for each. See "How
circuits are placed" in ``docs/recovery.md``.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Barrier, Gate, QuantumCircuit
from qiskit.circuit.library import CZGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.quantum_info import Clifford, pauli_basis
from qiskit.synthesis import OneQubitEulerDecomposer, TwoQubitBasisDecomposer, synth_clifford_bm
from qiskit.transpiler import Target, TransformationPass

from qiskit_cc.scrambler.gates import Matrix

_EXACT = 1e-9
"""Matrix entries and angles closer than this are equal. Each product of gates adds a rounding of
about 1e-16, so the longest block stays far below it."""
_GENERIC = 3
"""A block with so many rotations counts as generic: it has as many as the three that couple the
qubits of any two-qubit gate, or that make up any one-qubit gate."""
_FENCE = "keep rotations apart"
_EXCHANGE = [0, 2, 1, 3]
"""The order of the basis states once the two qubits are exchanged."""
_LEAST_ENTRY = 0.25
"""Each entry of a two-qubit Clifford is 0, or at least 1/2 in size. This tells them apart."""


class _Piece(NamedTuple):
    """One gate of a block, on the block's qubits 0 and 1."""

    node: DAGOpNode
    qubits: tuple[int, ...]
    matrix: Matrix
    rotations: int
    two_qubit_gates: int


def count_rotations(circuit: QuantumCircuit) -> int:
    """The rotations of a circuit in a device's gates. Unbound parameters are not counted."""
    counts = circuit.count_ops()
    angles = [angle for op in circuit.data if op.name != "delay" for angle in op.params]
    return _count_angles(angles) + counts.get("t", 0) + counts.get("tdg", 0)


class ShortenBlocks(TransformationPass):
    """Rewrite each run of gates on two qubits with the fewest two-qubit gates.

    Its Clifford stretches are rewritten in Clifford gates. The run is rewritten as a whole only
    if that is shorter still, and either adds no rotation or the run is generic already.
    """

    def __init__(self, target: Target) -> None:
        super().__init__()
        self._native = frozenset(target.operation_names)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Shorten the blocks in place."""
        for block in dag.collect_2q_runs():
            wide = [node for node in block if node.num_qubits == 2]
            if len(wide) == 1 and wide[0].name in ("cx", "cz", "swap"):
                continue
            if any(node.matrix is None for node in block):
                continue
            wires = {qubit: place for place, qubit in enumerate(wide[0].qargs)}
            shorter = _shortened([self._piece(node, wires) for node in block])
            if shorter is not None:
                whole = dag.replace_block_with_op(block, Gate("block", 2, []), wires, False)
                dag.substitute_node_with_dag(whole, circuit_to_dag(shorter))
        return dag

    def _piece(self, node: DAGOpNode, wires: dict[Any, int]) -> _Piece:
        qubits = tuple([wires[qubit] for qubit in node.qargs])
        matrix, clifford, count = _describe(np.asarray(node.matrix, complex).tobytes(), qubits)
        if len(qubits) == 1:
            return _Piece(node, qubits, matrix, 0 if clifford else _euler_rotations(node.matrix), 0)
        if node.name in self._native:
            count = 1
        elif node.params and node.name != "unitary":
            count = 2  # Its definition serves every angle, also rzz(π/2), for which one would do.
        return _Piece(node, qubits, matrix, 0 if clifford else _GENERIC, count)


class FenceRotations(TransformationPass):
    """Put a barrier between two rotations of a qubit if merging them would make three."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Add the barriers in place."""
        for run in dag.collect_1q_runs():
            turning = [node for node in run if node.params and _count_angles(node.params)]
            if len(turning) == 2 and _euler_rotations(_product([n.matrix for n in run])) > 2:
                fenced = QuantumCircuit(1)
                fenced.append(turning[0].op, [0])
                fenced.append(Barrier(1, label=_FENCE), [0])
                dag.substitute_node_with_dag(turning[0], circuit_to_dag(fenced))
        return dag


class RemoveFences(TransformationPass):
    """Undo ``FenceRotations``."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Remove the barriers in place."""
        for node in dag.named_nodes("barrier"):
            if node.label == _FENCE:
                dag.remove_op_node(node)
        return dag


def _shortened(pieces: Sequence[_Piece]) -> QuantumCircuit | None:
    """A better circuit for the block, or None if it is best left as it is."""
    result, count, changed = QuantumCircuit(2), 0, False
    for turning, group in groupby(pieces, key=lambda piece: piece.rotations > 0):
        stretch = list(group)
        given = sum(piece.two_qubit_gates for piece in stretch)
        opaque = any(piece.node.name == "unitary" for piece in stretch)
        if not turning and (given > 1 or opaque):
            best = _clifford_circuit(_key(_product([piece.matrix for piece in stretch])))
            if best.num_nonlocal_gates() < given or opaque:
                result.compose(best, inplace=True)
                count, changed = count + best.num_nonlocal_gates(), True
                continue
        count += given
        for piece in stretch:
            result.append(piece.node.op, piece.qubits, copy=False)
    rotations = sum(piece.rotations for piece in pieces)
    if rotations:
        matrix = _product([piece.matrix for piece in pieces])
        if _decomposer().num_basis_gates(matrix) < count:
            whole = _decomposer()(matrix, approximate=False)
            if rotations >= _GENERIC or count_rotations(whole) <= rotations:
                return whole
    return result if changed else None


@lru_cache(maxsize=4096)
def _describe(entries: bytes, qubits: tuple[int, ...]) -> tuple[Matrix, bool, int]:
    """A gate's matrix on both qubits, whether it is a Clifford, and the CZ gates that it takes."""
    matrix = np.frombuffer(entries, complex).reshape(2 ** len(qubits), -1)
    if len(qubits) == 1:
        matrix = np.kron(np.eye(2), matrix)
    if qubits[0] == 1:
        matrix = matrix[_EXCHANGE][:, _EXCHANGE]
    moved = matrix @ _paulis() @ matrix.conj().T
    transfer = np.einsum("pij,qji->pq", _paulis(), moved).real / 4
    clifford = bool(np.abs(transfer - transfer.round()).max() < _EXACT)
    gates = _decomposer().num_basis_gates(matrix) if len(qubits) == 2 else 0
    return matrix, clifford, gates


def _key(matrix: Matrix) -> bytes:
    """The same bytes for every matrix of one Clifford, whatever its phase and rounding."""
    # Divided by any one of them, the entries that are not 0 are ±1 and ±i.
    first = matrix.flat[np.argmax(np.abs(matrix) > _LEAST_ENTRY)]
    return (np.round(matrix / first) + 0.0).tobytes()  # Adding 0.0 turns -0.0 into 0.0.


@cache
def _clifford_circuit(key: bytes) -> QuantumCircuit:
    matrix = np.frombuffer(key, complex).reshape(4, 4)
    return synth_clifford_bm(Clifford.from_matrix(matrix / np.linalg.norm(matrix[0])))


def _product(matrices: Sequence[Matrix]) -> Matrix:
    total = matrices[0]
    for matrix in matrices[1:]:
        total = matrix @ total
    return total


def _euler_rotations(matrix: Matrix) -> int:
    """The rotations among the Euler angles of a one-qubit gate."""
    theta, phi, lam = OneQubitEulerDecomposer("U").angles(matrix)
    if abs(math.sin(theta)) < _EXACT:  # The two Z rotations are then one.
        return _count_angles([phi + math.cos(theta) * lam])
    return _count_angles([theta, phi, lam])


def _count_angles(parameters: Sequence[Any]) -> int:
    angles = [angle for angle in parameters if isinstance(angle, float)]
    return sum(abs(math.remainder(angle, math.pi / 2)) > _EXACT for angle in angles)


@cache
def _paulis() -> Matrix:
    return np.array(pauli_basis(2).to_matrix())


@cache
def _decomposer() -> TwoQubitBasisDecomposer:
    return TwoQubitBasisDecomposer(CZGate(), euler_basis="ZSX")
