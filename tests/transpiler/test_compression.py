"""``CompressDopedClifford`` keeps the operator, adds no gate, and leaves routed circuits alone."""

import inspect
import math

import pytest
from hypothesis import given
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.quantum_info import Operator
from qiskit.transpiler import PassManager

import qiskit_cc as cc
from tests.support.cases import circuits
from tests.transpiler.support import CLIFFORD_T, DEEP, LONG, MAPS, t_count, two_qubit


@given(circuits(most_gates=60))
def test_the_pass_keeps_the_operator_and_adds_no_two_qubit_gate(circuit):
    result = cc.CompressDopedClifford()(circuit)
    assert Operator(result).equiv(Operator(circuit))
    assert two_qubit(result) <= two_qubit(circuit)


def test_nothing_crosses_a_barrier():
    circuit = LONG.copy()
    circuit.barrier()
    circuit.compose(LONG.inverse(), inplace=True)
    result = cc.CompressDopedClifford()(circuit)
    first = result.copy_empty_like()
    first.data = result.data[: [op.name for op in result.data].index("barrier")]
    assert Operator(first).equiv(Operator(LONG))
    assert two_qubit(first) < two_qubit(LONG)


def test_registers_and_other_operations_stay():
    circuit = QuantumCircuit(
        QuantumRegister(2, "a"), QuantumRegister(3, "b"), ClassicalRegister(5, "out"), name="mine"
    )
    circuit.compose(LONG, inplace=True)
    circuit.compose(LONG.inverse(), inplace=True)
    circuit.x(1)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x(2)
    circuit.reset(1)
    circuit.cx(2, 4)
    circuit.measure(range(1, 5), range(1, 5))
    result = cc.CompressDopedClifford()(circuit)
    assert (result.qregs, result.cregs, result.name) == (circuit.qregs, circuit.cregs, "mine")
    assert two_qubit(result) == 1
    assert cc.CompressedSampler().run([result], shots=5).result()[0].data.out.get_counts() == {
        "10101": 5
    }


def test_parameters_and_opaque_gates_are_left_alone():
    circuit = LONG.copy()
    circuit.rzz(Parameter("angle"), 0, 3)
    circuit.compose(LONG.to_gate(), inplace=True)
    result = cc.CompressDopedClifford()(circuit)
    assert Operator(result.assign_parameters([0.4])).equiv(
        Operator(circuit.assign_parameters([0.4]))
    )
    circuit.append(Gate("secret", 2, []), [0, 1])
    assert cc.CompressDopedClifford()(circuit).count_ops()["secret"] == 1


def test_custom_gates_are_opened():
    circuit = QuantumCircuit(5)
    circuit.append(LONG.to_gate(), range(5))
    assert 0 < two_qubit(cc.CompressDopedClifford()(circuit)) < two_qubit(LONG)


def test_help_shows_the_keywords_of_the_passes():
    assert list(inspect.signature(cc.CompressDopedClifford).parameters) == [
        "routed",
        "angle_tolerance",
    ]
    assert {"message", "backend", "angle_tolerance"} <= {
        *inspect.signature(cc.SynthesizeDecoder).parameters
    }
    with pytest.raises(TypeError, match=r"'sed'.*seed"):
        cc.SynthesizeDecoder([0], [1], sed=1)


@pytest.mark.parametrize("eighths", [1, 3, 5, 7, -3, 9])
def test_the_pass_writes_odd_eighth_turns_as_t_gates(eighths):
    circuit = DEEP.copy()
    circuit.rz(eighths * math.pi / 4, 0)
    result = cc.CompressDopedClifford()(circuit)
    assert "rz" not in result.count_ops()
    assert Operator(result).equiv(circuit)
    assert t_count(transpile(result, basis_gates=CLIFFORD_T)) <= 3


@pytest.mark.parametrize("basis", [["cx", "u"], CLIFFORD_T, None])
def test_a_routed_circuit_stays_with_its_layout(basis):
    routed = transpile(DEEP, basis_gates=basis, coupling_map=MAPS["line"], seed_transpiler=1)
    result = cc.CompressDopedClifford()(routed)
    assert (result, result.layout) == (routed, routed.layout)
    assert PassManager([cc.CompressDopedClifford()]).run(routed) == routed


def test_a_routed_file_is_recognised_by_its_gates():
    routed = transpile(DEEP, basis_gates=["cx", "u3"], coupling_map=MAPS["line"], seed_transpiler=1)
    loaded = qasm2.loads(qasm2.dumps(routed))
    with pytest.warns(UserWarning, match="looks routed.*routed=False"):
        assert cc.CompressDopedClifford()(loaded) == loaded
    forced = cc.CompressDopedClifford(routed=False)(loaded)
    assert forced.num_nonlocal_gates() < loaded.num_nonlocal_gates() / 2


def test_the_pass_snaps_only_when_asked():
    circuit = DEEP.copy()
    circuit.rx(1.5708, range(5))
    result = cc.CompressDopedClifford()(circuit)
    assert Operator(result).equiv(circuit, atol=1e-12, rtol=0)
    with pytest.warns(UserWarning, match="snapped 5"):
        snapped = cc.CompressDopedClifford(angle_tolerance=1e-4)(circuit)
    assert "rz" in result.count_ops()
    assert "rz" not in snapped.count_ops()
