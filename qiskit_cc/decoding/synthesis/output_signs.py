"""Choose the signs that a decoder below full rank leaves open.

An approximate pair's P also goes to other Paulis than its Q. Such an entry can carry an operator
of the message that the decoder does not know, and it helps or harms by that operator's sign.
See "Below full rank" in docs/recovery.md.
"""

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import pairs
from qiskit_cc.algebra.convert import gates_to_stim
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import anticommute, count_y, embed, label, pack, restrict, unpack
from qiskit_cc.learning.selection import Table


def with_best_signs(
    circuit: QuantumCircuit,
    outputs: Sequence[int],
    message: Sequence[int],
    known: PreservedGroup,
    table: Table,
) -> QuantumCircuit:
    """The decoder followed by the Pauli that suits the entries best, and keeps the known signs.

    Args:
        circuit: The deterministic decoder, on 2n wires.
        outputs: The wire on which each message qubit comes out.
        known: The pairs that the decoder was built from.
        table: The measured entries.
    """
    n, letters = known.num_qubits, range(4 ** len(message))
    gates = gates_to_stim(
        (step.name, tuple(circuit.find_bit(qubit).index for qubit in step.qubits))
        for step in circuit.data
    )
    weights = []
    for operator in letters:
        measured = unpack(embed(operator, outputs), 2 * n).before(gates)
        pauli, on_partners = pairs.parts(pack(measured), n)
        sign = int(measured.sign.real) * (-1) ** count_y(on_partners)
        pair = pairs.join(pauli, on_partners | embed(operator, message), n)
        weights.append(table[pair, sign].weight)

    def score(flip: int) -> float:
        return sum(-w if anticommute(flip, operator) else w for operator, w in enumerate(weights))

    carried = [restrict(image, message) for image in known.packed_images]
    free = [flip for flip in letters if not any(anticommute(flip, q) for q in carried)]
    best = label(max(free, key=score), len(message))
    result = circuit.copy()
    for wire, letter in zip(outputs, reversed(best), strict=True):
        if letter != "I":
            getattr(result, letter.lower())(wire)
    return result
