"""Ways to start the inputs B so that a decoder can return the message, on few wires.

Wires 0 to n - 1 are the scrambler's. *Helpers* come after them: wires that are entangled with B,
pass by the scrambler, and are within the decoder's reach.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import CliffordGate, gates_to_tableau
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import (
    anticommute,
    count_y,
    pack,
    restrict,
    swap_xz,
    unpack,
    x_part,
)
from qiskit_cc.algebra.sweeping import Sweeper
from qiskit_cc.decoding.synthesis.logical_operators import Choice, Logicals

_MOST_TRIALS, _LEAST_TRIALS = 400, 8
_EFFORT = 1_000_000
"""The row operations that one search may take."""
# What these cost on a device, counted in readout qubits that the decoder has to visit.
_PARTNER, _ENTANGLED, _HELPER = 4, 2, 1000


@dataclass(frozen=True)
class Scheme:
    """A start for B, and where the message is after the scrambler.

    Attributes:
        helpers: For each helper, an input that it is entangled with.
        preparation: The gates that start B and the helpers from |0...0>.
        operators: Signed Paulis on the readout and the helpers, one for each logical operator.
        stabilizers: Those on the same wires whose value is then +1.
    """

    helpers: list[int]
    preparation: list[CliffordGate]
    operators: list[stim.PauliString]
    stabilizers: list[stim.PauliString]


def partnered_schemes(
    logicals: Logicals, readout: Sequence[int], count: int, *, every_input: bool = False
) -> list[Scheme]:
    """The best few schemes in which each input that the decoder reads has an EPR partner.

    Args:
        every_input: The other inputs get partners too, which nothing reads.
    """
    n = logicals.group.num_qubits
    inputs = [n + qubit for qubit in range(n) if qubit not in logicals.message]

    def price(choice: Choice) -> float:
        partners = choice.support(inputs)
        return _PARTNER * len(partners) + _spread(partners) + _spread(choice.support(readout))

    def draw(rng: np.random.Generator) -> Choice:
        return logicals.choice.avoiding(_far_first(inputs, rng) + _far_first(readout, rng))

    supports = (tuple(choice.support(inputs)) for choice in _ranked(logicals, draw, price))
    schemes = []
    for read in list(dict.fromkeys(supports))[:count]:
        unread = [wire for wire in inputs if wire not in read]
        partnered = [wire - n for wire in (inputs if every_input else read)]
        schemes.append(_partnered_scheme(logicals, logicals.choice.avoiding(unread), partnered))
    return schemes


def _partnered_scheme(logicals: Logicals, choice: Choice, partnered: Sequence[int]) -> Scheme:
    n = logicals.group.num_qubits

    def signed(vector: int) -> stim.PauliString:
        mirrored = restrict(logicals.on_inputs(vector), partnered)
        pauli = unpack(logicals.on_readout(vector) | mirrored << 2 * n, n + len(partnered))
        return pauli * (logicals.sign(vector) * (-1) ** count_y(mirrored))

    gates: list[CliffordGate] = []
    for helper, qubit in enumerate(partnered, start=n):
        gates += [("h", (qubit,)), ("cx", (qubit, helper))]
    operators, stabilizers = ([signed(vector) for vector in vectors] for vectors in choice)
    return Scheme(list(partnered), gates, operators, stabilizers)


def prepared_schemes(logicals: Logicals, readout: Sequence[int], count: int) -> list[Scheme]:
    """The best few schemes in which B starts in a joint eigenstate of every operator's Q_B.

    That is a product state where the search finds Q_B that commute on each qubit. If they commute
    only as a whole, the qubits on which they *clash* are entangled. If they do not commute at all,
    no decoder on the readout alone can work, and helpers make up the difference.
    """
    n = logicals.group.num_qubits

    def price(choice: Choice) -> float:
        parts = [logicals.on_inputs(operator) for operator in choice.operators]
        helpers = len(symplectic_basis(parts, n).pairs)
        entangled = _ENTANGLED * _spread(_clashes(parts))
        return _HELPER * helpers + entangled + _spread(choice.support(readout))

    def draw(rng: np.random.Generator) -> Choice:
        choice = logicals.choice
        if rng.integers(2):  # In a shallow circuit, a light start stays light.
            light = choice.avoiding(_far_first(readout, rng))
            choice = Choice(light.operators, choice.stabilizers)
        reserve = max(0, int(rng.integers(-len(choice.operators), 2 * len(choice.operators) + 1)))
        return _commuting(logicals, _unclashed(logicals, choice, reserve, rng), rng)

    ranked = _ranked(logicals, draw, price)
    # Every scheme offered has the same helpers, so that a result means the same whichever runs.
    same = [choice for choice in ranked if price(choice) // _HELPER == price(ranked[0]) // _HELPER]
    return [_eigenstate_scheme(logicals, choice.operators) for choice in same[:count]]


def _ranked(
    logicals: Logicals,
    draw: Callable[[np.random.Generator], Choice],
    price: Callable[[Choice], float],
) -> list[Choice]:
    """Distinct random choices, the cheapest first. The seed is fixed, so circuits repeat."""
    rng = np.random.default_rng(0)
    work = 4 * logicals.group.num_qubits * (len(logicals.group) + 1)
    trials = max(_LEAST_TRIALS, min(_MOST_TRIALS, _EFFORT // work))
    drawn = (draw(rng) for _ in range(trials))
    return sorted({tuple(choice.operators): choice for choice in drawn}.values(), key=price)


def _spread(wires: Sequence[int]) -> float:
    """The number of wires, and half that of the gaps: near numbers tend to be near on a chip."""
    return (len(wires) + max(wires) - min(wires) + 1) / 2 if wires else 0


def _far_first(wires: Sequence[int], rng: np.random.Generator) -> list[int]:
    """The wires by falling distance from a random one, blurred by a random amount."""
    if not wires:
        return []
    blur = len(wires) * rng.random() ** 2 * rng.normal(size=len(wires))
    order = np.argsort(blur - np.abs(np.array(wires) - rng.choice(wires)), kind="stable")
    return [wires[place] for place in order]


def _clashes(paulis: Sequence[int]) -> list[int]:
    """The qubits on which some two of the Paulis anticommute."""
    clashing = 0
    for first, second in combinations(paulis, 2):
        crossed = first & swap_xz(second)
        clashing |= x_part(crossed ^ crossed >> 1)
    return [bit // 2 for bit in gf2.ones(clashing)]


def _unclashed(
    logicals: Logicals, choice: Choice, reserve: int, rng: np.random.Generator
) -> Choice:
    """Spend all but ``reserve`` stabilizers, each on giving one clashing input a single letter."""
    n, tried = logicals.group.num_qubits, set()
    while len(choice.stabilizers) > reserve:
        clashes = _clashes([logicals.on_inputs(operator) for operator in choice.operators])
        left = [qubit for qubit in clashes if qubit not in tried]
        if not left:
            break
        qubit = left[rng.integers(len(left))]
        forms = (form << 2 * (n + qubit) for form in rng.permutation([1, 2, 3]).tolist())
        choice = next(filter(None, map(choice.commuting_with, forms)), choice)
        tried.add(qubit)
    return choice


def _commuting(logicals: Logicals, choice: Choice, rng: np.random.Generator) -> Choice:
    """Change the operators in turn, each so that its Q_B commutes with the earlier ones."""
    n, operators = logicals.group.num_qubits, list(choice.operators)
    if not _clashes([logicals.on_inputs(operator) for operator in operators]):
        return choice
    forms: list[int] = []
    for index in rng.permutation(len(operators)).tolist():
        mask = gf2.random_vector(len(choice.stabilizers), rng)
        one = Choice([operators[index] ^ gf2.combine(choice.stabilizers, mask)], choice.stabilizers)
        for form in forms:
            one = one.commuting_with(form) or one
        operators[index] = one.operators[0]
        forms.append(swap_xz(logicals.on_inputs(operators[index])) << 2 * n)
    return Choice(operators, choice.stabilizers)


def _eigenstate_scheme(logicals: Logicals, operators: Sequence[int]) -> Scheme:
    n = logicals.group.num_qubits
    parts = [logicals.on_inputs(operator) for operator in operators]
    # A helper for each anticommuting pair in the span takes over its anticommutation.
    pairs = symplectic_basis(parts, n).pairs
    on_helpers = [
        sum(
            (anticommute(part, z) | anticommute(part, x) << 1) << 2 * helper
            for helper, (x, z) in enumerate(pairs, start=n)
        )
        for part in parts
    ]
    width = n + len(pairs)
    commuting = [part | extra for part, extra in zip(parts, on_helpers, strict=True)]
    gates = [gate for block in _blocks(commuting, width) for gate in _eigenstate(commuting, block)]
    undo = gates_to_tableau(gates, width).inverse()

    def on_start(vector: int, extra: int = 0) -> stim.PauliString:
        """What Q_B is before the preparation. If that holds only Z, its sign is its value."""
        return undo(unpack(logicals.on_inputs(vector) | extra, width))

    def signed(vector: int, extra: int = 0) -> stim.PauliString:
        sign = logicals.sign(vector) * on_start(vector, extra).sign
        return unpack(logicals.on_readout(vector) | extra, width) * sign

    given = logicals.choice.stabilizers
    definite = gf2.relations([x_part(pack(on_start(vector))) for vector in given])
    stabilizers = [signed(gf2.combine(given, mask)) for mask in definite]
    helpers = [_clashes(pair)[0] for pair in pairs]
    return Scheme(helpers, gates, list(map(signed, operators, on_helpers)), stabilizers)


def _blocks(paulis: Sequence[int], width: int) -> Iterator[list[int]]:
    """Small sets of wires, on each of which commuting Paulis still commute."""
    unmatched: dict[tuple[int, ...], int] = {}
    for wire in range(width):
        letters = [pauli >> 2 * wire & 3 for pauli in paulis]
        clashes = tuple(anticommute(a, b) for a, b in combinations(letters, 2))
        if not any(clashes):
            yield [wire]
        elif clashes in unmatched:
            yield [unmatched.pop(clashes), wire]
        else:
            unmatched[clashes] = wire
    if unmatched:
        yield sorted(unmatched.values())


def _eigenstate(paulis: Sequence[int], block: Sequence[int]) -> list[CliffordGate]:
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
