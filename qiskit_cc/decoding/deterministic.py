"""The decoder that needs no post-selection.

Wire q is system qubit q, and wire n + q its EPR partner. If U†PU = Q_A ⊗ Q_B, then P on the
readout times Q_Bᵀ on the partners of B acts on the scrambled message as Q_A did before.
Sweeping these logical operators onto single wires brings the message out there.
"""

from collections.abc import Sequence

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import append_gates
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import count_y, pack, restrict, support_mask, unpack, weight
from qiskit_cc.algebra.sweeping import Sweeper
from qiskit_cc.errors import InputError

_ROUNDS = 24
_EXHAUSTIVE = 12


def deterministic_decoder(
    group: PreservedGroup, message: Sequence[int], readout: Sequence[int]
) -> tuple[QuantumCircuit, list[int]]:
    """The circuit on 2n wires, and the wire on which each message qubit comes out."""
    n, size, count = group.num_qubits, len(message), len(group)
    reachable = [*readout, *(n + qubit for qubit in range(n) if qubit not in message)]
    if len(reachable) < size:
        raise InputError(
            f"the decoder reaches {len(reachable)} qubits, too few to hold a message of {size}; "
            "use a larger readout"
        )
    others = ~support_mask(message)
    on_message = [restrict(pack(image), message) for image in group.images]
    # Each vector holds a logical operator, and above it the generators that it is made of.
    logical = [
        pack(pauli) | (pack(image) & others) << 2 * n | 1 << 4 * n + index
        for index, (pauli, image) in enumerate(zip(group.generators, group.images, strict=True))
    ]
    stabilizers = [gf2.combine(logical, mask) for mask in gf2.relations(on_message)]
    reduced = gf2.Echelon(q << count | 1 << i for i, q in enumerate(on_message)).basis()
    tagged = [row >> count | (row & (1 << count) - 1) << 2 * size for row in reduced]
    basis = symplectic_basis(tagged, size)
    lightest = _lighten(
        [gf2.combine(logical, row >> 2 * size) for row in basis.rows], stabilizers, 2 * n
    )

    def signed(vector: int) -> stim.PauliString:
        image = group.element(vector >> 4 * n)[1]
        transposed = (-1) ** count_y(pack(image) & others)
        return unpack(vector & (1 << 4 * n) - 1, 2 * n) * (image.sign * transposed)

    shape = len(basis.pairs), len(basis.unpaired)
    outer = Sweeper([signed(vector) for vector in lightest], 2 * n)
    inner = Sweeper([unpack(row & (1 << 2 * size) - 1, size) for row in basis.rows], size)
    wires = dict(zip(inner.sweep(*shape), outer.sweep(*shape), strict=True))
    spare = (wire for wire in reachable if wire not in wires.values())
    outputs = [wires[place] if place in wires else next(spare) for place in range(size)]

    circuit, gathering = QuantumCircuit(2 * n, name="deterministic decoder"), QuantumCircuit(size)
    append_gates(circuit, outer.gates)
    # At full rank the known operators are the plain X and Z, and there is nothing to undo.
    append_gates(gathering, inner.gates)
    circuit.compose(gathering.inverse(), outputs, inplace=True)
    return circuit, outputs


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
