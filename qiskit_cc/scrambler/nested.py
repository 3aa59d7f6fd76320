"""Visit and rewrite the instructions inside named gates, without dissolving those gates.

A gate of a class that the caller wrote is never opened: it may be a black box. The steps
that ``docs/scramblers.md`` describes, for rounded angles and for evolutions, are built on this.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping

from qiskit.circuit import (
    AnnotatedOperation,
    Bit,
    BoxOp,
    CircuitInstruction,
    ControlledGate,
    ForLoopOp,
    Gate,
    Instruction,
    Operation,
    Parameter,
    QuantumCircuit,
)

from qiskit_cc.arguments import MAX_GATES, check_nesting
from qiskit_cc.errors import InputError
from qiskit_cc.scrambler.gates import definition_of, instructions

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
        check_nesting(depth, "gate definitions")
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


# Write out ``for`` loops over fixed values, and open ``box`` blocks.
#
# ``docs/formats.md`` gives the limits.


def unroll_loops(circuit: QuantumCircuit, name: str) -> QuantumCircuit:
    """The circuit without fixed loops and boxes. Other control flow stays."""
    if not circuit.has_control_flow_op():
        return circuit
    if _unrolled_size(circuit, name, 0) > MAX_GATES:
        raise InputError(
            f"the loops of the {name} unroll to over {MAX_GATES:,} gates; use fewer repetitions"
        )
    result = circuit.copy_empty_like()
    result.global_phase = 0
    _write(result, circuit, {bit: bit for bit in (*circuit.qubits, *circuit.clbits)})
    return result


def _repetitions(instruction: CircuitInstruction) -> int | None:
    """How often a box or a fixed loop runs its body. None for anything else."""
    if not instruction.is_control_flow():
        return None
    operation = instruction.operation
    if isinstance(operation, BoxOp):
        return 1
    if isinstance(operation, ForLoopOp) and isinstance(operation.params[0], range | tuple | list):
        return len(operation.params[0][: MAX_GATES + 1])  # A huge range has no len().
    return None


def _unrolled_size(circuit: QuantumCircuit, name: str, depth: int) -> int:
    """An empty body counts as one gate, since going round it takes time too."""
    check_nesting(depth, f"the loops of the {name}")
    size = 0
    for instruction in instructions(circuit):
        count = _repetitions(instruction)
        if count is None:
            size += 1
        else:
            size += count * max(_unrolled_size(instruction.operation.blocks[0], name, depth + 1), 1)
    return size


def _write(result: QuantumCircuit, block: QuantumCircuit, outer: Mapping[Bit, Bit]) -> None:
    """Append a block, whose bits stand for the ``outer`` bits of the result."""
    result.global_phase += block.global_phase
    for instruction in instructions(block):
        qubits = [outer[qubit] for qubit in instruction.qubits]
        clbits = [outer[clbit] for clbit in instruction.clbits]
        count = _repetitions(instruction)
        if count is None:
            if instruction.is_control_flow():
                blocks = [unroll_loops(inner, "circuit") for inner in instruction.operation.blocks]
                instruction = instruction.replace(instruction.operation.replace_blocks(blocks))
            result._append(instruction.replace(qubits=qubits, clbits=clbits))
            continue
        operation = instruction.operation
        body = operation.blocks[0]
        inner = dict(zip((*body.qubits, *body.clbits), (*qubits, *clbits), strict=True))
        values, counter = operation.params[:2] if isinstance(operation, ForLoopOp) else ((), None)
        if isinstance(counter, Parameter) and body.has_parameter(counter):
            for value in values:
                _write(result, body.assign_parameters({counter: value}), inner)
        elif count:
            once = result.copy_empty_like()
            once.global_phase = 0
            _write(once, body, inner)
            result.global_phase += count * once.global_phase
            for part in list(instructions(once)) * count:
                result._append(part)
