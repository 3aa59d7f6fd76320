"""The decoder's file. The samples in ``data`` are frozen: add new ones, and never edit one."""

import json
import os
from pathlib import Path

import pytest

import qiskit_cc as cc
from qiskit_cc.decoder.decoder import evidence_of
from tests.support import reference
from tests.support.cases import DATA, ROOT


def stored(path):
    return json.loads(Path(path).read_text())


def edited(path, change):
    record = stored(path)
    change(record)
    Path("edited.json").write_text(json.dumps(record))
    return "edited.json"


def negated(label):
    return label[1:] if label.startswith("-") else "-" + label


def holds(new, old):
    """Whether every field of the old record, at any depth, is in the new one."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


@pytest.mark.parametrize(
    "path", sorted(DATA.rglob("*.decoder.json")), ids=lambda path: str(path.relative_to(DATA))
)
def test_a_sample_of_any_version_is_saved_again_with_nothing_lost(path):
    decoder = cc.Decoder.load(path)
    decoder.save("again.json")
    old = {**stored(path), "version": 5}
    if stored(path)["version"] in (2, 3, 4):
        old["entries"] = [[*entry, False] for entry in old["entries"]]
    if stored(path)["version"] < 4:  # These went into least_entry, complete_on and clean_share.
        old.pop("floors", None)
        for key in ("noise_limit", "strongest"):
            (old.get("survey") or {}).pop(key, None)
    assert holds(stored("again.json"), old)
    assert cc.Decoder.load("again.json") == decoder


def test_a_decoder_of_version_1():
    decoder = cc.Decoder.load(DATA / "v1.decoder.json")
    reference.assert_exact(decoder, cc.load_circuit(DATA / "scrambler.qasm"))
    assert (decoder.message, decoder.readout, decoder.method) == ((0,), (1, 0), "robust")
    assert decoder.usage == cc.Usage(28672, 15104, 130, 2)
    assert (decoder.fidelity, decoder.fidelity_stderr) == (1, 0)


@pytest.mark.parametrize("is_faint", [False, True])
def test_what_version_3_kept_in_other_fields_is_carried_over(is_faint):
    old = DATA / "v3" / ("faint.decoder.json" if is_faint else "noisy.decoder.json")
    decoder = cc.Decoder.load(old)
    decoder.save("again.json")
    new = stored("again.json")
    assert new["observed"] == new["survey"]["readout"] == [3, 1, 2]
    assert new["least_entry"] == pytest.approx(min(stored(old)["signals"]) ** 0.5)
    assert (new["complete_on"], new["clean_share"]) == (([], 1) if is_faint else (None, 0))
    assert {"floors", "noise_limit", "strongest"}.isdisjoint([*new, *new["survey"]])
    for loaded in (decoder, cc.Decoder.load("again.json")):
        assert loaded.advice.startswith("too few shots") == is_faint
        assert 0.25 < loaded.fidelity_at_least <= loaded.fidelity == 0.5
        with pytest.raises(cc.InputError, match="lack readout qubit 0"):
            loaded.aim(readout=range(4))


def test_an_approximate_decoder_of_version_2_still_decodes_and_serves_another_message():
    scrambler = cc.load_circuit(ROOT / "circuits" / "kicked_ising_n7.qasm")
    decoder = cc.Decoder.load(DATA / "v2" / "spectral.decoder.json")
    assert (decoder.fidelity, decoder.rank, len(decoder.pairs)) == (0.99, 0, 2)
    assert not evidence_of(decoder).findings.noisy
    for aimed in (decoder, decoder.aim([1])):
        truth = reference.decoded_fidelity(scrambler, aimed)
        assert truth == pytest.approx(0.99192, abs=1e-5)
        assert abs(aimed.fidelity - truth) < 3 * aimed.fidelity_stderr


def test_a_noisy_decoder_of_version_2_keeps_its_group_and_its_evidence():
    decoder = cc.Decoder.load(DATA / "v2" / "noisy.decoder.json")
    reference.assert_exact(decoder, cc.load_circuit(DATA / "v1" / "scrambler.qasm"))
    assert decoder.signals == pytest.approx([0.322, 0.269, 0.232, 0.209], abs=1e-3)
    assert "rejected narrowly" in decoder.caveats[0]
    assert evidence_of(decoder).findings.noisy
    assert evidence_of(decoder).origin.provenance == {}


@pytest.mark.parametrize(
    ("t", "method"), [(0, "bell"), (6, "bell"), (6, "spectral"), (2, "robust"), (2, "paper")]
)
@pytest.mark.filterwarnings("ignore:the decoder has to output operators")
def test_round_trip(t, method):
    scrambler = cc.random_doped_clifford(3, t, seed=1)
    decoder = cc.learn_decoder(scrambler, [2, 0], [1, 2], method=method, seed=1)
    decoder.save("decoder.json")
    loaded = cc.Decoder.load("decoder.json")
    assert loaded == decoder
    assert loaded.deterministic_circuit == decoder.deterministic_circuit
    # Equality leaves out how the bits were taken and what the search saw. The texts show both.
    assert str(loaded) == str(decoder)
    assert evidence_of(loaded).origin.provenance == evidence_of(decoder).origin.provenance != {}


def test_a_failed_save_leaves_the_old_file(monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("decoder.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"cannot write decoder\.json: No space"):
        cc.Decoder.load(DATA / "v1.decoder.json").save("decoder.json")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"decoder.json": "old"}


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (lambda r: r.update(version=6), "version 6 is newer"),
        (lambda r: r.update(format="qiskit-cc journal"), "not a qiskit-cc decoder"),
        (lambda r: r.pop("images"), "'images' is missing"),
        (lambda r: r.update(images=[negated(q) for q in r["images"]]), "does not map"),
        (lambda r: r.update(readout=[0]), "on the readout"),
        (lambda r: r.update(message=[5]), "out of range"),
        (lambda r: r.update(num_qubits=10**9), "num_qubits"),
        (lambda r: r.update(usage=None), "damaged"),
        (lambda r: r.update(signals=[1]), "one entry for each"),
        (lambda r: r["clifford"].update(x=r["clifford"]["z"]), "do not commute"),
    ],
)
def test_damage_is_named(change, text):
    with pytest.raises(cc.InputError, match=f"edited.json.*{text}"):
        cc.Decoder.load(edited(DATA / "v1.decoder.json", change))


@pytest.mark.parametrize("key", ["noisy", "assumed_exact", "provenance", "fidelity"])
def test_a_field_of_another_type_is_named(key):
    cc.Decoder.load(DATA / "v1.decoder.json").save("decoder.json")
    with pytest.raises(cc.InputError, match=f"edited.json.*{key}"):
        cc.Decoder.load(edited("decoder.json", lambda r: r.update({key: "yes"})))


def test_whole_numbers_rewritten_with_a_point():
    frozen = DATA / "v1.decoder.json"
    path = edited(frozen, lambda r: r.update(num_qubits=2.0, readout=[1.0, 0.0]))
    assert cc.Decoder.load(path) == cc.Decoder.load(frozen)


def test_a_truncated_decoder_names_the_line():
    Path("cut.json").write_bytes((DATA / "v1.decoder.json").read_bytes()[:200])
    with pytest.raises(cc.InputError, match=r"cut.json, line \d+"):
        cc.Decoder.load("cut.json")


def test_a_decoder_of_version_5_knows_which_entries_share_their_shots():
    aimed = cc.Decoder.load(DATA / "v5" / "spectral.decoder.json").aim([0, 1, 4])
    assert 0.01 < aimed.fidelity_stderr < 0.025 and abs(aimed.fidelity - 0.682) < 0.04
