import inspect
import warnings

import pytest
from hypothesis import given
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.converters import circuit_to_dag
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Clifford, Operator
from qiskit.transpiler import (
    CouplingMap,
    PassManager,
    TranspilerError,
    generate_preset_pass_manager,
)

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import circuits

LINE = GenericBackendV2(5, coupling_map=CouplingMap.from_line(5), seed=1)
LONG = cc.random_doped_clifford(5, 4, model="interleaved", seed=1)


def two_qubit(circuit):
    return circuit.size(lambda op: len(op.qubits) == 2 and op.name != "barrier")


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


@pytest.mark.parametrize("level", range(4))
def test_the_plugin_runs_with_a_backend(level):
    circuit = LONG.copy()
    circuit.barrier()
    circuit.ccx(0, 2, 4)
    keywords = {"optimization_level": level, "seed_transpiler": 1}
    result = transpile(circuit, LINE, init_method="cc_compress", **keywords)
    assert reference.process_fidelity(Operator.from_circuit(result), circuit) == pytest.approx(1)
    assert two_qubit(result) < two_qubit(transpile(circuit, LINE, **keywords))


def test_custom_gates_are_opened():
    circuit = QuantumCircuit(5)
    circuit.append(LONG.to_gate(), range(5))
    assert 0 < two_qubit(cc.CompressDopedClifford()(circuit)) < two_qubit(LONG)


def test_a_third_of_level_three_at_twenty_qubits():
    circuit = cc.random_doped_clifford(20, 10, model="interleaved", seed=1)
    keywords = {"basis_gates": ["rz", "sx", "x", "cx"], "seed_transpiler": 1}
    ours = transpile(cc.CompressDopedClifford()(circuit), optimization_level=1, **keywords)
    assert 3 * two_qubit(ours) <= two_qubit(transpile(circuit, optimization_level=3, **keywords))


def test_synthesize_decoder_in_a_preset_pass_manager():
    manager = generate_preset_pass_manager(2, LINE, seed_transpiler=1)
    manager.pre_init = PassManager([cc.SynthesizeDecoder([0], [2, 3, 4], seed=1)])
    result = manager.run(LONG)
    decoder = manager.property_set["decoder"]
    reference.assert_exact(decoder, LONG)
    assert Clifford.from_operator(Operator.from_circuit(result)) == decoder.clifford


def test_after_the_layout_one_pass_refuses_and_the_other_rests():
    manager = generate_preset_pass_manager(1, LINE, seed_transpiler=1)
    plain = manager.run(LONG)
    manager.post_optimization = PassManager([cc.CompressDopedClifford()])
    assert manager.run(LONG) == plain
    manager.post_optimization = PassManager([cc.SynthesizeDecoder([0], [1])])
    with pytest.raises(TranspilerError, match="pre_init"):
        manager.run(LONG)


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


def test_a_layout_that_cannot_be_seen_is_not_passed_over_in_silence():
    """Calling ``run`` on a DAG hides the circuit, as a change inside Qiskit might."""
    scrambler = cc.random_doped_clifford(3, 0, seed=1)
    compiled = transpile(scrambler, basis_gates=["cz", "rz", "sx"], optimization_level=1)
    with pytest.warns(UserWarning, match="cannot see whether this circuit has a layout"):
        cc.SynthesizeDecoder([0], "1-2", seed=1).run(circuit_to_dag(compiled))
    with warnings.catch_warnings(action="error"):
        cc.SynthesizeDecoder([0], "1-2", seed=1)(compiled)
