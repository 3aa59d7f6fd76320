"""Results of version 1 keep opening and resuming, and no label gets two meanings."""

import csv
import shutil
import tomllib
from pathlib import Path

import qiskit_cc as cc
from tests.support.cases import DATA
from tests.support.commands import run
from tests.sweep.cases import RESULTS, store

OLD = (DATA / "v1/auto.results.csv").read_text()
OLD_CONFIG = tomllib.loads((DATA / "v1/sweep.toml").read_text()) | {"method": "bell"}
NOISY_CONFIG = {"n": 2, "t": 1, "readout_size": 2, "backend": "fake_manila", "instances": 1}
NOISY_ROW = "1,2,1,1,2,sandwich,0,auto,fake_manila,0.1,0,0,0,ok,3,0.5,0.5,1,0,9000,5000,40,2,,\n"


def rows(text=None):
    return list(csv.DictReader((text or RESULTS.read_text()).splitlines()))


def test_a_finished_sweep_of_version_1_is_neither_run_nor_rewritten(ran):
    store(OLD)
    report = cc.run_sweep(OLD_CONFIG, "out")
    assert (ran, RESULTS.read_text()) == ([], OLD)
    assert [(p["t"], p["method"], p["fidelity"], p["exact_fidelity"]) for p in report.points] == [
        (1, "bell", 1, 1),
        (6, "bell", 0.25, (0.1875 + 0.25) / 2),
    ]


def test_an_unfinished_one_goes_on_with_the_scramblers_it_began_with(ran):
    lines = OLD.splitlines(keepends=True)
    store("".join(lines[:3] + lines[4:]))
    cc.run_sweep(OLD_CONFIG, "out")
    assert [(i.t, i.instance, i.method) for i in ran] == [(6, 0, "bell")]
    for old, new in zip(rows(OLD), rows(), strict=True):
        assert (new["format_version"], new["method"], new["method_used"]) == ("5", "bell", "bell")
        keys = (
            set(old) - {"format_version", "method"} if new["origin"] else {"dimension", "fidelity"}
        )
        assert {key: new[key] for key in keys} == {key: old[key] for key in keys}


def test_auto_has_its_present_meaning_and_the_old_rows_stay(ran):
    store(OLD)
    report = cc.run_sweep({**OLD_CONFIG, "method": "auto", "t": 6, "instances": 1}, "out")
    assert [(row["method"], row["method_used"]) for row in report.rows] == [("auto", "spectral")]
    assert [row["method"] for row in rows()].count("bell") == 4


def test_rows_without_idle_decay_are_kept_and_not_averaged_with_new_ones(ran):
    store(OLD.splitlines(keepends=True)[0] + NOISY_ROW)
    (point,) = cc.run_sweep(NOISY_CONFIG | {"method": "robust"}, "out").points
    assert (len(ran), point["backend"], point["instances"]) == (1, "fake_manila", 1)
    assert {row["backend"]: int(row["queries"]) for row in rows()} == {
        "fake_manila": point["queries"],
        "fake_manila (no idle decay)": 9000,
    }


def test_version_1_results_open_whole():
    RESULTS.parent.mkdir()
    shutil.copy(DATA / "v1.results.csv", RESULTS)
    report = run("sweep", DATA / "sweep.toml", "-o", "out", "--json").json
    assert RESULTS.read_bytes() == (DATA / "v1.results.csv").read_bytes()
    assert [(p["t"], p["method"], p["instances"], p["correct"]) for p in report["points"]] == [
        (0, "bell", 3, 1),
        (0, "paper", 1, 1),
        (2, "bell", 3, 1),
        (2, "paper", 1, 1),
    ]
    assert {Path(name).name for name in report["files"]} >= {"summary.csv", "cost.png", "steps.png"}
