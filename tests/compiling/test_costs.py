import math
from types import SimpleNamespace

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Delay, Measure, Parameter
from qiskit.circuit.library import CZGate, SXGate
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

from qiskit_cc.compiling.costs import duration, expected_signal, measured_signal

RATE = 1 / (4 * 100e-6) + 1 / (2 * 50e-6)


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
    assert duration(waiting_circuit(), device()) == pytest.approx(1.7e-6)


def test_signal_counts_gates_readouts_and_waiting():
    gates = 0.999 * 0.99**2 * 0.98**2
    waiting = math.exp(-RATE * (600e-9 + 500e-9))
    assert expected_signal(waiting_circuit(), device()) == pytest.approx(gates * waiting)


def test_no_calibration_gives_no_figure():
    circuit = QuantumCircuit(3)
    circuit.cz(0, 1)
    for unknown in (None, device(calibrated=False)):
        assert duration(circuit, unknown) is None
        assert expected_signal(circuit, unknown) is None


def test_failures_that_reach_no_measurement_are_left_out_of_the_measured_signal():
    """The first CZ counts, the second does not, and qubit 0 still waits for it."""
    circuit = QuantumCircuit(3, 1)
    circuit.sx(2)
    circuit.cz(0, 1)
    circuit.cz(1, 2)
    circuit.barrier()
    circuit.measure(0, 0)
    assert measured_signal(circuit, device()) == pytest.approx(0.99 * 0.98 * math.exp(-RATE * 1e-7))
