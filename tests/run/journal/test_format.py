"""Journals that are damaged, or of another run. The samples in ``data`` are frozen."""

import json
import shutil
from pathlib import Path

import pytest

import qiskit_cc as cc
from tests.support.cases import DATA, Oracle

SCRAMBLER = cc.load_circuit(DATA / "scrambler.qasm")
FROZEN = {"message": [0], "readout": [1, 0], "backend": "ibm_loopback", "seed": 1}

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs")


def edited(name, change):
    record = json.loads((DATA / name).read_text())
    change(record)
    Path("edited.json").write_text(json.dumps(record))
    return "edited.json"


def test_version_1_journal_replays_offline():
    shutil.copy(DATA / "v1.journal.json", "run.json")
    decoder = cc.learn_decoder(SCRAMBLER, **FROZEN, journal="run.json")
    assert decoder == cc.Decoder.load(DATA / "v1.decoder.json")
    assert Path("run.json").read_bytes() == (DATA / "v1.journal.json").read_bytes()


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (lambda r: r.update(version=99), "version 99 is newer"),
        (lambda r: r.update(jobs=3), "damaged"),
        (lambda r: r["jobs"][0]["result"].update(bits="AAAA"), "damaged"),
        (
            lambda r: r["jobs"][0]["result"].update(bits=r["jobs"][0]["result"]["bits"].lower()),
            "checksum",
        ),
        (lambda r: r["jobs"][1]["request"]["inputs"].pop(), "damaged"),
        (lambda r: r["settings"].update(readout=[1, 7]), "damaged"),
    ],
)
def test_damaged_journals_are_refused_and_kept(change, text):
    path = Path(edited("v1.journal.json", change))
    content = path.read_bytes()
    with pytest.raises(cc.InputError, match=f"edited.json.*{text}"):
        cc.learn_decoder(SCRAMBLER, **FROZEN, journal=path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"scrambler": cc.random_doped_clifford(2, 1, seed=9)}, "another scrambler"),
        ({"method": "paper"}, "method is 'robust' there and 'paper' here"),
        ({"tolerance": 0.2}, "tolerance is 0.1 there and 0.2 here"),
        ({"backend": "ibm_other"}, "backend is"),
        ({"seed": 2}, "another seed"),
    ],
)
def test_a_journal_of_another_run_is_refused(change, text):
    shutil.copy(DATA / "v1.journal.json", "run.json")
    with pytest.raises(cc.InputError, match=text) as caught:
        cc.learn_decoder(**{"scrambler": SCRAMBLER, **FROZEN, **change}, journal="run.json")
    assert "delet" not in str(caught.value)


def test_an_unseeded_run_resumes_after_its_budget_ran_out():
    oracle = Oracle(cc.random_doped_clifford(4, 2, seed=1))
    keywords = {"sampler": oracle, "noiseless": True, "journal": "run.json"}
    with pytest.raises(cc.RunError, match="max_queries"):
        cc.learn_unitary(oracle.gate, **keywords, max_queries=2000)
    assert oracle.usage.jobs == 2
    assert cc.learn_unitary(oracle.gate, **keywords).usage == oracle.usage
