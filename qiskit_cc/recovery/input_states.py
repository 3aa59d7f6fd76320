"""Ways to start the inputs B so that a decoder can return the message. See docs/recovery.md.

Wires 0 to n - 1 are the scrambler's. *Helpers* come after them: wires that are entangled with B,
pass by the scrambler, and are within the decoder's reach. In the deterministic protocol they are
EPR partners. The prepared protocol has them only where no decoder on the readout alone was found.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import CliffordGate, gates_to_tableau
from qiskit_cc.algebra.diagonalizer import symplectic_basis
from qiskit_cc.algebra.logical_operators import Logicals, Representatives, acted_on
from qiskit_cc.algebra.paulis import anticommute, pack, restrict, unpack, x_part
from qiskit_cc.algebra.sweeping import Sweeper
from qiskit_cc.recovery.representatives import clashes
from qiskit_cc.recovery.trees import chain, eigenstate


@dataclass(frozen=True)
class Scheme:
    """A start for B, and where the message is after the scrambler.

    Attributes:
        helpers: For each helper, an input that it is entangled with.
        preparation: The gates that start B and the helpers from |0...0>.
        operators: Signed Paulis on the readout and the helpers, one for each logical operator.
        stabilizers: Paulis on the same wires whose value is then +1.
        eigenstate_of: If given, any state in which these Paulis are +1 is as good a start.
    """

    helpers: list[int]
    preparation: list[CliffordGate]
    operators: list[stim.PauliString]
    stabilizers: list[stim.PauliString]
    eigenstate_of: list[stim.PauliString] = field(default_factory=list)


def partnered_scheme(logicals: Logicals, choice: Representatives, *, every_input: bool) -> Scheme:
    """The scheme in which each input that the choice acts on has an EPR partner.

    Args:
        every_input: The other inputs get partners too, which nothing reads.
    """
    n, wires = logicals.group.num_qubits, logicals.input_wires
    if not every_input:
        wires = acted_on([*choice.operators, *choice.stabilizers], wires)
    partnered = [wire - n for wire in wires]
    gates: list[CliffordGate] = []
    for helper, qubit in enumerate(partnered, start=n):
        gates += [("h", (qubit,)), ("cx", (qubit, helper))]
    operators = [logicals.with_partners(vector, partnered) for vector in choice.operators]
    stabilizers = [logicals.with_partners(vector, partnered) for vector in choice.stabilizers]
    return Scheme(partnered, gates, operators, stabilizers)


def eigenstate_scheme(
    logicals: Logicals, operators: Sequence[int], checks: Sequence[int] = ()
) -> Scheme:
    """The scheme in which B starts in a joint eigenstate of these vectors' Q_B.

    Args:
        operators: A representative of each logical operator. A helper takes over the
            anticommutation of each anticommuting pair in the span of their Q_B.
        checks: Stabilizers whose Q_B commute with all the others. They become the scheme's
            stabilizers. Without any, those are all that happen to have a value in the state.
    """
    n = logicals.group.num_qubits
    pairs = symplectic_basis([logicals.on_inputs(vector) for vector in operators], n).pairs
    width = n + len(pairs)

    def on_helpers(vector: int) -> int:
        part = logicals.on_inputs(vector)
        letters = [anticommute(part, z) | anticommute(part, x) << 1 for x, z in pairs]
        return sum(letter << 2 * helper for helper, letter in enumerate(letters, start=n))

    commuting = [logicals.on_inputs(v) | on_helpers(v) for v in (*operators, *checks)]
    wanted: list[stim.PauliString] = []
    if checks:
        wanted = [unpack(commuting[index], width) for index in gf2.independent(commuting)]
        gates = eigenstate(wanted, chain(clashes(commuting)))
    else:
        blocks = _blocks(commuting, width)
        gates = [gate for block in blocks for gate in _block_eigenstate(commuting, block)]
    undo = gates_to_tableau(gates, width).inverse()

    def at_start(vector: int, extra: int = 0) -> stim.PauliString:
        """What Q_B is before the preparation. If that holds only Z, its sign is its value."""
        return undo(unpack(logicals.on_inputs(vector) | extra, width))

    def signed(vector: int, extra: int = 0) -> stim.PauliString:
        sign = logicals.sign(vector) * at_start(vector, extra).sign
        return unpack(logicals.on_readout(vector) | extra, width) * sign

    stabilizers = checks
    if not checks:
        given = logicals.representatives.stabilizers
        with_value = gf2.relations([x_part(pack(at_start(vector))) for vector in given])
        stabilizers = [gf2.combine(given, mask) for mask in with_value]
    return Scheme(
        helpers=[clashes(pair)[0] for pair in pairs],
        preparation=gates,
        operators=[signed(vector, on_helpers(vector)) for vector in operators],
        stabilizers=[signed(vector) for vector in stabilizers],
        eigenstate_of=wanted,
    )


def _blocks(paulis: Sequence[int], width: int) -> Iterator[list[int]]:
    """Small sets of wires, on each of which commuting Paulis still commute."""
    unmatched: dict[tuple[int, ...], int] = {}
    for wire in range(width):
        letters = [pauli >> 2 * wire & 3 for pauli in paulis]
        pattern = tuple(anticommute(a, b) for a, b in combinations(letters, 2))
        if not any(pattern):
            yield [wire]
        elif pattern in unmatched:
            yield [unmatched.pop(pattern), wire]
        else:
            unmatched[pattern] = wire
    if unmatched:
        yield sorted(unmatched.values())


def _block_eigenstate(paulis: Sequence[int], block: Sequence[int]) -> list[CliffordGate]:
    """Gates that start a block in a joint eigenstate of the Paulis' factors on it."""
    size = len(block)
    sweeper = Sweeper([unpack(restrict(pauli, block), size) for pauli in paulis], size)
    pivots: list[int] = []
    for row in range(len(paulis)):
        if rest := [qubit for qubit in sweeper.support(row) if qubit not in pivots]:
            pivots.append(sweeper.gather(row, rest))
    # The Paulis are now products of X on the pivots. S undoes itself up to a sign.
    gates = [("h", (pivot,)) for pivot in pivots] + sweeper.gates[::-1]
    return [(name, tuple(block[qubit] for qubit in qubits)) for name, qubits in gates]
