"""Instances that cost money, resource units, and the reasons of IBM's refusals."""

import pytest

import qiskit_cc as cc
from tests.run.loopback import SCRAMBLER, posted_gates
from tests.support.ibm_server import CRN, NAME, PAID_CRN

DECODER = cc.learn_decoder(SCRAMBLER, [0], [0, 1], seed=1)


def recover(backend=NAME, **keywords):
    return cc.run_recovery(SCRAMBLER, DECODER, backend=backend, shots=50, **keywords)


@pytest.mark.parametrize("backend", [NAME, "least-busy"])
def test_with_no_instance_named_only_a_free_one_is_used(server, monkeypatch, backend):
    monkeypatch.delenv("QISKIT_IBM_INSTANCE")
    server.instances = {PAID_CRN: True, CRN: False}  # Only the paid one has the device.
    with pytest.raises((cc.InputError, cc.RunError), match=r"Only free instances.*costs money"):
        recover(backend)
    del server.instances[CRN]
    with pytest.raises(cc.InputError, match="has no free one"):
        recover(backend)
    assert not server.jobs
    server.instances[CRN] = True
    recover(backend)
    assert server.payers == [CRN]


def test_a_paid_instance_that_is_named_is_used(server, monkeypatch):
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", PAID_CRN)
    server.instances = {PAID_CRN: True, CRN: True}
    recover()
    assert server.payers == [PAID_CRN]


def test_the_quota_and_the_charge_in_resource_units_alone(server):
    server.in_resource_units, server.used_seconds = True, 599
    with pytest.warns(UserWarning, match="exceeds the 1 left"):
        record = recover().to_dict()["provenance"]
    assert (record["charged_seconds"], record["charged_resource_units"]) == (None, 2 / 60)


@pytest.mark.parametrize(
    ("status", "code", "reason", "advice", "absent"),
    [
        ("Cancelled", 1305, "Ran too long", "cost limit.*max_execution_time", "would fail again"),
        (
            "Cancelled",
            1305,
            "Instance usage limit reached",
            "raise its limit",
            "max_execution_time",
        ),
        ("Failed", 1517, "Job validation failed: bad gate", "would fail again", "repeating"),
    ],
)
def test_an_ended_job_shows_its_reason_with_advice_that_can_work(
    server, status, code, reason, advice, absent
):
    server.state = {"status": status, "reason": reason, "reason_code": code}
    with pytest.raises(cc.RunError, match=f"(?i){reason}.*{advice}") as caught:
        recover()
    assert absent not in str(caught.value)


@pytest.mark.slow
def test_a_refusal_for_usage_does_not_advise_a_repeat(server):
    server.faults = ["409"]
    with pytest.raises(
        cc.RunError, match=r"Usage exceeds instance limit.*raise its limit"
    ) as caught:
        recover()
    assert "repeat" not in str(caught.value)


@pytest.mark.slow
def test_echoes_are_posted_by_default(heron):
    scrambler = cc.random_doped_clifford(4, 1, model="native", seed=1)
    decoder = cc.learn_decoder(scrambler, [0], "1-3", seed=1)
    for keywords in ({}, {"dynamical_decoupling": False}):
        result = cc.run_recovery(scrambler, decoder, backend=NAME, journal=False, **keywords)
        assert result.fidelity == 1
        assert result.to_dict()["provenance"]["options"]["dynamical_decoupling"] == (not keywords)
    on, off = (sum(name == "x" for name, _ in posted_gates(heron, job)) for job in heron.jobs)
    assert on > off + 4


@pytest.mark.filterwarnings("ignore:reusing the finished jobs")
def test_a_journal_from_before_the_default_is_found_and_not_paid_for_again(server):
    assert recover(dynamical_decoupling=False) == recover()
    assert len(server.jobs) == 1
