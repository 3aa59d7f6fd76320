"""Journals that the release with format 1 wrote, and the decoders that it got from them."""

import json
import shutil
from pathlib import Path

import pytest
from qiskit.primitives import StatevectorEstimator

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import DATA

FOLDER = DATA / "v1"
SCRAMBLER = cc.load_circuit(FOLDER / "scrambler.qasm")
METHODS = ["bell", "robust", "paper"]

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs")


def learn(name, method, **keywords):
    shutil.copy(FOLDER / f"{name}.journal.json", "run.json")
    keywords = {"message": [0], "readout": [3, 1, 2], "seed": 1, "journal": "run.json", **keywords}
    shots = 64 if method == "robust" else None
    return cc.learn_decoder(SCRAMBLER, method=method, shots=shots, **keywords)


def forbidden(plan):
    raise AssertionError("a finished journal needs no job")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("suffix", ["", "-estimator"])
def test_a_finished_journal_gives_the_same_decoder(method, suffix):
    estimator = StatevectorEstimator() if suffix else None
    stored = cc.Decoder.load(FOLDER / f"{method}{suffix}.decoder.json")
    resumed = learn(method + suffix, method, estimator=estimator, confirm=forbidden)
    for decoder in (resumed, cc.Experiment.load("run.json").decoder([0])):
        assert reference.generated(decoder) == reference.generated(stored)
        for name in ("clifford", "usage", "steps", "fidelity", "doubts"):
            assert getattr(decoder, name) == getattr(stored, name)


@pytest.mark.parametrize("method", METHODS)
def test_an_unfinished_journal_keeps_its_jobs_and_goes_on(method):
    old = json.loads((FOLDER / f"{method}-unfinished.journal.json").read_text())["jobs"]
    decoder = learn(f"{method}-unfinished", method)
    reference.assert_exact(decoder, SCRAMBLER)
    new = json.loads(Path("run.json").read_text())
    assert (new["version"], len(new["jobs"]) > len(old)) == (5, True)
    for before, after in zip(old, new["jobs"], strict=False):
        assert before["result"]["bits"] == after["result"]["bits"]
    assert cc.Experiment.load("run.json").decoder() == decoder


@pytest.mark.parametrize("method", METHODS)
def test_an_unfinished_journal_goes_on_by_hand(method):
    experiment = cc.Experiment.load(FOLDER / f"{method}-unfinished.journal.json", SCRAMBLER)
    sampler = cc.CompressedSampler(seed=1)
    while pubs := experiment.ask():
        experiment.tell(sampler.run(pubs).result())
    with pytest.raises(cc.InputError, match="does not record a message"):
        experiment.decoder()
    reference.assert_exact(experiment.decoder([0]), SCRAMBLER)


def test_a_journal_under_its_old_automatic_name_opens_when_it_is_named():
    (path,) = FOLDER.glob("qiskit-cc-*.journal.json")
    shutil.copy(path, ".")
    decoder = cc.learn_decoder(
        SCRAMBLER, [0], [3, 1, 2], seed=1, journal=path.name, confirm=forbidden
    )
    assert decoder == cc.Decoder.load(FOLDER / "bell.decoder.json")


@pytest.mark.parametrize(
    ("protocol", "passed", "kept"), [("deterministic", 192, 400), ("yoshida-kitaev", 47, 99)]
)
def test_recoveries(protocol, passed, kept):
    shutil.copy(FOLDER / f"{protocol}.journal.json", "recovery.json")
    decoder = learn("bell", "auto")
    result = cc.run_recovery(
        SCRAMBLER, decoder, protocol=protocol, shots=400, journal="recovery.json", confirm=forbidden
    )
    assert (result.fidelity, result.kept) == (passed / kept, kept)


@pytest.mark.filterwarnings("ignore:in the scrambler, snapped")
@pytest.mark.parametrize("angle_tolerance", [None, 0, 0.01])
def test_a_recovery_with_rounded_angles_is_not_run_again(angle_tolerance):
    frozen = FOLDER / "rounded-recovery.journal.json"
    shutil.copy(frozen, "recovery.json")
    result = cc.run_recovery(
        cc.load_circuit(FOLDER / "rounded.qasm"),
        cc.Decoder.load(FOLDER / "rounded.decoder.json"),
        shots=64,
        angle_tolerance=angle_tolerance,
        journal="recovery.json",
        confirm=forbidden,
    )
    assert (result.fidelity, result.kept) == (1, 64)
    assert Path("recovery.json").read_bytes() == frozen.read_bytes()


def test_tomography():
    shutil.copy(FOLDER / "unitary.journal.json", "run.json")
    result = cc.learn_unitary(SCRAMBLER, seed=1, journal="run.json", confirm=forbidden)
    assert (result.usage.queries, result.fidelity) == (10_572, 1)
    assert reference.process_fidelity(result.to_circuit(), SCRAMBLER) > 0.998
