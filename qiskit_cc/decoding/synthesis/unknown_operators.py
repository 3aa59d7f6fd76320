"""What a decoder below full rank outputs for the message operators that it does not know.

Any Pauli that it puts there is some P on the readout times a Pauli on the partners. If P is outside
G, part of U†PU may be that very operator, with either sign, which moves the fidelity by an unknown
amount. If P is in G, U†PU is known to be something else: such a Pauli is *harmless*, and the
fidelity is the certificate. See "Below full rank" in docs/recovery.md.
"""

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.algebra.initializer import Projection, SymplecticBasis
from qiskit_cc.algebra.paulis import anticommute
from qiskit_cc.decoding.synthesis.logical_operators import Logicals

_CONTROLLED = {1: "cx", 2: "cy", 3: "cz"}
"""By stim's numbers for the Paulis."""


def filled_in(
    known: SymplecticBasis, harmless: Sequence[int], size: int
) -> list[tuple[int, int]] | None:
    """An X and a Z for each of ``size`` qubits, or None if the harmless Paulis are too few.

    Args:
        known: The logical operators. Its pairs come first, and each unpaired one becomes an X.
        harmless: Packed Paulis whose products may fill in, the preferred ones first.
    """
    found = list(known.pairs)

    def still_free() -> list[int]:
        return [pauli for pauli in map(Projection(found), harmless) if pauli]

    for index, x in enumerate(known.unpaired):
        # Its Z has to anticommute with it, and with no other unpaired operator.
        pool = still_free()
        clashes = [
            sum(anticommute(pauli, other) << place for place, other in enumerate(known.unpaired))
            for pauli in pool
        ]
        useful = gf2.independent(clashes)
        mask = gf2.solve([clashes[place] for place in useful], 1 << index)
        if mask is None:
            return None
        found.append((x, gf2.combine([pool[place] for place in useful], mask)))
    while len(found) < size:
        pool = still_free()
        spare = next(((x, z) for x in pool for z in pool if anticommute(x, z)), None)
        if spare is None:
            return None
        found.append(spare)
    return found


def erase_unknown(
    circuit: QuantumCircuit, logicals: Logicals, outputs: Sequence[int], blanks: Sequence[int]
) -> None:
    """Append gates after which the operators conjugate to the unpaired ones have mean zero.

    Checks can use up the harmless Paulis. This needs none: it applies each unpaired operator with
    chance 1/2, which changes no known operator.

    Args:
        outputs: The wire of each message qubit.
        blanks: A wire in |0> for each unpaired operator, to toss the coin.
    """
    unpaired = logicals.on_message[2 * logicals.num_pairs :]
    for operator, coin in zip(unpaired, blanks, strict=True):
        factors = [
            (_CONTROLLED[operator[place]], (coin, outputs[place]))
            for place in operator.pauli_indices()
        ]
        append_gates(circuit, [("h", (coin,)), *factors])
