"""Find the Clifford that moves a group of Paulis onto the first qubits.

It separates a circuit's core from the other qubits. See the paper, section "Diagonalizer".
"""

from collections.abc import Sequence

import stim
from qiskit.quantum_info import Clifford

from qiskit_cc.algebra.convert import PaulisLike, gates_to_tableau, read_paulis, to_clifford
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import pack, product
from qiskit_cc.algebra.sweeping import Sweeper
from qiskit_cc.errors import InputError


def diagonalizer(paulis: PaulisLike, *, num_qubits: int | None = None) -> Clifford:
    """Find a Clifford D such that D†PD acts only on the first qubits, for each P given.

    The Paulis are first arranged into p anticommuting pairs and u unpaired generators. Pair j
    becomes +X and +Z of qubit j, and unpaired generator j becomes +X of qubit p + j. Paulis
    that already have this shape are used as they are, signs included.

    Args:
        paulis: Hermitian Paulis. They may depend on each other.
        num_qubits: The width, needed only for an empty plain list.

    Returns:
        D, so that ``P.evolve(D, frame="h")`` is D†PD.

    Raises:
        InputError: One of them is no Hermitian Pauli, or their widths differ.

    Example:
        >>> from qiskit.quantum_info import PauliList
        >>> paulis = PauliList(["XXX", "-ZYY"])
        >>> paulis.evolve(diagonalizer(paulis), frame="h").to_labels()
        ['IIX', 'IIZ']
    """
    strings = read_paulis(paulis, "paulis")
    return to_clifford(diagonalize(strings, width_of(paulis, strings, num_qubits))[0])


def diagonalize(paulis: Sequence[stim.PauliString], num_qubits: int) -> tuple[stim.Tableau, int]:
    """The diagonalizer, and the number of qubits that it moves the group onto."""
    shift = 2 * num_qubits
    # A bit above each Pauli records which of them a row is the product of, and so gives its sign.
    tagged = [pack(pauli) | 1 << (shift + index) for index, pauli in enumerate(paulis)]
    basis = symplectic_basis(tagged, num_qubits)
    rows = [product(paulis, row >> shift, num_qubits) for row in basis.rows]
    hermitian = [row * 1j if row.sign.imag else row for row in rows]
    sweeper = Sweeper(hermitian, num_qubits)
    pivots = sweeper.sweep(len(basis.pairs), len(basis.unpaired))
    gates = sweeper.gates
    for place in range(len(pivots)):
        if pivots[place] != place:
            source = pivots[place]
            gates.append(("swap", (place, source)))
            pivots = [source if pivot == place else pivot for pivot in pivots]
    return gates_to_tableau(gates, num_qubits).inverse(), basis.width


def width_of(given: PaulisLike, strings: Sequence[stim.PauliString], stated: int | None) -> int:
    """The number of qubits of a caller's Paulis, which an empty list cannot tell."""
    width = len(strings[0]) if strings else getattr(given, "num_qubits", stated)
    if width is None or width < 1:
        raise InputError("no Paulis were given, so the width is unknown; pass num_qubits >= 1")
    if stated not in (None, width):
        raise InputError(f"num_qubits is {stated} but the Paulis have {width}; leave it out")
    return width
