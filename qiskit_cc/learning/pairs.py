"""Turn the unsigned pairs that a method found into generators that a Clifford can have."""

from collections.abc import Sequence

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import swap_xz
from qiskit_cc.learning.signs import Pair


def consistent(pairs: Sequence[Pair], num_qubits: int) -> tuple[list[Pair], list[str]]:
    """Keep each pair that some Clifford could share with the earlier ones, and say if one goes."""
    paulis, images = gf2.Echelon(), gf2.Echelon()
    kept: list[Pair] = []
    forms: list[int] = []
    for pair in pairs:
        joint = pair.pauli | pair.image << 2 * num_qubits
        independent = paulis.reduce(pair.pauli) and images.reduce(pair.image)
        if independent and not any(gf2.dot(joint, form) for form in forms):
            paulis.add(pair.pauli)
            images.add(pair.image)
            kept.append(pair)
            forms.append(swap_xz(joint))
    if len(kept) == len(pairs):
        return kept, []
    return kept, [
        f"{len(pairs) - len(kept)} learned images contradict the others and were dropped, "
        "which no unitary can cause; the run is noisy or the tolerance is too large"
    ]


def canonical(pairs: Sequence[Pair], num_qubits: int) -> list[Pair]:
    """Generators that depend on the group alone: anticommuting pairs, then unpaired ones."""
    shift = 2 * num_qubits
    own = (1 << shift) - 1
    reduced = gf2.Echelon(pair.pauli << shift | pair.image for pair in pairs).basis()
    basis = symplectic_basis([row >> shift | (row & own) << shift for row in reduced], num_qubits)
    return [Pair(row & own, row >> shift) for row in basis.rows]
