"""What a user is told of a simulation's length: in the plan, beforehand and on the way."""

import json
import re
import warnings

import pytest

import qiskit_cc as cc
from qiskit_cc import progress
from qiskit_cc.cli.main import main
from qiskit_cc.compression import known_circuit
from qiskit_cc.run import runners as local
from qiskit_cc.sweep.grid import Instance
from qiskit_cc.sweep.instance import run_instance
from tests.simulator.support import HEAVY_TASK, SMALL_TASK


@pytest.fixture
def all_is_long(monkeypatch):
    monkeypatch.setattr(local, "LONG_SECONDS", 0)
    for name in ("_EVERY_SECONDS", "_FIRST_LINE_SECONDS", "_LONGEST_SILENCE"):
        monkeypatch.setattr(progress, name, 0)


def test_the_plan_gives_the_local_time():
    quick, slow = (cc.dry_run(cc.learn_decoder, *task) for task in (SMALL_TASK, HEAVY_TASK))
    assert 0 < quick.local_seconds < 1 < 10 < slow.local_seconds
    assert slow.most_local_seconds > 5 * slow.local_seconds
    assert re.search(r"local time +about 1 s", str(quick))
    assert re.search(r"local time +about \d+ \w+ expected, at most about \d+ \w+", str(slow))
    decoder = cc.learn_decoder(*SMALL_TASK, seed=1)
    few, many = (cc.dry_run(cc.run_recovery, SMALL_TASK[0], decoder, shots=n) for n in (100, 10**7))
    assert many.local_seconds > 100 * few.local_seconds


@pytest.mark.parametrize("backend", [None, "aer"])
def test_a_long_run_says_so_before_it_simulates(backend, monkeypatch):
    monkeypatch.setattr(local, "run_locally", None)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(
            UserWarning, match=r"this run will take (about \d+|minutes,) .* to simulate"
        ):
            cc.learn_decoder(*HEAVY_TASK, backend=backend, seed=1)


def test_a_short_run_is_silent(capsys, recwarn):
    cc.learn_decoder(*SMALL_TASK, seed=1)
    assert (len(recwarn), capsys.readouterr().err) == (0, "")


@pytest.mark.usefixtures("all_is_long")
def test_progress_goes_to_the_caller_or_else_to_standard_error(capsys):
    heard = []
    with pytest.warns(UserWarning, match="to simulate"):
        cc.learn_decoder(*SMALL_TASK, seed=1, progress=heard.append)
    assert any(text.startswith("job 1: simulating, 100% done") for text in heard)
    assert capsys.readouterr().err == ""
    with pytest.warns(UserWarning, match="to simulate"):
        cc.learn_decoder(*SMALL_TASK, seed=1)
    assert "job 1: simulating, 100% done" in capsys.readouterr().err


@pytest.mark.usefixtures("all_is_long")
def test_a_piped_command_says_so_and_keeps_its_output_clean(capsys, tmp_path):
    path = str(tmp_path / "u.qasm")
    assert main(["generate", "-n", "4", "-t", "2", "--seed", "1", "-o", path]) == 0
    capsys.readouterr()
    assert main(["decode", path, "--message", "0", "--readout", "1-3", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["readout"] == [1, 2, 3]
    assert err.index("note: this run will take") < err.index("progress: job 1: simulating")
    assert "\r" not in err


@pytest.mark.usefixtures("all_is_long")
def test_a_sweep_keeps_the_wait_out_of_its_rows_and_its_bar(capsys):
    grid = 4, 1, 1, 3, "sandwich", 0, "bell", "compressed", 0.1, 0, 1, 0
    outcome = run_instance(Instance(*grid, "", "", "0", "1-3", "deterministic", 100), None)
    assert (outcome["status"], capsys.readouterr().err) == ("ok", "")
    assert "simulate" not in outcome["note"]


def test_a_log_gets_few_lines(capsys, monkeypatch):
    clock = iter(range(3601))
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(clock))
    line = progress.StatusLine()
    for second in range(1, 3601):
        line.show(str(second))
    monkeypatch.undo()
    seconds = [int(text.split()[-1]) for text in capsys.readouterr().err.splitlines()]
    assert seconds[:3] == [5, 10, 15]
    assert (len(seconds) < 70, seconds[-1] - seconds[-2]) == (True, 60)


def test_a_long_analysis_of_rotations_says_so(monkeypatch):
    monkeypatch.setattr(known_circuit, "SECONDS_PER_TURN", 100)
    with pytest.warns(progress.LongWait, match=r"the 2 non-Clifford rotations.*about 3 minutes"):
        cc.compress(SMALL_TASK[0])
