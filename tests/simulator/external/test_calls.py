"""Long calls of other libraries run in a second process, which a signal ends."""

import signal

import psutil
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.primitives import StatevectorEstimator
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import qiskit_cc as cc
from qiskit_cc.simulator.external import run as calls
from qiskit_cc.simulator.local_jobs import local_sampler
from tests.simulator.support import COMMAND, heavy, linux_only, one_x, python, run
from tests.support.commands import wait_until, workers_of


@pytest.mark.slow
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
@linux_only
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_signal_ends_a_long_run_of_aer_and_its_process(name, status):
    """The run would take an hour, so the limits only keep a broken test from hanging."""
    qasm2.dump(cc.random_doped_clifford(12, 20, seed=1), "u.qasm")
    words = "decode u.qasm --message 0 --readout 4-11 --backend aer --method bell"
    process = python(COMMAND, *words.split())
    try:
        wait_until(lambda: workers_of(process), process)
        (worker,) = workers_of(process)
        wait_until(lambda: any("qiskit_aer" in m.path for m in worker.memory_maps()), process)
        process.send_signal(getattr(signal, name))
        err = process.communicate(timeout=30)[1]
    finally:
        process.kill()
    assert process.returncode == status
    assert "will take minutes" in err
    assert "Traceback" not in err
    psutil.wait_procs([worker], timeout=2)
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE
