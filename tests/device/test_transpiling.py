"""The choice among compiled circuits, on devices with a coupling map."""

import math
from types import SimpleNamespace

import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.circuit.library import CPhaseGate, RXXGate, RZZGate
from qiskit.quantum_info import Clifford, Operator, random_pauli
from qiskit.transpiler import InstructionProperties
from qiskit_ibm_runtime import fake_provider

import qiskit_cc as cc
from qiskit_cc.device import transpiling
from qiskit_cc.device.clean_share import clean_share
from qiskit_cc.device.isa import check_isa
from qiskit_cc.device.transpiling import compile_for
from qiskit_cc.scrambler.gates import count_two_qubit_gates
from qiskit_cc.scrambler.wires import busy_wires
from tests.device.chips import Device, couplers_used, distribution
from tests.device.circuits import SCRAMBLERS, bound, rotations, template


@pytest.mark.parametrize(
    ("gate", "count"),
    [(RZZGate(-math.pi / 2), 1), (RXXGate(math.pi), 0), (CPhaseGate(math.pi), 1), (RZZGate(1), 2)],
)
def test_a_clifford_angle_takes_no_more_gates_than_it_needs(gate, count):
    scrambler = QuantumCircuit(2)
    scrambler.append(gate, [0, 1])
    circuit = QuantumCircuit(2, 2)
    circuit.ry(0.7, [0, 1])
    circuit.barrier(label="scrambler in")
    circuit.compose(scrambler, inplace=True)
    circuit.barrier(label="scrambler out")
    circuit.rx(0.9, [0, 1])
    circuit.measure([0, 1], [0, 1])
    result = compile_for(circuit, Device("line"), 2)
    assert count_two_qubit_gates(result) == count
    assert distribution(result) == pytest.approx(distribution(circuit))


@pytest.mark.parametrize(
    ("lattice", "gate", "dead", "calibrated"),
    [
        ("square", "cz", [(5, 6), (1, 5), (6, 10)], True),
        ("hexagon", "ecr", [(2, 3)], True),
        ("hexagon", "cx", [], False),
    ],
)
def test_dead_couplers_directions_and_missing_calibration(lattice, gate, dead, calibrated):
    device = Device(lattice, gates=[gate], dead=dead, calibrated=calibrated)
    circuit = template(SCRAMBLERS["sandwich"], [0, 1])
    result = compile_for(circuit, device, 2)
    check_isa(result, device)
    assert couplers_used(result).isdisjoint(dead)
    if calibrated:
        assert 0.2 < clean_share(result, device) < 1
    else:
        assert clean_share(result, device) is None
    assert distribution(bound(result)) == pytest.approx(distribution(bound(circuit)), abs=1e-9)


def test_a_circuit_too_wide_for_the_working_qubits_is_refused():
    with pytest.raises(cc.InputError, match="needs 8 qubits but line device has 7 that work"):
        compile_for(template(SCRAMBLERS["native"], [0]), Device("line", dead=[(2, 3)]), 2)


def test_the_scrambler_is_not_cancelled_against_its_surroundings():
    scrambler = QuantumCircuit(2)
    scrambler.cz(0, 1)
    circuit = QuantumCircuit(2, 2)
    circuit.h([0, 1])
    circuit.cz(0, 1)
    circuit.barrier(label="scrambler in")
    circuit.compose(scrambler, inplace=True)
    circuit.barrier(label="scrambler out")
    circuit.cz(0, 1)
    circuit.h([0, 1])
    circuit.measure([0, 1], [0, 1])
    assert count_two_qubit_gates(compile_for(circuit, Device("line"), 2)) == 3


@pytest.mark.first_is_quick
@pytest.mark.parametrize("model", ["native", "brickwork", "sandwich", "interleaved"])
def test_no_rotation_is_added_and_the_preset_is_no_better(model):
    device = Device("hexagon")
    for seed in range(2):
        circuit = template(cc.random_doped_clifford(5, 2, model=model, seed=seed), [2, 3, 4])
        result = compile_for(circuit, device, 2)
        preset = generate_preset_pass_manager(2, device, seed_transpiler=0).run(circuit)
        assert rotations(result) <= 4
        assert clean_share(result, device) >= clean_share(preset, device)
    assert result == compile_for(circuit, device, 2)


def test_a_circuit_without_sections_keeps_its_unitary_and_stays_clifford():
    circuit = cc.random_doped_clifford(4, 0, seed=2)
    circuit.unitary(Operator(cc.random_doped_clifford(2, 0, seed=4)), [1, 3])
    result = compile_for(circuit, Device("line"), 2)
    assert rotations(result) == 0
    start, end = result.layout.initial_index_layout(True), result.layout.final_index_layout()
    for pauli in (random_pauli(4, seed=seed) for seed in range(8)):
        moved = pauli.apply_layout(start, 10).evolve(Clifford(result), frame="s")
        assert moved == pauli.evolve(Clifford(circuit), frame="s").apply_layout(end, 10)


@pytest.mark.first_is_quick
@pytest.mark.parametrize(("snapshot", "most"), [("FakeBoston", 500), ("FakeMiami", 280)])
def test_two_shallow_copies_of_24_qubits(snapshot, most):
    pytest.importorskip("qiskit_ibm_runtime", minversion="0.47")  # It brought these snapshots.
    device = getattr(fake_provider, snapshot)()
    scrambler = cc.random_doped_clifford(24, 2, model="native", depth=6, seed=1)
    result = compile_for(template(scrambler, list(range(6, 18))), device, 2)
    check_isa(result, device)
    assert count_two_qubit_gates(result) <= most
    as_reported = SimpleNamespace(target=device.target)
    assert clean_share(result, as_reported) > 0.2


@pytest.mark.parametrize("level", [1, 2])
def test_fractional_gates_stay_within_their_bounds(level):
    # The runtime tells Qiskit how to fold an rzz angle.
    pytest.importorskip("qiskit_ibm_runtime", minversion="0.48")

    device = Device("square", gates=["cz", "rzz"], dead=[(1, 2)])
    scrambler = cc.random_doped_clifford(3, 1, model="brickwork", seed=1)
    for angle in (-math.pi / 2, 2.5, -0.3):
        scrambler.rzz(angle, 0, 1)
        scrambler.rx(0.2, 1)
        scrambler.cx(1, 2)
    circuit = template(scrambler, [1, 2])
    result = compile_for(circuit, device, level)
    angles = [op.params[0] for op in result.data if op.name == "rzz"]
    assert angles and all(0 <= angle <= math.pi / 2 for angle in angles)
    assert (1, 2) not in couplers_used(result)
    check_isa(result, device)
    assert distribution(bound(result)) == pytest.approx(distribution(bound(circuit)), abs=1e-9)


def assert_same_bits(result, circuit):
    assert distribution(bound(result)) == pytest.approx(distribution(bound(circuit)), abs=1e-9)


@pytest.mark.parametrize("level", [0, 2])
def test_a_circuit_stays_within_the_qubits_of_its_run(level):
    device, circuit = Device("square"), template(SCRAMBLERS["native"], [2, 3])
    for qubits in (range(8), range(4, 12)):
        result = compile_for(circuit, device, level, qubits=qubits)
        assert list(busy_wires(result)) == list(qubits)
        assert_same_bits(result, circuit)
    with pytest.raises(cc.InputError, match="has 7 that work and are connected among the 7 of"):
        compile_for(circuit, device, level, qubits=range(7))


def test_a_run_keeps_its_qubits_when_others_become_better():
    device = Device("square")
    circuit = template(cc.random_doped_clifford(2, 1, model="native", seed=1), [1])
    first = compile_for(circuit, device, 2)
    qubits, start = busy_wires(first), first.layout.initial_index_layout(filter_ancillas=True)
    for pair in device.target["cz"]:
        if set(pair) <= set(qubits):
            device.target.update_instruction_properties(
                "cz", pair, InstructionProperties(7e-8, 0.03)
            )
    assert busy_wires(compile_for(circuit, device, 2)) != qubits
    again = compile_for(circuit, device, 2, qubits=qubits, start=start)
    assert busy_wires(again) == qubits
    assert_same_bits(again, circuit)


@pytest.mark.parametrize(("scrambler", "is_routed"), [("native", False), ("sandwich", True)])
def test_a_long_circuit_that_fits_is_spared_the_router(scrambler, is_routed, monkeypatch):
    circuit = template(SCRAMBLERS[scrambler].repeat(6), [2, 3])
    route, routings = transpiling._by_preset, []

    def counted_route(*arguments):
        routings.append(arguments)
        return route(*arguments)

    monkeypatch.setattr(transpiling, "_WORTH_ROUTING", 0)
    monkeypatch.setattr(transpiling, "_by_preset", counted_route)
    assert_same_bits(compile_for(circuit, Device("square"), 2), circuit)
    assert bool(routings) == is_routed


@pytest.mark.slow
def test_a_large_circuit_is_routed_alike_in_another_process(monkeypatch):
    device, circuit = Device("line"), template(SCRAMBLERS["sandwich"], [3, 1])
    here = compile_for(circuit, device, 1)
    monkeypatch.setattr(transpiling, "_UNINTERRUPTED", 0)
    monkeypatch.setattr(transpiling, "_LONG", 0)
    monkeypatch.setattr(transpiling, "run_passes", None)  # Only the other process can route.
    with pytest.warns(UserWarning, match="two-qubit gates for line device will take"):
        there = compile_for(circuit, device, 1)
    assert (there, list(there.parameters)) == (here, list(here.parameters))
    assert there.layout.initial_index_layout() == here.layout.initial_index_layout()
    assert there.layout.final_index_layout() == here.layout.final_index_layout()
