"""Decoders and journals. The samples in ``data`` are frozen: add new ones, and never edit."""

import json
import os
import shutil
from pathlib import Path

import pytest

import qiskit_cc as cc
from tests.support.cases import DATA, Oracle
from tests.support.reference import assert_exact

SCRAMBLER = cc.load_circuit(DATA / "scrambler.qasm")
FROZEN = {"message": [0], "readout": [1, 0], "backend": "ibm_loopback", "seed": 1}

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs")


def edited(name, change):
    record = json.loads((DATA / name).read_text())
    change(record)
    Path("edited.json").write_text(json.dumps(record))
    return "edited.json"


def test_version_1_decoder_opens_whole():
    decoder = cc.Decoder.load(DATA / "v1.decoder.json")
    assert_exact(decoder, SCRAMBLER)
    assert (decoder.message, decoder.readout, decoder.method) == ((0,), (1, 0), "robust")
    assert decoder.usage == cc.Usage(28672, 15104, 130, 2)
    decoder.save("again.json")
    assert cc.Decoder.load("again.json") == decoder
    old, new = (json.loads(Path(p).read_text()) for p in (DATA / "v1.decoder.json", "again.json"))
    assert new.items() >= {**old, "version": 2}.items()
    assert (decoder.fidelity, decoder.fidelity_stderr) == (1, 0)


def test_version_1_journal_replays_offline():
    shutil.copy(DATA / "v1.journal.json", "run.json")
    decoder = cc.learn_decoder(SCRAMBLER, **FROZEN, journal="run.json")
    assert decoder == cc.Decoder.load(DATA / "v1.decoder.json")
    assert Path("run.json").read_bytes() == (DATA / "v1.journal.json").read_bytes()


@pytest.mark.parametrize(
    ("t", "method"), [(0, "bell"), (6, "bell"), (6, "spectral"), (2, "robust"), (2, "paper")]
)
def test_round_trip(t, method):
    decoder = cc.learn_decoder(
        cc.random_doped_clifford(3, t, seed=1), [2, 0], [1, 2], method=method, seed=1
    )
    decoder.save("decoder.json")
    loaded = cc.Decoder.load("decoder.json")
    assert loaded == decoder
    assert loaded.deterministic_circuit == decoder.deterministic_circuit


def test_a_failed_save_leaves_the_old_file(monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("decoder.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"cannot write decoder\.json: No space"):
        cc.Decoder.load(DATA / "v1.decoder.json").save("decoder.json")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"decoder.json": "old"}


def flip(label):
    return label[1:] if label.startswith("-") else "-" + label


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (lambda r: r.update(version=99), "version 99 is newer"),
        (lambda r: r.update(format="qiskit-cc journal"), "not a qiskit-cc decoder"),
        (lambda r: r.pop("images"), "'images' is missing"),
        (lambda r: r.update(images=[flip(q) for q in r["images"]]), "does not map"),
        (lambda r: r.update(readout=[0]), "on the readout"),
        (lambda r: r.update(message=[5]), "out of range"),
        (lambda r: r.update(num_qubits=10**9), "num_qubits"),
        (lambda r: r.update(usage=None), "damaged"),
        (lambda r: r.update(signals=[1]), "one entry for each"),
        (lambda r: r["clifford"].update(x=r["clifford"]["z"]), "do not commute"),
    ],
)
def test_damaged_decoders(change, text):
    with pytest.raises(cc.InputError, match=f"edited.json.*{text}"):
        cc.Decoder.load(edited("v1.decoder.json", change))


def test_whole_numbers_rewritten_with_a_point():
    path = edited("v1.decoder.json", lambda r: r.update(num_qubits=2.0, readout=[1.0, 0.0]))
    assert cc.Decoder.load(path) == cc.Decoder.load(DATA / "v1.decoder.json")


def test_a_truncated_decoder_names_the_line():
    Path("cut.json").write_bytes((DATA / "v1.decoder.json").read_bytes()[:200])
    with pytest.raises(cc.InputError, match=r"cut.json, line \d+"):
        cc.Decoder.load("cut.json")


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
