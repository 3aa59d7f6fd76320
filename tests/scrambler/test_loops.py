import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator

import qiskit_cc as cc
from qiskit_cc.scrambler.prepare import prepare_scrambler


def test_nested_loops_and_boxes_are_unrolled():
    circuit, flat = QuantumCircuit(3), QuantumCircuit(3)
    with circuit.for_loop(range(1, 6, 2)) as i:
        circuit.rx(0.1 * i, 2)
        with circuit.box(), circuit.for_loop((3, -1)) as j:
            circuit.cry(i * j, 2, 0)
        with circuit.for_loop(range(2)):
            circuit.cx(0, 1)
            circuit.t(0)
        with circuit.for_loop(range(0)):
            circuit.h(1)
    for i in (1, 3, 5):
        flat.rx(0.1 * i, 2)
        for j in (3, -1):
            flat.cry(i * j, 2, 0)
        flat.s(0)
    assert Operator(prepare_scrambler(circuit).circuit) == Operator(flat)


def test_a_body_with_its_own_qubits_and_phase():
    body = QuantumCircuit(2, global_phase=0.2)
    body.cx(0, 1)
    body.h(0)
    circuit, flat = QuantumCircuit(3, global_phase=0.1), QuantumCircuit(3, global_phase=0.1)
    circuit.for_loop(range(3), None, body, [2, 0], [])
    flat.compose(body.repeat(3), [2, 0], inplace=True)
    assert Operator(prepare_scrambler(circuit).circuit) == Operator(flat)


def test_final_measurements_in_a_box_are_dropped():
    circuit = QuantumCircuit(1, 1)
    with circuit.box():
        circuit.t(0)
        circuit.measure(0, 0)
    with pytest.warns(UserWarning, match="dropped the final measurements"):
        assert cc.unitary_nullity(circuit) == 1


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda c: c.measure(0, 0), "mid-circuit measurement"),
        (lambda c: c.reset(0), "a reset"),
        (lambda c: c.break_loop(), "control flow"),
        (lambda c: c.rz(Parameter("free"), 0), r"unbound parameters \(free\)"),
    ],
)
def test_what_is_not_unitary_inside_a_loop(add, cause):
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(2)):
        circuit.h(0)
        add(circuit)
    with pytest.raises(cc.InputError, match=cause):
        prepare_scrambler(circuit)


@pytest.mark.parametrize(("outer", "inner"), [(10**4, 10**4), (10**15, 1), (10**15, 0)])
def test_the_size_limit_holds_before_anything_is_written(outer, inner):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(outer)), circuit.for_loop(range(inner)):
        circuit.h(0)
    with pytest.raises(cc.InputError, match="over 10,000,000 gates"):
        prepare_scrambler(circuit)
