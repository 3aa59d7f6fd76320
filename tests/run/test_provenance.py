"""The record to publish, against what the server was sent and what it charged."""

import json
import pickle
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qiskit_cc as cc
from qiskit_cc.run.journal.journal import read_journal
from qiskit_cc.run.journal.provenance import provenance
from tests.run.loopback import DECODE, SCRAMBLER, journal, posted_gates, posted_qubits
from tests.support.commands import run
from tests.support.ibm_server import CRN, INSTANCE, NAME, TOKEN

DECODER = cc.learn_decoder(SCRAMBLER, [0], [0, 1], seed=1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:reusing the finished jobs")
def test_the_record_of_a_device_run(heron):
    command = [*DECODE, "--input-shots", "64", "--seed", "5", "--yes", "--json"]
    outcome = run(*command, "-o", "decoder.json")
    record = outcome.json["provenance"]
    assert (record["device"], record["job_ids"], record["seed"]) == (NAME, list(heron.jobs), 5)
    calibrated = datetime.fromisoformat(heron.properties["last_update_date"])
    assert datetime.fromisoformat(record["calibration_date"]) == calibrated
    assert record["charged_seconds"] == sum(map(heron.charge, heron.jobs))
    assert record["versions"]["qiskit"] == version("qiskit")
    assert record["options"]["shots"] == 64
    for job in record["jobs"]:
        name = job["id"]
        assert set(job["physical_qubits"]) == posted_qubits(heron, name)
        assert job["two_qubit_gates"] == sum(gate == "cz" for gate, _ in posted_gates(heron, name))
        assert job["depth"] == heron.program(name).items[0].circuit.depth()
        assert job["shots"] == heron.executions(name)
        assert job["runtime_options"]["max_execution_time"] == heron.jobs[name]["cost"]
    assert record["depth"] == max(job["depth"] for job in record["jobs"])

    published = outcome.out + journal().read_text() + Path("decoder.json").read_text()
    assert not [secret for secret in (TOKEN, CRN, INSTANCE) if secret in published]
    requests = heron.requests
    assert (run(*command).json["provenance"], heron.requests) == (record, requests)


def test_each_recovery_of_a_journal_has_its_own_record(server):
    for shots in (10, 20):
        result = cc.run_recovery(SCRAMBLER, DECODER, backend=NAME, shots=shots, journal="run.json")
    record = result.to_dict()["provenance"]
    assert (record["job_ids"], record["charged_seconds"]) == (["job-2"], server.charge("job-2"))


def test_a_pickled_decoder_holds_no_key_and_still_compiles(server):
    backend = QiskitRuntimeService().backend(NAME)
    keywords = {"backend": backend, "shots": 64, "progress": lambda line: None}
    data = pickle.dumps(cc.learn_decoder(SCRAMBLER, [0], [0, 1], **keywords))
    assert TOKEN.encode() not in data and CRN.encode() not in data
    assert pickle.loads(data).circuit.num_qubits == backend.num_qubits


def test_the_record_of_a_rehearsal_and_of_an_exact_run():
    snapshot = FakeManilaV2()
    rehearsed, exact = (
        cc.run_recovery(SCRAMBLER, DECODER, backend=backend, seed=3).to_dict()["provenance"]
        for backend in (snapshot, None)
    )
    compiled = cc.recovery_circuit(SCRAMBLER, DECODER, backend=snapshot)
    calibrated = snapshot.properties().last_update_date
    assert datetime.fromisoformat(rehearsed["calibration_date"]) == calibrated
    assert (rehearsed["device"], rehearsed["depth"]) == ("fake_manila", compiled.depth())
    assert rehearsed["two_qubit_gates"] == compiled.count_ops()["cx"]
    assert (exact["device"], exact["seed"], exact["job_ids"]) == ("compressed", 3, [])
    assert exact["physical_qubits"] is exact["calibration_date"] is exact["charged_seconds"] is None
    assert exact["depth"] is exact["two_qubit_gates"] is None
    assert json.loads(json.dumps(rehearsed)) == rehearsed


def test_counts_from_elsewhere_are_not_credited_to_the_simulator():
    experiment = cc.Experiment(SCRAMBLER, [0], [0, 1], seed=1)
    while pubs := experiment.ask():
        experiment.tell(cc.CompressedSampler(seed=1).run(pubs).result())
    experiment.save("run.json")
    record = provenance(read_journal("run.json"))
    assert record["device"] is None
    assert {(job["device"], job["run_elsewhere"]) for job in record["jobs"]} == {(None, True)}
