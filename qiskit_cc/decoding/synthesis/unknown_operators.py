"""What a decoder below full rank outputs for the message operators that it does not know.

Any Pauli that it puts there is some P on the readout times a Pauli on the partners. If P is outside
G, part of U†PU may be that very operator, with either sign, which moves the fidelity by an unknown
amount. If P is in G, U†PU is known to be something else, and the fidelity is the certificate.
"""

from collections.abc import Sequence

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.initializer import SymplecticBasis
from qiskit_cc.algebra.paulis import anticommute


def with_stand_ins(
    known: SymplecticBasis, harmless: Sequence[int], size: int
) -> list[tuple[int, int]] | None:
    """An X and a Z for each of ``size`` qubits, or None if the harmless Paulis are too few.

    Args:
        known: The logical operators. Its pairs come first, and each unpaired one becomes an X.
        harmless: Packed Paulis whose products may stand in, the preferred ones first.
    """
    found, pool = list(known.pairs), list(harmless)
    for pair in found:
        pool = _commuting_with(pair, pool)
    for index, x in enumerate(known.unpaired):
        clashes = [
            sum(anticommute(pauli, other) << place for place, other in enumerate(known.unpaired))
            for pauli in pool
        ]
        useful = gf2.independent(clashes)
        mask = gf2.solve([clashes[place] for place in useful], 1 << index)
        if mask is None:
            return None
        found.append((x, gf2.combine([pool[place] for place in useful], mask)))
        pool = _commuting_with(found[-1], pool)
    while len(found) < size:
        spare = next(((x, z) for x in pool for z in pool if anticommute(x, z)), None)
        if spare is None:
            return None
        found.append(spare)
        pool = _commuting_with(spare, pool)
    return found


def _commuting_with(pair: tuple[int, int], paulis: Sequence[int]) -> list[int]:
    """Multiply each Pauli by members of an anticommuting pair, so that it commutes with both."""
    x, z = pair
    moved = (pauli ^ x * anticommute(pauli, z) ^ z * anticommute(pauli, x) for pauli in paulis)
    return [pauli for pauli in moved if pauli]
