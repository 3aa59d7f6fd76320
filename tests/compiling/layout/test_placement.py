import math

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, generate_preset_pass_manager
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import CPhaseGate, RXXGate, RZZGate
from qiskit.quantum_info import Clifford, Operator, Statevector, random_pauli, random_unitary
from qiskit_ibm_runtime import fake_provider

import qiskit_cc as cc
from qiskit_cc.compiling.calibration import Calibration
from qiskit_cc.compiling.clean_share import clean_share
from qiskit_cc.compiling.costs import count_two_qubit_gates
from qiskit_cc.compiling.isa import check_isa
from qiskit_cc.compiling.layout.chip import Chip
from qiskit_cc.compiling.layout.placement import placements, relocations
from qiskit_cc.compiling.transpiling import compile_for
from tests.compiling.chips import Device, couplers_used, distribution


def template(scrambler, readout, copies=2, measure=True):
    """Bell pairs with parameters, copies of the scrambler, and a Bell measurement."""
    n = scrambler.num_qubits
    circuit = QuantumCircuit(2 * n)
    for qubit, angle in enumerate(ParameterVector("a", n)):
        circuit.h(qubit)
        circuit.cx(qubit, n + qubit)
        circuit.rz(angle, qubit)
    circuit.barrier(label="scrambler in")
    for copy in range(copies):
        circuit.compose(scrambler, range(copy * n, (copy + 1) * n), inplace=True)
    circuit.barrier(label="scrambler out")
    circuit.cx(readout, [n + qubit for qubit in readout])
    circuit.h(readout)
    for name, side in (("zz", n), ("xx", 0)) if measure else ():
        circuit.add_register(ClassicalRegister(len(readout), name))
        circuit.measure([side + qubit for qubit in readout], circuit.cregs[-1])
    return circuit


def generic():
    circuit = QuantumCircuit(4)
    circuit.unitary(random_unitary(4, seed=1), [3, 0])
    circuit.ccx(0, 2, 1)
    circuit.barrier(0, 1)
    circuit.rzz(-0.3, 1, 2)
    circuit.swap(0, 2)
    circuit.crx(0.7, 3, 2)
    return circuit


def in_two_parts():
    circuit = QuantumCircuit(4)
    circuit.compose(cc.random_doped_clifford(2, 1, seed=3), [2, 0], inplace=True)
    circuit.t(1)
    return circuit


SCRAMBLERS = {
    "native": cc.random_doped_clifford(4, 2, model="native", depth=4, seed=1),
    "sandwich": cc.random_doped_clifford(4, 3, seed=1),
    "generic": generic(),
    "in two parts": in_two_parts(),
}


def rotations(circuit):
    angles = [p for op in circuit.data for p in op.params if isinstance(p, float)]
    return sum(abs(math.remainder(angle, math.pi / 2)) > 1e-9 for angle in angles)


def bound(circuit):
    return circuit.assign_parameters(np.linspace(0.3, 2, circuit.num_parameters))


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize(
    ("scrambler", "lattice"),
    [
        ("native", "hexagon"),
        ("sandwich", "square"),
        ("generic", "hexagon"),
        ("in two parts", "line"),
    ],
)
def test_every_placement_gives_the_same_bits(scrambler, lattice, copies):
    circuit = template(SCRAMBLERS[scrambler], [3, 1], copies)
    device, exact = Device(lattice), distribution(bound(circuit))
    placed = list(placements(circuit, Chip(Calibration(device))))
    assert placed
    for result in [*placed[::2], compile_for(circuit, device, 2)]:
        assert result.cregs == circuit.cregs
        assert couplers_used(result) <= set(device.coupling_map)
        assert distribution(bound(result)) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("scrambler", ["native", "sandwich"])
def test_observables_follow_the_layout(scrambler):
    circuit = bound(template(SCRAMBLERS[scrambler], [0, 2], measure=False))
    circuit.ry(0.4, range(8))
    device, state = Device("square"), Statevector(circuit)
    placed = list(placements(circuit, Chip(Calibration(device))))
    for result in (placed[0], placed[-1], compile_for(circuit, device, 2)):
        moved = Statevector(result)
        places = result.layout.final_index_layout()
        assert moved.probabilities(places) == pytest.approx(state.probabilities(), abs=1e-9)
        for pauli in (random_pauli(8, seed=seed) for seed in range(5)):
            found = moved.expectation_value(pauli.apply_layout(result.layout))
            assert found == pytest.approx(state.expectation_value(pauli), abs=1e-9)


def test_a_routed_circuit_moves_to_better_qubits_with_its_layout():
    circuit = bound(template(SCRAMBLERS["sandwich"], [0, 2], measure=False))
    circuit.swap(0, 5)
    circuit.ry(0.4, range(8))
    device, state = Device("square"), Statevector(circuit)
    routed = generate_preset_pass_manager(
        2, device, initial_layout=[0, 1, 2, 3, 4, 5, 6, 7], seed_transpiler=1
    ).run(circuit)
    moved = list(relocations(routed, Chip(Calibration(device))))
    assert clean_share(moved[0], device) > clean_share(routed, device)
    for result in moved:
        check_isa(result, device)
        assert result.count_ops() == routed.count_ops()
        for pauli in (random_pauli(8, seed=seed) for seed in range(3)):
            found = Statevector(result).expectation_value(pauli.apply_layout(result.layout))
            assert found == pytest.approx(state.expectation_value(pauli), abs=1e-9)
        places = result.layout.final_index_layout()
        assert Statevector(result).probabilities(places) == pytest.approx(state.probabilities())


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
    "device",
    [
        Device("square", dead=[(5, 6), (1, 5), (6, 10)]),
        Device("hexagon", gates=["ecr"], dead=[(2, 3)]),
        Device("hexagon", gates=["cx"], calibrated=False),
    ],
)
def test_dead_couplers_directions_and_missing_calibration(device):
    circuit = template(SCRAMBLERS["sandwich"], [0, 1])
    result = compile_for(circuit, device, 2)
    check_isa(result, device)
    assert clean_share(result, device) is None or clean_share(result, device) > 0.2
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


def test_a_circuit_without_the_form_keeps_its_unitary_and_stays_clifford():
    circuit = cc.random_doped_clifford(4, 0, seed=2)
    circuit.unitary(Operator(cc.random_doped_clifford(2, 0, seed=4)), [1, 3])
    result = compile_for(circuit, Device("line"), 2)
    assert rotations(result) == 0
    start, end = result.layout.initial_index_layout(True), result.layout.final_index_layout()
    for pauli in (random_pauli(4, seed=seed) for seed in range(8)):
        moved = pauli.apply_layout(start, 10).evolve(Clifford(result), frame="s")
        assert moved == pauli.evolve(Clifford(circuit), frame="s").apply_layout(end, 10)


@pytest.mark.parametrize(("snapshot", "most"), [("FakeBoston", 500), ("FakeMiami", 280)])
def test_two_shallow_copies_of_24_qubits(snapshot, most):
    pytest.importorskip("qiskit_ibm_runtime", minversion="0.47")  # It brought these snapshots.
    device = getattr(fake_provider, snapshot)()
    scrambler = cc.random_doped_clifford(24, 2, model="native", depth=6, seed=1)
    result = compile_for(template(scrambler, list(range(6, 18))), device, 2)
    check_isa(result, device)
    assert count_two_qubit_gates(result) <= most
    assert clean_share(result, device.target) > 0.2  # With the errors as they are reported.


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
