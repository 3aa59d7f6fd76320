"""The stage plugin never ends with more two-qubit gates or T gates than ``transpile`` alone."""

import pytest
from qiskit import transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

import qiskit_cc as cc
from qiskit_cc.transpiler import plugin
from tests.support import reference
from tests.transpiler.support import CLIFFORD_T, LINE, LONG, MAPS, NATIVE, t_count, two_qubit


@pytest.mark.parametrize("level", range(4))
def test_the_plugin_runs_with_a_backend(level):
    circuit = LONG.copy()
    circuit.barrier()
    circuit.ccx(0, 2, 4)
    keywords = {"optimization_level": level, "seed_transpiler": 1}
    result = transpile(circuit, LINE, init_method="cc_compress", **keywords)
    assert reference.process_fidelity(Operator.from_circuit(result), circuit) == pytest.approx(1)
    assert two_qubit(result) < two_qubit(transpile(circuit, LINE, **keywords))


def test_a_third_of_level_three_at_twenty_qubits():
    circuit = cc.random_doped_clifford(20, 10, model="interleaved", seed=1)
    keywords = {"basis_gates": ["rz", "sx", "x", "cx"], "seed_transpiler": 1}
    ours = transpile(cc.CompressDopedClifford()(circuit), optimization_level=1, **keywords)
    assert 3 * two_qubit(ours) <= two_qubit(transpile(circuit, optimization_level=3, **keywords))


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


def test_a_version_that_routing_ruins_gets_no_trial(monkeypatch):
    monkeypatch.setattr(plugin.CompressWhereItPays, "_cost", None)
    circuit = cc.random_doped_clifford(16, 6, model="native", seed=1)
    plain, ours = both(circuit, basis_gates=NATIVE, coupling_map=CouplingMap.from_line(16))
    assert ours == plain
