"""Turn whatever a caller gives as a scrambler into a unitary circuit, or refuse it."""

import hashlib
from typing import TypeAlias

import numpy as np
from qiskit.circuit import (
    CircuitInstruction,
    Gate,
    Instruction,
    Measure,
    QuantumCircuit,
    Qubit,
    Reset,
)
from qiskit.quantum_info import Clifford, Operator

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.errors import InputError, warn
from qiskit_cc.inputs.gates import expand, is_idle, unroll
from qiskit_cc.inputs.qubits import Qubits, qubit_set
from qiskit_cc.inputs.values import MAX_QUBITS

Scrambler: TypeAlias = QuantumCircuit | Gate | Clifford | Operator


def unitary_circuit(scrambler: Scrambler, name: str = "scrambler") -> QuantumCircuit:
    """A copy on one register, with no classical bits and final measurements dropped.

    A ``Gate`` is unitary by its type, so its definition is never opened.
    """
    circuit = _as_circuit(scrambler, name)
    if not 1 <= circuit.num_qubits <= MAX_QUBITS:
        raise InputError(
            f"the {name} has {circuit.num_qubits:,} qubits; it needs 1 to {MAX_QUBITS:,}"
        )
    if circuit.num_parameters:
        names = ", ".join(parameter.name for parameter in list(circuit.parameters)[:5])
        raise InputError(f"the {name} has unbound parameters ({names}); assign values to them")

    result = QuantumCircuit(circuit.num_qubits, global_phase=circuit.global_phase)
    wire = dict(zip(circuit.qubits, result.qubits, strict=True))
    renamed = list(circuit.qubits) != list(result.qubits)
    measured: set[Qubit] = set()
    for instruction in circuit.data:
        standard = instruction.is_standard_gate()
        if not standard:
            if isinstance(instruction.operation, Measure):
                measured.update(instruction.qubits)
                continue
            _check_unitary(instruction, name)
        if measured and not is_idle(instruction):
            for qubit in measured.intersection(instruction.qubits):
                raise InputError(
                    f"the {name} has a mid-circuit measurement: qubit "
                    f"{circuit.find_bit(qubit).index} is measured before {instruction.name!r} "
                    "acts on it; remove that measure"
                )
        placed = instruction
        if renamed:
            placed = instruction.replace(qubits=[wire[qubit] for qubit in instruction.qubits])
        if not standard and instruction.name in STANDARD_GATES and not is_idle(instruction):
            # Simulators go by names, and would run the standard gate in this one's place.
            single = result.copy_empty_like()
            single._append(placed)
            for part in unroll(single).data:
                if part.name == instruction.name and not part.is_standard_gate():
                    raise InputError(
                        f"the {name} has an opaque gate named {part.name!r}, which would be taken "
                        "for the standard one; rename or define it"
                    )
                result._append(part)
        else:
            result._append(placed)
    if measured:
        warn(f"dropped the final measurements of {len(measured)} qubits from the {name}")
    return result


def with_subsystems(
    scrambler: Scrambler, message: Qubits, readout: Qubits
) -> tuple[QuantumCircuit, tuple[int, ...], tuple[int, ...]]:
    """``unitary_circuit``, and the two qubit sets checked against it."""
    circuit = unitary_circuit(scrambler)
    n = circuit.num_qubits
    return circuit, qubit_set("message", message, n), qubit_set("readout", readout, n)


def fingerprint(circuit: QuantumCircuit) -> str:
    """A digest of the gates, the same in every process. Journals tell scramblers apart by it."""
    digest = hashlib.sha256(str(circuit.num_qubits).encode())
    for instruction, qubits in expand(circuit, keep_matrices=True):
        digest.update(f"{instruction.name}{qubits}".encode())
        for value in instruction.params:
            digest.update((np.round(np.asarray(value, dtype="<c16"), 12) + 0.0).tobytes())
    return digest.hexdigest()


def _as_circuit(scrambler: Scrambler, name: str) -> QuantumCircuit:
    if isinstance(scrambler, QuantumCircuit):
        return scrambler
    if isinstance(scrambler, Clifford):
        return scrambler.to_circuit()
    if isinstance(scrambler, Operator):
        if scrambler.num_qubits is None or not scrambler.is_unitary():
            raise InputError(f"the {name} is an Operator that is not a unitary on qubits")
        scrambler = scrambler.to_instruction()
    if not isinstance(scrambler, Instruction):
        raise InputError(
            f"the {name} must be a QuantumCircuit, Gate, Clifford or Operator, not "
            f"{type(scrambler).__name__}; read a file with load_circuit"
        )
    circuit = QuantumCircuit(scrambler.num_qubits, scrambler.num_clbits)
    circuit.append(scrambler, circuit.qubits, circuit.clbits, copy=False)
    return circuit


def _check_unitary(instruction: CircuitInstruction, name: str) -> None:
    operation = instruction.operation
    if isinstance(operation, Gate) or not isinstance(operation, Instruction):
        return
    if is_idle(instruction):
        return
    if instruction.is_control_flow():
        found = f"control flow ({operation.name!r})"
    elif isinstance(operation, Reset) or operation.name == "initialize":
        found = "a reset" if isinstance(operation, Reset) else "'initialize', which is a reset"
    elif isinstance(operation, Measure) or operation.num_clbits:
        found = f"a mid-circuit measurement or classical bits in {operation.name!r}"
    elif operation.definition is None:
        found = f"the instruction {operation.name!r}"
    else:
        for inner in operation.definition.data:
            _check_unitary(inner, name)
        return
    raise InputError(f"the {name} contains {found}, so it is not unitary; remove that instruction")
