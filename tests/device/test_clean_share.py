"""The expected clean share against formulas, true relaxation and the simulator."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Delay, Gate, Measure, Parameter
from qiskit.circuit.library import CXGate, HGate, RZGate, SGate
from qiskit.providers import QubitProperties
from qiskit.quantum_info import Clifford, Pauli
from qiskit.transpiler import InstructionProperties, Target
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qiskit_cc as cc
from benchmarks.calibration import clean_shares, snapshot
from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.clean_share import clean_share, flipped_bits
from qiskit_cc.device.transpiling import compile_for
from tests.device.chips import Device
from tests.simulator.relaxation import relaxed_probabilities


def target(*, one=0.0, two=0.0, measurement=0.0, lifetimes=None):
    """Three qubits, all coupled, whose gates take no time."""
    properties = lifetimes and [QubitProperties(*lifetimes)] * 3
    result = Target(num_qubits=3, dt=1e-9, qubit_properties=properties)
    errors = [(HGate(), one), (SGate(), 0), (Measure(), measurement)]
    for operation, error in [*errors, (RZGate(Parameter("a")), 0), (Delay(Parameter("t")), 0)]:
        result.add_instruction(operation, {(q,): InstructionProperties(0, error) for q in range(3)})
    pairs = [(a, b) for a in range(3) for b in range(3) if a != b]
    result.add_instruction(CXGate(), dict.fromkeys(pairs, InstructionProperties(0, two)))
    return result


@pytest.mark.parametrize(("measured", "visible"), [([], 15), ([0, 1], 12), ([0], 8), ([2], 0)])
def test_a_gate_fails_five_quarters_as_often_as_its_infidelity(measured, visible):
    """Of its 15 errors, those count that flip a measured bit. For an Estimator all do."""
    circuit = QuantumCircuit(3, len(measured))
    circuit.cx(0, 1)
    circuit.measure(measured, circuit.clbits)
    expected = (1 - 5 / 4 * 0.08 * visible / 15) * 0.98 ** len(measured)
    assert clean_share(circuit, target(two=0.08, measurement=0.02)) == pytest.approx(expected)


def test_a_qubit_dephases_while_it_waits():
    circuit = QuantumCircuit(3, 1)
    circuit.h(0)
    circuit.delay(20, 0, "us")
    circuit.h(0)
    circuit.measure(0, 0)
    share = clean_share(circuit, target(lifetimes=(100e-6, 50e-6)))
    assert share == pytest.approx((1 + math.exp(-20 / 50)) / 2)


@pytest.mark.parametrize(("angle", "visible"), [(math.pi, 2), (0.3, 3), (Parameter("b"), 3)])
def test_an_error_that_reverses_a_rotation_counts(angle, visible):
    """An X before the rz passes unseen only if the rz is a Clifford."""
    circuit = QuantumCircuit(3, 1)
    circuit.h(0)
    circuit.rz(angle, 0)
    circuit.h(0)
    circuit.measure(0, 0)
    expected = (1 - 0.03 * visible / 3) * (1 - 0.03 * 2 / 3)
    assert clean_share(circuit, target(one=0.02)) == pytest.approx(expected)


def test_a_vendors_own_gate_has_its_reported_error():
    gate, device = Gate("ms", 2, []), target(measurement=0.01)
    gate.definition = QuantumCircuit(2)
    gate.definition.rxx(math.pi / 2, 0, 1)
    device.add_instruction(gate, {(0, 1): InstructionProperties(0, 0.08)})
    circuit = QuantumCircuit(3)
    circuit.append(gate, [0, 1])
    assert clean_share(circuit, device) == pytest.approx(0.9)


def test_no_calibration_gives_no_figure():
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    assert clean_share(circuit, None) is None
    assert clean_share(circuit, Device("line", calibrated=False)) is None


def test_each_error_flips_the_bits_that_its_pauli_reaches():
    rng, circuit = np.random.default_rng(1), QuantumCircuit(3)
    for _ in range(8):
        first, second, third = rng.permutation(3).tolist()
        circuit.h(first)
        circuit.s([second, third])
        circuit.cx(first, second)
    expected = []
    for index, instruction in enumerate(circuit.data):
        if instruction.name == "cx":
            rest = QuantumCircuit.from_instructions(
                circuit.data[index + 1 :], qubits=circuit.qubits
            )
            errors = [
                Pauli(letter).apply_layout([circuit.find_bit(qubit).index], 3)
                for qubit in instruction.qubits
                for letter in "XZ"
            ]
            ends = [error.evolve(Clifford(rest), frame="s") for error in errors]
            expected.append([int(end.x[2]) + 2 * int(end.x[0]) for end in ends])
    measured = QuantumCircuit(3, 2).compose(circuit)
    measured.measure([2, 0], [0, 1])
    found = flipped_bits(measured, Calibration(target(two=0.01)), [1, 2])
    assert [flips for channel, flips in found if len(channel.qubits) == 2] == expected[::-1]


@pytest.mark.slow
def test_a_mirror_circuit_survives_true_relaxation_a_little_more_often():
    """Of the spoiled shots, about one in 2^5 comes out right by luck."""
    backend, circuit = FakeManilaV2(), cc.random_doped_clifford(5, 0, model="native", seed=1)
    inverse = circuit.inverse()
    circuit.barrier()
    circuit.compose(inverse, inplace=True)
    circuit.measure_all()
    compiled = compile_for(circuit, backend, 1)
    share, survival = (
        clean_share(compiled, backend.target),
        relaxed_probabilities(compiled, backend.target),
    )
    assert 0.1 < share < 0.6
    assert survival[0] == pytest.approx(share + (1 - share) / 32, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "n"), [("Boston", 16), ("Miami", 10)])
def test_the_bell_circuits_share_is_within_a_fifth_of_the_simulators(name, n):
    pytest.importorskip("qiskit_ibm_runtime", minversion="0.47")  # It brought these snapshots.
    scrambler = cc.random_doped_clifford(n, 2, model="native", seed=2)
    expected, simulated = clean_shares(snapshot(name), scrambler, list(range(n // 2, n)))
    assert expected == pytest.approx(simulated, rel=0.2)
