"""Find the Clifford that moves a group of Paulis onto the first qubits.

It separates a circuit's core from the other qubits. See the paper, section "Diagonalizer".
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import stim
from qiskit.quantum_info import Clifford

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import PaulisLike, gates_to_tableau, read_paulis, to_clifford
from qiskit_cc.algebra.paulis import pack, product, swap_xz
from qiskit_cc.algebra.sweeping import Sweeper
from qiskit_cc.errors import InputError

# Arrange a group of Paulis into anticommuting pairs and generators that commute with all.
#
# See the paper, section "Matrix initializer". That presumes that each generator anticommutes with
# at most one other, which symplectic Gram-Schmidt brings about here.


class SymplecticBasis(NamedTuple):
    """The rows of the paper's matrix τ: anticommuting pairs, then unpaired generators.

    Any two rows that are not a pair commute.
    """

    pairs: list[tuple[int, int]]
    unpaired: list[int]

    @property
    def rows(self) -> list[int]:
        """All the generators, pairs first."""
        return [row for pair in self.pairs for row in pair] + self.unpaired

    @property
    def width(self) -> int:
        """The fewest qubits that can carry the group."""
        return len(self.pairs) + len(self.unpaired)


class Projection:
    """The step of symplectic Gram-Schmidt, as a function of a packed Pauli.

    It multiplies the Pauli by members of the pairs until it commutes with all of them. A product
    of those members becomes 0.

    Args:
        pairs: Anticommuting pairs of packed Paulis. Different pairs must commute.
        num_qubits: If given, bits above a Pauli of this width are only carried along.
    """

    def __init__(
        self, pairs: Iterable[tuple[int, int]] = (), num_qubits: int | None = None
    ) -> None:
        all_bits = ~0
        self._own = all_bits if num_qubits is None else (1 << 2 * num_qubits) - 1
        self._rows: list[tuple[int, int, int, int]] = []
        for pair in pairs:
            self.add(*pair)

    def add(self, x: int, z: int) -> None:
        """Project one more pair out."""
        self._rows.append((x, z, swap_xz(x & self._own), swap_xz(z & self._own)))

    def __call__(self, vector: int) -> int:
        """The part of the Pauli that commutes with every pair."""
        for x, z, x_form, z_form in self._rows:
            if (vector & z_form).bit_count() & 1:
                vector ^= x
            if (vector & x_form).bit_count() & 1:
                vector ^= z
        return vector


def symplectic_basis(vectors: Sequence[int], num_qubits: int) -> SymplecticBasis:
    """Arrange the group that packed Paulis generate into pairs and unpaired generators.

    Dependent Paulis are dropped, and those already in shape come back unchanged. Bits above
    the Pauli's own are carried through every product, so a vector can bring along its image
    or a record of its factors.
    """
    own = (1 << 2 * num_qubits) - 1
    waiting = [vectors[i] for i in gf2.independent(v & own for v in vectors)]
    basis = SymplecticBasis([], [])
    while waiting:
        first = waiting.pop(0)
        first_form = swap_xz(first & own)
        partner = next((i for i, v in enumerate(waiting) if gf2.dot(v, first_form)), None)
        if partner is None:
            basis.unpaired.append(first)
            continue
        second = waiting.pop(partner)
        basis.pairs.append((first, second))
        waiting = list(map(Projection([(first, second)], num_qubits), waiting))
    return basis


def commutant(vectors: Sequence[int], num_qubits: int) -> list[int]:
    """A basis of the Paulis that commute with every given one."""
    return gf2.orthogonal([swap_xz(v) for v in vectors], 2 * num_qubits)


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


def width_of(
    given: PaulisLike,
    strings: Sequence[stim.PauliString],
    stated: int | None,
    way_out: str = "pass num_qubits >= 1",
) -> int:
    """The number of qubits of a caller's Paulis, which an empty list cannot tell."""
    width = len(strings[0]) if strings else getattr(given, "num_qubits", stated)
    if width is None or width < 1:
        raise InputError(f"no Paulis were given, so the width is unknown; {way_out}")
    if stated not in (None, width):
        raise InputError(f"num_qubits is {stated} but the Paulis have {width}; leave it out")
    return width
