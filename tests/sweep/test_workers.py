"""Local processes and Dask, killed midway or started from unusual places."""

import json
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from qiskit import QuantumCircuit

import qiskit_cc as cc
from tests.support.cases import ROOT
from tests.support.commands import run, start, wait_until, workers_of
from tests.sweep.cases import CONFIG, RESULTS, written


def lines():
    return RESULTS.read_text().count("\n") if RESULTS.exists() else 0


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "c.toml").write_text(CONFIG)
    assert run("sweep", folder / "c.toml", "-o", folder, "--workers", "1").status == 0
    return (folder / "results.csv").read_bytes()


@pytest.mark.slow
def test_resume_after_a_kill_with_other_workers(undisturbed):
    process = start("sweep", written(CONFIG), "-o", "out", "--workers", "2")
    wait_until(lambda: lines() > 3, process)
    children = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    wait_until(lambda: all(not c.is_running() or c.status() == "zombie" for c in children))
    assert lines() < 41
    with RESULTS.open("a") as file:
        file.write("2,6,3,1,3,sandw")
    assert run("sweep", "c.toml", "-o", "out", "--workers", "2").status == 0
    assert RESULTS.read_bytes() == undisturbed


@pytest.mark.slow
def test_a_killed_local_worker_loses_nothing(undisturbed):
    process = start("sweep", written(CONFIG), "-o", "out", "--workers", "1")
    wait_until(lambda: lines() > 2, process)
    workers_of(process)[0].kill()
    assert process.wait() == 0
    assert RESULTS.read_bytes() == undisturbed


@pytest.mark.slow
def test_a_dask_cluster_with_a_worker_killed_midway(undisturbed):
    from distributed import Client

    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = [
        start("scheduler", *local, "--port", "0", "--scheduler-file", "s.json", module="dask")
    ]
    try:
        wait_until(
            lambda: Path("s.json").exists() and Path("s.json").read_text().endswith("}"), *processes
        )
        address = json.loads(Path("s.json").read_text())["address"]
        processes += [
            start("worker", address, *local, "--nthreads", "1", "--no-nanny", module="dask")
            for _ in range(2)
        ]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        processes.append(start("sweep", written(CONFIG), "-o", "out", "--scheduler", address))
        wait_until(lambda: lines() > 3, *processes)
        processes[1].kill()
        assert lines() < 41
        assert processes[-1].wait() == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert RESULTS.read_bytes() == undisturbed


def output_of(script):
    """The words that a user's script prints. It has to end without a word on standard error."""
    Path("script.py").write_text(script)
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "script.py"], env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.stderr == ""
    return done.stdout.split()


@pytest.mark.slow
def test_a_plain_script_with_a_gate_of_its_own_runs_once():
    script = (
        "import qiskit_cc as cc\n"
        "from qiskit.circuit import Gate, QuantumCircuit\n"
        "class Mine(Gate):\n"
        "    def _define(self):\n"
        "        self.definition = QuantumCircuit(2)\n"
        "        self.definition.swap(0, 1)\n"
        "print('started')\n"
        "config = {'circuits': {'mine': Mine('mine', 2, [])}, 'readout': 1, 'formats': 'svg'}\n"
        "print(cc.run_sweep(config, 'out').rows[0]['fidelity'])\n"
    )
    assert output_of(script) == ["started", "1.0"]
    assert Path("out/fidelity.svg").exists()


UNUSUAL_CALLERS = """
import multiprocessing, pickle, sys
from concurrent.futures import ThreadPoolExecutor
import qiskit_cc as cc
import qiskit_cc.sweep.run

qiskit_cc.sweep.run.write_figures = lambda *_: []

def sweep(folder):
    given = {"n": 2, "t": 0, "readout_size": 2, "instances": 1}
    return cc.run_sweep(given, folder, workers=1).rows[0]["fidelity"]

if __name__ == "__main__":
    script = sys.modules["__main__"]
    with multiprocessing.Pool(1) as pool:
        print(*pool.map(sweep, "a"))
    with ThreadPoolExecutor(2) as pool:
        print(*pool.map(sweep, "bc"))
    print(sys.modules["__main__"] is script, pickle.loads(pickle.dumps(sweep)) is sweep)
"""


@pytest.mark.slow
def test_sweeps_inside_a_pool_and_in_two_threads():
    assert output_of(UNUSUAL_CALLERS) == ["1.0", "1.0", "1.0", "True", "True"]


@pytest.mark.slow
def test_a_dask_worker_with_several_threads_keeps_each_note_in_its_row():
    from distributed import LocalCluster

    busy, idle = QuantumCircuit(2), QuantumCircuit(2)
    busy.swap(0, 1)
    idle.h(1)
    given = {"circuits": {"busy": busy, "idle": idle}, "readout": 1, "instances": 4}
    local = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=4, processes=False, **local) as cluster:
        report = cc.run_sweep(given, "out", scheduler=cluster.scheduler_address)
    assert ["idle" in (row["note"] or "") for row in report.rows] == [False] * 4 + [True] * 4
