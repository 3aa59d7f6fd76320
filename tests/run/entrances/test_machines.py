"""A journal serves the machine that it was made on and no other, and a result names its own."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.quantum_info import Clifford
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.noise import ReadoutError, amplitude_damping_error
from qiskit_aer.primitives import EstimatorV2, SamplerV2

import qiskit_cc as cc
from qiskit_cc.files.circuits import circuit_bytes
from tests.support.cases import ROOT, depolarising, noisy
from tests.support.commands import run
from tests.support.reference import assert_exact

pytestmark = pytest.mark.filterwarnings(
    "ignore:reusing the finished jobs", "ignore:Qiskit backend .* no QubitProperties"
)

SCRAMBLER = cc.random_doped_clifford(2, 0, seed=3)
TASK = ["u.qasm", "--message", "0", "--readout", "0-1", "--seed", "1"]


@pytest.fixture(autouse=True)
def _scrambler():
    Path("u.qasm").write_bytes(circuit_bytes(SCRAMBLER, "qasm2"))


@cache
def decoder():
    return cc.learn_decoder(SCRAMBLER, [0], [0, 1], seed=1)


def recover(journal="run.json", **machine):
    return cc.run_recovery(SCRAMBLER, decoder(), shots=100, seed=1, journal=journal, **machine)


def aer_sampler(rate):
    model = noisy(rate).options.noise_model
    return SamplerV2(options={"backend_options": {"noise_model": model}})


def couplers(x):
    return CouplingMap.from_full(6) if x > 0.1 else CouplingMap.from_line(6)


def passes(level=1, **keywords):
    usual = {"coupling_map": CouplingMap.from_line(6), "basis_gates": ["rz", "sx", "x", "cx"]}
    manager = generate_preset_pass_manager(level, **usual | {"seed_transpiler": 1} | keywords)
    return {"backend": "aer", "pass_manager": manager}


def preset(level):
    backend = depolarising(0.01, 5)
    manager = generate_preset_pass_manager(level, backend, seed_transpiler=1)
    return {"backend": backend, "pass_manager": manager}


MACHINES = {
    "aer": lambda x: {"backend": noisy(x)},
    "damping": lambda x: {"backend": noisy(one_qubit=amplitude_damping_error(x))},
    "readout": lambda x: {"backend": noisy(readout=ReadoutError([[1 - x, x], [x, 1 - x]]))},
    "aer's couplers": lambda x: {"backend": noisy(0.1, coupling_map=couplers(x))},
    "truncation": lambda x: {
        "backend": AerSimulator(
            method="matrix_product_state", matrix_product_state_truncation_threshold=3 * x
        )
    },
    "calibration": lambda x: {"backend": depolarising(x, 5)},
    "aer from a device": lambda x: {"backend": AerSimulator.from_backend(depolarising(x, 4))},
    "aer sampler": lambda x: {"sampler": aer_sampler(x)},
    "backend sampler": lambda x: {"sampler": BackendSamplerV2(backend=noisy(x))},
    "inner sampler": lambda x: {"sampler": cc.CompressedSampler(aer_sampler(x))},
    "own sampler": lambda x: {
        "backend": depolarising(0.01, 5),
        "sampler": cc.CompressedSampler.from_backend(depolarising(x, 5)),
    },
    "level 0": lambda x: preset(int(x > 0.1)),
    "level 2": lambda x: preset(2 + (x > 0.1)),
    "level 3": lambda x: preset(3 - (x > 0.1)),
    "routing": lambda x: passes(routing_method="basic" if x > 0.1 else "sabre"),
    "couplers": lambda x: passes(coupling_map=couplers(x)),
    "basis": lambda x: passes(basis_gates=["rz", "sx", "x", "cz" if x > 0.1 else "cx"]),
    "approximation": lambda x: passes(2, approximation_degree=1 - x),
}


@pytest.mark.first_is_quick
@pytest.mark.parametrize("name", MACHINES)
def test_a_journal_serves_the_same_machine_and_refuses_another(name):
    used = MACHINES[name](0.01)
    first, stored = recover(**used), Path("run.json").read_bytes()
    for same in (used, MACHINES[name](0.01)):
        assert recover(**same).fidelity == first.fidelity
    with pytest.raises(cc.InputError, match=r"(noise|pass_manager) is '\w+' there"):
        recover(**MACHINES[name](0.2))
    assert Path("run.json").read_bytes() == stored


IN_ANOTHER_PROCESS = ("aer", "damping", "aer sampler", "own sampler", "level 2", "routing")


def recover_on_several():
    for name in IN_ANOTHER_PROCESS:
        recover(f"{name}.json", **MACHINES[name](0.01))
    return {path.name: path.read_bytes() for path in Path().glob("*.json")}


@pytest.mark.slow
def test_another_process_builds_the_same_machines():
    stored = recover_on_several()
    code = (
        "from tests.support import offline; offline.install(); "
        f"from {__name__} import recover_on_several; recover_on_several()"
    )
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONHASHSEED": "7"}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
    assert {path.name: path.read_bytes() for path in Path().glob("*.json")} == stored


@pytest.mark.parametrize("journal", [True, "run.json"])
def test_an_exact_sampler_does_not_answer_for_its_noisy_backend(journal):
    backend = depolarising(0.1, 5)
    exact = recover(journal, backend=backend, sampler=cc.CompressedSampler())
    with pytest.raises(cc.InputError, match="sampler is 'CompressedSampler' there"):
        recover(journal, backend=backend)
    fresh = recover(False, backend=backend)
    assert fresh.fidelity < exact.fidelity == 1
    assert fresh.to_dict()["provenance"]["options"] != exact.to_dict()["provenance"]["options"]
    assert "without noise" in str(exact)
    assert "without noise" not in str(fresh)


def test_learning_refuses_the_journal_of_another_noise_model():
    def learn(rate):
        backend = depolarising(rate, 4)
        return cc.learn_decoder(SCRAMBLER, [0], [0, 1], backend=backend, seed=1, journal="run.json")

    assert learn(0.001) == learn(0.001)
    with pytest.raises(cc.InputError, match="noise is"):
        learn(0.02)


@pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")
@pytest.mark.parametrize(("first", "second"), [(2000, 20_000), (2000, None), (None, 2000)])
def test_a_journal_refuses_other_tomography_shots(first, second):
    def learn(shots):
        scrambler = cc.haar_brickwork(2, 1, seed=1)
        return cc.learn_unitary(scrambler, tomography_shots=shots, seed=1, journal="run.json")

    learned = learn(first)
    with pytest.raises(cc.InputError, match="tomography_shots"):
        learn(second)
    assert learn(first).usage == learned.usage
    assert learned.provenance["options"].get("tomography_shots") == first


def test_a_run_adds_no_shots_to_counts_from_elsewhere():
    experiment = cc.Experiment(SCRAMBLER, [0], [0, 1], backend="fake_manila", seed=1)
    experiment.tell(cc.CompressedSampler(seed=1).run(experiment.ask()).result())
    experiment.save("run.json")
    stored = Path("run.json").read_bytes()
    with pytest.raises(cc.InputError, match="run elsewhere"):
        cc.learn_decoder(SCRAMBLER, [0], [0, 1], backend="fake_manila", seed=1, journal="run.json")
    assert Path("run.json").read_bytes() == stored


def test_told_counts_are_taken_as_noisy():
    scrambler, rng = cc.random_doped_clifford(3, 1, seed=2), np.random.default_rng(1)
    experiment = cc.Experiment(scrambler, [0], [1, 2], seed=1)
    while pubs := experiment.ask():
        (result,) = cc.CompressedSampler(seed=1).run(pubs).result()
        bits = result.data.bits.to_bool_array(order="big")
        experiment.tell((bits ^ (rng.random(bits.shape) < 0.02)).astype(int).tolist())
    assert_exact(experiment.decoder(), scrambler)
    assert "elsewhere, with counts taken as noisy" in str(experiment.decoder())


@pytest.mark.slow
def test_counts_with_no_error_give_the_noisy_method_the_whole_group():
    scrambler = cc.random_doped_clifford(80, 40, seed=1)
    decoder = cc.learn_decoder(scrambler, [0], "40-79", method="robust", noiseless=False, seed=1)
    assert len(decoder.generators) == 40


def test_a_noisy_estimator_is_never_left_unused():
    model = noisy(0.1).options.noise_model
    estimator = EstimatorV2(options={"backend_options": {"noise_model": model}})
    for machine in ({}, {"backend": noisy(0.1)}, {"sampler": StatevectorSampler()}):
        with pytest.raises(cc.InputError, match="leave estimator out"):
            recover(False, estimator=estimator, **machine)
    with pytest.raises(cc.InputError, match="an Estimator gives none"):
        cc.learn_decoder(SCRAMBLER, [0], [0, 1], estimator=estimator)


def machine_of(outcome):
    """The machine of the last result that was printed."""
    return [line for line in outcome.out.splitlines() if line.split()[:1] == ["machine"]][-1]


def test_each_command_names_its_machine_and_writes_v_on_the_scramblers_qubits():
    words = ["--backend", "fake_manila", "-o", "d.json", "--circuit", "v.qasm"]
    assert machine_of(run("decode", *TASK, *words)).endswith("fake_manila")
    assert Clifford(cc.load_circuit("v.qasm")) == cc.Decoder.load("d.json").clifford
    assert "fake_manila" in str(cc.Decoder.load("d.json"))
    assert "without noise" in machine_of(run("recover", "u.qasm", "--decoder", "d.json"))
    assert "without noise" in machine_of(run("recover", *TASK, "--informed"))
    assert "without noise" in machine_of(run("tomography", "u.qasm", "--seed", "1"))


def test_a_recovery_records_its_seed():
    assert recover(False).to_dict()["provenance"]["seed"] == 1
    for flags in ([], ["--informed"]):
        assert run("recover", *TASK, *flags, "--json").json["provenance"]["seed"] == 1


def test_a_journal_of_learning_is_refused_for_that_cause():
    assert run("decode", *TASK, "--journal", "run.json").status == 0
    run("recover", *TASK, "--informed", "--journal", "run.json").assert_refused("holds learning")
