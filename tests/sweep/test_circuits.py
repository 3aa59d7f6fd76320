"""Sweeps of a user's own circuits, recoveries, and the Python entrance."""

import csv
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

import qiskit_cc as cc
from qiskit_cc.sweep.config import load_config
from tests.support.cases import ROOT
from tests.support.commands import run

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\n'
MOVES_0_TO_2 = HEAD + "cx q[0],q[2];\ncx q[2],q[0];\nh q[1];\n"
WITH_T = MOVES_0_TO_2 + "t q[2];\n"


def table(name="results"):
    return list(csv.DictReader(Path("out", f"{name}.csv").read_text("utf-8").splitlines()))


def sweep(text, *flags):
    Path("study/c.toml").write_text(text, "utf-8")
    return run("sweep", "study/c.toml", "-o", "out", *flags)


@pytest.fixture(autouse=True)
def _files():
    Path("study").mkdir()
    Path("study/a.qasm").write_text(MOVES_0_TO_2)
    Path("study/b.qasm").write_text(WITH_T)


def test_files_are_found_beside_the_config_and_keep_their_order(ran):
    points = sweep('circuits = ["b.qasm", "a.qasm"]\nreadout = [2]', "--json").json["points"]
    assert [(p["circuit"], p["n"], p["t"], p["method_used"]) for p in points] == [
        ("b.qasm", 3, 1, "spectral"),
        ("a.qasm", 3, 0, "bell"),
    ]
    exact = [point["exact_deterministic_fidelity"] for point in points]
    assert exact == pytest.approx([math.cos(math.pi / 8) ** 2, 1])
    assert 0 < points[0]["fidelity_error"] < 0.03
    assert points[0]["fidelity"] == pytest.approx(exact[0], abs=4 * points[0]["fidelity_error"])
    assert [point["fidelity_bound"] for point in points] == [None, None]


@pytest.mark.parametrize(
    ("given", "sets"),
    [
        ([2, 1], ["[2,1]"]),
        (2, ["[2]"]),
        ("1-2", ["[1-2]"]),
        (range(1, 3), ["[1-2]"]),
        (np.array([0, 2]), ["[0,2]"]),
        ([[1], [2]], ["[1]", "[2]"]),
        (["0-1", 2, (0, 2)], ["[0-1]", "[2]", "[0,2]"]),
    ],
)
def test_a_list_of_indices_is_one_set_of_qubits(given, sets):
    instances = load_config({"circuits": "study/a.qasm", "readout": given}).instances
    assert [instance.readout for instance in instances] == sets


def test_the_listed_qubits_are_the_ones_used(ran):
    config = {"circuits": ["study/a.qasm"], "message": [[0], [1]], "readout": [[1], [2]]}
    report = cc.run_sweep({**config, "method": "bell"}, "out")
    assert [row["fidelity"] for row in report.rows] == [0.25, 1, 1, 0.25]


def test_a_size_and_the_qubits_that_it_stands_for_share_their_rows(ran):
    config = {"n": 3, "t": np.arange(2), "method": "bell", "instances": 1}
    first = cc.run_sweep({**config, "readout_size": 2}, "out")
    again = cc.run_sweep({**config, "readout": "1-2", "message": 0}, "out")
    assert len(ran) == 2
    assert again.rows == first.rows


def test_a_changed_file_is_refused_and_a_new_comment_is_not(ran):
    config = 'circuits = ["a.qasm"]\nreadout_size = 1\nmethod = "bell"'
    assert sweep(config).status == 0
    before = Path("out/results.csv").read_bytes()
    Path("study/a.qasm").write_bytes(("// again\n" + MOVES_0_TO_2).replace("\n", "\r\n").encode())
    assert (sweep(config).status, len(ran)) == (0, 1)
    Path("study/a.qasm").write_text(WITH_T)
    sweep(config).assert_refused("a.qasm have changed")
    assert Path("out/results.csv").read_bytes() == before
    assert sweep(config.replace('["a.qasm"]', '{ second = "a.qasm" }')).status == 0
    assert [(r["circuit"], r["fidelity"]) for r in table()] == [
        ("a.qasm", "1.0"),
        ("second", "0.5"),
    ]


def test_a_pattern_stands_for_its_files():
    assert list(load_config({"circuits": "study/*.qasm", "readout": 2}).circuits) == [
        "study/a.qasm",
        "study/b.qasm",
    ]


def test_odd_names_stay_text_and_resume(ran):
    names = ["=1+1.qasm", "'=1+1.qasm", "-", "@a,b", ' +c  "d"', "e\nf", "größe[1]*", "g\xa0h"]
    for name in names:
        Path(name).write_text(MOVES_0_TO_2)
    for _ in range(2):
        report = cc.run_sweep({"circuits": names, "readout": 2}, "out")
    assert len(ran) == len(names)
    assert [row["circuit"] for row in report.rows][:5] == names[:5]
    for rows in (table(), table("summary")):
        assert len(rows) == len(names)
        assert not [row for row in rows if row["circuit"].strip()[0] in "=+-@"]


@pytest.mark.parametrize(
    ("config", "text"),
    [
        ('circuits = ["c.qasm"]\nreadout = 2', "study/c.qasm: no such file"),
        ('circuits = ["*.qpy"]\nreadout = 2', "no file matches"),
        ("circuits = []\nreadout = 2", "circuits is empty"),
        ("circuits = [3]\nreadout = 2", "circuits holds 3"),
        ('circuits = "a.qasm"\nreadout = 2\nt = 1', "t describes random scramblers"),
        ('circuits = "a.qasm"\nreadout = [3]', "a.qasm: readout qubit 3 is out of range"),
        ('circuits = "a.qasm"\nreadout = [1.5]', "not a qubit index"),
        ('circuits = "a.qasm"\nreadout_size = 4', "a.qasm has 3 qubits"),
        ('circuits = "a.qasm"\nreadout = 2\nreadout_size = 1', "give one of the two"),
        ('circuits = "a.qasm"', "'readout_size' is missing"),
        ('circuits = "a.qasm"\nreadout = 2\nshots = 100', "add protocol"),
        ('circuits = "a.qasm"\nreadout = 2\nprotocol = "yoshida"', "'yoshida-kitaev'"),
        ('circuits = "a.qasm"\nreadout = 2\nformats = ["jpg"]', "png, pdf, svg"),
    ],
)
def test_bad_configs_are_refused_before_anything_is_written(config, text):
    sweep(config).assert_refused("c.toml", text)
    assert not Path("out").exists()


def test_a_circuit_that_cannot_be_a_scrambler_is_named():
    resets, opaque = QuantumCircuit(2, name="resets"), QuantumCircuit(2, name="secret")
    resets.h(0)
    resets.reset(0)
    opaque.append(Gate("box", 2, []), [0, 1])
    for circuit in (resets, opaque):
        with pytest.raises(cc.InputError, match=f"^{circuit.name}: "):
            load_config({"circuits": [circuit], "readout": 1})


def test_recoveries_are_measured_with_their_errors(ran):
    config = {"circuits": ["study/b.qasm"], "readout": 2, "shots": 2000}
    report = cc.run_sweep({**config, "protocol": ["deterministic", "yoshida-kitaev"]}, "out")
    plain, selected = report.rows
    for row, exact in ((plain, "exact_deterministic_fidelity"), (selected, "exact_fidelity")):
        shot_noise = math.sqrt(row[exact] * (1 - row[exact]) / row["recovery_kept"])
        assert row["recovery_stderr"] == pytest.approx(shot_noise, rel=0.3)
        assert row["recovery_fidelity"] == pytest.approx(row[exact], abs=4 * shot_noise)
    assert plain["recovery_kept"] == 2000
    assert selected["recovery_kept"] == pytest.approx(500, abs=80)
    errors = [point["recovery_fidelity_error"] for point in report.points]
    assert errors == [plain["recovery_stderr"], selected["recovery_stderr"]]


def test_a_fake_backend_adds_its_noise_to_the_recovery(ran):
    scrambler = QuantumCircuit(2)
    scrambler.cx([0, 1], [1, 0])
    config = {"circuits": scrambler, "readout": 1, "protocol": "prepared"}
    report = cc.run_sweep({**config, "backend": ["compressed", "fake_manila"]}, "out")
    exact, noisy = report.rows
    assert "not stored entanglement" in str(report)
    assert (exact["circuit"], exact["recovery_fidelity"]) == ("circuit 1", 1)
    assert 0.7 < noisy["recovery_fidelity"] < 1 - 5 * noisy["recovery_stderr"]
    assert (noisy["method_used"], noisy["exact_deterministic_fidelity"]) == ("spectral", 1)


def test_a_failed_recovery_keeps_what_was_learned(ran):
    config = {"n": 8, "t": 8, "readout_size": 8, "method": "bell", "instances": 1}
    with pytest.warns(cc.DoubtWarning, match="1 of 1 instances failed.*retry_failed=True"):
        (row,) = cc.run_sweep({**config, "protocol": "yoshida-kitaev", "shots": 1}, "out").rows
    assert "survived the post-selection" in row["note"]
    assert (row["correct"], row["recovery_fidelity"]) == (1, None)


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


def test_a_plain_script_with_a_gate_of_its_own_runs_once():
    Path("script.py").write_text(
        "import qiskit_cc as cc\n"
        "from qiskit.circuit import Gate, QuantumCircuit\n"
        "class Mine(Gate):\n"
        "    def _define(self):\n"
        "        self.definition = QuantumCircuit(2)\n"
        "        self.definition.swap(0, 1)\n"
        "print('started')\n"
        "config = {'circuits': {'mine': Mine('mine', 2, [])}, 'readout': 1, 'formats': 'svg'}\n"
        "print(cc.run_sweep(config, 'out').rows[0]['fidelity'])\n"
    )
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "script.py"], env=environment, capture_output=True, text=True, timeout=300
    )
    assert (done.stdout.split(), done.stderr) == (["started", "1.0"], "")
    assert Path("out/fidelity.svg").exists()
