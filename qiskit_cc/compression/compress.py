"""The paper's compression theorem and its corollary for states, from the gate list."""

from typing import NamedTuple

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import append_gates, gates_to_tableau, to_clifford
from qiskit_cc.algebra.diagonalizer import diagonalize
from qiskit_cc.algebra.gf2 import independent
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import unpack, weight
from qiskit_cc.compression.dense import MAX_DENSE_CORE, dense_group
from qiskit_cc.compression.program import QUARTER_TURNS, Program, Segment
from qiskit_cc.compression.rotations import RotationForm, rotation_form
from qiskit_cc.compression.subspace import Reachable
from qiskit_cc.compression.synthesis import CoreBuilder, append_turn
from qiskit_cc.inputs.gates import expand, has_dense_gate
from qiskit_cc.inputs.scrambler import Scrambler, unitary_circuit
from qiskit_cc.results import Compression

_SMALL_CORE = 8


class Split(NamedTuple):
    """A compression with its Cliffords as tableaus."""

    before: stim.Tableau
    core: QuantumCircuit
    after: stim.Tableau

    def public(self) -> Compression:
        """The same in Qiskit's types."""
        before, after = to_clifford(self.before), to_clifford(self.after)
        return Compression(before, after, self.core, self.core.num_qubits)


def compress(circuit: Scrambler) -> Compression:
    """Split a unitary circuit into two Cliffords round a core of at most t qubits.

    Here t counts the rotations about a Pauli that are left after merging: one for a T gate,
    up to three for a general one-qubit gate, seven for a Toffoli. The global phase is not
    kept. An angle within 1e-9 of a multiple of π/2 counts as Clifford.

    Example:
        >>> import qiskit_cc as cc
        >>> compress(cc.random_doped_clifford(40, 4, seed=1)).num_core_qubits
        2
    """
    return split_circuit(unitary_circuit(circuit, "circuit")).public()


def compress_state(circuit: Scrambler) -> Compression:
    """Write ``circuit|0…0>`` as ``after · (core|0…0> ⊗ |0…0>)``, up to a global phase.

    ``before`` is the identity. The core has at most t qubits, and often fewer than that of
    ``compress``, since a rotation that only changes phases of basis states needs no qubit.
    """
    program = read_program(unitary_circuit(circuit, "circuit"))
    n, form = program.num_qubits, rotation_form(program)
    identity = stim.Tableau(n)
    space = Reachable(rotation.axis for rotation in form.rotations)
    if 0 < space.width <= _SMALL_CORE or space.width == n:
        whole = split(program, form)
        if whole.core.num_qubits == 0 or (space.width == n and whole.before == identity):
            return Split(identity, whole.core, whole.before.then(whole.after)).public()
    axes = [space.restrict(rotation.axis, rotation.sign) for rotation in form.rotations]
    core, undo = synthesize(form, CoreBuilder(axes, space.width, from_zero=True), n)
    after = undo.then(gates_to_tableau(space.encoder(), n)).then(form.inverse.inverse())
    return Split(identity, core, after).public()


def read_program(circuit: QuantumCircuit) -> Program:
    """Lower a unitary circuit."""
    return Program(expand(circuit), circuit.num_qubits)


def split_circuit(circuit: QuantumCircuit) -> Split:
    """``compress`` for a circuit that has been checked."""
    program = read_program(circuit)
    return split(program, rotation_form(program))


def as_dense_core(circuit: QuantumCircuit) -> Split | None:
    """A narrow circuit that holds a wide matrix is its own core. Its gates would be legion."""
    if circuit.num_qubits > MAX_DENSE_CORE or not has_dense_gate(circuit):
        return None
    return Split(stim.Tableau(circuit.num_qubits), circuit, stim.Tableau(circuit.num_qubits))


def split(program: Program, form: RotationForm) -> Split:
    """``compress`` for a lowered circuit and its rotations."""
    n = program.num_qubits
    axes = [rotation.axis for rotation in form.rotations]
    generators = [axes[index] for index in independent(axes, 2 * n)]
    width = symplectic_basis(generators, n).width
    two_qubit_gates = sum(len(qubits) == 2 for _, qubits in program.cliffords())
    if width == n and sum(weight(axis) - 1 for axis in axes) > two_qubit_gates:
        result = Split(stim.Tableau(n), _merged_in_place(program, form), stim.Tableau(n))
    else:
        diagonal, _ = diagonalize([unpack(axis, n) for axis in generators], n)
        before = diagonal.inverse()
        moved = [before(unpack(r.axis, n) * r.sign) for r in form.rotations]
        core, undo = synthesize(form, CoreBuilder([p[:width] * p.sign for p in moved], width), n)
        result = Split(before, core, undo.then(diagonal).then(form.inverse.inverse()))
    # Rotations about independent axes never multiply to a Clifford.
    if width <= _SMALL_CORE and len(generators) < len(axes):
        group = dense_group(result.core)
        if len(group) == 2 * width:
            clifford = group.complete(np.random.default_rng(0)) + stim.Tableau(n - width)
            whole = result.before.then(clifford).then(result.after)
            return Split(stim.Tableau(n), QuantumCircuit(0), whole)
    return result


def synthesize(
    form: RotationForm, builder: CoreBuilder, num_qubits: int
) -> tuple[QuantumCircuit, stim.Tableau]:
    """The core, and the Clifford that must follow it to leave just the rotations."""
    for row, rotation in enumerate(form.rotations):
        builder.rotate(row, rotation.angle)
    return builder.circuit(), gates_to_tableau(builder.gates, num_qubits).inverse()


def _merged_in_place(program: Program, form: RotationForm) -> QuantumCircuit:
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
