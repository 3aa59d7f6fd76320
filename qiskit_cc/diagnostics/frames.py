"""Paulis seen from the core: a small matrix there, times a Pauli on all other qubits."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.paulis import pack, product
from qiskit_cc.compression.dense import MAX_DENSE_CORE, Matrix, core_matrix, pauli_matrix
from qiskit_cc.compression.known_circuit import WhiteBox
from qiskit_cc.errors import InputError


class Factored(NamedTuple):
    """The operator ``core ⊗ rest``."""

    core: Matrix
    rest: stim.PauliString


class CoreFrame:
    """U = after · (K ⊗ I) · before, with operators written just after ``before``.

    Attributes:
        width: The number of core qubits.
        matrix: K.
    """

    def __init__(self, box: WhiteBox) -> None:
        self.num_qubits = box.num_qubits
        self.before, core, after = box.quickest_split.widened(box.wires, box.num_qubits)
        self.undo_after = after.inverse()
        self.width = core.num_qubits
        if self.width > MAX_DENSE_CORE:
            raise InputError(
                f"the core has {self.width} qubits, and exact diagnostics handle at most "
                f"{MAX_DENSE_CORE}; measure the fidelity with run_recovery instead{box.advice}"
            )
        self.matrix = core_matrix(core)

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
        return Fraction(trace if abs(trace) > 1e-13 else 0) * 2 ** len(masks)
