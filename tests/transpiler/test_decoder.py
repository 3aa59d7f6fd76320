"""``SynthesizeDecoder`` in pass managers, with layouts and elided swaps."""

import warnings

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import QuantumRegister
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Clifford, Operator
from qiskit.transpiler import (
    CouplingMap,
    PassManager,
    TranspilerError,
    generate_preset_pass_manager,
)

import qiskit_cc as cc
from tests.support import reference
from tests.transpiler.support import LINE, LONG, MAPS, NATIVE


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


def test_a_layout_that_cannot_be_seen_is_not_passed_over_in_silence():
    """Calling ``run`` on a DAG hides the circuit, as a change inside Qiskit might."""
    scrambler = cc.random_doped_clifford(3, 0, seed=1)
    compiled = transpile(scrambler, basis_gates=["cz", "rz", "sx"], optimization_level=1)
    with pytest.warns(UserWarning, match="cannot see whether this circuit has a layout"):
        cc.SynthesizeDecoder([0], "1-2", seed=1).run(circuit_to_dag(compiled))
    with warnings.catch_warnings(action="error"):
        cc.SynthesizeDecoder([0], "1-2", seed=1)(compiled)


def cycling():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(1, 2)
    circuit.swap(0, 2)
    circuit.swap(0, 1)
    return circuit


@pytest.mark.parametrize("coupling_map", [None, CouplingMap.from_line(3)])
def test_the_decoder_after_init_knows_the_elided_swaps(coupling_map):
    manager = generate_preset_pass_manager(2, basis_gates=NATIVE, coupling_map=coupling_map)
    manager.post_init = PassManager([cc.SynthesizeDecoder([1], [0, 1], seed=1)])
    result = manager.run(cycling())
    decoder = manager.property_set["decoder"]
    reference.assert_exact(decoder, cycling())
    assert decoder.fidelity == pytest.approx(reference.decoded_fidelity(cycling(), decoder))
    assert Clifford.from_operator(Operator.from_circuit(result)) == decoder.clifford


def test_the_decoder_of_a_transpiled_circuit_knows_its_layout():
    routed = transpile(cycling(), coupling_map=MAPS["line"], initial_layout=[4, 3, 2])
    manager = PassManager([cc.SynthesizeDecoder([0], [2], seed=1)])
    with pytest.warns(UserWarning, match="applied the layout"):
        manager.run(routed)
    reference.assert_exact(manager.property_set["decoder"], cycling())


def test_the_deterministic_decoder_has_only_the_partners_that_it_reads():
    scrambler = cc.random_doped_clifford(12, 0, model="native", depth=3, seed=1)
    scrambler.t(0)
    manager = generate_preset_pass_manager(
        2, basis_gates=NATIVE, coupling_map=CouplingMap.from_line(18)
    )
    manager.pre_init = PassManager(
        [cc.SynthesizeDecoder([6], "3-9", protocol="deterministic", seed=1)]
    )
    gates = manager.run(scrambler)
    partners, (output,) = gates.metadata["partners"], gates.metadata["output_qubits"]
    starts, ends = gates.layout.initial_index_layout(True), gates.layout.final_index_layout()
    assert len(starts) == 12 + len(partners) < 18

    test, reference_wire = QuantumCircuit(19, 2), 18
    halves = [reference_wire, *starts[12:]]
    test.h(halves)
    test.cx(halves, [starts[qubit] for qubit in [6, *partners]])
    test.compose(scrambler, starts[:12], inplace=True)
    test.compose(gates, range(18), inplace=True)
    test.cx(ends[output], reference_wire)
    test.h(ends[output])
    test.measure([ends[output], reference_wire], [0, 1])
    assert cc.CompressedSampler().run([test]).result()[0].data.c.get_counts() == {"00": 1024}


def test_each_circuit_of_a_list_carries_its_own_fidelity():
    half, whole = QuantumCircuit(2, metadata={"mine": 1}), QuantumCircuit(2)
    half.cx(0, 1)
    whole.swap(0, 1)
    first, second = PassManager([cc.SynthesizeDecoder([0], [1], seed=1)]).run([half, whole])
    assert (first.metadata["fidelity"], second.metadata["fidelity"]) == (0.5, 1)
    assert (first.metadata["mine"], half.metadata) == (1, {"mine": 1})


def test_a_decoder_that_only_guesses_is_refused():
    with pytest.raises(
        TranspilerError, match=r"no better than the 0.25 of a guess.*does not reach"
    ):
        cc.SynthesizeDecoder([0], [0, 1], seed=1)(cycling())


def test_the_partners_take_a_name_that_is_free():
    scrambler = QuantumCircuit(QuantumRegister(2, "partner"))
    scrambler.cx([0, 1], [1, 0])
    gates = cc.SynthesizeDecoder([0], [1], protocol="deterministic", seed=1)(scrambler)
    assert [register.name for register in gates.qregs] == ["partner", "partner_"]
