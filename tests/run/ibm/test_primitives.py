"""Twirling and dynamical decoupling, judged by what is posted to a Heron on loopback."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit_ibm_runtime import QiskitRuntimeService, Sampler

import qiskit_cc as cc
from qiskit_cc.requests import Stage
from qiskit_cc.run.ibm.primitives import twirled_rows
from tests.run.loopback import SCRAMBLER, posted_gates, posted_qubits
from tests.support.ibm_server import NAME
from tests.support.reference import assert_exact

DECODER = cc.learn_decoder(SCRAMBLER, [0], [0, 1], seed=1)


@given(st.integers(1, 50_000), st.integers(1, 10**5) | st.integers(1, 300))
def test_a_twirled_job_keeps_to_ibms_advice_on_rows(sets, shots):
    twirls, each = twirled_rows(Stage(None, sets, shots), None)
    assert each >= 64
    assert sets * twirls <= 100_000
    assert shots <= twirls * each < shots + each


@pytest.mark.slow
def test_twirling_keeps_a_coherent_error_from_passing_for_a_t_gate(heron):
    heron.overrotation = 0.3
    scrambler = cc.random_doped_clifford(3, 1, model="brickwork", seed=7)
    keywords = {"backend": NAME, "twirling": True, "seed": 1}
    plans = []
    decoder = cc.learn_decoder(
        scrambler, [0], [1, 2], **keywords, confirm=lambda plan: plans.append(plan) or True
    )
    assert_exact(decoder, scrambler)
    assert decoder.usage.shots == sum(map(heron.executions, heron.jobs)) <= plans[0].shots
    for name in heron.jobs:
        assert heron.program(name).shots >= 64


def test_a_plan_counts_the_pulses_and_the_shots_that_twirling_adds(server):
    keywords = {"backend": NAME, "shots": 1001}
    plain, twirled = (
        cc.dry_run(cc.run_recovery, SCRAMBLER, DECODER, **keywords, twirling=twirling)
        for twirling in (False, True)
    )
    assert twirled.expected_signal < plain.expected_signal
    recovery = cc.run_recovery(SCRAMBLER, DECODER, **keywords, twirling=True)
    assert twirled.shots == recovery.usage.shots == server.executions("job-1") == 1024
    assert twirled.qpu_seconds > plain.qpu_seconds + 16 * 0.003


@pytest.mark.parametrize(("chosen", "each"), [({}, 64), ({"shots_per_randomization": 50}, 50)])
def test_a_callers_sampler_gets_ibms_rows_unless_it_sets_its_own(server, chosen, each):
    backend = QiskitRuntimeService().backend(NAME)
    sampler = Sampler(backend, {"twirling": {"enable_gates": True, **chosen}})
    before, where = sampler.options.model_dump(), {"backend": backend, "sampler": sampler}
    plan = cc.dry_run(cc.run_recovery, SCRAMBLER, DECODER, **where, shots=63)
    cc.run_recovery(SCRAMBLER, DECODER, **where, shots=63)
    assert (server.program("job-1").shots, server.executions("job-1")) == (each, plan.shots)
    assert sampler.options.model_dump() == before


@pytest.mark.parametrize("twirling", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_decoupling_pulses_only_the_qubits_in_use(heron, twirling):
    heron.retire_qubit(100)
    scrambler = cc.random_doped_clifford(3, 1, model="brickwork", seed=7)
    decoder = cc.learn_decoder(scrambler, [0], [1, 2], seed=1)
    keywords = {"backend": NAME, "shots": 20, "twirling": twirling, "dynamical_decoupling": True}
    record = cc.run_recovery(scrambler, decoder, **keywords).to_dict()["provenance"]
    assert posted_qubits(heron, "job-1") == set(record["physical_qubits"])
    assert heron.program("job-1").items[0].circuit.count_ops()["delay"]
    assert sum(name == "x" for name, _ in posted_gates(heron, "job-1")) >= 2
