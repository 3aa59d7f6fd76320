"""The account and its devices: the time that is left, outages, and a device that has gone."""

import json
import warnings

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService

import qiskit_cc as cc
from qiskit_cc.run.ibm import client, jobs
from tests.run.loopback import DECODE, KEYWORDS, SCRAMBLER, journal, leave_queued
from tests.support.commands import run
from tests.support.ibm_server import NAME
from tests.support.reference import assert_exact

DECODER = cc.learn_decoder(SCRAMBLER, [0], [0, 1], seed=1)
FIXED = {**KEYWORDS, "shots": 64, "seed": 1}

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs")


@pytest.fixture(params=["server", pytest.param("heron", marks=pytest.mark.slow)])
def service(request, monkeypatch):
    monkeypatch.setattr(jobs, "_SECOND_LOOKS", (0, 0))
    return request.getfixturevalue(request.param)


def recover(**keywords):
    return cc.run_recovery(SCRAMBLER, DECODER, **{"backend": NAME, "shots": 20, **keywords})


def test_the_plan_shows_the_time_left_and_a_run_beyond_it_warns_first(service):
    service.used_seconds = 590
    with warnings.catch_warnings(action="error"):
        plan = cc.dry_run(recover)
        with pytest.raises(UserWarning, match="exceeds the 10 left in the account"):
            recover(shots=100_000)
    assert (plan.qpu_seconds_left, service.jobs) == (10, {})
    assert "QPU seconds left 10" in [" ".join(line.split()) for line in str(plan).splitlines()]


def test_a_run_that_only_may_exceed_the_time_left_says_how_to_bound_it(server):
    server.used_seconds = 570
    with pytest.warns(UserWarning, match="but may take .* max_queries lowers"):
        plan = cc.dry_run(cc.learn_decoder, SCRAMBLER, **KEYWORDS)
    assert plan.expected_qpu_seconds < 30 < plan.qpu_seconds
    with warnings.catch_warnings(action="error"):
        cc.dry_run(cc.learn_decoder, SCRAMBLER, **KEYWORDS, max_queries=plan.expected_queries)


def test_a_run_goes_on_without_the_time_left_and_the_charge(server):
    server.broken = {"/usage": [403], "/metrics": [404]}
    plans = []
    result = recover(confirm=lambda plan: plans.append(plan) or True)
    assert plans[0].qpu_seconds_left is None
    assert (result.fidelity, result.to_dict()["provenance"]["charged_seconds"]) == (1, None)


def test_a_recovery_is_collected_after_its_device_has_gone(service):
    leave_queued(service, recover)
    service.listed = None
    assert recover().fidelity == 1
    assert len(service.jobs) == 1


def test_learning_is_collected_after_its_device_has_gone(server):
    leave_queued(server, cc.learn_decoder, SCRAMBLER, **FIXED)
    server.listed = None
    with pytest.raises(cc.RunError, match=f"another job is needed, .* no longer offers {NAME}"):
        cc.learn_decoder(SCRAMBLER, **FIXED)
    assert json.loads(journal().read_text())["jobs"][0]["result"]

    server.listed = "online"
    leave_queued(server, cc.learn_decoder, SCRAMBLER, **FIXED)
    server.listed = None
    command = [*DECODE, "--input-shots", "64", "--seed", "1", "-o", "decoder.json"]
    assert run(*command).status == 0
    assert_exact(cc.Decoder.load("decoder.json"), SCRAMBLER)


def test_a_device_that_goes_between_two_jobs(server):
    def retire(line):
        server.listed = None if "queued" in line else server.listed
        server.finish()
        server.state = {"status": "Queued"}

    with pytest.raises(cc.RunError, match="no longer offers"):
        cc.learn_decoder(SCRAMBLER, **FIXED, progress=retire)
    assert cc.Experiment.load(journal()).usage.jobs == len(server.jobs) == 1


@pytest.mark.parametrize("backend", [NAME, "least-busy"])
@pytest.mark.parametrize("path", ["/token", "/backends", "/configuration", "/properties"])
def test_an_outage_before_a_job_is_called_one(server, path, backend):
    server.broken = {path: [500] * 99}
    with pytest.raises(cc.RunError, match=r"has an outage.*wait"):
        recover(backend=backend)


def test_an_outage_during_a_job_is_called_one_and_loses_nothing(service):
    service.faults = ["503"]
    with pytest.raises(cc.RunError, match=r"not accepted .*has an outage"):
        recover()
    service.broken = {"/job-1": [503] * 99}
    with pytest.raises(cc.RunError, match=r"job-1 .*has an outage"):
        recover()
    service.broken = {"/backends": [500] * 99, "/configuration": [500] * 99}
    assert (recover().fidelity, len(service.jobs)) == (1, 1)


def test_an_offline_device_is_not_called_too_small(server):
    server.listed = "offline"
    with pytest.raises(cc.RunError, match="is offline, in an outage or for maintenance"):
        recover(backend="least-busy")
    with pytest.warns(UserWarning, match=f"{NAME} is offline"):
        recover()


def test_a_cancelled_job_shows_its_reason(service):
    service.state = {"status": "Cancelled", "reason": "The instance reached its limit"}
    with pytest.raises(cc.RunError, match=r"was cancelled \(The instance reached its limit\)"):
        recover()


def test_a_run_needs_none_of_the_clients_internal_sessions(service, monkeypatch):
    backend, sessions = QiskitRuntimeService().backend(NAME), client._sessions
    monkeypatch.setattr(client, "_sessions", lambda _: sessions(object()))
    service.faults = ["503 after"]
    result = recover(backend=backend)
    assert (result.fidelity, result.to_dict()["provenance"]["job_ids"]) == (1, ["job-1"])
    assert service.cancelled == ["job-2"]
