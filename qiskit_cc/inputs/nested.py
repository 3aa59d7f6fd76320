"""Visit and rewrite the instructions inside named gates, without dissolving those gates.

A gate of a class that the caller wrote is never opened: it may be a black box. The steps
that ``docs/scramblers.md`` describes, for rounded angles and for evolutions, are built on this.
"""

from collections import Counter
from collections.abc import Callable, Hashable

from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlledGate,
    Gate,
    Instruction,
    Operation,
    QuantumCircuit,
)

from qiskit_cc.inputs.gates import check_nesting, definition_of, instructions

Change = Callable[[CircuitInstruction], CircuitInstruction | QuantumCircuit | None]
"""Gives an instruction's replacement, a circuit to put on its qubits, or None to keep it."""

_FILE_READERS = ("qiskit.qasm", "qiskit_qasm3_import", "qiskit_cc.")
"""The modules whose gate classes stand for a file's definitions, and may be opened."""


def with_parameters(circuit: QuantumCircuit) -> list[tuple[CircuitInstruction, int]]:
    """One of each kind of instruction with angles or a matrix, and how often it runs.

    Standard gates of one name and equal angles are one kind, and any other gate is its own. A
    named gate is opened once, however often it is used.
    """
    # Gates are remembered by id, and so are held on to: a freed gate's id can be another's.
    examples: dict[Hashable, CircuitInstruction] = {}
    opened: dict[int, tuple[Operation, Counter[Hashable]]] = {}

    def tally(block: QuantumCircuit, depth: int) -> Counter[Hashable]:
        check_nesting(depth)
        plain: list[Hashable] = []
        counts: Counter[Hashable] = Counter()
        for instruction in instructions(block):
            if instruction.is_standard_gate():
                if params := instruction.params:
                    kind = (instruction.name, *params)
                    plain.append(kind)
                    examples[kind] = instruction
                continue
            operation = instruction.operation
            if id(operation) not in opened and (body := _contents(operation)) is not None:
                opened[id(operation)] = operation, tally(body, depth + 1)
            if id(operation) in opened:
                counts.update(opened[id(operation)][1])
            elif _has_parameters(instruction):
                own_kind = len(examples)
                plain.append(own_kind)
                examples[own_kind] = instruction
        counts.update(plain)
        return counts

    return [(examples[kind], count) for kind, count in tally(circuit, 0).items()]


def rewrite(circuit: QuantumCircuit, change: Change) -> QuantumCircuit:
    """Apply a change to each instruction with parameters, also inside named gates.

    Returns:
        A new circuit, or the one given if nothing changed. That one is never altered.
    """
    done: dict[int, tuple[Operation, Operation]] = {}

    def inside(instruction: CircuitInstruction) -> CircuitInstruction | QuantumCircuit | None:
        if not instruction.is_standard_gate():
            operation = instruction.operation
            if id(operation) not in done and (body := _contents(operation)) is not None:
                new = visit(body)
                done[id(operation)] = operation, operation if new is body else _with(operation, new)
            if id(operation) in done:
                result = done[id(operation)][1]
                bits = instruction.qubits, instruction.clbits
                return None if result is operation else CircuitInstruction(result, *bits)
        return change(instruction) if _has_parameters(instruction) else None

    def visit(block: QuantumCircuit) -> QuantumCircuit:
        result, changed = block.copy_empty_like(), False
        for instruction in instructions(block):
            new = inside(instruction)
            changed = changed or new is not None
            if isinstance(new, QuantumCircuit):
                result.compose(new, instruction.qubits, inplace=True, copy=False)
            else:
                result._append(instruction if new is None else new)
        return result if changed else block

    return visit(circuit)


def module_of(operation: Operation) -> str:
    """Where its class is defined. The class of a shared instance, such as a measure, has none."""
    return type(operation).__module__ or ""


def _has_parameters(instruction: CircuitInstruction) -> bool:
    """The ``params`` of an instruction leave out the matrix of a ``UnitaryGate``."""
    return bool(instruction.params) or instruction.name == "unitary"


def _contents(operation: Operation) -> QuantumCircuit | None:
    """The circuit that a gate merely wraps, if it is such a gate."""
    if isinstance(operation, AnnotatedOperation):
        body = QuantumCircuit(operation.base_op.num_qubits)
        body.append(operation.base_op, body.qubits, copy=False)
        return body
    plain = type(operation) in (Gate, Instruction, ControlledGate)
    if plain or module_of(operation).startswith(_FILE_READERS):
        return definition_of(operation)
    return None


def _with(operation: Operation, body: QuantumCircuit) -> Operation:
    """The same gate, by name and label, with other contents."""
    if isinstance(operation, AnnotatedOperation):
        base = Gate(f"{operation.base_op.name}_rewritten", body.num_qubits, [])
        base.definition = body
        return AnnotatedOperation(base, operation.modifiers)
    name, width, params = operation.name, operation.num_qubits, list(operation.params)
    if isinstance(operation, Gate):
        result = Gate(
            name, width, [p for p in params if isinstance(p, float | int)], operation.label
        )
    else:
        result = Instruction(name, width, operation.num_clbits, params, label=operation.label)
    result.definition = body
    return result
