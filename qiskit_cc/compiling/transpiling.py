"""Transpile for a backend, and check the result."""

from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import (
    CouplingMap,
    Target,
    generate_preset_pass_manager,
)

from qiskit_cc.compiling.translating import run_passes, translate
from qiskit_cc.errors import InputError
from qiskit_cc.inputs.gates import unroll

_DEAD = 0.5
"""A gate or a readout with this error or more carries no information."""


def compile_for(circuit: QuantumCircuit, backend: Any, level: int) -> QuantumCircuit:
    """The circuit in the backend's gates and on its working couplers, with ``layout`` set."""
    target = backend.target
    if target.build_coupling_map() is None:
        return translate(circuit, backend.operation_names)
    target = _healthy(target)
    coupling: CouplingMap = target.build_coupling_map()
    room = len(coupling.largest_connected_component()) if coupling.size() else 1
    if circuit.num_qubits > room:
        raise InputError(
            f"the circuit needs {circuit.num_qubits} qubits but {backend.name} has {room} that "
            f"work and are connected (of {backend.num_qubits}); learning and recovery need two "
            "for each scrambler qubit, so choose a larger device or a smaller scrambler"
        )
    # The seed is fixed so that a resumed run lands on the same qubits while calibration holds.
    manager = generate_preset_pass_manager(
        level, target=target, seed_transpiler=0, qubits_initially_zero=False
    )
    return run_passes(manager, unroll(circuit, keep_matrices=True))


def check_isa(circuit: QuantumCircuit, backend: Any) -> None:
    """Refuse what a device would reject only after its queue. The runtime does not check."""
    if circuit.num_qubits > backend.num_qubits:
        raise InputError(
            f"the circuit has {circuit.num_qubits} qubits but {backend.name} has "
            f"{backend.num_qubits}; choose a larger device"
        )
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    used = {(op.name, tuple(index[qubit] for qubit in op.qubits)) for op in circuit.data}
    for name, qubits in sorted(used):
        if name != "barrier" and not backend.target.instruction_supported(name, qubits):
            raise InputError(
                f"{backend.name} cannot run {name} on qubits {qubits}; pass backend= with no "
                "pass_manager, or a pass manager made for this device"
            )


def _healthy(target: Target) -> Target:
    """A copy in which dead couplers, and the couplers of dead qubits, do not exist."""

    def dead(properties: Any) -> bool:
        return properties is not None and (properties.error or 0) >= _DEAD

    dead_qubits = {
        qubits[0]
        for name in target
        for qubits, properties in target[name].items()
        if qubits and len(qubits) == 1 and dead(properties)
    }
    result = Target(
        num_qubits=target.num_qubits, dt=target.dt, qubit_properties=target.qubit_properties
    )
    for name in target:
        operation = target.operation_from_name(name)
        if isinstance(operation, type):
            continue  # Control flow, which no circuit of ours has.
        places = {
            qubits: properties
            for qubits, properties in target[name].items()
            if not qubits
            or len(qubits) == 1
            or not (dead(properties) or dead_qubits.intersection(qubits))
        }
        if places:
            result.add_instruction(operation, places, name=name)
    return result
