"""Recognise a matrix that is a Clifford, or nearly unitary. ``rounding.py`` puts it right."""

import numpy as np
from numpy.typing import NDArray
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Pauli, SparsePauliOp

Matrix = NDArray[np.complex128]

_LEAST_WEIGHT = 0.9
"""A shortcut: a matrix is given up if a Pauli's image has no term this large. The squares of the
terms sum to 1, so above 1/√2 there is at most one. The comparison of all entries then decides."""
_NEGLIGIBLE = 1e-3
"""Smaller terms of an image are not listed. Only the largest is used, so this just saves time."""


def nearest_clifford(matrix: Matrix, tolerance: float) -> tuple[Clifford, Matrix] | None:
    """The Clifford whose entries lie within the tolerance of the matrix's, if there is one.

    Returns:
        The Clifford, and its matrix with the global phase of the one given.
    """
    sizes = np.abs(matrix)
    # The entries of a Clifford that do not vanish all have one size.
    if not np.minimum(sizes, sizes.max() - sizes).max() <= 2 * tolerance:
        return None
    n = len(matrix).bit_length() - 1
    rows = []
    for letter in "XZ":
        for qubit in range(n):
            pauli = Pauli("I" * (n - 1 - qubit) + letter + "I" * qubit).to_matrix(sparse=True)
            conjugated = matrix @ (pauli @ matrix.conj().T)
            image = SparsePauliOp.from_operator(conjugated, atol=_NEGLIGIBLE, rtol=_NEGLIGIBLE)
            best = int(np.abs(image.coeffs).argmax())
            term, weight = image.paulis[best], image.coeffs[best].real
            if abs(weight) < _LEAST_WEIGHT:
                return None
            rows.append([*term.x, *term.z, weight < 0])
    try:
        clifford = Clifford(np.array(rows, dtype=bool))
    except QiskitError:
        return None
    exact = clifford.to_matrix()
    exact = exact * np.exp(1j * np.angle(np.vdot(exact, matrix)))
    return (clifford, exact) if np.abs(exact - matrix).max() <= tolerance else None


def nearest_unitary(matrix: Matrix, tolerance: float) -> Matrix | None:
    """The unitary whose entries lie within the tolerance, if there is one."""
    if not np.isfinite(matrix).all():
        return None
    left, _, right = np.linalg.svd(matrix)
    unitary = left @ right
    return unitary if np.abs(unitary - matrix).max() <= tolerance else None
