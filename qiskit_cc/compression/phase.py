"""The global phase between a circuit and its compression, at any width.

A tableau has no phase. But the circuit followed by the inverse of its compression is a phase times
the identity, and all its rotations cancel. What is left is a Clifford circuit, whose phase one
amplitude shows. See "The global phase" in ``docs/passes.md``.
"""

import math

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import to_clifford
from qiskit_cc.compression.matrices import dense_group
from qiskit_cc.compression.program import QUARTER_TURNS, Program, Turn, rotation_form
from qiskit_cc.compression.splitting import gathered

_Parity = tuple[int, int]
"""A sum of bits modulo 2: the mask of those bits, and a constant."""

_ONES = [tuple(gf2.ones(byte)) for byte in range(256)]
_QUARTERS = {name: count for count, name in enumerate(QUARTER_TURNS)}
_INVERSES = {"s": ["sdg"], "sdg": ["s"], "sx": ["sxdg"], "sxdg": ["sx"], "iswap": ["iswap"] * 3}
_BEHIND_H = {"x": "z", "sx": "s", "sxdg": "sdg", "cx": "cz"}
"""Each is the other gate, between two H on its last qubit."""
_PRODUCTS = {
    "y": [("sdg", [0]), ("x", [0]), ("s", [0])],
    "cy": [("sdg", [1]), ("cx", [0, 1]), ("s", [1])],
    "swap": [("cx", [0, 1]), ("cx", [1, 0]), ("cx", [0, 1])],
    "iswap": [("s", [0]), ("s", [1]), ("cz", [0, 1]), ("swap", [0, 1])],
}


def missing_phase(program: Program, circuit: QuantumCircuit) -> float:
    """The phase to add to a compression of a program, to make the two equal."""
    undone, loop = Program.of(circuit), Program((), program.num_qubits)
    loop.steps, loop.phase = list(program.steps), program.phase - undone.phase
    for step in reversed(undone.steps):
        if isinstance(step, Turn):
            loop.append_turn(Turn(step.qubit, -step.angle))
            continue
        for name, qubits in reversed(step.gates):
            for inverse in _INVERSES.get(name, (name,)):
                loop.add_clifford(inverse, qubits)
    return _phase_of_identity(loop)


def _phase_of_identity(loop: Program) -> float:
    form = rotation_form(loop)
    if form.rotations:  # They multiply to a Clifford on a small core, which is put in their place.
        parts = gathered(loop, form)
        gates = to_clifford(dense_group(parts.core).complete(np.random.default_rng(0))).to_circuit()
        gates.global_phase = np.angle(Statevector(gates).inner(Statevector(parts.core)))
        without = Program.of(parts._replace(core=gates).public().to_circuit())
        return missing_phase(loop, parts.public().to_circuit()) + _phase_of_identity(without)
    state, absorbed = _StabilizerState(loop.num_qubits), iter(form.absorbed)
    for step in loop.steps:
        if isinstance(step, Turn):
            state.apply(QUARTER_TURNS[next(absorbed)], (step.qubit,))
            continue
        for name, qubits in step.gates:
            state.apply(name, qubits)
    return loop.phase + form.phase + state.eighths % 8 * math.pi / 4


class _StabilizerState:
    """The state Σ i^f(x) |x⟩ with H on some qubits, and its phase. It starts as |0…0⟩.

    Modulo 4, f(x) is ones·x + 2 twos·x + 2 Σ x_j x_k over the edges of a graph. A gate changes only
    the neighbours of its qubits, so a shallow circuit is quick however wide it is.

    Attributes:
        eighths: The phase, in units of π/4.
    """

    def __init__(self, num_qubits: int) -> None:
        self.eighths = self._ones = self._twos = 0
        self._neighbours = [0] * num_qubits
        self._has_h = [True] * num_qubits

    def apply(self, name: str, qubits: tuple[int, ...]) -> None:
        """Apply a Clifford gate, with the phase that Qiskit gives it."""
        last, has_h = qubits[-1], self._has_h
        if name == "h":
            has_h[last] = not has_h[last]
        elif name in _BEHIND_H:
            has_h[last] = not has_h[last]
            self.apply(_BEHIND_H[name], qubits)
            has_h[last] = not has_h[last]
        elif name in _QUARTERS:
            if has_h[last] and self._ones >> last & 1:
                self._sum_out(last)
            self._add(_QUARTERS[name], self._value(last))
        elif name == "cz":
            self._cz(*qubits)
        else:
            for part, places in _PRODUCTS[name]:
                self.apply(part, tuple(qubits[place] for place in places))

    def _cz(self, a: int, b: int) -> None:
        for qubit in (a, b, a):  # Summing out b may make a odd.
            if self._has_h[qubit] and self._ones >> qubit & 1:
                self._sum_out(qubit)
        if self._has_h[a] and self._has_h[b] and self._neighbours[a] >> b & 1:
            (of_a, constant), of_b = self._detach(a), self._detach(b)
            self._add_product((of_a ^ 1 << b, constant), of_b)
        self._add_product(self._value(a), self._value(b))

    def _value(self, qubit: int) -> _Parity:
        """What Z on a qubit reads. Behind an H it flips x, which adds twice its neighbours to f."""
        if self._has_h[qubit]:
            return self._neighbours[qubit] & ~(1 << qubit), self._twos >> qubit & 1
        return 1 << qubit, 0

    def _sum_out(self, qubit: int) -> None:
        """Carry out the H of a qubit among the ones, by Σ_x i^x (-1)^(xp) = √2 e^(iπ/4) i^-p.

        With y for the qubit's new bit, -(p ⊕ y) is -p - y + 2py, so its edges stay.
        """
        neighbours, constant = self._value(qubit)
        self._add(3, (neighbours, constant))
        self._twos ^= 1 << qubit
        self._has_h[qubit], self.eighths = False, self.eighths + 1

    def _detach(self, qubit: int) -> _Parity:
        """Remove a qubit's H and its terms 2xp. Return the p that the sum over x then meets."""
        neighbours, constant = field = self._value(qubit)
        self._add_product((1 << qubit, 0), field)
        self._has_h[qubit] = False
        return neighbours | 1 << qubit, constant

    def _add(self, times: int, parity: _Parity) -> None:
        """Add a multiple of a parity to f. Modulo 4 that is its bits, and twice all their pairs."""
        mask, constant = parity
        if constant:
            self.eighths, times = self.eighths + 2 * times, -times
        if times & 2:
            self._twos ^= mask
        if times & 1:
            self._twos, self._ones = self._twos ^ self._ones & mask, self._ones ^ mask
            self._join(mask, mask)

    def _add_product(self, first: _Parity, second: _Parity) -> None:
        """Add twice the product of two parities to f."""
        (a, beside_a), (b, beside_b) = first, second
        self._twos ^= a & b ^ a * beside_b ^ b * beside_a
        self.eighths += 4 * beside_a * beside_b
        self._join(a, b)
        self._join(b, a)

    def _join(self, some: int, others: int) -> None:
        """Toggle the edges from some qubits to others. All the time goes here, so it is tuned."""
        neighbours, start = self._neighbours, 0
        if some.bit_count() == 1:
            neighbours[some.bit_length() - 1] ^= others
            return
        for byte in some.to_bytes((some.bit_length() + 7) // 8, "little"):
            for place in _ONES[byte]:
                neighbours[start + place] ^= others
            start += 8
