"""The decoder that needs no post-selection.

Wire q is system qubit q, and wire n + q its EPR partner. If U†PU = Q_A ⊗ Q_B, then P on the
readout times Q_Bᵀ on the partners of B acts on the scrambled message as Q_A did before.
Sweeping these logical operators onto single wires brings the message out there.
"""

from collections.abc import Sequence

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.initializer import SymplecticBasis
from qiskit_cc.algebra.paulis import count_y, pack, unpack, weight
from qiskit_cc.decoding.synthesis.logical_operators import Logicals
from qiskit_cc.decoding.synthesis.unknown_operators import with_stand_ins
from qiskit_cc.errors import InputError

_ROUNDS = 24
_EXHAUSTIVE = 12


def deterministic_decoder(
    group: PreservedGroup, message: Sequence[int], readout: Sequence[int], *, stand_ins: bool = True
) -> tuple[QuantumCircuit, list[int]]:
    """The circuit on 2n wires, and the wire on which each message qubit comes out.

    Args:
        stand_ins: False leaves the unknown operators to chance. A journal of version 1 knows a
            recovery by that circuit.
    """
    n, size = group.num_qubits, len(message)
    reachable = [*readout, *(n + qubit for qubit in range(n) if qubit not in message)]
    if len(reachable) < size:
        raise InputError(
            f"the decoder reaches {len(reachable)} qubits, too few to hold a message of {size}; "
            "use a larger readout"
        )
    logicals = Logicals(group, message)
    lightest = _lighten(*logicals.choice, 2 * n)
    operators = [_signed(logicals, vector) for vector in lightest]
    if stand_ins and _needs_stand_ins(logicals, readout):
        operators = _completed(logicals, lightest) or operators
    circuit = QuantumCircuit(2 * n, name="deterministic decoder")
    return circuit, logicals.extract(operators, circuit, reachable)


def leaves_to_chance(group: PreservedGroup, message: Sequence[int], readout: Sequence[int]) -> bool:
    """Whether the decoder has to output Paulis of which nothing is known."""
    logicals = Logicals(group, message)
    exists = len(readout) + group.num_qubits - len(message) >= len(message)
    if not exists or not _needs_stand_ins(logicals, readout):
        return False
    return _completed(logicals, _lighten(*logicals.choice, 2 * group.num_qubits)) is None


def _needs_stand_ins(logicals: Logicals, readout: Sequence[int]) -> bool:
    """Some operator of the message is unknown, and some Pauli on the readout is outside G."""
    return logicals.shape[0] < len(logicals.message) and len(logicals.group) < 2 * len(readout)


def _signed(logicals: Logicals, vector: int) -> stim.PauliString:
    wires = 2 * logicals.group.num_qubits
    sign = logicals.sign(vector) * (-1) ** count_y(logicals.on_inputs(vector))
    return unpack(vector & (1 << 2 * wires) - 1, wires) * sign


def _completed(logicals: Logicals, vectors: list[int]) -> list[stim.PauliString] | None:
    """An X and a Z for every message qubit: the logical operators, and harmless stand-ins."""
    n, paired = logicals.group.num_qubits, 2 * logicals.shape[0]
    partners = [n + qubit for qubit in range(n) if qubit not in logicals.message]
    harmless = [letter << 2 * wire for wire in partners for letter in (1, 2)]
    harmless += map(pack, logicals.group.generators)
    # An unpaired operator that acts on no partner may commute with all of those. Every
    # stabilizer acts on one.
    spare = iter(logicals.choice.stabilizers)
    moved = [v if logicals.on_inputs(v) else v ^ next(spare, 0) for v in vectors[paired:]]
    for unpaired in (vectors[paired:], moved):
        known = [_signed(logicals, vector) for vector in vectors[:paired] + unpaired]
        signed = {pack(pauli): pauli for pauli in known}
        rows = list(signed)
        pairs = list(zip(rows[0:paired:2], rows[1:paired:2], strict=True))
        basis = SymplecticBasis(pairs, rows[paired:])
        if found := with_stand_ins(basis, harmless, len(logicals.message)):
            return [signed.get(row, unpack(row, 2 * n)) for pair in found for row in pair]
    return None


def _lighten(operators: list[int], stabilizers: list[int], num_wires: int) -> list[int]:
    """Multiply each operator by stabilizers so that it acts on few wires.

    Finding the lightest is a decoding problem, so past 12 stabilizers this takes the best of
    several information sets, each followed by a greedy descent.
    """
    own = (1 << 2 * num_wires) - 1

    def cost(vector: int) -> int:
        return weight(vector & own)

    if len(stabilizers) <= _EXHAUSTIVE:
        products = [0]
        for stabilizer in stabilizers:
            products += [product ^ stabilizer for product in products]
        return [
            min((operator ^ product for product in products), key=cost) for operator in operators
        ]

    rng, best = np.random.default_rng(0), list(operators)
    for _ in range(_ROUNDS):
        waiting, trials = list(stabilizers), list(operators)
        used: list[int] = []
        for wire in rng.permutation(num_wires).tolist():
            for bit in (1 << 2 * wire, 2 << 2 * wire):
                pivot = next((row for row in waiting if row & bit), None)
                if pivot is not None:
                    waiting.remove(pivot)
                    waiting, used, trials = (
                        [row ^ pivot if row & bit else row for row in rows]
                        for rows in (waiting, used, trials)
                    )
                    used.append(pivot)
        for index, trial in enumerate(trials):
            while cost(better := min((trial ^ row for row in used), key=cost)) < cost(trial):
                trial = better
            best[index] = min(best[index], trial, key=cost)
    return best
