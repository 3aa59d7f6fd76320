"""Rewrite a circuit in a simulator's gates."""

from collections.abc import Collection
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.errors import InputError, one_line
from qiskit_cc.inputs.gates import unroll


def translate(circuit: QuantumCircuit, names: Collection[str]) -> QuantumCircuit:
    """The circuit in a simulator's gates. Unlike ``transpile`` this has no limit on the width."""
    circuit = unroll(circuit, keep_matrices="unitary" in names)
    foreign = set(circuit.count_ops()) - {*names, "barrier"}
    if not foreign:
        return circuit
    known = {*STANDARD_GATES, "unitary"}
    for name in sorted(foreign - known):
        raise InputError(
            f"the gate {name!r} has no definition, so a simulator cannot run it; "
            "define it, or pass a sampler that can"
        )
    target = Target(num_qubits=None)
    for name in sorted(set(names) & set(STANDARD_GATES)):
        target.add_instruction(STANDARD_GATES[name])
    for instruction in circuit.data:
        if instruction.name not in target and instruction.name in names:
            target.add_instruction(type(instruction.operation), name=instruction.name)
    return run_passes(
        generate_preset_pass_manager(0, target=target, qubits_initially_zero=False), circuit
    )


def run_passes(manager: Any, circuit: QuantumCircuit) -> QuantumCircuit:
    """Run a pass manager, and report its failure as bad input."""
    try:
        return manager.run(circuit)
    except TranspilerError as error:
        raise InputError(f"cannot transpile for the backend: {one_line(error)}") from None
