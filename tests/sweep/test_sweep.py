import csv
import json
import shutil
from pathlib import Path

import psutil
import pytest

from qiskit_cc.sweep.config import load_config
from qiskit_cc.sweep.curves import growth
from qiskit_cc.sweep.results_file import csv_bytes
from tests.support.cases import DATA, ROOT
from tests.support.commands import run, start, wait_until

RESULTS = Path("out/results.csv")
CONFIG = "n = 6\nt = [1, 3]\nreadout_size = 3\ninstances = 20\n"


def config(text):
    Path("c.toml").write_text(text)
    return "c.toml"


def lines():
    return RESULTS.read_text().count("\n") if RESULTS.exists() else 0


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "c.toml").write_text(CONFIG)
    assert run("sweep", folder / "c.toml", "-o", folder, "--workers", "1").status == 0
    return (folder / "results.csv").read_bytes()


@pytest.mark.slow
def test_resume_after_a_kill_with_other_workers(undisturbed):
    process = start("sweep", config(CONFIG), "-o", "out", "--workers", "2")
    wait_until(lambda: lines() > 3, process)
    children = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    wait_until(lambda: all(not c.is_running() or c.status() == "zombie" for c in children))
    assert lines() < 41
    with RESULTS.open("a") as file:
        file.write("2,6,3,1,3,sandw")
    assert run("sweep", "c.toml", "-o", "out", "--workers", "2").status == 0
    assert RESULTS.read_bytes() == undisturbed


@pytest.mark.slow
def test_a_killed_local_worker_loses_nothing(undisturbed):
    process = start("sweep", config(CONFIG), "-o", "out", "--workers", "1")
    wait_until(lambda: lines() > 2, process)
    children = psutil.Process(process.pid).children()
    next(child for child in children if "spawn_main" in " ".join(child.cmdline())).kill()
    assert process.wait() == 0
    assert RESULTS.read_bytes() == undisturbed


@pytest.mark.slow
def test_a_dask_cluster_with_a_worker_killed_midway(undisturbed):
    from distributed import Client

    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = [
        start("scheduler", *local, "--port", "0", "--scheduler-file", "s.json", module="dask")
    ]
    try:
        wait_until(
            lambda: Path("s.json").exists() and Path("s.json").read_text().endswith("}"), *processes
        )
        address = json.loads(Path("s.json").read_text())["address"]
        processes += [
            start("worker", address, *local, "--nthreads", "1", "--no-nanny", module="dask")
            for _ in range(2)
        ]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        processes.append(start("sweep", config(CONFIG), "-o", "out", "--scheduler", address))
        wait_until(lambda: lines() > 3, *processes)
        processes[1].kill()
        assert lines() < 41
        assert processes[-1].wait() == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert RESULTS.read_bytes() == undisturbed


def test_a_failed_instance_is_recorded_and_the_rest_go_on():
    outcome = run(
        "sweep",
        config("n = 2\nt = [1, 9]\nreadout_size = 1\ninstances = 2"),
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


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ("\n1,", "\n4,", "version 4 is newer"),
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


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (CONFIG + "metod = 'bell'", "unknown key 'metod' (did you mean 'method'?)"),
        (CONFIG + "model = 'sandwhich'", "did you mean 'sandwich'"),
        (CONFIG + "backend = 'ibm_fez'", "QPU time"),
        (CONFIG + "seed = ", "end of document"),
        (CONFIG + "depth = []", "empty list"),
        ("n = 'six'\nt = 1\nreadout_size = 1", "n must be a whole number"),
        ("n = 6", "'t' is missing"),
    ],
)
def test_bad_configs(content, text):
    run("sweep", config(content), "-o", "out").assert_refused("c.toml", text)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("name", "count"),
    [("circuits", 4), ("paper", 840), ("quick", 75), ("scaling", 30), ("transition", 800)],
)
def test_the_shipped_configs_load(name, count):
    assert len(load_config(ROOT / "configs" / f"{name}.toml").instances) == count


def test_the_fit_recovers_an_exponent():
    assert growth([{"t": t, "steps": 3 * 4**t} for t in range(5)]) == pytest.approx((3, 4))


def test_text_never_becomes_a_formula():
    assert csv_bytes([["=1+1", 'a,\n"b"', -1]]) == b'\'=1+1,"a, ""b""",-1\n'
