"""Write out ``for`` loops over fixed values, and open ``box`` blocks.

``docs/formats.md`` gives the limits.
"""

from collections.abc import Mapping

from qiskit.circuit import Bit, BoxOp, CircuitInstruction, ForLoopOp, Parameter, QuantumCircuit

from qiskit_cc.arguments.values import MAX_GATES, MAX_NESTING
from qiskit_cc.errors import InputError
from qiskit_cc.inputs.gates import instructions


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
    if depth > MAX_NESTING:
        raise InputError(f"the loops of the {name} nest over {MAX_NESTING} deep; flatten them")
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
