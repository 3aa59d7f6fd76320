"""A run's way into the simulators: estimates, progress, and the causes that failures name."""

import gc
import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import qiskit_cc as cc
from qiskit_cc import progress
from qiskit_cc.simulator import routes as analysis_cache
from qiskit_cc.simulator.external import run as external
from qiskit_cc.simulator.external import run as external_run
from qiskit_cc.simulator.local_jobs import local_sampler, local_seconds
from tests.simulator.support import heavy, measured, one_x, run
from tests.support.cases import noisy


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
        assert (local_seconds(sampler, small, None, 10) or 0) < 0.3
    assert 1 < local_seconds(local_sampler(None), large, None, 10) < 300
    assert local_seconds(StatevectorSampler(), heavy(24), None, 10) == math.inf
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
    monkeypatch.setattr(external_run, "_SLICE_SECONDS", 1e-9)
    circuit, heard = heavy(3), []
    circuit.data.insert(0, QuantumCircuit(3).rx(Parameter("a"), 0)[0])
    run(local_sampler(backend), circuit, np.ones((5, 1)), 10, progress=heard.append)
    shares = [int(text.split()[1].rstrip("%")) for text in heard]
    assert (len(set(shares)) >= 5, shares[-1]) == (True, 100)
    assert shares == sorted(shares)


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


def test_the_advice_to_transpile_works_when_followed():
    scrambler = QuantumCircuit(2)
    scrambler.dcx(0, 1)
    with pytest.raises(cc.RunError, match="pass backend= as well"):
        cc.learn_decoder(scrambler, [0], [1], sampler=SamplerV2(), seed=1)
    followed = {"sampler": SamplerV2(), "backend": AerSimulator()}
    assert cc.learn_decoder(scrambler, [0], [1], seed=1, **followed).fidelity == 1


def test_aers_time_is_that_of_a_sample(monkeypatch):
    def seconds(tick):
        clock = itertools.count(step=tick)
        monkeypatch.setattr(external, "time", SimpleNamespace(perf_counter=clock.__next__))
        return local_seconds(local_sampler(noisy(0.01)), heavy(10), None, 250)

    assert seconds(8.0) == pytest.approx(8 * seconds(1.0))
