"""What a compiled circuit costs: qubits, gates and signal."""

from typing import Any

from qiskit.circuit import QuantumCircuit


def active_qubits(circuit: QuantumCircuit) -> list[int]:
    """The indices of the qubits that something other than a barrier or a delay acts on."""
    used = {q for op in circuit.data if op.name not in ("barrier", "delay") for q in op.qubits}
    return [index for index, qubit in enumerate(circuit.qubits) if qubit in used]


def count_two_qubit_gates(circuit: QuantumCircuit) -> int:
    """The gates that act on exactly two qubits."""
    return sum(len(op.qubits) == 2 and op.name != "barrier" for op in circuit.data)


def expected_signal(circuit: QuantumCircuit, device: Any) -> float | None:
    """The product of 1 - error over all gates and readouts, or None with no calibration."""
    if device is None:
        return None
    target, signal, known = device.target, 1.0, False
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    for op in circuit.data:
        if op.name in target:
            properties = target[op.name].get(tuple(index[qubit] for qubit in op.qubits))
            if properties is not None and properties.error is not None:
                signal, known = signal * (1 - properties.error), True
    return signal if known else None
