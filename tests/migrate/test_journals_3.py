"""Frozen journals of format 3, and the decoder that the finished one gave."""

import shutil

import pytest

import qiskit_cc as cc
from tests.learning.noisy.samples import missing_generators
from tests.support import reference
from tests.support.cases import DATA

FOLDER = DATA / "v3"
SCRAMBLER = cc.load_circuit(DATA / "v1" / "scrambler.qasm")


def test_a_finished_journal_and_its_decoder_keep_the_group_and_the_record():
    experiment = cc.Experiment.load(FOLDER / "noisy.journal.json")
    stored = cc.Decoder.load(FOLDER / "noisy.decoder.json")
    assert (experiment.ask(), experiment.usage, stored.usage.shots) == ([], stored.usage, 31_768)
    assert {job.provenance["device"] for job in experiment.jobs} == {"fake_guadalupe"}
    assert stored.signals == pytest.approx([0.32, 0.29, 0.24, 0.20], abs=0.005)
    for decoder in (experiment.decoder(), stored):
        reference.assert_exact(decoder, SCRAMBLER)


def test_a_pair_that_was_falsely_certified_is_gone_with_no_new_shot():
    """With 12 T gates on FakeKingston, these shots gave 8 generators where G has 7."""
    scrambler = cc.load_circuit(FOLDER / "false-pair.qasm")
    experiment = cc.Experiment.load(FOLDER / "false-pair.journal.json", scrambler)
    assert (experiment.ask(), experiment.usage.shots) == ([], 57_088)
    decoder = experiment.decoder()
    assert (missing_generators(decoder, scrambler), len(decoder.generators)) == (0, 7)
    assert decoder.fidelity == cc.run_recovery(scrambler, decoder, seed=1).fidelity == 1


def test_a_journal_with_an_open_job_goes_on():
    experiment = cc.Experiment.load(FOLDER / "unfinished.journal.json", SCRAMBLER)
    assert len(experiment.jobs) == 1
    while pubs := experiment.ask():
        experiment.tell(cc.CompressedSampler(seed=experiment.usage.jobs).run(pubs).result())
    reference.assert_exact(experiment.decoder(), SCRAMBLER)


def test_a_checked_recovery_is_not_run_again():
    decoder = cc.Decoder.load(FOLDER / "noisy.decoder.json")
    keywords = {"checks": 1, "shots": 400, "backend": "fake_guadalupe", "seed": 1}
    journal = shutil.copy(FOLDER / "checked.journal.json", ".")
    with pytest.warns(UserWarning, match="reusing the finished jobs"):
        result = cc.run_recovery(SCRAMBLER, decoder, journal=journal, **keywords)
    assert (result.kept, result.fidelity, result.unchecked_fidelity) == (283, 99 / 283, 131 / 400)
