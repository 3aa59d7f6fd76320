"""Frozen journals and sweep results of version 5, the one that is written today."""

import shutil
from pathlib import Path

import pytest

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import DATA

FOLDER = DATA / "v5"
SCRAMBLER = cc.load_circuit(DATA / "v1" / "scrambler.qasm")


def test_a_journal_gives_the_same_clifford_and_its_recovery_is_not_run_again():
    decoder = cc.Experiment.load(FOLDER / "exact.journal.json").decoder()
    reference.assert_exact(decoder, SCRAMBLER)
    assert (
        " ".join(decoder.clifford.to_labels()) == "+IIIZ -XXZZ +XZYI -ZIXI -IXXX +ZXII -ZXXI +YYIZ"
    )
    keywords = {"protocol": "yoshida-kitaev", "shots": 400, "seed": 1}
    journal = shutil.copy(FOLDER / "yoshida-kitaev.journal.json", ".")
    with pytest.warns(UserWarning, match="reusing the finished jobs"):
        result = cc.run_recovery(SCRAMBLER, decoder, journal=journal, **keywords)
    assert (result.kept, result.fidelity) == (136, 73 / 136)


def test_sweep_results_open_whole():
    Path("out").mkdir()
    results = Path(shutil.copy(FOLDER / "sweep.results.csv", "out/results.csv"))
    rows = cc.run_sweep(FOLDER / "sweep.toml", "out").rows
    assert results.read_text() == (FOLDER / "sweep.results.csv").read_text()
    found = {(row["t"], row["recovery_fidelity"]) for row in rows if row["noise_scale"] == 1.5}
    assert found == {(0, 0.692), (1, 0.412)}
