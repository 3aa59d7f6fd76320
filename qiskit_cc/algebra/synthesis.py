"""The deterministic decoder, for a machine on which any two qubits are coupled.

Wire q is system qubit q, and wire n + q its EPR partner. If U†PU = Q_A ⊗ Q_B, then P on the
readout times Q_Bᵀ on the partners of B acts on the scrambled message as Q_A did before.
Sweeping these logical operators onto single wires brings the message out there. See
docs/recovery.md, and the paper's appendix "Sweeping".

Below full rank, the decoder also outputs something for the operators that it does not know: some P
on the readout times a Pauli on the partners. If P is outside G, part of U†PU may be that very
operator, with either sign, which moves the fidelity by an unknown amount. If P is in G, U†PU is
known to be something else: such a Pauli is *harmless*, and the fidelity is the certificate.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.convert import append_gates, gates_to_stim
from qiskit_cc.algebra.diagonalizer import Projection, SymplecticBasis
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.logical_operators import Logicals
from qiskit_cc.algebra.pairs import Signed
from qiskit_cc.algebra.paulis import (
    anticommute,
    count_y,
    embed,
    local_generators,
    pack,
    syndrome_of,
    unpack,
    weight,
)
from qiskit_cc.errors import InputError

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
        clashes = [syndrome_of(pauli, known.unpaired) for pauli in pool]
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


def tested_pairs(
    circuit: QuantumCircuit, outputs: Sequence[int], message: Sequence[int], paulis: Iterable[int]
) -> Iterator[Signed]:
    """For packed Paulis on the message, the pairs (P, Q) whose entries say how well each returns.

    Before the decoder, a Pauli on its outputs is P times one on the partners, whose transpose is Q.
    """
    n = circuit.num_qubits // 2
    gates = gates_to_stim(
        (step.name, tuple(circuit.find_bit(qubit).index for qubit in step.qubits))
        for step in circuit.data
    )
    for operator in paulis:
        measured = unpack(embed(operator, outputs), 2 * n).before(gates)
        pauli, on_partners = pairs.parts(pack(measured), n)
        sign = int(measured.sign.real) * (-1) ** count_y(on_partners)
        yield pairs.join(pauli, on_partners | embed(operator, message), n), sign


# Both bound the search for light representatives. Journals of version 1 know a recovery by its
# gates, so neither may change.
_MOST_ENUMERATED = 12
"""All products of up to so many stabilizers are tried: 4,096 for each operator."""
_INFORMATION_SETS = 24
"""The random starts of the search among more stabilizers than that."""


def deterministic_decoder(
    group: PreservedGroup, message: Sequence[int], readout: Sequence[int]
) -> tuple[QuantumCircuit, list[int]]:
    """The circuit on 2n wires, and the wire on which each message qubit comes out.

    Args:
        group: G, with any approximate pairs that are to be treated as exact.

    Raises:
        InputError: The readout and the partners are fewer than the message's qubits.
    """
    logicals = Logicals(group, message)
    vectors = lightest_representatives(logicals)
    operators = _with_unknown_operators(logicals, vectors, readout)
    return sweep_out(logicals, operators or on_all_wires(logicals, vectors), readout)


def sweep_out(
    logicals: Logicals, operators: Sequence[stim.PauliString], readout: Sequence[int]
) -> tuple[QuantumCircuit, list[int]]:
    """What ``deterministic_decoder`` returns, for signed operators on the 2n wires."""
    reachable, size = [*readout, *logicals.input_wires], len(logicals.message)
    if len(reachable) < size:
        raise InputError(
            f"the decoder reaches {len(reachable)} qubits, too few to hold a message of {size}; "
            "use a larger readout"
        )
    circuit = QuantumCircuit(2 * logicals.group.num_qubits)
    return circuit, logicals.extract(operators, circuit, reachable)


def on_all_wires(logicals: Logicals, vectors: Sequence[int]) -> list[stim.PauliString]:
    """The vectors as signed Paulis on the system and all its partners."""
    everyone = range(logicals.group.num_qubits)
    return [logicals.with_partners(vector, everyone) for vector in vectors]


def _with_unknown_operators(
    logicals: Logicals, vectors: list[int], readout: Sequence[int]
) -> list[stim.PauliString] | None:
    """An X and a Z for every message qubit: the logical operators, and harmless Paulis.

    None if no unknown operator can do harm, or if there are too few harmless Paulis.
    """
    if logicals.is_complete or len(logicals.group) == 2 * len(readout):
        return None
    n, paired = logicals.group.num_qubits, 2 * logicals.num_pairs
    harmless = local_generators(logicals.input_wires) + logicals.group.packed_generators
    # An unpaired operator that acts on no partner may commute with all of those. Every
    # stabilizer acts on one.
    spare = iter(logicals.representatives.stabilizers)
    moved = [v if logicals.on_inputs(v) else v ^ next(spare, 0) for v in vectors[paired:]]
    for unpaired in (vectors[paired:], moved):
        known = on_all_wires(logicals, vectors[:paired] + unpaired)
        signed = {pack(pauli): pauli for pauli in known}
        rows = list(signed)
        pairs = list(zip(rows[0:paired:2], rows[1:paired:2], strict=True))
        basis = SymplecticBasis(pairs, rows[paired:])
        if found := filled_in(basis, harmless, len(logicals.message)):
            return [signed.get(row, unpack(row, 2 * n)) for pair in found for row in pair]
    return None


def lightest_representatives(logicals: Logicals) -> list[int]:
    """Each operator multiplied by stabilizers so that it acts on few wires, as a vector.

    Finding the lightest is a decoding problem. So among many stabilizers this takes the best of
    several random information sets, each followed by a greedy descent. The seed is fixed.
    """
    operators, stabilizers = logicals.representatives
    num_wires = 2 * logicals.group.num_qubits
    on_wires = (1 << 2 * num_wires) - 1

    def cost(vector: int) -> int:
        return weight(vector & on_wires)

    def lightest_multiple(operator: int, factors: Sequence[int]) -> int:
        return min((operator ^ factor for factor in factors), key=cost)

    if len(stabilizers) <= _MOST_ENUMERATED:
        products = gf2.sums(stabilizers)
        return [lightest_multiple(operator, products) for operator in operators]

    rng, best = np.random.default_rng(0), list(operators)
    for _ in range(_INFORMATION_SETS):
        bits = local_generators(rng.permutation(num_wires).tolist())
        trials, pivots = _eliminated(operators, stabilizers, bits)
        for index, trial in enumerate(trials):
            while cost(better := lightest_multiple(trial, pivots)) < cost(trial):
                trial = better
            best[index] = min(best[index], trial, key=cost)
    return best


def _eliminated(
    operators: list[int], stabilizers: list[int], bits: Sequence[int]
) -> tuple[list[int], list[int]]:
    """Gauss-Jordan elimination of the bits in their order: the operators, and the pivot rows."""
    waiting = list(stabilizers)
    pivots: list[int] = []
    for bit in bits:
        pivot = next((row for row in waiting if row & bit), None)
        if pivot is not None:
            waiting.remove(pivot)
            waiting, pivots, operators = (
                [row ^ pivot if row & bit else row for row in rows]
                for rows in (waiting, pivots, operators)
            )
            pivots.append(pivot)
    return operators, pivots
