"""Move a program's rotations onto a core, between two Cliffords.

The diagonalizer of the rotations' axes takes them all to the first qubits. This is the compression
theorem of the paper, section "The structure of doped Clifford circuits".
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import append_gates, gates_to_tableau, to_clifford
from qiskit_cc.algebra.diagonalizer import diagonalize, symplectic_basis
from qiskit_cc.algebra.gf2 import independent
from qiskit_cc.algebra.paulis import LETTERS, Y, Z, unpack, weight
from qiskit_cc.algebra.sweeping import Sweeper
from qiskit_cc.compression.matrices import dense_group
from qiskit_cc.compression.program import (
    QUARTER_TURNS,
    Angle,
    Program,
    RotationForm,
    Segment,
    quarter_turns,
)
from qiskit_cc.results import Compression
from qiskit_cc.scrambler.wires import WireMap

# Write rotations about Paulis as gates, which makes the circuit of a core.
#
# Each axis is gathered on one qubit as in the paper, section "Sweeping", and rotated there.

_ODD_EIGHTH_TURNS = (["t"], ["t", "s"], ["tdg", "sdg"], ["tdg"])
"""The gates of a Z rotation by π/4, 3π/4, 5π/4 and 7π/4."""


class CoreBuilder(Sweeper):
    """Writes rotations one after another without undoing the gates that gather each axis.

    The circuit is therefore the rotations followed by the Clifford of ``gates``, which the
    caller absorbs. That halves the CNOTs of the usual ladders.

    Args:
        paulis: The rows: signed axes, and any observables to ``expose``.
        num_qubits: Their width.
        from_zero: The circuit has to be right on |0…0> only. A gate controlled by a qubit that
            is still |0> does nothing, so an axis that flips such a qubit is gathered for free.
    """

    def __init__(
        self, paulis: Sequence[stim.PauliString], num_qubits: int, *, from_zero: bool = False
    ) -> None:
        super().__init__(paulis, num_qubits)
        self._circuit = QuantumCircuit(num_qubits)
        self._written = 0
        self._fresh = set(range(num_qubits)) if from_zero else set()

    def rotate(self, row: int, angle: Angle) -> None:
        """Apply exp(-i angle P / 2) for the Pauli in this row."""
        pivot = self._onto_z(row, self.support(row))
        if pivot is not None:
            append_turn(self.circuit(), pivot, -angle if self.negative(row) else angle)

    def expose(self, row: int) -> int:
        """Turn a row that commutes with all exposed ones into Z's, and return its new qubit."""
        pivot = self._onto_z(row, [q for q in self.support(row) if q not in self.swept])
        assert pivot is not None
        self.swept.add(pivot)
        return pivot

    def circuit(self) -> QuantumCircuit:
        """Everything applied so far."""
        append_gates(self._circuit, self.gates[self._written :])
        self._written = len(self.gates)
        return self._circuit

    def _onto_z(self, row: int, qubits: list[int]) -> int | None:
        """Make the row's factors on ``qubits`` one Z, with one controlled Pauli for each."""
        letters = {qubit: self.letter(row, qubit) for qubit in qubits}
        # A Z on a qubit that is still |0> does nothing.
        qubits = [qubit for qubit in qubits if qubit not in self._fresh or letters[qubit] != Z]
        if not qubits:
            return None
        # The best pivot is still |0>, and the next best has an X or a Y.
        pivot = min(qubits, key=lambda qubit: (qubit not in self._fresh, letters[qubit] == Z))
        if letters[pivot] == Z:
            for qubit in qubits[1:]:
                self.cx(qubit, pivot)
            return pivot
        self.circuit()
        for qubit in qubits:
            if qubit != pivot:
                self._controlled(pivot, qubit, letters[qubit])
        if pivot in self._fresh:
            self._fresh.remove(pivot)
            self._written = len(self.gates)  # Those gates do nothing, and stay out of the circuit.
        if letters[pivot] == Y:
            self.s(pivot)
        self.h(pivot)
        return pivot

    def _controlled(self, control: int, target: int, letter: int) -> None:
        """Apply a controlled X, Z or Y through H, S and CNOT, but list it as one gate."""
        start = len(self.gates)
        if letter == Z:
            self.h(target)
        elif letter == Y:
            for _ in range(3):  # S†.
                self.s(target)
        self.cx(control, target)
        if letter == Z:
            self.h(target)
        elif letter == Y:
            self.s(target)
        self.gates[start:] = [(f"c{LETTERS[letter].lower()}", (control, target))]


def append_turn(circuit: QuantumCircuit, qubit: int, angle: Angle) -> None:
    """Append a Z rotation, as a T gate and a Clifford where it is that.

    Qiskit would approximate an ``rz`` and its neighbours by hundreds of T gates.
    """
    quarters = quarter_turns(angle - math.pi / 4) if isinstance(angle, float) else None
    if quarters is None:
        circuit.rz(angle, qubit)
    else:
        append_gates(circuit, [(name, (qubit,)) for name in _ODD_EIGHTH_TURNS[quarters]])


SMALL_CORE = 8
"""A core of up to so many qubits is tested for being a Clifford. That bounds the test, which
every compression may pay for, to a search among 4^8 = 65,536 Paulis."""


class Split(NamedTuple):
    """A compression with its Cliffords as tableaus, in time order."""

    before: stim.Tableau
    core: QuantumCircuit
    after: stim.Tableau

    def public(self) -> Compression:
        """The same in Qiskit's types."""
        before, after = to_clifford(self.before), to_clifford(self.after)
        return Compression(before, after, self.core, self.core.num_qubits)

    def on_all_wires(self, wire_map: WireMap) -> "Split":
        """The same on all the user's qubits. The core stays on the first ones."""
        wires, num_qubits = wire_map.wires, wire_map.num_qubits
        if len(wires) == num_qubits:
            return self
        # Qubit i of the tableaus comes from, and goes back to, wire order[i].
        order = [*wires, *sorted(set(range(num_qubits)).difference(wires))]
        place = np.argsort(order)
        idle = stim.Tableau(num_qubits - len(wires))
        return Split(
            _renumbered(self.before + idle, inputs=place, outputs=slice(None)),
            self.core,
            _renumbered(self.after + idle, inputs=slice(None), outputs=place),
        )


def split(program: Program, form: RotationForm) -> Split:
    """``compress`` for a lowered circuit and its rotations."""
    n, result = program.num_qubits, gathered(program, form)
    axes, width = [rotation.axis for rotation in form.rotations], result.core.num_qubits
    # Rotations about independent axes never multiply to a Clifford.
    if width <= SMALL_CORE and len(independent(axes, 2 * n)) < len(axes):
        group = dense_group(result.core)
        if len(group) == 2 * width:
            clifford = group.complete(np.random.default_rng(0)) + stim.Tableau(n - width)
            whole = result.before.then(clifford).then(result.after)
            return Split(stim.Tableau(n), QuantumCircuit(0), whole)
    return result


def gathered(program: Program, form: RotationForm) -> Split:
    """The split whose core has all the rotations, even if they multiply to a Clifford."""
    n = program.num_qubits
    axes = [rotation.axis for rotation in form.rotations]
    generators = [axes[index] for index in independent(axes, 2 * n)]
    width = symplectic_basis(generators, n).width
    two_qubit_gates = sum(len(qubits) == 2 for _, qubits in program.cliffords())
    # Gathering an axis on one qubit takes a CNOT for each of its other qubits.
    if width == n and sum(weight(axis) - 1 for axis in axes) > two_qubit_gates:
        return Split(stim.Tableau(n), merged_in_place(program, form), stim.Tableau(n))
    diagonal, _ = diagonalize([unpack(axis, n) for axis in generators], n)
    before = diagonal.inverse()
    moved = [before(unpack(r.axis, n) * r.sign) for r in form.rotations]
    core, undo = synthesize(form, CoreBuilder([p[:width] * p.sign for p in moved], width), n)
    return Split(before, core, undo.then(diagonal).then(form.inverse.inverse()))


def synthesize(
    form: RotationForm, builder: CoreBuilder, num_qubits: int
) -> tuple[QuantumCircuit, stim.Tableau]:
    """Write the rotations as gates.

    Args:
        form: It gives the angles.
        builder: Its row i is the axis of rotation i, on the core.
        num_qubits: The width of the Clifford that is returned.

    Returns:
        The core, and the Clifford that must follow it to leave just the rotations.
    """
    for row, rotation in enumerate(form.rotations):
        builder.rotate(row, rotation.angle)
    return builder.circuit(), gates_to_tableau(builder.gates, num_qubits).inverse()


def merged_in_place(program: Program, form: RotationForm) -> QuantumCircuit:
    """The program's own gates with the merges applied, for when nothing can be narrowed."""
    circuit = QuantumCircuit(program.num_qubits)
    angles = {rotation.turn: rotation.angle for rotation in form.rotations}
    index = 0
    for step in program.steps:
        if isinstance(step, Segment):
            append_gates(circuit, step.gates)
            continue
        if index in angles:
            append_turn(circuit, step.qubit, angles[index])
        elif form.absorbed[index]:
            append_gates(circuit, [(QUARTER_TURNS[form.absorbed[index]], (step.qubit,))])
        index += 1
    return circuit


def _renumbered(tableau: stim.Tableau, inputs: Any, outputs: Any) -> stim.Tableau:
    """The tableau whose input q is the given one's ``inputs[q]``, and likewise for outputs."""
    *blocks, x_signs, z_signs = tableau.to_numpy()
    x2x, x2z, z2x, z2z = (np.ascontiguousarray(block[inputs][:, outputs]) for block in blocks)
    return stim.Tableau.from_numpy(
        x2x=x2x, x2z=x2z, z2x=z2x, z2z=z2z, x_signs=x_signs[inputs], z_signs=z_signs[inputs]
    )
