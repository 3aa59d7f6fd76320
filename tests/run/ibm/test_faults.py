"""What IBM's service can do to a run: lose a job, limit the rate, or stop answering."""

import json
import shutil
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import qiskit_cc as cc
from qiskit_cc.run.ibm import client as ibm_calls
from tests.run.loopback import DECODE, KEYWORDS, SCRAMBLER, journal, leave_queued
from tests.support.cases import DATA
from tests.support.commands import run
from tests.support.ibm_server import NAME
from tests.support.reference import assert_exact

FIXED = {**KEYWORDS, "shots": 64, "seed": 1}
COMMAND = [*DECODE, "--input-shots", "64", "--seed", "1"]

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs")


@pytest.fixture
def pauses(monkeypatch):
    """The pauses after a 429, noted and not taken."""
    taken = []
    clock = SimpleNamespace(monotonic=time.monotonic, sleep=taken.append)
    monkeypatch.setattr(ibm_calls, "time", clock)
    return taken


def stored_ids():
    return [job["id"] for job in json.loads(journal().read_text())["jobs"]]


def leave_the_second_job_uncollected(server):
    for _ in range(2):
        leave_queued(server, cc.learn_decoder, SCRAMBLER, **FIXED)


@pytest.mark.first_is_quick
@pytest.mark.parametrize(("fault", "text"), [("204", "has no result"), ("deleted", "was deleted")])
def test_a_lost_job_alone_is_replaced_after_confirmation(server, fault, text):
    leave_the_second_job_uncollected(server)
    if fault == "deleted":
        server.delete("job-2")
    else:
        server.broken = {"job-2/results": [204] * 9}
    declined = run(*COMMAND, stdin=b"n\n")
    declined.assert_refused("not confirmed", status=1)
    assert text in declined.err.partition("Submit?")[0]
    assert stored_ids() == list(server.jobs) == ["job-1", "job-2"]

    plans = []
    with pytest.warns(UserWarning, match=f"job-2 .*{text}"):
        decoder = cc.learn_decoder(SCRAMBLER, **FIXED, confirm=lambda p: plans.append(p) or True)
    assert_exact(decoder, SCRAMBLER)
    assert [plan.jobs for plan in plans] == [1]
    assert (stored_ids(), len(server.jobs)) == (["job-1", "job-3"], 3)


def test_a_result_that_comes_late_is_not_paid_for_twice(server):
    server.broken = {"job-2/results": [204]}
    run(*COMMAND, "--yes").assert_refused("job-2", "no result", "only this job", status=1)
    assert run(*COMMAND, "--json").json["usage"]["jobs"] == len(server.jobs) == 2


def test_a_job_that_is_deleted_while_it_is_awaited(server):
    server.state = {"status": "Queued"}
    with pytest.raises(cc.RunError, match="job-1 is not found"):
        cc.learn_decoder(SCRAMBLER, **FIXED, progress=lambda _: [*map(server.delete, server.jobs)])
    server.finish()
    assert run(*COMMAND, "--yes").status == 0
    assert stored_ids() == ["job-2", "job-3"]


def test_429_is_waited_out_with_no_second_job(server, pauses):
    server.faults = ["429", "429", "429", None, "429 after"]
    server.broken = {"/configuration": [429], "/job-1": [429], "job-2/results": [429, 429]}
    assert_exact(cc.learn_decoder(SCRAMBLER, **FIXED), SCRAMBLER)
    assert (len(server.jobs), server.posts) == (2, 5)
    assert pauses == [1, 1, 2, 4, 1, 1, 1, 2]


def test_429_says_how_long_to_wait_and_the_timeout_still_holds(server, pauses):
    server.faults, server.retry_after = ["429"], "40"
    run(*COMMAND, "--yes", "--timeout", "30").assert_refused("429", "timed out", status=1)
    assert not pauses
    server.faults = ["429"] * 20
    run(*COMMAND, "--yes").assert_refused("429", "repeat", status=1)
    assert (pauses, server.jobs) == ([40] * 6 + [60], {})
    server.faults = []
    assert run(*COMMAND, "--yes", "--json").json["usage"]["jobs"] == len(server.jobs) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "fault"),
    [
        ("/properties", "stall"),
        ("/job-1", "stall"),
        ("job-1/results", "stall"),
        ("job-1/results", "stall midway"),
    ],
)
def test_the_timeout_holds_when_a_reply_stalls(server, monkeypatch, path, fault):
    """The server never ends these replies, so only the timeout can end the command."""
    monkeypatch.setattr(ibm_calls, "_LEAST_SILENCE", 1.0)
    server.broken = {path: [fault, fault]}
    outcome = run(*COMMAND, "--yes", "--timeout", "0.1")
    outcome.assert_refused("timed out", "stopped answering", status=1)
    assert server.broken.pop(path) == [fault]
    assert run(*COMMAND, "--yes", "--json").json["usage"]["jobs"] == len(server.jobs) == 2


def test_the_timeout_holds_when_signing_in_stalls(server, monkeypatch):
    monkeypatch.setattr(ibm_calls, "_LEAST_SIGN_IN", 0.5)
    server.broken = {"/backends": ["stall"]}
    run(*COMMAND, "--yes", "--timeout", "0").assert_refused("sign in", "timed out", status=1)


def test_a_post_whose_reply_stalls_is_found_by_its_tag(server, monkeypatch):
    monkeypatch.setattr(ibm_calls, "_LEAST_SILENCE", 1.0)
    server.faults, server.state = ["stall after"], {"status": "Queued"}
    run(*COMMAND, "--yes", "--timeout", "0.1").assert_refused("job-1 is queued", status=1)
    assert stored_ids() == list(server.jobs) == ["job-1"]


@pytest.mark.parametrize("known_by", ["id", "tag"])
def test_a_job_that_version_1_queued_is_collected(server, known_by):
    old = json.loads((DATA / "v1" / "queued.journal.json").read_text())
    shutil.copy(DATA / "v1" / "queued.journal.json", "run.json")
    if known_by == "tag":
        Path("run.json").write_text(json.dumps({**old, "jobs": [{**old["jobs"][0], "id": None}]}))
    server.jobs["job-1"] = json.loads((DATA / "v1" / "queued.job.json").read_text())
    scrambler = cc.load_circuit(DATA / "scrambler.qasm")
    keywords = {"backend": NAME, "seed": 1, "shots": 64, "journal": "run.json"}
    with pytest.raises(cc.JobPending, match="job-1"):
        cc.learn_decoder(scrambler, [0], [1, 0], **keywords, wait=False)
    server.finish()
    decoder = cc.learn_decoder(scrambler, [0], [1, 0], **keywords)
    assert_exact(decoder, scrambler)
    first, second = json.loads(Path("run.json").read_text())["jobs"]
    assert (first["id"], first["request"]["inputs"]) == (
        "job-1",
        old["jobs"][0]["request"]["inputs"],
    )
    assert (server.posts, second["request"]["template"]["name"]) == (1, "signs")
    assert decoder.usage.shots == sum(map(server.executions, server.jobs))
