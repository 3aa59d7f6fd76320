"""Stored results keep opening and resuming, and no label gets two meanings."""

import csv
import shutil
import tomllib
from pathlib import Path

import pytest

import qiskit_cc as cc
from tests.support.cases import DATA

RESULTS = Path("out/results.csv")
OLD = (DATA / "v1/auto.results.csv").read_text()
CONFIG = tomllib.loads((DATA / "v1/sweep.toml").read_text())
NOISY_CONFIG = {"n": 2, "t": 1, "readout_size": 2, "backend": "fake_manila", "instances": 1}
NOISY_ROW = "1,2,1,1,2,sandwich,0,auto,fake_manila,0.1,0,0,0,ok,3,0.5,0.5,1,0,9000,5000,40,2,,\n"


def store(text):
    RESULTS.parent.mkdir()
    RESULTS.write_text(text)


def rows(text=None):
    return list(csv.DictReader((text or RESULTS.read_text()).splitlines()))


def resume(config, **options):
    with pytest.warns(UserWarning, match="results version 1"):
        return cc.run_sweep(config, "out", **options)


def test_a_finished_sweep_of_version_1_is_neither_run_nor_rewritten(ran):
    store(OLD)
    report = resume(CONFIG)
    assert (ran, RESULTS.read_text()) == ([], OLD)
    assert [(p["t"], p["method"], p["fidelity"], p["exact_fidelity"]) for p in report.points] == [
        (1, "bell", 1, 1),
        (6, "bell", 0.25, (0.1875 + 0.25) / 2),
    ]


def test_an_unfinished_one_goes_on_with_the_meaning_and_the_scramblers_it_began_with(ran):
    lines = OLD.splitlines(keepends=True)
    store("".join(lines[:3] + lines[4:]))
    resume(CONFIG)
    assert [(i.t, i.instance, i.method) for i in ran] == [(6, 0, "bell")]
    for old, new in zip(rows(OLD), rows(), strict=True):
        assert (new["format_version"], new["method"], new["method_used"]) == ("3", "bell", "bell")
        keys = set(old) - {"format_version", "method"} if new["origin"] else {"exact_fidelity"}
        assert {key: new[key] for key in keys} == {key: old[key] for key in keys}

    resume({**CONFIG, "t": 6, "instances": 3})
    resume({**CONFIG, "t": 6, "instances": 1, "method": ["auto", "bell", "spectral"]})
    assert [(i.instance, i.method) for i in ran[1:]] == [(2, "bell"), (0, "spectral")]
    assert {row["method"] for row in rows()} == {"bell", "spectral"}


def test_retrying_the_only_old_row_keeps_the_old_meaning(ran):
    header, *_, last = OLD.splitlines(keepends=True)
    store(header + last.replace(",ok,", ",failed,").replace(",0,0,1,", ",0,0,0,"))
    resume({**CONFIG, "t": 6, "instances": 1}, retry_failed=True)
    resume({**CONFIG, "t": 6})
    assert [(row["method"], row["status"]) for row in rows()] == [("bell", "ok")] * 2


def test_auto_has_its_whole_meaning_in_a_folder_that_never_used_it(ran):
    store(OLD.replace("auto", "bell"))
    report = cc.run_sweep({**CONFIG, "t": 6, "instances": 1}, "out")
    assert [(row["method"], row["method_used"]) for row in report.rows] == [("auto", "spectral")]
    assert len(rows()) == 5


def test_rows_without_idle_decay_are_kept_and_averaged_apart(ran):
    store(OLD.splitlines(keepends=True)[0] + NOISY_ROW)
    assert (len(resume(NOISY_CONFIG).rows), ran) == (1, [])
    for _ in range(2):
        points = resume({**NOISY_CONFIG, "instances": 2}).points
    assert [(i.instance, i.method, i.backend) for i in ran] == [(1, "robust", "fake_manila")]
    assert [(p["backend"], p["method"], p["instances"]) for p in points] == [
        ("fake_manila", "robust", 1),
        ("fake_manila (no idle decay)", "robust", 1),
    ]
    assert points[1]["queries"] == 9000


def test_a_failed_row_without_idle_decay_makes_way_for_its_retry(ran):
    store(OLD.splitlines(keepends=True)[0] + NOISY_ROW.replace(",ok,", ",failed,"))
    resume(NOISY_CONFIG, retry_failed=True)
    assert [(row["backend"], row["status"]) for row in rows()] == [("fake_manila", "ok")]


@pytest.mark.parametrize("name", ["models", "circuits"])
def test_version_2_results_open_whole(name, ran):
    RESULTS.parent.mkdir()
    sample = DATA / f"v2/{name}.results.csv"
    shutil.copy(sample, RESULTS)
    report = cc.run_sweep(DATA / f"v2/{name}.toml", "out")
    assert (ran, RESULTS.read_bytes()) == ([], sample.read_bytes())
    stored = [float(row["recovery_fidelity"]) for row in rows()]
    assert sorted(row["recovery_fidelity"] for row in report.rows) == sorted(stored)
