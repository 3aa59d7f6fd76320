"""The real runtime client against a server on loopback."""

import json
import signal
from pathlib import Path

import pytest
from qiskit.transpiler import PassManager
from qiskit_ibm_runtime import Batch, QiskitRuntimeService, Sampler

import qiskit_cc as cc
from tests.run.loopback import DECODE, KEYWORDS, SCRAMBLER, journal
from tests.support import pages
from tests.support.commands import run, start, wait_until
from tests.support.ibm_server import CRN, NAME, TOKEN
from tests.support.reference import assert_exact

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs")


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_queue_kill_resume_and_replay_offline(server, stop):
    server.state = {"status": "Queued"}
    process = start(*DECODE, "--yes")
    wait_until(lambda: server.jobs, process)
    process.send_signal(stop)
    assert process.wait() == (130 if stop == signal.SIGINT else -stop)
    server.finish()
    first = run(*DECODE, "--yes", "--json", "-o", "decoder.json").json
    assert (len(server.jobs), first["usage"]["jobs"], first["method"]) == (2, 2, "robust")
    assert_exact(cc.Decoder.load("decoder.json"), SCRAMBLER)
    assert TOKEN not in journal().read_text()

    requests = server.requests
    assert run(*DECODE, "--json").json == first
    assert server.requests == requests


def test_no_wait_collects_one_job_at_a_time(server):
    for name in ("job-1", "job-2"):
        server.state = {"status": "Queued"}
        for _ in range(2):
            assert run(*DECODE, "--yes", "--no-wait", "--json").json["pending"] == name
        server.finish()
    assert run(*DECODE, "--no-wait", "--json").json["doubts"] == []
    assert len(server.jobs) == 2


def test_a_job_whose_id_was_lost_is_found_by_its_tag(server):
    server.state = {"status": "Queued"}
    with pytest.raises(cc.JobPending):
        cc.learn_decoder(SCRAMBLER, **KEYWORDS, wait=False)
    record = json.loads(journal().read_text())
    record["jobs"][0]["id"] = None
    journal().write_text(json.dumps(record))
    server.finish()
    assert_exact(cc.learn_decoder(SCRAMBLER, **KEYWORDS), SCRAMBLER)
    assert len(server.jobs) == 2


def test_a_lost_answer_makes_no_second_job(server):
    server.faults = ["503 after", "drop after"]
    assert_exact(cc.learn_decoder(SCRAMBLER, **KEYWORDS), SCRAMBLER)
    assert (len(server.jobs), server.faults) == (2, [])


@pytest.mark.first_is_quick
@pytest.mark.parametrize(
    ("state", "text"),
    [
        (
            {"status": "Failed", "reason": f"fridge warm, key {TOKEN}"},
            "fridge warm, key ***",
        ),
        ({"status": "Cancelled"}, "job-1 was cancelled"),
        ({"status": "Cancelled", "reason": "RAN TOO LONG", "reason_code": 1305}, "job-1 timed out"),
    ],
)
def test_a_job_without_a_result_is_explained_and_then_replaced(server, state, text):
    server.state = state
    run(*DECODE, "--yes").assert_refused(text, status=1)
    server.state = {"status": "Completed"}
    assert run(*DECODE, "--yes", "--json").json["usage"]["jobs"] == 2
    assert len(server.jobs) == 3


def test_a_timeout_keeps_the_job(server):
    server.state = {"status": "Queued"}
    run(*DECODE, "--yes", "--timeout", "0").assert_refused("timed out", "job-1 is queued", status=1)
    server.finish()
    assert run(*DECODE, "--yes").status == 0
    assert len(server.jobs) == 2


@pytest.mark.slow
def test_a_refusal_does_not_show_the_token(server, caplog):
    server.faults = ["refuse"]
    outcome = run(*DECODE, "--yes")
    outcome.assert_refused("not accepted", "no time left", status=1)
    for secret in (TOKEN, CRN):
        assert secret not in outcome.err + caplog.text + journal().read_text()


def test_nothing_is_submitted_without_consent(server):
    plan = run(*DECODE, "--dry-run", "--json").json
    assert plan["backend"] == NAME
    assert 0.3 < plan["expected_signal"] < 1
    run(*DECODE).assert_refused("--yes")
    declined = run(*DECODE, stdin=b"n\n")
    declined.assert_refused("not confirmed", status=1)
    assert "QPU seconds" in declined.err
    assert not server.jobs
    assert not list(Path().glob("*.journal.json"))
    usage = run(*DECODE, "--json", stdin=b"y\n").json["usage"]
    assert usage["shots"] == sum(map(server.executions, server.jobs)) <= plan["shots"]
    assert usage["jobs"] == len(server.jobs) <= plan["jobs"]


def test_least_busy_from_a_scrambler_to_a_recovered_message(server):
    words = [
        "recover",
        *DECODE[1:-1],
        "least-busy",
        "--yes",
        "--dynamical-decoupling",
        "--shots",
        "50",
    ]
    result = run(*words, "--journal", "run.json", "--state", "0", "--json").json
    assert (result["kept"], len(server.jobs)) == (50, 3)
    assert run(*words, "--journal", "run.json", "--state", "0", "--json").json == result
    assert len(server.jobs) == 3


def test_a_callers_batch_and_sampler(server):
    backend = QiskitRuntimeService().backend(NAME)
    decoder = cc.learn_decoder(SCRAMBLER, [0], [0, 1], backend=Batch(backend), journal=False)
    assert {job["session_id"] for job in server.jobs.values()} == {"batch-1"}
    assert decoder.circuit.num_qubits == 7
    sampler = Sampler(backend, {"environment": {"job_tags": ["mine"]}})
    cc.run_recovery(SCRAMBLER, decoder, backend=backend, sampler=sampler, shots=10)
    assert "mine" in server.jobs["job-3"]["tags"]
    assert server.jobs["job-3"].get("session_id") is None
    assert sampler.options.environment.job_tags == ["mine"]


def test_what_a_device_would_reject_is_never_posted(server):
    wide = cc.random_doped_clifford(4, 0, seed=1)
    with pytest.raises(cc.InputError, match=r"needs 8 qubits but ibm_loopback has 7"):
        cc.learn_decoder(wide, **KEYWORDS)
    with pytest.raises(cc.InputError, match="no online device has the 8 qubits"):
        cc.learn_decoder(wide, [0], [1], backend="least-busy")
    with pytest.raises(cc.InputError, match="cannot run"):
        cc.learn_decoder(SCRAMBLER, **KEYWORDS, pass_manager=PassManager())
    with pytest.raises(cc.InputError, match="limit of 10,000,000"):
        cc.learn_decoder(SCRAMBLER, **KEYWORDS, shots=10**6)
    run(*DECODE[:-1], "ibm_loopbak", "--yes").assert_refused("did you mean 'ibm_loopback'")
    assert not server.jobs


def test_no_account(server, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    run(*DECODE, "--yes").assert_refused("save_account")


@pytest.mark.slow
def test_a_journal_is_locked_until_its_command_is_killed(server):
    server.state = {"status": "Queued"}
    process = start(*DECODE, "--yes", "--journal", "run.json")
    try:
        wait_until(lambda: server.jobs, process)
        Path("link.json").symlink_to("run.json")
        for name in ("run.json", "link.json"):
            run(*DECODE, "--yes", "--journal", name).assert_refused(name, "locked", status=1)
        with pytest.raises(cc.RunError, match="locked"):
            cc.Experiment.load("run.json").save("run.json")
        assert len(server.jobs) == 1
    finally:
        process.kill()
        process.wait()
    with pytest.raises(cc.InputError, match="holds the device job"):
        cc.Experiment(SCRAMBLER, [0], [0, 1]).save("run.json")
    server.finish()
    result = run(*DECODE, "--yes", "--journal", "run.json", "--json").json
    assert result["usage"]["jobs"] == len(server.jobs)


@pytest.mark.slow
def test_the_page_can_be_followed(server):
    *free, learn, recover = pages.commands("hardware.md")
    assert [run(*words[1:]).status for words in free] == [0] * 3
    assert not server.jobs
    assert run(*learn[1:], stdin=b"y\n").status == 0
    assert "measured fidelity  1.0000" in run(*recover[1:], stdin=b"y\n").out
