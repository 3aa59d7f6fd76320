"""Neither the plugin nor the pass makes a circuit worse."""

import math

import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Clifford, Operator
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager

import qiskit_cc as cc
from tests.support import reference

CLIFFORD_T = ["cx", "h", "s", "sdg", "t", "tdg", "x", "y", "z"]
NATIVE = ["cz", "rz", "sx", "x"]
MAPS = {"line": CouplingMap.from_line(9), "grid": CouplingMap.from_grid(3, 3), "all": None}
DEEP = cc.random_doped_clifford(5, 2, model="interleaved", seed=1)


def t_count(circuit):
    return circuit.size(lambda op: op.name in ("t", "tdg"))


def both(circuit, **keywords):
    keywords["seed_transpiler"] = 1
    return transpile(circuit, **keywords), transpile(circuit, init_method="cc_compress", **keywords)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("coupling_map", [None, CouplingMap.from_line(5)])
def test_no_more_t_gates(level, coupling_map):
    circuit = cc.random_doped_clifford(5, 3, model="interleaved", seed=0)
    circuit.ccx(0, 1, 4)
    plain, ours = both(
        circuit, basis_gates=CLIFFORD_T, coupling_map=coupling_map, optimization_level=level
    )
    assert t_count(ours) <= t_count(plain) <= 10
    assert ours.num_nonlocal_gates() < plain.num_nonlocal_gates()
    assert Operator.from_circuit(ours).equiv(circuit)


@pytest.mark.parametrize("eighths", [1, 3, 5, 7, -3, 9])
def test_the_pass_writes_odd_eighth_turns_as_t_gates(eighths):
    circuit = DEEP.copy()
    circuit.rz(eighths * math.pi / 4, 0)
    result = cc.CompressDopedClifford()(circuit)
    assert "rz" not in result.count_ops()
    assert Operator(result).equiv(circuit)
    assert t_count(transpile(result, basis_gates=CLIFFORD_T)) <= 3


@pytest.mark.parametrize("name", MAPS)
@pytest.mark.parametrize(
    ("model", "most"), [("brickwork", 1), ("sandwich", 1), ("interleaved", 0.5)]
)
def test_no_more_two_qubit_gates_on_any_map(name, model, most):
    circuit = cc.random_doped_clifford(9, 4, model=model, seed=2)
    plain, ours = both(circuit, basis_gates=NATIVE, coupling_map=MAPS[name])
    assert ours.num_nonlocal_gates() <= most * plain.num_nonlocal_gates()


def test_a_deep_stretch_gains_beside_one_that_fits_the_line():
    circuit = cc.random_doped_clifford(12, 2, model="brickwork", seed=1)
    circuit.barrier()
    deep = cc.random_doped_clifford(3, 0, model="brickwork", depth=60, seed=1)
    circuit.compose(deep, range(3), inplace=True)
    backend = GenericBackendV2(12, coupling_map=CouplingMap.from_line(12), seed=1)
    plain, ours = both(circuit, backend=backend)
    assert ours.num_nonlocal_gates() <= plain.num_nonlocal_gates() - 50


def test_the_plugin_works_where_routing_is_turned_off():
    circuit = cc.random_doped_clifford(9, 2, model="brickwork", depth=20, seed=1)
    plain, ours = both(
        circuit, basis_gates=NATIVE, coupling_map=MAPS["line"], routing_method="none"
    )
    assert ours == plain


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
    manager.post_init = PassManager([cc.SynthesizeDecoder([0], [0, 1], seed=1)])
    result = manager.run(cycling())
    decoder = manager.property_set["decoder"]
    reference.assert_exact(decoder, cycling())
    assert decoder.fidelity == 0.25
    assert Clifford.from_operator(Operator.from_circuit(result)) == decoder.clifford


def test_the_decoder_of_a_transpiled_circuit_knows_its_layout():
    routed = transpile(cycling(), coupling_map=MAPS["line"], initial_layout=[4, 3, 2])
    manager = PassManager([cc.SynthesizeDecoder([0], [2], seed=1)])
    with pytest.warns(UserWarning, match="applied the layout"):
        manager.run(routed)
    reference.assert_exact(manager.property_set["decoder"], cycling())
