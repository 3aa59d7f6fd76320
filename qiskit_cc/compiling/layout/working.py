"""The part of a device that works, as a Target for Qiskit's passes. See ``docs/recovery.md``."""

from collections.abc import Collection

from qiskit.circuit import Gate
from qiskit.transpiler import InstructionProperties, Target

from qiskit_cc.compiling.calibration import Calibration
from qiskit_cc.compiling.reported import Qubits


def dead_qubits(calibration: Calibration) -> set[int]:
    """The qubits that cannot be measured, or on which a one-qubit gate does not work.

    IBM reports such a qubit with an error of 1, or drops it from the Target's instructions.
    """
    target, dead = calibration.target, set()
    names = [
        name
        for name in target
        if name == "measure" or _is_one_qubit_gate(target.operation_from_name(name))
    ]
    for qubit in range(target.num_qubits or 0):
        is_dropped = "measure" in target and not target.instruction_supported("measure", (qubit,))
        if is_dropped or any(calibration.reported.is_dead(name, (qubit,)) for name in names):
            dead.add(qubit)
    return dead


def has_loose_map(target: Target) -> bool:
    """Whether no gate is tied to the coupling map. Aer offers each anywhere, beside any map."""
    return not any(qubits and len(qubits) == 2 for qubits in target.qargs or ())


def healthy_target(calibration: Calibration, within: Collection[int] | None = None) -> Target:
    """A Target with the calibration model's errors, and only the two-qubit gates that work.

    A dead gate leaves its coupler in use if another gate works there. The Target has no angle
    bounds, no timing constraints and no gates on three or more qubits.

    Args:
        calibration: That of a device with a coupling map.
        within: The only qubits that may be coupled, or None for all.
    """
    target, reported = calibration.target, calibration.reported
    working = set(range(target.num_qubits) if within is None else within) - dead_qubits(calibration)

    def works(name: str, qubits: Qubits) -> bool:
        is_dead = reported.is_dead(name, qubits) or reported.is_dead(name, qubits[::-1])
        return len(qubits) == 1 or (working.issuperset(qubits) and not is_dead)

    def properties(name: str, qubits: Qubits) -> InstructionProperties:
        seconds, error = reported.figures(name, qubits)
        if calibration.gate_errors(name, qubits):
            error = min(error * calibration.scale, 1.0)
        return InstructionProperties(seconds, error if reported.is_calibrated else None)

    # A gate that is offered anywhere is held to the coupling map.
    anywhere = {1: [(q,) for q in range(target.num_qubits)], 2: list(target.build_coupling_map())}
    result = Target(num_qubits=target.num_qubits, dt=target.dt)
    for name in target:
        operation = target.operation_from_name(name)
        if isinstance(operation, type) or operation.num_qubits not in anywhere:
            continue  # A class stands for an instruction of any width, such as control flow.
        offered = anywhere[operation.num_qubits] if None in target[name] else target[name]
        if places := {q: properties(name, q) for q in offered if works(name, q)}:
            result.add_instruction(operation, places, name=name)
    return result


def _is_one_qubit_gate(operation: object) -> bool:
    return isinstance(operation, Gate) and operation.num_qubits == 1
