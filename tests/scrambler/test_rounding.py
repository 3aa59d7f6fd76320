import math
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Gate
from qiskit.circuit.library import C3XGate, C4XGate, HamiltonianGate, RVGate, RXGate, UnitaryGate
from qiskit.quantum_info import Operator, random_clifford, random_unitary

import qiskit_cc as cc
from qiskit_cc.scrambler.prepare import prepare_scrambler
from tests.support import reference
from tests.support.cases import kicked_ising

ROUNDED = [1.5707963, 1.5708, float(np.float32(math.pi / 2))]


def kicked(angle, n=3):
    circuit = QuantumCircuit(n)
    for _ in range(n):
        circuit.rx(angle, range(n))
        for qubit in range(n - 1):
            circuit.rzz(-angle, qubit, qubit + 1)
    circuit.u(angle, 2 * angle, 3 * angle, 0)
    circuit.cp(2 * angle, 0, 1)
    return circuit


def snapped(scrambler, **keywords):
    with pytest.warns(UserWarning, match="snapped.*angle_tolerance=0") as notes:
        result = prepare_scrambler(scrambler, **keywords).circuit
    assert len(notes) == 1
    return result


def assert_kept(circuit, **keywords):
    with warnings.catch_warnings(action="error"):
        assert [op.params for op in prepare_scrambler(circuit, **keywords).circuit.data] == [
            op.params for op in circuit.data
        ]


@pytest.mark.parametrize("angle", ROUNDED)
def test_rounded_angles_become_exact(angle):
    circuit, exact = kicked(angle), kicked(math.pi / 2)
    result = snapped(circuit)
    assert np.abs(Operator(result).data - Operator(exact).data).max() < 1e-12
    assert circuit == kicked(angle)
    assert_kept(result)
    assert_kept(circuit, angle_tolerance=0)


@pytest.mark.filterwarnings("ignore:.*snapped")
def test_every_entrance_sees_a_clifford():
    circuit = kicked(1.5708, 20)
    assert cc.learn_decoder(circuit, [0], "16-19", seed=1).fidelity == 1
    assert cc.unitary_nullity(circuit) == cc.compress(circuit).num_core_qubits == 0
    assert cc.compress_state(circuit).num_core_qubits == 0
    assert cc.otoc(circuit, [0], "16-19") == 0.25
    assert cc.compress(circuit, angle_tolerance=0).num_core_qubits == 20


@pytest.mark.parametrize("angle", [0.01, 0.001, math.pi / 2 + 0.01, math.pi / 2 + 2e-4])
def test_a_deliberate_rotation_stays(angle):
    circuit = QuantumCircuit(1)
    circuit.rx(angle, 0)
    assert_kept(circuit)
    assert cc.unitary_nullity(circuit) == 1


def test_a_wider_tolerance_can_be_asked_for():
    assert Operator(snapped(kicked(1.57), angle_tolerance=0.01)) == Operator(kicked(math.pi / 2))


@pytest.mark.parametrize("value", [-1, 1, "0", math.nan, True])
def test_a_bad_tolerance_is_refused(value):
    with pytest.raises(cc.InputError, match=r"angle_tolerance must be .* from 0 to 0\.1"):
        cc.compress(kicked(1), angle_tolerance=value)


def test_small_steps_that_add_up_stay():
    step = QuantumCircuit(1)
    step.rx(5e-5, 0)
    circuit, gate = QuantumCircuit(1), step.to_gate()
    for _ in range(200):
        circuit.append(gate, [0], copy=False)
    for version in (circuit, circuit.decompose()):
        assert Operator(prepare_scrambler(version).circuit) == Operator(RXGate(0.01))


def test_an_angle_that_is_near_by_chance_stays():
    circuit = QuantumCircuit(1)
    for angle in [*np.random.default_rng(1).uniform(0, 6, 2000), math.pi / 2 + 6e-5]:
        circuit.rz(angle, 0)
    assert_kept(circuit)


@pytest.mark.parametrize("angles", [(0, 0.3, 1.2708), (3.1416, 0.3, 1.8708)])
def test_a_u_gate_whose_two_phases_are_one(angles):
    circuit = QuantumCircuit(1)
    circuit.u(*angles, 0)
    result = snapped(circuit)
    assert len(reference.preserved(result, [0])) == 4
    assert np.abs(Operator(result).data - Operator(circuit).data).max() < 1e-5


def test_two_rounded_t_gates_merge():
    circuit = QuantumCircuit(1)
    circuit.rz(0.7854, [0, 0])
    assert cc.compress(snapped(circuit)).num_core_qubits == 0


def test_named_gates_are_snapped_inside_and_keep_their_names():
    circuit = qasm2.loads(
        'OPENQASM 2.0; include "qelib1.inc"; gate a(x) q { rx(x) q; ry(1.5708) q; } '
        "gate b p, q { a(3.1416) p; cx p, q; } qreg r[3]; b r[1], r[0];"
    )
    circuit.append(kicked(1.5708).to_gate(label="mine"), range(3))
    circuit.append(RXGate(3.1416).control(1, annotated=True), [2, 0])
    circuit.append(RVGate(0, 1.5708, 0), [1])
    before = Operator(circuit)
    result = snapped(circuit)
    assert [(op.name, op.label) for op in result.data] == [
        (op.name, op.label) for op in circuit.data
    ]
    assert cc.unitary_nullity(result, angle_tolerance=0) == 0
    assert reference.process_fidelity(result, before) == pytest.approx(1)
    assert np.array_equal(Operator(circuit).data, before.data)


def test_a_gate_of_the_callers_class_is_not_opened():
    class Sealed(Gate):
        def _define(self):
            pytest.fail("the definition was read")

    circuit = kicked(1.5708)
    circuit.append(Sealed("sealed", 1, [1.5708]), [0])
    circuit.append(Gate("opaque", 1, [1.5708]), [0])
    *_, sealed, opaque = snapped(circuit).data
    assert isinstance(sealed.operation, Sealed)
    assert sealed.params == opaque.params == [1.5708]


@pytest.mark.parametrize("n", [1, 2, 4])
@pytest.mark.parametrize("cut", [lambda m: m.round(5), lambda m: m.astype(np.complex64)])
def test_a_rounded_clifford_matrix(n, cut):
    exact = random_clifford(n, seed=n).to_matrix() * np.exp(0.3j)
    for scrambler in (Operator(cut(exact)), UnitaryGate(cut(exact), check_input=False)):
        result = snapped(scrambler)
        assert reference.process_fidelity(result, exact) == pytest.approx(1, abs=1e-13)
        assert cc.compress(result, angle_tolerance=0).num_core_qubits == 0


def test_a_rounded_matrix_is_made_unitary_and_a_wrong_one_refused():
    exact = random_unitary(4, seed=1).data
    result = Operator(snapped(Operator(exact.round(5))))
    assert result.is_unitary(atol=1e-12)
    assert np.abs(result.data - exact).max() < 1e-4
    for matrix, tolerance in ((exact.round(2), None), (exact.round(5), 0), (exact * np.nan, None)):
        with pytest.raises(cc.InputError, match="not a unitary"):
            prepare_scrambler(Operator(matrix), angle_tolerance=tolerance)


def test_angles_rounded_too_coarsely_name_the_switch():
    circuit = kicked_ising(math.pi / 2 - 1.571, 12)
    with pytest.raises(cc.InputError, match=r"if that is rounding.* pass angle_tolerance=0\.005"):
        cc.otoc8(circuit, ["X" * 12] * 4)
    with pytest.warns(UserWarning, match="snapped 144"):
        assert cc.unitary_nullity(circuit, angle_tolerance=0.005) == 0


@pytest.mark.parametrize("gate", [C3XGate(), C4XGate()])
def test_shared_instances_are_passed_over(gate):
    n = gate.num_qubits
    circuit = QuantumCircuit(n)
    circuit.append(gate, range(n))
    circuit.rx(1.5708, 0)
    with pytest.warns(UserWarning, match="snapped 1"):
        assert cc.unitary_nullity(circuit) == n
    circuit.measure_all()
    with pytest.warns(UserWarning, match="snapped 1"):
        assert cc.CompressDopedClifford(angle_tolerance=1e-4)(circuit).count_ops()["measure"] == n


class Layers(Gate):
    """A caller's own class, which snapping does not open."""

    def __init__(self, n):
        super().__init__("layers", n, [])

    def _define(self):
        self.definition = kicked_ising(math.pi / 2 - 1.5708, self.num_qubits)


@pytest.mark.filterwarnings("error:.*to simulate")
def test_rounded_angles_that_show_only_in_a_definition():
    for gate in (Layers(12), HamiltonianGate(np.diag([1.0, -1.0]), 0.7854)):
        with pytest.warns(UserWarning, match="dropped rotations"):
            assert cc.compress(gate).num_core_qubits == 0
        assert cc.compress(gate, angle_tolerance=0).num_core_qubits == gate.num_qubits
    with pytest.warns(UserWarning, match="dropped rotations"):
        assert len(cc.learn_decoder(Layers(16), 0, "12-15", seed=1).generators) == 8
