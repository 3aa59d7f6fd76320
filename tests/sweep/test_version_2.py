"""Results of version 2 keep opening and resuming."""

import shutil

import pytest

import qiskit_cc as cc
from tests.support.cases import DATA
from tests.sweep.cases import RESULTS, table


@pytest.mark.parametrize("name", ["models", "circuits"])
def test_version_2_results_open_whole(name, ran):
    RESULTS.parent.mkdir()
    sample = DATA / f"v2/{name}.results.csv"
    shutil.copy(sample, RESULTS)
    report = cc.run_sweep(DATA / f"v2/{name}.toml", "out")
    assert (ran, RESULTS.read_bytes()) == ([], sample.read_bytes())
    stored = [float(row["recovery_fidelity"]) for row in table()]
    assert sorted(row["recovery_fidelity"] for row in report.rows) == sorted(stored)
