from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RXGate, RZZGate
from qiskit.primitives import StatevectorEstimator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Clifford, random_unitary
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import ReadoutError, amplitude_damping_error, coherent_unitary_error
from qiskit_aer.primitives import EstimatorV2, SamplerV2

import qiskit_cc as cc
from qiskit_cc.run.compiler import Compiler
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.settings import Settings
from tests.support import reference
from tests.support.cases import Oracle, noisy

SCRAMBLER = cc.random_doped_clifford(3, 2, model="brickwork", seed=1)
_DAMPING = amplitude_damping_error(0.01)
NOISES = {
    "depolarising": {"two_qubit": 0.015},
    "damping": {"two_qubit": _DAMPING.tensor(_DAMPING)},
    "readout": {"readout": ReadoutError([[0.99, 0.01], [0.08, 0.92]])},
    "coherent": {
        "two_qubit": coherent_unitary_error(RZZGate(0.03).to_matrix()),
        "one_qubit": coherent_unitary_error(RXGate(0.01).to_matrix()),
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("method", ["auto", "robust"])
def test_the_group_is_exact_under_each_noise(noise, method):
    backend = noisy(**NOISES[noise])
    decoder = cc.learn_decoder(SCRAMBLER, [0], [2, 1], method=method, backend=backend, seed=1)
    reference.assert_exact(decoder, SCRAMBLER)
    assert decoder.method == method.replace("auto", "spectral")
    assert len(decoder.signals) == len(decoder.confidences) == len(decoder.generators) > 0
    assert 0.5 < min(decoder.signals) < 1
    assert min(decoder.confidences) > 0.999


@pytest.mark.slow
def test_fake_marrakesh():
    scrambler = cc.random_doped_clifford(4, 2, model="brickwork", seed=4)
    decoder = cc.learn_decoder(scrambler, [0], [1, 2, 3], backend="fake_marrakesh", seed=4)
    reference.assert_exact(decoder, scrambler)
    assert decoder.usage.shots <= 20_000
    assert decoder.usage.jobs <= 3
    assert decoder.fidelity == 1
    assert (
        0.88 <= cc.run_recovery(scrambler, decoder, backend="fake_marrakesh", seed=4).fidelity < 1
    )

    for circuit in (decoder.circuit, cc.recovery_circuit(scrambler, decoder)):
        assert circuit.num_qubits == 156
        assert set(circuit.count_ops()) <= {"rz", "sx", "x", "cz", "barrier", "measure"}
    layout, device = decoder.circuit.layout, Clifford(decoder.circuit)
    starts, ends = layout.initial_index_layout(filter_ancillas=True), layout.final_index_layout()
    for pauli, image in zip(decoder.generators, decoder.images, strict=True):
        assert pauli.apply_layout(ends, 156).evolve(device, frame="h") == image.apply_layout(
            starts, 156
        )


def test_the_local_model_has_the_noise_of_the_whole_snapshot():
    machine, circuit = Machine(Settings(backend="fake_manila")), QuantumCircuit(3)
    circuit.x(0)
    for _ in range(15):
        circuit.cx([0, 1], [1, 2])
        circuit.barrier()
    circuit.measure_all()
    compiled = machine.compiler.compile(circuit)
    # Aer's model has only the figures of a Target, and takes T2 as it is reported.
    plain = SimpleNamespace(target=machine.device.target)
    ours = cc.CompressedSampler.from_backend(plain, seed=1)
    shares = []
    for sampler in (ours, SamplerV2.from_backend(machine.device, seed=1)):
        counts = sampler.run([compiled], shots=40_000).result()[0].data.meas.get_int_counts()
        shares.append(np.array([counts.get(value, 0) for value in range(8)]) / 40_000)
    assert shares[0].max() < 0.9
    assert np.abs(shares[0] - shares[1]).max() < 0.015


@pytest.mark.slow
def test_a_wide_clifford_under_noise():
    scrambler = cc.random_doped_clifford(10, 0, model="brickwork", depth=2, seed=1)
    backend = noisy(0.005, method="stabilizer")
    decoder = cc.learn_decoder(scrambler, [9], range(4, 10), backend=backend, seed=1)
    assert len(decoder.generators) == 12
    assert decoder.generators.evolve(Clifford(scrambler), frame="h") == decoder.images


@pytest.mark.parametrize("method", ["bell", "paper"])
def test_an_exact_method_is_doubted_under_noise(method):
    with pytest.warns(cc.DoubtWarning) as caught:
        decoder = cc.learn_decoder(
            SCRAMBLER, [0], [2, 1], method=method, backend=noisy(0.02), seed=1
        )
    assert 2 ** len(decoder.generators) < len(reference.preserved(SCRAMBLER, [2, 1]))
    ours = [str(warning.message) for warning in caught if warning.category is cc.DoubtWarning]
    assert ours == list(decoder.doubts)
    assert "only without noise" in str(decoder)


def test_a_group_that_noise_has_shrunk_says_so():
    decoder = cc.learn_decoder(SCRAMBLER, [0], [2, 1], backend=noisy(0.3), shots=256, seed=1)
    assert 2 ** len(decoder.generators) < len(reference.preserved(SCRAMBLER, [2, 1]))
    assert "lost in the noise, so the group may be larger" in decoder.caveats[0]
    assert decoder.caveats[0] in str(decoder)
    assert decoder.advice.startswith("too much noise")


@pytest.mark.first_is_quick
@pytest.mark.parametrize("t", range(5))
@pytest.mark.parametrize("estimator", [None, StatevectorEstimator(seed=1)])
def test_an_unknown_sampler_is_taken_to_be_noisy(t, estimator):
    secret = cc.random_doped_clifford(5, t, model="interleaved", seed=t)
    oracle = Oracle(secret)
    scrambler = secret if estimator else oracle.gate
    decoder = cc.learn_decoder(
        scrambler, [0], [4, 0, 2], sampler=oracle, estimator=estimator, seed=1
    )
    assert decoder.method == ("robust" if decoder.rank == 2 else "spectral")
    assert decoder.signals == (1,) * len(decoder.generators)
    reference.assert_exact(decoder, secret)


def test_a_coherence_close_to_one_is_still_rejected():
    circuit = QuantumCircuit(1)
    circuit.rz(np.arcsin(0.2**0.5), 0)
    decoder = cc.learn_decoder(circuit, 0, 0, noiseless=False, seed=1)
    assert decoder.generators.to_labels() == ["Z"]
    assert "rejected narrowly" in decoder.caveats[0]


def test_without_noise_a_pauli_with_no_signal_is_no_doubt():
    haar = random_unitary(16, seed=1)
    assert cc.learn_decoder(haar, 0, [1, 2], method="robust", seed=1).doubts == ()


def test_a_noisy_estimator_alone_is_refused():
    with pytest.raises(cc.InputError, match="an Estimator gives none"):
        cc.learn_decoder(SCRAMBLER, 0, [2], estimator=EstimatorV2.from_backend(noisy(0.01)), seed=1)


def test_auto_knows_which_runs_are_noiseless():
    exact = [
        {},
        {"backend": "aer"},
        {"backend": AerSimulator()},
        {"sampler": cc.CompressedSampler(SamplerV2())},
    ]
    model = noisy(0.01).options.noise_model
    inexact = [
        {"backend": "fake_manila"},
        {"backend": "ibm_anything"},
        {"backend": noisy(0.01)},
        {"sampler": SamplerV2(options={"run_options": {"noise_model": model}})},
        {"sampler": SamplerV2(options={"backend_options": {"noise_model": model}})},
        {"sampler": cc.CompressedSampler(SamplerV2.from_backend(noisy(0.01)))},
    ]
    assert [Machine(Settings(**where)).known_exact for where in exact + inexact] == [True] * 4 + [
        False
    ] * 6


def test_learn_unitary_through_noise():
    scrambler = cc.random_doped_clifford(2, 1, seed=1)
    with pytest.warns(cc.DoubtWarning, match="measured fidelity"):
        learned = cc.learn_unitary(scrambler, backend=noisy(0.015), seed=1)
    assert learned.num_core_qubits == 1
    assert reference.process_fidelity(learned.to_circuit(), scrambler) > 0.99


@pytest.mark.parametrize("options", [{}, {"twirling": True, "dynamical_decoupling": True}])
def test_recovery_on_a_fake_follows_the_seed(options):
    scrambler = cc.random_doped_clifford(2, 0, seed=1)
    decoder = cc.learn_decoder(scrambler, [0], [0, 1], seed=1)
    results = [
        cc.run_recovery(scrambler, decoder, backend="fake_manila", shots=1000, seed=1, **options)
        for _ in range(2)
    ]
    assert results[0] == results[1]
    assert 0.7 < results[0].fidelity < 1
    assert results[0].usage.shots == (1024 if options else 1000)


def test_dead_couplers_are_avoided():
    backend = GenericBackendV2(5, coupling_map=CouplingMap.from_ring(5), seed=1)
    for pair in ((0, 1), (1, 0)):
        backend.target.update_instruction_properties("cx", pair, InstructionProperties(1e-7, 1.0))
    ring = QuantumCircuit(5)
    ring.cx(range(5), [1, 2, 3, 4, 0])
    compiled = Compiler(Settings(backend=backend)).compile(ring)
    used = {frozenset(compiled.find_bit(q).index for q in op.qubits) for op in compiled.data}
    assert frozenset({0, 1}) not in used


@pytest.mark.parametrize(
    ("keywords", "text"),
    [
        ({"backend": "fake_marakesh"}, "did you mean 'fake_marrakesh'"),
        ({"backend": "fake_manila"}, "needs 6 qubits but fake_manila has 5"),
        ({"backend": SamplerV2()}, "as sampler="),
        ({"sampler": AerSimulator()}, "as backend="),
        ({"twirling": True}, "apply to an IBM device"),
    ],
)
def test_unusable_backends(keywords, text):
    with pytest.raises(cc.InputError, match=text):
        cc.learn_decoder(SCRAMBLER, [0], [1], **keywords)


def test_a_pair_with_no_signal_of_its_own_is_no_entry():
    """Here a bucket shows such a pair once its first term is taken out."""
    scrambler = cc.random_doped_clifford(3, 3, model="interleaved", seed=5)
    decoder = cc.learn_decoder(scrambler, [0], [1, 2], backend="fake_guadalupe", seed=1)
    true = reference.decoded_fidelity(scrambler, decoder)
    assert true == pytest.approx(reference.best_two_pairs(scrambler, 0, [1, 2]))


def test_a_small_budget_is_not_blamed_on_noise():
    scrambler = cc.random_doped_clifford(6, 2, seed=2)
    call = partial(cc.learn_decoder, scrambler, [0], "2-5", noiseless=False, seed=1)
    advice = call(max_queries=200).advice
    assert advice.startswith("too few shots")
    assert "max_queries" in advice
    assert call(max_queries=400).advice is None  # As it advises.
