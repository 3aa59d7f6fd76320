"""The deterministic decoder, for a machine on which any two qubits are coupled.

Wire q is system qubit q, and wire n + q its EPR partner. If U†PU = Q_A ⊗ Q_B, then P on the
readout times Q_Bᵀ on the partners of B acts on the scrambled message as Q_A did before.
Sweeping these logical operators onto single wires brings the message out there. See
docs/recovery.md, and the paper's appendix "Sweeping".
"""

from collections.abc import Sequence

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.initializer import SymplecticBasis
from qiskit_cc.algebra.paulis import local_generators, pack, unpack, weight
from qiskit_cc.decoding.synthesis.logical_operators import Logicals
from qiskit_cc.decoding.synthesis.unknown_operators import filled_in
from qiskit_cc.errors import InputError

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


def leaves_to_chance(group: PreservedGroup, message: Sequence[int], readout: Sequence[int]) -> bool:
    """Whether the decoder has to output Paulis of which nothing is known."""
    logicals = Logicals(group, message)
    has_decoder = len(readout) + len(logicals.input_wires) >= len(message)
    if not has_decoder or not _may_come_to_harm(logicals, readout):
        return False
    return _with_unknown_operators(logicals, lightest_representatives(logicals), readout) is None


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
    circuit = QuantumCircuit(2 * logicals.group.num_qubits, name="deterministic decoder")
    return circuit, logicals.extract(operators, circuit, reachable)


def on_all_wires(logicals: Logicals, vectors: Sequence[int]) -> list[stim.PauliString]:
    """The vectors as signed Paulis on the system and all its partners."""
    everyone = range(logicals.group.num_qubits)
    return [logicals.with_partners(vector, everyone) for vector in vectors]


def _may_come_to_harm(logicals: Logicals, readout: Sequence[int]) -> bool:
    """Some operator of the message is unknown, and some Pauli on the readout is outside G."""
    return not logicals.is_complete and len(logicals.group) < 2 * len(readout)


def _with_unknown_operators(
    logicals: Logicals, vectors: list[int], readout: Sequence[int]
) -> list[stim.PauliString] | None:
    """An X and a Z for every message qubit: the logical operators, and harmless Paulis.

    None if no unknown operator can do harm, or if there are too few harmless Paulis.
    """
    if not _may_come_to_harm(logicals, readout):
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
        products = [0]
        for stabilizer in stabilizers:
            products += [product ^ stabilizer for product in products]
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
