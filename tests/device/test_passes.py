"""Whatever Qiskit can compile for, we can: backends unlike IBM's Heron."""

import math

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Measure, Parameter
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import CZGate
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeCairoV2, FakeManilaV2

import qiskit_cc as cc
from qiskit_cc.device.isa import check_isa
from qiskit_cc.device.transpiling import compile_for
from tests.device.chips import GATES, Device, couplers_used, distribution
from tests.device.circuits import bound, template

CIRCUIT = bound(template(cc.random_doped_clifford(3, 1, model="brickwork", seed=7), [1, 2]))
LINE = CouplingMap.from_line(6)


def compiled(backend, circuit=CIRCUIT, level=2, **keywords):
    """The circuit for a backend, once it is seen to be the same and one that the backend runs."""
    result = compile_for(circuit, backend, level, **keywords)
    check_isa(result, backend)
    assert distribution(result) == pytest.approx(distribution(circuit), abs=1e-9)
    return result


def machine(gates, coupling=None):
    """A backend of six qubits with no calibration."""
    backend = Device("line")
    backend._target = Target(num_qubits=6)
    for gate in (*gates, Measure()):
        places = [(q,) for q in range(6)] if gate.num_qubits == 1 else coupling
        backend.target.add_instruction(gate, coupling and dict.fromkeys(places))
    return backend


@pytest.fixture
def ion_gate():
    """A vendor's own two-qubit gate, which Qiskit knows through an equivalence alone."""
    gate, equivalent = Gate("ion_phase", 2, []), QuantumCircuit(2)
    gate.definition = QuantumCircuit(2)
    gate.definition.cz(0, 1)
    equivalent.append(gate, [0, 1])
    known = SessionEquivalenceLibrary.get_entry(CZGate())
    SessionEquivalenceLibrary.add_equivalence(CZGate(), equivalent)
    yield gate
    SessionEquivalenceLibrary.set_entry(CZGate(), known)


@pytest.mark.parametrize("coupling", [None, LINE])
def test_a_vendors_own_gates(ion_gate, coupling):
    result = compiled(machine([GATES["r"], GATES["rz"], ion_gate], coupling))
    assert "ion_phase" in result.count_ops()


def test_clifford_and_t_gates_on_a_line():
    gates = [GATES[name] for name in ("h", "s", "sdg", "t", "tdg", "x", "y", "z", "cx")]
    circuit = template(cc.random_doped_clifford(3, 1, seed=7), [1, 2])
    circuit.data = [op for op in circuit.data if not op.is_parameterized()]
    assert couplers_used(compiled(machine(gates, LINE), circuit)) <= set(LINE)


def test_a_backend_with_no_coupling_map_keeps_its_width():
    with pytest.raises(cc.InputError, match="needs 7 qubits but line device has 6;"):
        compile_for(QuantumCircuit(7), machine([GATES["u"], GATES["cx"]]), 2)


def test_stage_plugins_are_run_and_a_start_is_kept_until_a_qubit_dies():
    backend, start = Device("line"), [2, 3, 4, 5, 6, 7]
    backend.get_scheduling_stage_plugin = lambda: "alap"
    backend.target.dt = 1e-9
    backend.target.add_instruction(GATES["delay"], {(q,): None for q in range(10)})
    result = compile_for(CIRCUIT, backend, 1, start=start)
    assert "delay" in result.count_ops()
    assert result.layout.initial_index_layout(filter_ancillas=True) == start
    backend.target.update_instruction_properties("measure", (2,), InstructionProperties(1e-6, 1))
    moved = compile_for(CIRCUIT, backend, 1, start=start)
    assert moved.layout.initial_index_layout(filter_ancillas=True) != start


def test_aer_is_routed_along_its_coupling_map():
    assert couplers_used(compiled(AerSimulator(coupling_map=LINE))) <= set(LINE)


def test_a_circuit_wider_than_aers_coupling_map_is_refused():
    backend = AerSimulator(coupling_map=CouplingMap.from_line(5))
    with pytest.raises(cc.InputError, match="needs 6 qubits but aer_simulator has 5"):
        compiled(backend)


@pytest.mark.parametrize("level", [0, 2])
def test_couplers_of_two_kinds(level):
    backend, circuit = (
        FakeCairoV2(),
        cc.random_doped_clifford(9, 1, model="native", depth=2, seed=1),
    )
    circuit.cx(range(1, 9), range(8))
    circuit.measure_all()
    assert {"cx", "ecr"} <= compiled(backend, circuit, level).count_ops().keys()


def test_a_dead_spare_gate_leaves_its_coupler_in_use():
    backend = Device("line")
    errors = {(q, q + 1): InstructionProperties(1e-7, 1.0 if q == 4 else 0.003) for q in range(9)}
    backend.target.add_instruction(type(GATES["rzz"])(Parameter("a")), errors)
    assert (4, 5) in couplers_used(compiled(backend))


@pytest.mark.parametrize(("length", "unit", "seconds"), [(1, "us", 1e-6), (1001, "dt", None)])
def test_a_delay_is_rounded_to_what_the_device_can_play(length, unit, seconds):
    backend, scrambler = FakeManilaV2(), QuantumCircuit(2)
    scrambler.cx(0, 1)
    scrambler.delay(length, 0, unit)
    result = compile_for(template(scrambler, [1], copies=1), backend, 2)
    (delay,) = (op.operation for op in result.data if op.name == "delay")
    grid = math.lcm(backend.target.granularity, backend.target.acquire_alignment)
    assert grid > 1
    assert (delay.unit, delay.duration % grid) == ("dt", 0)
    wanted = length if seconds is None else seconds / backend.dt
    assert abs(delay.duration - wanted) <= grid / 2
