"""What a compiled circuit costs in gates and time, as in ``docs/hardware.md``."""

from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.device.calibration import Calibration


def count_two_qubit_gates(circuit: QuantumCircuit) -> int:
    """The gates that act on exactly two qubits."""
    return sum(len(op.qubits) == 2 and op.name != "barrier" for op in circuit.data)


def duration(circuit: QuantumCircuit, device: Any, *, twirling: bool = False) -> float | None:
    """The seconds of one shot, measurement included.

    Args:
        circuit: Compiled for the device.
        device: A backend, a Target or None.
        twirling: Count the pulses and waits that twirling adds.

    Returns:
        None if there is no device, or it reports no durations.
    """
    if device is None:
        return None
    calibration = Calibration(device, twirling=twirling)
    return calibration.schedule(calibration.instructions(circuit)).seconds or None
