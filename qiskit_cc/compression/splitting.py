"""Move a program's rotations onto a core, between two Cliffords.

The diagonalizer of the rotations' axes takes them all to the first qubits. This is the compression
theorem of the paper, section "The structure of doped Clifford circuits".
"""

from typing import Any, NamedTuple

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import append_gates, gates_to_tableau, to_clifford
from qiskit_cc.algebra.diagonalizer import diagonalize
from qiskit_cc.algebra.gf2 import independent
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import unpack, weight
from qiskit_cc.compression.dense import dense_group
from qiskit_cc.compression.program import QUARTER_TURNS, Program, Segment
from qiskit_cc.compression.rotations import RotationForm
from qiskit_cc.compression.synthesis import CoreBuilder, append_turn
from qiskit_cc.inputs.wires import WireMap
from qiskit_cc.results import Compression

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
