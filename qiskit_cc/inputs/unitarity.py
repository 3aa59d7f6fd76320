"""Check that a circuit is unitary, and copy its gates onto one register.

``docs/scramblers.md`` lists what is refused.
"""

from qiskit.circuit import (
    CircuitInstruction,
    Gate,
    Instruction,
    Measure,
    QuantumCircuit,
    Qubit,
    Reset,
)
from qiskit.circuit.library import UnitaryGate

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.arguments.values import MAX_QUBITS
from qiskit_cc.errors import InputError
from qiskit_cc.inputs.delays import has_no_length
from qiskit_cc.inputs.gates import definition_of, instructions, is_idle, unroll
from qiskit_cc.inputs.loops import unroll_loops

_NAMES_SHOWN = 5
"""Bounds the length of the message on unbound parameters."""


def gates_as_given(circuit: QuantumCircuit, name: str) -> tuple[QuantumCircuit, int]:
    """The gates on one register with no classical bits, and how many qubits were measured.

    Stored journals hold the digest of this circuit, so what it contains must not change.

    Args:
        circuit: As the caller gave it. Its fixed loops are unrolled and final measurements dropped.
        name: What messages call it.

    Raises:
        InputError: It is not unitary, has unbound parameters, or has too many qubits or none.
    """
    if not 1 <= circuit.num_qubits <= MAX_QUBITS:
        raise InputError(
            f"the {name} has {circuit.num_qubits:,} qubits; it needs 1 to {MAX_QUBITS:,}"
        )
    circuit = unroll_loops(circuit, name)
    if circuit.num_parameters:
        names = ", ".join(parameter.name for parameter in list(circuit.parameters)[:_NAMES_SHOWN])
        raise InputError(f"the {name} has unbound parameters ({names}); assign values to them")

    result = QuantumCircuit(circuit.num_qubits, global_phase=circuit.global_phase)
    if _has_only_standard_gates(circuit):
        result.compose(circuit, inplace=True, copy=False)
        result.global_phase = circuit.global_phase
        return result, 0
    wire = dict(zip(circuit.qubits, result.qubits, strict=True))
    renamed = list(circuit.qubits) != list(result.qubits)
    measured: set[Qubit] = set()
    append = instructions(result).append
    for instruction in instructions(circuit):
        standard = instruction.is_standard_gate()
        if not standard:
            if isinstance(instruction.operation, Measure):
                measured.update(instruction.qubits)
                continue
            if has_no_length(instruction, name):
                continue
            _check_unitary(instruction, name)
        if measured and not is_idle(instruction) and not measured.isdisjoint(instruction.qubits):
            qubit = next(qubit for qubit in instruction.qubits if qubit in measured)
            raise InputError(
                f"the {name} has a mid-circuit measurement: qubit {circuit.find_bit(qubit).index} "
                f"is measured before {instruction.name!r} acts on it; remove that measure"
            )
        placed = instruction
        if renamed:
            placed = instruction.replace(qubits=[wire[qubit] for qubit in instruction.qubits])
        if standard:
            append(placed)
        elif instruction.name in STANDARD_GATES and not is_idle(instruction):
            _append_definition(result, placed, name)
        else:
            result._append(placed)
    return result, len(measured)


def _has_only_standard_gates(circuit: QuantumCircuit) -> bool:
    classical = circuit.num_clbits or circuit.num_vars or circuit.num_stretches
    return not classical and all(map(CircuitInstruction.is_standard_gate, instructions(circuit)))


def _append_definition(circuit: QuantumCircuit, namesake: CircuitInstruction, name: str) -> None:
    """Simulators go by names, and would run the standard gate in place of its namesake."""
    single = QuantumCircuit(circuit.qubits)
    single._append(namesake)
    body = _with_matrices_synthesised(single)
    circuit.global_phase += body.global_phase
    for part in instructions(body):
        if part.name == namesake.name and not part.is_standard_gate():
            raise InputError(
                f"the {name} has an opaque gate named {part.name!r}, which would be taken "
                "for the standard one; rename or define it"
            )
        circuit._append(part)


def _with_matrices_synthesised(circuit: QuantumCircuit) -> QuantumCircuit:
    """Like ``unroll``, with every matrix as Qiskit's own gates, which digests depend on."""
    opened = unroll(circuit, keep_matrices=True)
    result = opened.copy_empty_like()
    for part in instructions(opened):
        if isinstance(part.operation, UnitaryGate):
            body = _with_matrices_synthesised(part.operation.definition)
            result.compose(body, part.qubits, inplace=True)
        else:
            result._append(part)
    return result


def _check_unitary(instruction: CircuitInstruction, name: str) -> None:
    """A ``Gate`` is unitary by its type, so its definition is not opened."""
    operation = instruction.operation
    if isinstance(operation, Gate) or not isinstance(operation, Instruction):
        return
    if is_idle(instruction):
        return
    if instruction.is_control_flow() or operation.name in ("break_loop", "continue_loop"):
        found = f"control flow ({operation.name!r})"
    elif isinstance(operation, Reset) or operation.name == "initialize":
        found = "a reset" if isinstance(operation, Reset) else "'initialize', which is a reset"
    elif isinstance(operation, Measure) or operation.num_clbits:
        found = f"a mid-circuit measurement or classical bits in {operation.name!r}"
    elif definition_of(operation) is None:
        found = f"the instruction {operation.name!r}"
    else:
        for inner in operation.definition.data:
            _check_unitary(inner, name)
        return
    raise InputError(f"the {name} contains {found}, so it is not unitary; remove that instruction")
