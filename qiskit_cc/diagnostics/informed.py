"""The Yoshida-Kitaev protocol with any circuit as V: the paper's equation (17).

Write T(W) for the mean of tr(W†PW P) / 2^n over the Paulis P on the readout. The share kept is the
mean of T(V Q U†) over the Paulis Q on the message, and the term with Q = I is the part of that in
which the message returns. With V = U the share kept is the OTOC. See docs/chaos.md.
"""

from fractions import Fraction
from itertools import product

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.paulis import local_generators, unpack
from qiskit_cc.compression.dense import MAX_DENSE_CORE, Matrix
from qiskit_cc.diagnostics.comparison import PostSelected
from qiskit_cc.diagnostics.frames import CoreFrame
from qiskit_cc.diagnostics.matrices import (
    MAX_DENSE_QUBITS,
    choi_state,
    circuit_on,
    gram,
    placed_gates,
    unitary_of,
)
from qiskit_cc.diagnostics.problem import DecodingProblem
from qiskit_cc.errors import InputError
from qiskit_cc.inputs.gates import has_dense_gate
from qiskit_cc.inputs.scrambler import PreparedScrambler
from qiskit_cc.inputs.wires import WireMap

_MOST_MESSAGE_QUBITS = 4
"""It bounds the time for a wide scrambler, which takes 4^|A| compressions."""
_NEVER_KEPT = 1e-13
"""A share kept below this is rounding: it is a sum of terms of order 1."""


def post_selected(problem: DecodingProblem, decoder: PreparedScrambler) -> PostSelected:
    """The fidelity and the share kept, with a circuit of the scrambler's width as V.

    Raises:
        InputError: Over 12 qubits are in use, and the circuits' joint core is over 10 wide or the
            message has over 4 qubits.
    """
    circuits = problem.scrambler.circuit, decoder.circuit
    wires = problem.scrambler.wire_map(problem.message + problem.readout + decoder.wire_map().wires)
    fits = wires.width <= MAX_DENSE_QUBITS
    if wires.width > MAX_DENSE_CORE and not (fits and any(map(has_dense_gate, circuits))):
        try:
            return _by_cores(problem, decoder.circuit)
        except InputError as error:
            if not fits:
                raise InputError(
                    f"the scrambler and V use {wires.width} qubits, over the {MAX_DENSE_QUBITS} "
                    f"that always work, and taken together {error}"
                ) from None
    return _by_matrices(problem, decoder.circuit, wires)


def share_kept(ours: Matrix, theirs: Matrix) -> float:
    """The share kept, from the ``choi_state`` of U and of V: ‖X_U X_V†‖² 2^|C| / 2^|A|."""
    lost, sent, held = ours.shape
    left, right = ours.reshape(-1, held), theirs.reshape(-1, held)
    if len(left) <= held:  # The smaller of the two ways to multiply out.
        overlap = gram(left) if theirs is ours else left @ right.conj().T
        squared_norm = np.vdot(overlap, overlap)
    else:
        held_state = gram(left.T)
        squared_norm = np.vdot(held_state, held_state if theirs is ours else gram(right.T))
    return float(squared_norm.real) * lost / sent


def _by_matrices(problem: DecodingProblem, decoder: QuantumCircuit, wires: WireMap) -> PostSelected:
    subsystems = wires.narrow_qubits(problem.message), wires.narrow_qubits(problem.readout)
    ours, theirs = (
        choi_state(unitary_of(placed_gates(circuit), wires.wires), *subsystems)
        for circuit in (problem.scrambler.circuit, decoder)
    )
    lost, sent, _ = ours.shape
    on_lost = theirs.reshape(lost, -1) @ ours.reshape(lost, -1).conj().T  # tr_D(VU†) / 2^n
    passed = float(np.vdot(on_lost, on_lost).real) * lost / sent**2
    kept = share_kept(ours, theirs)
    return PostSelected.of(passed, kept if kept > _NEVER_KEPT else 0.0)


def _by_cores(problem: DecodingProblem, decoder: QuantumCircuit) -> PostSelected:
    """Compress each V Q U†. If V was learned from U, its core is about as narrow as U's."""
    message, n = problem.message, problem.scrambler.num_qubits
    if len(message) > _MOST_MESSAGE_QUBITS:
        raise InputError(f"they serve a message of at most {_MOST_MESSAGE_QUBITS} qubits")
    undo = circuit_on(placed_gates(problem.scrambler.circuit), range(n)).inverse()
    on_readout = [unpack(pauli, n) for pauli in local_generators(problem.readout)]
    terms: list[Fraction] = []
    for letters in product("IXYZ", repeat=len(message)):
        joined = undo.copy()
        joined.pauli("".join(letters), message)
        joined.compose(decoder, inplace=True)
        frame = CoreFrame(problem.read_alike(joined))
        terms.append(frame.overlap_sum(on_readout, on_readout) / 4 ** len(problem.readout))
    return PostSelected.of(terms[0] / len(terms), sum(terms) / len(terms))
