"""The plan, the budget and the usage, against what is really posted."""

import math

import pytest
from qiskit_ibm_runtime import Estimator, QiskitRuntimeService, Sampler

import qiskit_cc as cc
from tests.run.loopback import DECODE, KEYWORDS, SCRAMBLER, journal
from tests.support.cases import kicked_ising
from tests.support.commands import run
from tests.support.ibm_server import NAME
from tests.support.reference import assert_exact, decoded_fidelity

DECODER = cc.learn_decoder(SCRAMBLER, [0], [0, 1], seed=1)

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs", "ignore:No positive")


def test_each_job_is_posted_with_a_time_limit_from_its_plan(server):
    for shots in (100, 50_000):
        plan = cc.dry_run(cc.run_recovery, SCRAMBLER, DECODER, backend=NAME, shots=shots)
        cc.run_recovery(SCRAMBLER, DECODER, backend=NAME, shots=shots)
        assert [*server.jobs.values()][-1]["cost"] == math.ceil(3 * plan.qpu_seconds + 30)
    assert server.jobs["job-1"]["cost"] < 40 < 80 < server.jobs["job-2"]["cost"]


def test_the_callers_own_time_limit_wins(server):
    backend = QiskitRuntimeService().backend(NAME)
    for limit in (77, None):
        sampler = Sampler(backend, {"max_execution_time": limit})
        cc.run_recovery(SCRAMBLER, DECODER, backend=backend, sampler=sampler, journal=False)
        assert sampler.options.max_execution_time == limit
    assert server.jobs["job-1"]["cost"] == 77
    run(*DECODE, "--yes", "--max-execution-time", "0").assert_refused("max_execution_time")
    assert run(*DECODE, "--yes", "--max-execution-time", "500").status == 0
    assert server.jobs["job-3"]["cost"] == 500


def test_qpu_time_follows_the_circuits_duration_and_the_repetition_delay(server):
    backend = QiskitRuntimeService().backend(NAME)
    deep = cc.random_doped_clifford(3, 0, model="native", depth=300, seed=1)
    decoder = cc.learn_decoder(deep, [0], [0, 1, 2], seed=1)
    duration = cc.recovery_circuit(deep, decoder, backend=backend).estimate_duration(backend.target)
    assert duration > 1e-5
    slow = Sampler(backend, {"execution": {"rep_delay": 4e-4}})
    for sampler, delay in ((None, backend.configuration().default_rep_delay), (slow, 4e-4)):
        where = {"backend": backend, "sampler": sampler}
        plan = cc.dry_run(cc.run_recovery, deep, decoder, **where, shots=10**6)
        assert plan.qpu_seconds == pytest.approx(2 + 10**6 * (delay + 1e-4 + duration), rel=1e-3)


@pytest.mark.first_is_quick
@pytest.mark.parametrize("level", [0, 1, 2])
def test_an_estimators_real_shots_are_counted(server, level):
    backend = QiskitRuntimeService().backend(NAME)
    estimator = Estimator(backend, {"resilience_level": level})
    keywords = {**KEYWORDS, "backend": backend, "estimator": estimator, "shots": 64, "seed": 1}
    plan = cc.dry_run(cc.learn_decoder, SCRAMBLER, **keywords)
    decoder = cc.learn_decoder(SCRAMBLER, **keywords)
    assert_exact(decoder, SCRAMBLER)
    bell, signs = map(server.executions, server.jobs)
    assert (decoder.usage.shots, decoder.usage.queries) == (bell + signs, 2 * bell + signs)
    assert decoder.usage.shots <= plan.shots
    assert cc.Experiment.load(journal()).usage == decoder.usage


def test_an_estimators_real_shots_are_held_to_the_budget(server):
    backend = QiskitRuntimeService().backend(NAME)
    estimator = Estimator(backend, {"resilience_level": 2})
    keywords = {**KEYWORDS, "backend": backend, "estimator": estimator, "shots": 64, "seed": 1}
    needed = cc.learn_decoder(SCRAMBLER, **keywords, journal=False).usage.queries
    with pytest.raises(cc.RunError, match=f"next step needs {server.executions('job-2'):,}"):
        cc.learn_decoder(SCRAMBLER, **keywords, max_queries=needed - 1)
    assert len(server.jobs) == 3
    assert cc.learn_decoder(SCRAMBLER, **keywords, max_queries=needed).usage.queries == needed
    assert len(server.jobs) == 4


@pytest.mark.slow
def test_the_spectral_method_shrinks_an_estimators_jobs_to_the_budget(server):
    backend, scrambler = QiskitRuntimeService().backend(NAME), kicked_ising(0.4, 2)
    estimator = Estimator(backend, {"resilience_level": 2})
    keywords = {**KEYWORDS, "backend": backend, "estimator": estimator, "seed": 1}
    budget = cc.learn_decoder(scrambler, **keywords, journal=False).usage.queries - 1
    decoder = cc.learn_decoder(scrambler, **keywords, max_queries=budget)
    assert decoder.usage.queries <= budget
    assert decoded_fidelity(scrambler, decoder) > 0.8
