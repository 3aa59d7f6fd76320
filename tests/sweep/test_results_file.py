"""The results file refuses what it cannot read, and keeps text as text."""

import pytest

import qiskit_cc as cc
from qiskit_cc.sweep.results_file import csv_bytes
from tests.support.cases import DATA
from tests.support.commands import run
from tests.sweep.cases import RESULTS, store, table


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ("\n1,", "\n6,", "version 6 is newer"),
        (",ok,", ",", "line 2: the row is damaged"),
        ("format_version", "name", "not a file of sweep results"),
        (",0.1,", ",0.2,", "another tolerance"),
    ],
)
def test_foreign_results_are_refused_and_kept(old, new, text):
    RESULTS.parent.mkdir()
    content = (DATA / "v1.results.csv").read_text().replace(old, new)
    RESULTS.write_text(content)
    run("sweep", DATA / "sweep.toml", "-o", "out").assert_refused(text)
    assert RESULTS.read_text() == content


def test_text_never_becomes_a_formula():
    assert csv_bytes([["=1+1", 'a,\n"b"', -1]]) == b'\'=1+1,"a, ""b""",-1\n'


@pytest.mark.parametrize("version", ["v3", "v4"])
def test_a_frozen_sample_opens_whole(version, ran):
    sample = DATA / version / "sweep.results.csv"
    store(sample.read_text())
    with pytest.warns(cc.DoubtWarning, match="4 of 12 instances failed"):
        rows = cc.run_sweep(DATA / version / "sweep.toml", "out").rows
    assert (ran, RESULTS.read_text()) == ([], sample.read_text())
    stored = [float(row["unchecked_fidelity"]) for row in table() if row["status"] == "ok"]
    assert sorted(row["unchecked_fidelity"] for row in rows if row["status"] == "ok") == sorted(
        stored
    )
    assert {row["checks"] for row in rows} == {1, "auto"}
