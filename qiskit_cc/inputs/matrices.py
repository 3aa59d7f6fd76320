"""Recognise a matrix that is a Clifford, or nearly unitary."""

import numpy as np
from numpy.typing import NDArray
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Pauli, SparsePauliOp

Matrix = NDArray[np.complex128]


def nearest_clifford(matrix: Matrix, tolerance: float) -> tuple[Clifford, Matrix] | None:
    """The Clifford whose entries lie within the tolerance, and its matrix with the same phase."""
    sizes = np.abs(matrix)
    # The entries of a Clifford that do not vanish all have one size.
    if not np.minimum(sizes, sizes.max() - sizes).max() <= 2 * tolerance:
        return None
    n = len(matrix).bit_length() - 1
    rows = []
    for letter in "XZ":
        for qubit in range(n):
            pauli = Pauli("I" * (n - 1 - qubit) + letter + "I" * qubit).to_matrix(sparse=True)
            image = SparsePauliOp.from_operator(matrix @ (pauli @ matrix.conj().T), 1e-3, 1e-3)
            best = int(np.abs(image.coeffs).argmax())
            term, weight = image.paulis[best], image.coeffs[best].real
            if abs(weight) < 0.9:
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
