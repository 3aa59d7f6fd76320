"""Rewrite a circuit in a simulator's gates, with no routing. See ``docs/simulation.md``."""

from collections.abc import Collection
from typing import Any

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.errors import InputError, one_line
from qiskit_cc.inputs.gates import expand


class Untranslatable(InputError):
    """A pass manager could not write a circuit in a backend's gates."""


def translate(circuit: QuantumCircuit, names: Collection[str]) -> QuantumCircuit:
    """The circuit in a simulator's gates. Unlike ``transpile`` this has no limit on the width."""
    circuit = flatten(circuit, keep_matrices="unitary" in names)
    used = _kinds(circuit)
    foreign = used.keys() - {*names, "barrier"}
    if not foreign:
        return circuit
    if opaque := foreign - {*STANDARD_GATES, "unitary"}:
        raise _undefined(min(opaque))
    target = Target(num_qubits=None)
    for name in sorted(set(names) & set(STANDARD_GATES)):
        target.add_instruction(STANDARD_GATES[name])
    for name, instruction in used.items():
        if name not in target and name in names:
            target.add_instruction(type(instruction.operation), name=name)
    return run_passes(
        generate_preset_pass_manager(0, target=target, qubits_initially_zero=False), circuit
    )


def flatten(circuit: QuantumCircuit, *, keep_matrices: bool = False) -> QuantumCircuit:
    """The circuit with custom instructions expanded, also in control flow and on classical bits.

    Simulators go by names, so an opaque gate that has a standard one's name is refused.
    """
    result = circuit.copy_empty_like()
    wires = result.qubits
    for instruction, indices in expand(circuit, keep_matrices=keep_matrices):
        instruction = instruction.replace(qubits=[wires[index] for index in indices])
        if instruction.is_control_flow():
            operation = instruction.operation
            blocks = [flatten(block, keep_matrices=keep_matrices) for block in operation.blocks]
            result.append(instruction.replace(operation=operation.replace_blocks(blocks)))
        elif instruction.is_standard_gate():
            result._append(instruction)
        elif instruction.clbits and instruction.operation.definition is not None:
            body = flatten(instruction.operation.definition, keep_matrices=keep_matrices)
            result.compose(body, instruction.qubits, instruction.clbits, inplace=True)
        else:
            standard = STANDARD_GATES.get(instruction.name)
            if standard is not None and not isinstance(instruction.operation, standard.base_class):
                raise _undefined(instruction.name)
            result._append(instruction)
    return result


def _kinds(circuit: QuantumCircuit) -> dict[str, CircuitInstruction]:
    """One instruction of each name, control flow included."""
    found: dict[str, CircuitInstruction] = {}
    for instruction in circuit.data:
        found[instruction.name] = instruction
        for block in instruction.operation.blocks if instruction.is_control_flow() else ():
            found.update(_kinds(block))
    return found


def _undefined(name: str) -> InputError:
    return InputError(
        f"the gate {name!r} has no definition, so a simulator cannot run it; "
        "define it, or pass a sampler that can"
    )


def run_passes(manager: Any, circuit: QuantumCircuit) -> QuantumCircuit:
    """Run a pass manager, and report its failure as bad input."""
    try:
        return manager.run(circuit)
    except TranspilerError as error:
        raise Untranslatable(f"cannot transpile for the backend: {one_line(error)}") from None
