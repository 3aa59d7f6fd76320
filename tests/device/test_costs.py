from types import SimpleNamespace

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Delay, Measure, Parameter
from qiskit.circuit.library import CZGate, SXGate
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

from qiskit_cc.device.calibration import Calibration


def device(calibrated=True):
    def properties(seconds, error):
        return InstructionProperties(seconds, error) if calibrated else None

    qubits = [QubitProperties(t1=100e-6, t2=50e-6)] * 3 if calibrated else None
    target = Target(num_qubits=3, dt=1e-9, qubit_properties=qubits)
    target.add_instruction(SXGate(), {(q,): properties(40e-9, 0.001) for q in range(3)})
    target.add_instruction(CZGate(), {(q, q + 1): properties(100e-9, 0.01) for q in range(2)})
    target.add_instruction(Measure(), {(q,): properties(1e-6, 0.02) for q in range(3)})
    target.add_instruction(Delay(Parameter("t")), {(q,): None for q in range(3)})
    return SimpleNamespace(target=target)


def waiting_circuit():
    """Qubit 0 waits for a CZ and a delay. Qubit 2 starts late, so it never waits."""
    circuit = QuantumCircuit(3, 2)
    circuit.sx(2)
    circuit.cz(0, 1)
    circuit.cz(1, 2)
    circuit.delay(500, 1)
    circuit.barrier(0, 1)
    circuit.measure([0, 1], [0, 1])
    return circuit


def test_duration_is_the_longest_chain():
    assert Calibration(device()).shot_seconds(waiting_circuit()) == pytest.approx(1.7e-6)


def test_no_calibration_gives_no_duration():
    circuit = QuantumCircuit(3)
    circuit.cz(0, 1)
    assert Calibration(device(calibrated=False)).shot_seconds(circuit) == 0


def test_twirling_adds_two_pulses_before_each_layer():
    circuit = QuantumCircuit(3, 1)
    circuit.cz(0, 1)
    circuit.cz(1, 2)
    circuit.measure(2, 0)
    assert Calibration(device(), twirling=True).shot_seconds(circuit) == pytest.approx(
        1.2e-6 + 3 * 2 * 40e-9
    )
