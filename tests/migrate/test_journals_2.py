"""Frozen journals of format 2. They have to open whatever the learners become."""

import json
import shutil
from pathlib import Path

import pytest

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import DATA
from tests.support.commands import run

FOLDER = DATA / "v2"
SCRAMBLER = cc.load_circuit(DATA / "v1" / "scrambler.qasm")

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs")


def copied(name):
    return shutil.copy(FOLDER / f"{name}.journal.json", ".")


def forbidden(plan):
    raise AssertionError("a finished journal needs no job")


@pytest.mark.parametrize(
    ("name", "queries"),
    [
        ("auto", 5123),
        ("bell", 518),
        ("spectral", 5123),
        ("robust", 7552),
        ("paper", 10_756),
        ("noisy", 33_568),
        ("estimator", 2490),
    ],
)
def test_a_finished_journal_gives_the_group_and_asks_for_nothing(name, queries):
    experiment = cc.Experiment.load(FOLDER / f"{name}.journal.json")
    assert (experiment.ask(), experiment.usage.queries) == ([], queries)
    decoder = experiment.decoder()
    reference.assert_exact(decoder, SCRAMBLER)
    assert (decoder.message, decoder.readout) == ((0,), (3, 1, 2))


def test_an_exported_job_takes_its_counts():
    copied("unfinished")
    Path("job").mkdir()
    shutil.copy(FOLDER / "unfinished.manifest.json", "job/manifest.json")
    words = ["decode", DATA / "v1" / "scrambler.qasm", "--message", "0", "--readout", "1-3"]
    counts = FOLDER / "unfinished.counts.json"
    assert run(*words, "--method", "bell", "--export", "job", "--counts", counts).status == 0
    reference.assert_exact(cc.Experiment.load("unfinished.journal.json").decoder(), SCRAMBLER)


def test_recovery_and_tomography():
    decoder = cc.Experiment.load(FOLDER / "bell.journal.json").decoder()
    journal = copied("recovery")
    result = cc.run_recovery(SCRAMBLER, decoder, shots=400, journal=journal, confirm=forbidden)
    assert result.counts == {"00": 194, "10": 206}
    learned = cc.learn_unitary(SCRAMBLER, journal=copied("unitary"), confirm=forbidden)
    assert reference.process_fidelity(learned.to_circuit(), SCRAMBLER) > 0.998


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (lambda r: r["jobs"][0]["request"]["inputs"].reverse(), "checksum"),
        (lambda r: r["jobs"][1]["result"].update(shots=2), "checksum"),
        (lambda r: r["jobs"][1].update(executions=-1), "executions"),
        (lambda r: r["settings"].update(readout=[1, 2]), "do not fit"),
        (lambda r: r.pop("entropy"), "'entropy' is missing"),
    ],
)
def test_damage_is_named(change, text):
    record = json.loads((FOLDER / "bell.journal.json").read_text())
    change(record)
    Path("edited.json").write_text(json.dumps(record))
    with pytest.raises(cc.InputError, match=f"edited.json.*damaged.*{text}"):
        cc.Experiment.load("edited.json")
