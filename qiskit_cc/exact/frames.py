"""Paulis seen from the core: a small matrix there, times a Pauli on all other qubits.

By the paper's Theorem 2, U = after · (K ⊗ I) · before, with two Cliffords and a core K. A trace
over n qubits is then one over the core, times a Pauli's, which is 0 or a phase.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.paulis import pack, product
from qiskit_cc.compression.dense import MAX_DENSE_CORE, pauli_matrix
from qiskit_cc.compression.known_circuit import KnownCircuit
from qiskit_cc.compression.matrices import placed_gates, unitary_of
from qiskit_cc.errors import InputError
from qiskit_cc.scrambler.gates import Matrix

_ROUNDING = 1e-13
"""A mean of matrix entries of size up to 1 is taken for 0 below this, 500 times their rounding."""


class Factored(NamedTuple):
    """The operator ``core ⊗ rest``."""

    core: Matrix
    rest: stim.PauliString


class CoreFrame:
    """U = after · (K ⊗ I) · before, with operators written just after ``before``.

    Attributes:
        before: The Clifford that takes a Pauli on the inputs into this frame.
        undo_after: The one that takes a Pauli on the outputs there, up to K.
        width: The number of core qubits, which come first.
        matrix: K.

    Raises:
        InputError: The core is wider than ``MAX_DENSE_CORE``.
    """

    def __init__(self, known: KnownCircuit) -> None:
        self.num_qubits = known.num_qubits
        self.before, core, after = known.quickest_split.on_all_wires(known.wire_map)
        self.undo_after = after.inverse()
        self.width = core.num_qubits
        if self.width > MAX_DENSE_CORE:
            raise InputError(
                f"the core has {self.width} qubits, and this figure is computed for at most "
                f"{MAX_DENSE_CORE}; run_recovery measures a fidelity, and with an InformedDecoder "
                f"the OTOC{known.advice}"
            )
        self.matrix = unitary_of(placed_gates(core), range(self.width))

    def factor(self, pauli: stim.PauliString, unitary: Matrix | None = None) -> Factored:
        """A Pauli of this frame, its core part conjugated as unitary† · part · unitary."""
        part = pauli_matrix(pauli[: self.width]) * pauli.sign
        if unitary is not None:
            part = unitary.conj().T @ part @ unitary
        return Factored(part, pauli[self.width :])

    def overlap_sum(
        self, generators: Sequence[stim.PauliString], images: Sequence[stim.PauliString]
    ) -> Fraction:
        """Σ tr(U†PU Q†) / 2^n over all products of pairs (P, Q), such as those with Q = V†PV.

        Only the P on whose non-core part both agree contribute. On that subgroup the map
        X → U†PU · X · Q† is a representation, so the sum over the whole subgroup is a product
        of one factor for each generator. The result is a Fraction since it can pass 2^1024.

        Args:
            generators: Independent Paulis P on the outputs.
            images: For each a signed Q on the inputs. They must commute as the generators do.
        """
        ours = [self.undo_after(pauli) for pauli in generators]
        theirs = [self.before(image) for image in images]
        masks = gf2.relations(
            [(pack(a) ^ pack(b)) >> 2 * self.width for a, b in zip(ours, theirs, strict=True)]
        )
        mean = np.eye(2**self.width, dtype=complex)
        for mask in masks:
            left, right = (product(side, mask, self.num_qubits) for side in (ours, theirs))
            term = self.factor(left, self.matrix).core @ mean @ self.factor(right).core.conj().T
            mean = (mean + term) / 2
        trace = float(np.trace(mean).real) / 2**self.width
        return Fraction(trace if abs(trace) > _ROUNDING else 0) * 2 ** len(masks)
