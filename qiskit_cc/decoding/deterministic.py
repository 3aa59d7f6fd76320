"""The decoder that needs no post-selection.

Wire q is system qubit q, and wire n + q its EPR partner. If U†PU = Q_A ⊗ Q_B, then P on the
readout times Q_Bᵀ on the partners of B acts on the scrambled message as Q_A did before.
Sweeping these logical operators onto single wires brings the message out there.
"""

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import count_y, unpack, weight
from qiskit_cc.decoding.logical import Logicals
from qiskit_cc.errors import InputError

_ROUNDS = 24
_EXHAUSTIVE = 12


def deterministic_decoder(
    group: PreservedGroup, message: Sequence[int], readout: Sequence[int]
) -> tuple[QuantumCircuit, list[int]]:
    """The circuit on 2n wires, and the wire on which each message qubit comes out."""
    n, size = group.num_qubits, len(message)
    reachable = [*readout, *(n + qubit for qubit in range(n) if qubit not in message)]
    if len(reachable) < size:
        raise InputError(
            f"the decoder reaches {len(reachable)} qubits, too few to hold a message of {size}; "
            "use a larger readout"
        )
    logicals = Logicals(group, message)
    operators = [
        unpack(vector & (1 << 4 * n) - 1, 2 * n)
        * (logicals.sign(vector) * (-1) ** count_y(logicals.on_inputs(vector)))
        for vector in _lighten(*logicals.choice, 2 * n)
    ]
    circuit = QuantumCircuit(2 * n, name="deterministic decoder")
    return circuit, logicals.extract(operators, circuit, reachable)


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
