"""Work in a child process, and in a forked one."""

import os
import signal
import subprocess
import sys
import threading

import pytest

import qiskit_cc as cc
from qiskit_cc.processes import in_child
from tests.simulator.support import COMMAND, linux_only, python
from tests.support.cases import ROOT


@linux_only
@pytest.mark.parametrize(("name", "cause"), [("SIGKILL", "lack of memory"), ("SIGTERM", "crashed")])
def test_the_death_of_the_child_is_an_error(name, cause):
    with pytest.raises(cc.RunError, match=cause):
        list(in_child(signal.raise_signal, [getattr(signal, name)]))


def test_work_that_ends_the_child_with_a_status_is_not_repeated_here():
    """That is how Windows reports a crash."""
    with pytest.raises(cc.RunError, match=r"crashed \(EXIT\(3\)\)"):
        list(in_child(os._exit, [3]))


def test_only_work_that_cannot_be_sent_is_done_here():
    there, here = in_child(lambda _: os.getpid(), [None, threading.Lock()])
    assert here == os.getpid() != there


_FORKED = """
import multiprocessing, sys
from qiskit import transpile
from qiskit.circuit.library import quantum_volume
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

def work(_):
    import qiskit_cc as cc
    scrambler = cc.random_doped_clifford(3, 1, seed=4)
    decoder = cc.learn_decoder(scrambler, [0], "1-2", seed=1, backend="aer")
    noisy = cc.run_recovery(scrambler, decoder, backend="fake_guadalupe", shots=200, seed=1)
    return decoder.images.to_labels(), noisy.fidelity, use_threads()

def use_threads():
    circuit = quantum_volume(5, seed=1)
    circuit.measure_all()
    line = CouplingMap.from_line(5)
    circuit = transpile(circuit, coupling_map=line, basis_gates=["u", "cx"], seed_transpiler=1)
    simulator = AerSimulator(statevector_parallel_threshold=2, seed_simulator=1)
    return simulator.run(circuit, shots=10).result().get_counts()

if sys.argv[1] == "before":
    work(0)
use_threads()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map_async(work, [0]).get(120) == [work(0)])
"""


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize("first_use", ["before", "after"])
def test_a_forked_pool_works_after_the_parent_has_started_its_threads(first_use):
    """The limit on the wait only keeps a broken test from hanging."""
    threads = {"RAYON_NUM_THREADS": "2", "OMP_NUM_THREADS": "2", "QISKIT_IN_PARALLEL": "FALSE"}
    environment = {**os.environ, **threads, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", _FORKED, first_use]
    finished = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert finished.stdout == "True\n", finished.stderr


@linux_only
@pytest.mark.parametrize("module", ["numpy", "stim"])
def test_ctrl_c_during_start_up(module):
    code = f"""
import os, signal, sys
def hook(event, args):
    if event == "import" and args[0] == {module!r}:
        os.kill(os.getpid(), signal.SIGINT)
sys.addaudithook(hook)
{COMMAND}"""
    process = python(code, "--version")
    out, err = process.communicate()
    assert (process.returncode, out) == (130, "")
    assert err.startswith("qiskit-cc: interrupted")
    assert err.count("\n") == 1
