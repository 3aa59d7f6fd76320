"""Turn whatever a caller gives as a scrambler into a unitary circuit, or refuse it."""

import hashlib
from typing import TypeAlias

import numpy as np
from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Clifford, Operator

from qiskit_cc.arguments.qubits import Qubits, qubit_set
from qiskit_cc.errors import InputError, warn
from qiskit_cc.inputs.evolution import is_evolution, settle_evolutions
from qiskit_cc.inputs.gates import expand
from qiskit_cc.inputs.layouts import undo_layout
from qiskit_cc.inputs.matrices import nearest_unitary
from qiskit_cc.inputs.nested import with_parameters
from qiskit_cc.inputs.rounding import is_plainly_exact, snap, tolerance_of
from qiskit_cc.inputs.unitarity import gates_as_given
from qiskit_cc.inputs.wires import note_idle

Scrambler: TypeAlias = QuantumCircuit | Gate | Clifford | Operator


def unitary_circuit(
    scrambler: Scrambler, name: str = "scrambler", *, angle_tolerance: float | None = None
) -> QuantumCircuit:
    """A checked copy on one register. ``docs/scramblers.md`` says what is done to it.

    Final measurements are dropped, loops unrolled, a layout is applied, evolution gates are
    replaced and rounded angles snapped. A named gate keeps its name, and an opaque one is not
    touched. The result needs no second pass: hand it on with ``angle_tolerance=0``.
    """
    tolerance = tolerance_of(angle_tolerance)
    given = _as_circuit(scrambler, name, tolerance)
    circuit, measured = gates_as_given(given, name)
    if measured:
        warn(f"dropped the final measurements of {measured} qubits from the {name}")
    circuit = undo_layout(circuit, given, name)
    if is_plainly_exact(circuit, tolerance):
        return circuit
    found = with_parameters(circuit)
    if any(is_evolution(instruction) for instruction, _ in found):
        circuit = settle_evolutions(circuit, name)
        found = with_parameters(circuit)
    return snap(circuit, found, angle_tolerance, name)


def with_subsystems(
    scrambler: Scrambler, message: Qubits, readout: Qubits, *, angle_tolerance: float | None = None
) -> tuple[QuantumCircuit, tuple[int, ...], tuple[int, ...]]:
    """``unitary_circuit``, and the two qubit sets checked against it."""
    circuit = unitary_circuit(scrambler, angle_tolerance=angle_tolerance)
    n = circuit.num_qubits
    inputs, outputs = qubit_set("message", message, n), qubit_set("readout", readout, n)
    note_idle(circuit, inputs, outputs)
    return circuit, inputs, outputs


def fingerprint(circuit: QuantumCircuit) -> str:
    """A digest of the gates, the same in every process. Journals tell scramblers apart by it."""
    digest = hashlib.sha256(str(circuit.num_qubits).encode())
    for instruction, qubits in expand(circuit, keep_matrices=True):
        digest.update(f"{instruction.name}{qubits}".encode())
        for value in instruction.params:
            digest.update((np.round(np.asarray(value, dtype="<c16"), 12) + 0.0).tobytes())
    return digest.hexdigest()


def circuit_as_given(scrambler: Scrambler) -> QuantumCircuit:
    """A scrambler's gates as the caller gave them, which journals know it by. It raises no note.

    No gate is cleaned, no angle snapped and no layout applied.
    """
    given = _as_circuit(scrambler, "scrambler", None)
    return gates_as_given(given, "scrambler")[0]


def _as_circuit(scrambler: Scrambler, name: str, tolerance: float | None) -> QuantumCircuit:
    """An ``Operator`` has to be unitary within the tolerance, unless that is None."""
    if isinstance(scrambler, QuantumCircuit):
        return scrambler
    if isinstance(scrambler, Clifford):
        return scrambler.to_circuit()
    if isinstance(scrambler, Operator):
        if scrambler.num_qubits is None or not (
            tolerance is None
            or scrambler.is_unitary()
            or nearest_unitary(scrambler.data, tolerance) is not None
        ):
            raise InputError(f"the {name} is an Operator that is not a unitary on qubits")
        scrambler = UnitaryGate(scrambler.data, check_input=False)
    if not isinstance(scrambler, Instruction):
        raise InputError(
            f"the {name} must be a QuantumCircuit, Gate, Clifford or Operator, not "
            f"{type(scrambler).__name__}; read a file with load_circuit"
        )
    circuit = QuantumCircuit(scrambler.num_qubits, scrambler.num_clbits)
    circuit.append(scrambler, circuit.qubits, circuit.clbits, copy=False)
    return circuit
