"""What a device can run, and what of it has died."""

import math

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.transpiler import InstructionProperties

import qiskit_cc as cc
from qiskit_cc.device.isa import check_isa, dead_parts
from tests.device.chips import Device


def test_angles_are_checked_before_posting():
    device, angle = Device("line", gates=["cz", "rzz"]), Parameter("angle")
    fixed, free = QuantumCircuit(2), QuantumCircuit(2)
    fixed.rzz(-math.pi / 2, 0, 1)
    with pytest.raises(cc.InputError, match=r"cannot run rzz\(-1.5708\), whose angle is outside"):
        check_isa(fixed, device)
    free.rzz(2 * angle, 0, 1)
    check_isa(free, device, [[0.1], [math.pi / 4]])
    with pytest.raises(cc.InputError, match=r"rzz\(2\)"):
        check_isa(free, device, [[0.1], [1.0]])


def test_dead_qubits_and_couplers_are_named():
    device = Device("line", dead=[(2, 3), (7, 8)])
    device.target.update_instruction_properties("sx", (5,), InstructionProperties(3e-8, 1.0))
    assert dead_parts(device, [0, 1, 2], [(0, 1), (2, 1)]) == []
    used = dead_parts(device, [2, 3, 4, 5, 10], [(3, 2), (3, 4), (4, 5), (2, 4)])
    assert used == ["qubit 5", "qubit 10", "the coupler 2-3", "the coupler 2-4"]


def test_a_backend_that_states_no_width_takes_any():
    circuit = QuantumCircuit(3)
    circuit.cx(0, 2)
    check_isa(circuit, BasicSimulator())
    assert dead_parts(BasicSimulator(), [0, 2], [(0, 2)]) == []
