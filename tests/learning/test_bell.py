import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import CCXGate
from qiskit.primitives import BackendSamplerV2, StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import Operator, random_clifford, random_unitary
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import EstimatorV2, SamplerV2

import qiskit_cc as cc
from qiskit_cc.learning.bell import StoppingRule
from qiskit_cc.simulator.external.known_samplers import reseeded
from tests.support.cases import Oracle
from tests.support.reference import assert_exact


@pytest.mark.first_is_quick
@pytest.mark.parametrize("t", range(7))
@pytest.mark.parametrize(
    ("model", "message", "readout"),
    [("sandwich", [0], [4, 5, 6, 7]), ("interleaved", [5], [6, 0, 3, 2])],
)
def test_the_papers_setting_is_exact_and_cheap(t, model, message, readout):
    scrambler = cc.random_doped_clifford(8, t, model=model, seed=t)
    decoder = cc.learn_decoder(scrambler, message, readout, method="bell", seed=t)
    assert_exact(decoder, scrambler)
    assert decoder.method == "bell"
    assert decoder.usage.queries <= 600
    assert decoder.usage.jobs <= 2


@pytest.mark.parametrize(("n", "t"), [(1, 0), (1, 1), (1, 2), (4, 0), (4, 3), (4, 8)])
@pytest.mark.filterwarnings("ignore:the decoder has to output operators")
def test_all_qubits_read(n, t):
    scrambler = cc.random_doped_clifford(n, t, seed=2)
    decoder = cc.learn_decoder(scrambler, [0], range(n), method="bell", seed=1)
    assert_exact(decoder, scrambler)
    assert len(decoder.generators) == 2 * n - t
    assert decoder.usage.jobs <= 2


@pytest.mark.parametrize("t", [0, 3, 6])
def test_all_eight_qubits_read(t):
    scrambler = cc.random_doped_clifford(8, t, seed=t)
    decoder = cc.learn_decoder(scrambler, [0], range(8), seed=1)
    u = Operator(scrambler).data
    for pauli, image in zip(decoder.generators, decoder.images, strict=True):
        assert np.allclose(u.conj().T @ pauli.to_matrix() @ u, image.to_matrix())
    assert (len(decoder.generators), decoder.usage.jobs) == (16 - t, 2)
    assert decoder.usage.queries <= 600


def test_a_short_streak_is_topped_up():
    circuit = QuantumCircuit(12)
    circuit.rz(np.arcsin(0.11**0.5), range(12))
    decoders = [
        cc.learn_decoder(circuit, [0], range(12), method="bell", seed=seed) for seed in range(20)
    ]
    assert {(len(d.generators), d.generators.x.any()) for d in decoders} == {(12, False)}
    assert {d.usage.jobs for d in decoders} == {2, 3}


def test_nothing_preserved():
    decoder = cc.learn_decoder(random_unitary(8, seed=1), [0], [1, 2], method="bell", seed=1)
    assert (len(decoder.generators), decoder.generators.num_qubits, len(decoder.images)) == (
        0,
        3,
        0,
    )
    assert decoder.fidelity == 0.25
    assert "larger readout" in str(decoder)


def test_opaque_scrambler_and_counted_usage():
    secret = cc.random_doped_clifford(8, 5, seed=4)
    oracle = Oracle(secret)
    decoder = cc.learn_decoder(oracle.gate, [0], "4-7", sampler=oracle, noiseless=True, seed=1)
    assert_exact(decoder, secret)
    assert decoder.usage == oracle.usage
    assert decoder.usage.queries <= 600


def _doped():
    return cc.random_doped_clifford(4, 2, seed=7)


def _own_s_gate():
    gate = Gate("s", 1, [])
    gate.definition = QuantumCircuit(1)
    gate.definition.t(0)
    circuit = QuantumCircuit(2)
    circuit.append(gate, [1])
    return circuit


def _angles():
    circuit = _doped()
    circuit.rzz(0.9, 0, 3)
    circuit.u(1.2, 0, 0, 2)
    return circuit


@pytest.mark.first_is_quick
@pytest.mark.parametrize("backend", [None, "aer"])
@pytest.mark.parametrize(
    "scrambler",
    [
        _doped().to_gate(),
        Operator(_doped()),
        random_clifford(3, seed=1),
        CCXGate(),
        _own_s_gate(),
        _angles(),
    ],
    ids=["gate", "operator", "clifford", "toffoli", "own s", "angles"],
)
def test_every_kind_of_scrambler(scrambler, backend):
    n = scrambler.num_qubits
    assert_exact(cc.learn_decoder(scrambler, 0, [n - 1, n - 2], backend=backend, seed=1), scrambler)


@pytest.mark.first_is_quick
@pytest.mark.parametrize(
    "where",
    [
        lambda: {"sampler": SamplerV2(seed=1)},
        lambda: {"sampler": StatevectorSampler(seed=1)},
        lambda: {"sampler": BackendSamplerV2(backend=AerSimulator())},
        lambda: {"estimator": StatevectorEstimator(seed=1)},
        lambda: {
            "backend": "aer",
            "estimator": EstimatorV2(options={"run_options": {"seed_simulator": 1}}),
        },
        lambda: {
            "sampler": SamplerV2(),
            "estimator": StatevectorEstimator(seed=1),
            "pass_manager": generate_preset_pass_manager(
                2,
                basis_gates=["rz", "sx", "cz"],
                coupling_map=[[i, i + 1] for i in range(6)],
                seed_transpiler=1,
            ),
        },
    ],
)
def test_any_primitive(where):
    scrambler = cc.random_doped_clifford(3, 1, seed=5)
    decoder = cc.learn_decoder(scrambler, [0], [2, 1], seed=3, **where())
    assert decoder.method == "bell"
    assert_exact(decoder, scrambler)


def test_the_seed_fixes_the_decoder():
    first, again, other = (cc.learn_decoder(_doped(), [0], [1, 2, 3], seed=s) for s in (1, 1, 2))
    assert first == again
    assert first.clifford != other.clifford
    assert first.images == other.images


@pytest.mark.parametrize(
    "sampler",
    [
        SamplerV2(seed=1),
        StatevectorSampler(seed=1),
        BackendSamplerV2(backend=AerSimulator(seed_simulator=1)),
    ],
)
def test_jobs_and_pubs_never_share_randomness(sampler):
    coin = QuantumCircuit(1)
    coin.h(0)
    coin.measure_all()
    rng, strings = np.random.default_rng(0), []
    for _ in range(2):
        with reseeded(sampler, rng):
            results = sampler.run([coin, coin], shots=64).result()
        strings += ["".join(result.data.meas.get_bitstrings()) for result in results]
    assert len(set(strings)) == 4


def test_tolerance_decides_on_a_weak_rotation():
    circuit = QuantumCircuit(1)
    circuit.rz(0.03, 0)
    assert len(cc.learn_decoder(circuit, 0, 0, seed=1).generators) == 2
    assert cc.learn_decoder(circuit, 0, 0, tolerance=8e-4, seed=1).generators.to_labels() == ["Z"]


@pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")
def test_the_guarantee_holds_at_the_edge_of_the_tolerance():
    circuit = QuantumCircuit(1)
    circuit.rz(np.arcsin(0.3**0.5), 0)
    keywords = {"tolerance": 0.3, "failure_probability": 0.05}
    sizes = [
        len(cc.learn_decoder(circuit, 0, 0, method="bell", seed=s, **keywords).generators)
        for s in range(100)
    ]
    assert sum(size != 1 for size in sizes) <= 5


def test_shots_at_a_hundred_qubits():
    assert 2 * StoppingRule(100, 20, 0.1, 1e-3).first + 3 * 40 + 16 <= 1200


def _with(change):
    circuit = QuantumCircuit(3, 1)
    change(circuit)
    circuit.h(0)
    return circuit


def _branch(circuit):
    with circuit.if_test((0, 1)):
        circuit.x(0)


@pytest.mark.parametrize(
    ("scrambler", "message", "readout", "keywords", "text"),
    [
        (QuantumCircuit(3), [3], [1], {}, "message qubit 3 is out of range"),
        (QuantumCircuit(3), [0], [-1], {}, "readout qubit -1 is out of range"),
        (QuantumCircuit(3), [0], [1, 1], {}, "readout qubit 1 is repeated"),
        (QuantumCircuit(3), [], [1], {}, "message is empty"),
        (QuantumCircuit(3), [0.5], [1], {}, "not a qubit index"),
        (_with(lambda c: c.rz(Parameter("theta"), 0)), [0], [1], {}, r"unbound parameters \(theta"),
        (_with(lambda c: c.reset(0)), [0], [1], {}, "reset"),
        (_with(lambda c: c.measure(0, 0)), [0], [1], {}, "mid-circuit measurement"),
        (_with(_branch), [0], [1], {}, "control flow"),
        (Operator([[1, 1], [0, 1]]), [0], [0], {}, "not a unitary"),
        ("file.qasm", [0], [1], {}, "load_circuit"),
        (QuantumCircuit(3), [0], [1], {"method": "bel"}, "did you mean 'bell'"),
        (QuantumCircuit(3), [0], [1], {"tolerance": 0}, "tolerance"),
        (QuantumCircuit(3), [0], [1], {"seed": -1}, "seed"),
        (QuantumCircuit(3), [0], [1], {"max_t": 2}, "belongs to the paper method"),
        (QuantumCircuit(3), [0], [1], {"max_queries": 10}, "max_queries=10"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(scrambler, message, readout, keywords, text):
    oracle = Oracle(QuantumCircuit(3))
    with pytest.raises(cc.InputError, match=text) as caught:
        cc.learn_decoder(scrambler, message, readout, sampler=oracle, **keywords)
    assert "\n" not in str(caught.value)
    assert oracle.usage.jobs == 0


def test_a_misspelt_keyword_is_named():
    with pytest.raises(TypeError, match="did you mean 'max_queries'"):
        cc.learn_decoder(_doped(), 0, 1, max_querys=5)


def test_final_measurements_are_dropped_with_a_note():
    measured = _doped()
    measured.measure_all()
    with pytest.warns(UserWarning, match="final measurements of 4 qubits"):
        assert_exact(cc.learn_decoder(measured, [0], [2, 3], seed=1), _doped())


def test_an_opaque_gate_needs_its_sampler():
    with pytest.raises(cc.InputError, match="'oracle' has no definition"):
        cc.learn_decoder(Gate("oracle", 2, []), 0, 1)
