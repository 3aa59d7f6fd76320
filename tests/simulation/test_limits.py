"""Memory, time, progress, Ctrl-C and the causes that failures name."""

import gc
import os
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import psutil
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Parameter, ParameterVector
from qiskit.primitives import BaseSamplerV2, StatevectorEstimator, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import qiskit_cc as cc
from qiskit_cc import memory, progress
from qiskit_cc.compiling import transpiling
from qiskit_cc.simulation import analysis_cache
from qiskit_cc.simulation.external import calls
from qiskit_cc.simulation.external import run as whole
from qiskit_cc.simulation.local_jobs import local_sampler, local_seconds, run_locally
from tests.simulation.support import measured, one_copy
from tests.support.cases import ROOT
from tests.support.commands import wait_until

ANGLES = ParameterVector("a", 16)
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and signals")


def heavy(n, t=None):
    circuit = cc.random_doped_clifford(n, t or 20 * n, model="brickwork", depth=2 * n, seed=1)
    return measured(circuit, range(n))


def run(sampler, *pub, **options):
    return run_locally(sampler, pub, np.random.default_rng(1), **options)[0]


def python(code, *words):
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, words)],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@linux_only
def test_a_cap_on_the_address_space_is_respected():
    code = """
import resource, psutil
from qiskit_aer import AerSimulator
from tests.simulation.test_limits import *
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


def test_a_wide_clifford_needs_no_state_vector_on_aer():
    circuit = QuantumCircuit(60)
    circuit.h(0)
    circuit.rz(Parameter("a"), 0)
    circuit.h(0)
    circuit.cx(0, range(1, 60))
    circuit, sampler = measured(circuit, [59]), local_sampler(AerSimulator())
    assert run(sampler, circuit, [np.pi], 5).data.c.get_counts() == {"1": 5}
    with pytest.raises(cc.RunError, match="60 qubits"):
        local_seconds(sampler, circuit, [1.0], 5)


def test_estimates_follow_the_work():
    class Unknown(BaseSamplerV2):
        def run(self, pubs, *, shots=None):
            raise NotImplementedError

    small, large = heavy(6), heavy(20)
    for sampler in (local_sampler(None), local_sampler(AerSimulator()), StatevectorSampler()):
        assert local_seconds(sampler, small, None, 10) < 0.3
        assert 1 < local_seconds(sampler, large, None, 10) < 300
    assert local_seconds(Unknown(), small, None, 10) is None


def test_estimating_and_running_read_a_circuit_once(monkeypatch):
    gc.collect()
    reads, read = [], analysis_cache.parse
    monkeypatch.setattr(analysis_cache, "parse", lambda *args: reads.append(1) or read(*args))
    circuit, sampler, before = heavy(3), local_sampler(None), len(analysis_cache._kept)
    local_seconds(sampler, circuit, None, 10)
    assert run(sampler, circuit, None, 10).data.c == run(sampler, circuit, None, 10).data.c
    assert len(reads) == 1
    del circuit
    gc.collect()
    assert len(analysis_cache._kept) <= before


@pytest.mark.parametrize("backend", [None, AerSimulator()])
def test_progress_rises_to_the_whole(backend, monkeypatch):
    monkeypatch.setattr(progress, "_EVERY_SECONDS", 0)
    monkeypatch.setattr(whole, "_SLICE_SECONDS", 1e-9)
    circuit, heard = heavy(3), []
    circuit.data.insert(0, QuantumCircuit(3).rx(Parameter("a"), 0)[0])
    run(local_sampler(backend), circuit, np.ones((5, 1)), 10, progress=heard.append)
    shares = [int(text.split()[1].rstrip("%")) for text in heard]
    assert (len(set(shares)) >= 5, shares[-1]) == (True, 100)
    assert shares == sorted(shares)


def test_another_process_gives_the_same_results_and_errors(monkeypatch):
    circuit, sampler = heavy(3), local_sampler(AerSimulator())
    here = run(sampler, circuit, None, 100).data.c
    monkeypatch.setattr(calls, "_UNINTERRUPTED_SECONDS", 0)
    monkeypatch.setattr(calls, "call_once", None)
    assert run(sampler, circuit, None, 100).data.c == here
    assert run(StatevectorEstimator(), QuantumCircuit(1).compose(one_x()), "Z").data.evs == -1
    with pytest.raises(cc.RunError, match="invalid instructions"):
        run(SamplerV2.from_backend(AerSimulator(method="stabilizer")), circuit, None, 1)


@pytest.mark.slow
def test_a_large_circuit_is_routed_alike_in_another_process(monkeypatch):
    device = GenericBackendV2(7, coupling_map=CouplingMap.from_line(7), seed=1)
    circuit = measured(one_copy(cc.random_doped_clifford(4, 2, seed=1), ANGLES), [3, 1])
    monkeypatch.setattr(transpiling, "_MOST_SEEDS", 1)
    here = transpiling.compile_for(circuit, device, 2)
    monkeypatch.setattr(transpiling, "_UNINTERRUPTED", 0)
    monkeypatch.setattr(transpiling, "_LONG", 0)
    monkeypatch.setattr(transpiling, "_stock", partial(only_level_1, transpiling._stock))
    with pytest.warns(UserWarning, match="two-qubit gates for .* will take"):
        there = transpiling.compile_for(circuit, device, 2)
    assert (there, list(there.parameters)) == (here, list(here.parameters))
    assert there.layout.final_index_layout() == here.layout.final_index_layout()
    assert there.layout.initial_index_layout() == here.layout.initial_index_layout()


def only_level_1(stock, target, level, *seed):
    assert level == 1, "routing was to be left to the other process"
    return stock(target, level, *seed)


def one_x():
    circuit = QuantumCircuit(1, name="custom")
    circuit.x(0)
    return circuit


def test_transpiling_is_advised_only_when_it_would_help():
    circuit = QuantumCircuit(1)
    circuit.append(one_x().to_gate(), [0])
    with pytest.raises(cc.RunError, match=r"custom.*pass backend="):
        run(SamplerV2(), measured(circuit, [0]), None, 1, compiled=False)

    class Broken(BaseSamplerV2):
        def run(self, pubs, *, shots=None):
            raise self.error

    for Broken.error, text in ((OSError("disk full"), "disk full$"), (MemoryError(), "of memory")):
        with pytest.raises(cc.RunError, match=text) as caught:
            run(Broken(), heavy(2), None, 1, compiled=False)
        assert "backend=" not in str(caught.value)
    with pytest.raises(cc.RunError, match="ran out of memory") as caught:
        cramped = SamplerV2.from_backend(AerSimulator(max_memory_mb=1, method="statevector"))
        run(cramped, heavy(18), None, 1, compiled=False)
    assert "unsigned byte" not in str(caught.value)


_COMMAND = "import sys; from qiskit_cc.cli.main import main; sys.exit(main())"


@linux_only
@pytest.mark.parametrize("module", ["numpy", "stim"])
def test_ctrl_c_during_start_up(module):
    code = f"""
import os, signal, sys
def hook(event, args):
    if event == "import" and args[0] == {module!r}:
        os.kill(os.getpid(), signal.SIGINT)
sys.addaudithook(hook)
{_COMMAND}"""
    process = python(code, "--version")
    out, err = process.communicate()
    assert (process.returncode, out) == (130, "")
    assert err.startswith("qiskit-cc: interrupted")
    assert err.count("\n") == 1


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_signal_ends_a_long_run_of_aer_and_its_process(name, status):
    """The run would take an hour, so the limits only keep a broken test from hanging."""
    qasm2.dump(cc.random_doped_clifford(12, 20, seed=1), "u.qasm")
    words = "decode u.qasm --message 0 --readout 4-11 --backend aer --method bell"
    process = python(_COMMAND, *words.split())
    try:
        wait_until(psutil.Process(process.pid).children, process)
        (worker,) = psutil.Process(process.pid).children()
        wait_until(lambda: any("qiskit_aer" in m.path for m in worker.memory_maps()), process)
        process.send_signal(getattr(signal, name))
        err = process.communicate(timeout=30)[1]
    finally:
        process.kill()
    assert process.returncode == status
    assert "will take about" in err
    assert "Traceback" not in err
    psutil.wait_procs([worker], timeout=2)
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE
