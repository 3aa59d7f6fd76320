"""A missing figure counts as a poor one."""

import math

import pytest
from qiskit import QuantumCircuit
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties

from qiskit_cc.device.clean_share import clean_share
from qiskit_cc.device.reported import Reported
from qiskit_cc.device.transpiling import compile_for
from qiskit_cc.scrambler.wires import busy_wires
from tests.device.chips import Device

GAPS = [None, InstructionProperties(), InstructionProperties(math.nan, math.nan)]


@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize(("name", "qubits"), [("measure", (3,)), ("sx", (3,)), ("cz", (3, 4))])
def test_a_missing_figure_is_worse_than_any_reported_one(name, qubits, gap):
    target = Device("line").target
    target.update_instruction_properties(name, qubits, gap)
    others = [entry for place, entry in target[name].items() if place != qubits]
    seconds, error = Reported(target).figures(name, qubits)
    assert max(entry.error for entry in others) <= error < 0.5
    assert seconds == max(entry.duration for entry in others)


@pytest.mark.parametrize("gap", [QubitProperties(), QubitProperties(math.nan, math.nan)])
def test_a_missing_lifetime_is_short_even_where_all_others_are_equal(gap):
    target = Device("line").target
    target.qubit_properties = [gap, *target.qubit_properties[1:]]
    reported = Reported(target)
    assert reported.lifetimes(1) == (2e-4, 1e-4)
    assert reported.lifetimes(0) == pytest.approx((2e-4 / 3, 1e-4 / 3))


def test_a_kind_of_gate_with_no_error_anywhere_is_not_perfect():
    target = Device("line").target
    for name in ("cz", "rz"):
        for qubits in target[name]:
            target.update_instruction_properties(name, qubits, None)
    assert Reported(target).figures("cz", (0, 1)).error > 0.01
    assert Reported(target).figures("rz", (0,)).error == 0


@pytest.mark.parametrize("gap", [GAPS[0], GAPS[2]])
def test_a_gap_drives_the_circuit_away_and_lowers_its_clean_share(gap):
    device, circuit = Device("line"), QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure_all()
    first = compile_for(circuit, device, 2)
    before, qubit = clean_share(first, device), busy_wires(first)[0]
    device.target.update_instruction_properties("measure", (qubit,), gap)
    assert clean_share(first, device) < before
    assert qubit not in busy_wires(compile_for(circuit, device, 2))
