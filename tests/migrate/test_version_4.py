"""Frozen files of version 4, in which decoders are still written."""

import shutil

import pytest

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import DATA

FOLDER = DATA / "v4"
SCRAMBLER = cc.load_circuit(DATA / "v1" / "scrambler.qasm")


def test_a_finished_journal_gives_the_decoder_that_was_saved():
    experiment = cc.Experiment.load(FOLDER / "noisy.journal.json")
    assert experiment.ask() == []
    for decoder in (experiment.decoder(), cc.Decoder.load(FOLDER / "noisy.decoder.json")):
        reference.assert_exact(decoder, SCRAMBLER)
        assert (decoder.usage.shots, decoder.fidelity) == (23_152, 0.5)
        assert decoder.fidelity_at_least == pytest.approx(0.44, abs=0.005)
        assert decoder.signals == pytest.approx([0.266, 0.214, 0.204, 0.182], abs=0.001)


def test_a_checked_recovery_is_not_run_again():
    decoder = cc.Decoder.load(FOLDER / "noisy.decoder.json")
    keywords = {"checks": 1, "shots": 400, "backend": "fake_guadalupe", "seed": 1}
    journal = shutil.copy(FOLDER / "checked.journal.json", ".")
    with pytest.warns(UserWarning, match="reusing the finished jobs"):
        result = cc.run_recovery(SCRAMBLER, decoder, journal=journal, **keywords)
    assert (result.kept, result.fidelity, result.unchecked_fidelity) == (283, 99 / 283, 131 / 400)
