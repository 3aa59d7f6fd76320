"""Work that cannot fit is refused before it starts, with the limit that it meets."""

import tracemalloc

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorEstimator, StatevectorSampler

import qiskit_cc as cc
from qiskit_cc import memory
from qiskit_cc.compression import program
from qiskit_cc.simulator.local_jobs import local_sampler, local_seconds
from tests.simulator.support import HEAVY_TASK, SMALL_TASK, heavy, linux_only, measured, python, run


@pytest.mark.slow
@linux_only
def test_a_cap_on_the_address_space_is_respected():
    code = """
import resource, psutil
from qiskit_aer import AerSimulator
import qiskit_cc as cc
from qiskit_cc.simulator.local_jobs import local_sampler
from tests.simulator.support import heavy, run
cap = psutil.Process().memory_info().vms + 2**30
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
jobs = [(None, heavy(26), 1), (AerSimulator(), heavy(27), 1), (None, heavy(2), 10**9)]
for backend, circuit, shots in jobs:
    try:
        run(local_sampler(backend), circuit, None, shots, compiled=False)
    except cc.RunError as error:
        print(error)
"""
    core, state, shots = python(code).communicate()[0].splitlines()
    assert "has 26 qubits" in core
    assert "has 27 qubits, and their state needs 2.0 GiB" in state
    assert "1,000,000,000 shots" in shots
    assert all("ulimit -v" in line and "backend=" not in line for line in (core, state, shots))


@pytest.mark.parametrize(
    ("line", "folder", "names"),
    [
        ("0::/job/step", "job", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:cpu,memory:/job/step",
            "memory/job",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_a_control_group_above_the_process_limits_it(line, folder, names, tmp_path, monkeypatch):
    (tmp_path / folder / "step").mkdir(parents=True)
    (tmp_path / folder / "step" / names[0]).write_text("max\n")
    (tmp_path / folder / names[0]).write_text(f"{100 << 20}\n")
    (tmp_path / folder / names[1]).write_text(f"{90 << 20}\n")
    (tmp_path / folder / "memory.stat").write_text(f"anon 1\n{names[2]} {30 << 20}\n")
    (tmp_path / "own").write_text(f"1:cpuset:/\n{line}\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    with pytest.raises(cc.RunError, match="container or job leaves 40 MiB"):
        local_seconds(cc.CompressedSampler(), heavy(21), None, 1)


def test_the_plan_says_what_cannot_be_simulated(monkeypatch):
    monkeypatch.setattr(memory, "room", lambda: (1 << 20, "this machine"))
    plan = cc.dry_run(cc.learn_decoder, *HEAVY_TASK)
    assert (plan.qubits, plan.local_seconds) == (24, None)
    assert "cannot be simulated here: the core" in plan.note
    assert "local time" not in str(plan)


@pytest.mark.parametrize("protocol", ["deterministic", "yoshida-kitaev"])
def test_shots_that_are_accepted_fit_to_the_end(protocol, monkeypatch):
    decoder, asked = cc.learn_decoder(*SMALL_TASK, seed=1), []
    monkeypatch.setattr(memory, "require", lambda needed, *_: asked.append(needed))
    tracemalloc.start()
    try:
        cc.run_recovery(SMALL_TASK[0], decoder, protocol=protocol, shots=500_000, seed=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < max(asked) < 5 * peak


def leave(monkeypatch, free_bytes):
    monkeypatch.setattr(memory, "_NEGLIGIBLE", 0)
    monkeypatch.setattr(memory, "room", lambda: (free_bytes, "this machine"))


@pytest.mark.parametrize("call", [cc.compress, lambda u: cc.learn_decoder(u, [0], [1])])
def test_too_many_rotations_are_refused_before_they_are_analysed(call, monkeypatch):
    leave(monkeypatch, 500_000)
    monkeypatch.setattr(program, "_TURNS_PER_CHECK", 100)
    circuit = QuantumCircuit(3)
    for _ in range(100):
        circuit.u(0.1, 0.2, 0.3, 0)
        circuit.ccx(0, 1, 2)
    with pytest.raises(cc.RunError, match=r"first 300 non-Clifford rotations.*use fewer"):
        call(circuit)


def test_the_angles_of_many_inputs_are_sized_up(monkeypatch):
    circuit, values = heavy(2, 200), np.zeros((1000, 1))
    circuit.data.insert(0, QuantumCircuit(2).rx(Parameter("a"), 0)[0])
    with monkeypatch.context() as patch:
        leave(patch, 1 << 20)
        with pytest.raises(cc.RunError, match="201 rotations for 1,000 inputs") as refusal:
            local_seconds(local_sampler(None), circuit, values, 1)
    assert "needs 7 MiB" in str(refusal.value)
    tracemalloc.start()
    try:
        local_seconds(local_sampler(None), circuit, values, 1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 4 << 20 < peak < 12 << 20


@pytest.mark.parametrize("keywords", [{"backend": "aer"}, {"sampler": StatevectorSampler()}])
def test_a_circuit_too_wide_to_run_whole_runs_when_the_advice_is_followed(keywords):
    task = cc.random_doped_clifford(24, 2, model="brickwork", depth=2, seed=1), [0], "0-2"
    with pytest.raises(cc.RunError, match="leave out the backend and sampler"):
        cc.learn_decoder(*task, seed=1, **keywords)
    assert cc.learn_decoder(*task, seed=1).doubts == ()


def test_a_state_too_wide_for_an_estimator_is_refused():
    with pytest.raises(cc.RunError, match=r"48 qubits.*leave out the estimator"):
        run(StatevectorEstimator(), QuantumCircuit(48), "Z" * 48)


def test_cores_too_wide_for_an_inner_sampler_run_without_it():
    circuit = QuantumCircuit(50)
    circuit.rx(0.3, range(45))
    circuit = measured(circuit, range(50))
    with pytest.raises(cc.RunError, match="leave out inner="):
        cc.CompressedSampler(StatevectorSampler()).run([circuit])
    assert cc.CompressedSampler().run([circuit], shots=1).result()[0].metadata["core_qubits"] == 1
