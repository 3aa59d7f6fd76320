"""The entrance: folders, failures and doubts."""

import csv

import pytest
from qiskit import QuantumCircuit

import qiskit_cc as cc
from tests.support.commands import run
from tests.sweep.cases import RESULTS, written


@pytest.mark.slow
def test_a_failed_instance_is_recorded_and_the_rest_go_on():
    outcome = run(
        "sweep",
        written("n = 2\nt = [1, 9]\nreadout_size = 1\ninstances = 2"),
        "-o",
        "out",
        "--workers",
        "1",
    )
    outcome.assert_refused("2 of 4 instances failed", status=1)
    rows = list(csv.DictReader(RESULTS.read_text().splitlines()))
    assert [(row["status"], row["correct"]) for row in rows] == [("ok", "1")] * 2 + [
        ("failed", "")
    ] * 2
    assert "at most 2n" in rows[-1]["note"]

    complete = RESULTS.read_text()
    RESULTS.write_text(complete.replace(",ok,", ",failed,", 1))
    run("sweep", "c.toml", "-o", "out").assert_refused("3 of 4", status=1)
    run("sweep", "c.toml", "-o", "out", "--retry-failed", "--workers", "1")
    assert RESULTS.read_text() == complete


def test_doubts_are_counted_and_announced(ran):
    scrambler = QuantumCircuit(2)
    scrambler.cx([0, 1] * 5, [1, 0] * 5)
    config = {"circuits": scrambler, "readout": 1, "method": "bell", "backend": "fake_manila"}
    with pytest.warns(cc.DoubtWarning, match="1 of 1 instances carry a doubt"):
        report = cc.run_sweep(config, "out")
    assert "exact only without noise" in report.rows[0]["note"]


def test_a_mapping_needs_a_folder():
    with pytest.raises(cc.InputError, match="give a folder"):
        cc.run_sweep({"n": 2, "t": 0, "readout_size": 1})
