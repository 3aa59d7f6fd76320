"""Configurations, files and summaries that several tests of sweeps use."""

import csv
from collections import defaultdict
from pathlib import Path

from qiskit_cc.sweep.config import load_config
from qiskit_cc.sweep.summary import summarize
from tests.support.cases import ROOT
from tests.support.commands import run

RESULTS = Path("out/results.csv")
CONFIG = "n = 6\nt = [1, 3]\nreadout_size = 3\ninstances = 20\n"
MODEL = {"n": 6, "t": [0, 4], "readout_size": 3, "instances": 2}
FILE = str(ROOT / "circuits/landsman_n3.qasm")
MOVES_0_TO_2 = (
    'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncx q[0],q[2];\ncx q[2],q[0];\nh q[1];\n'
)
WITH_T = MOVES_0_TO_2 + "t q[2];\n"
CHECKED = {
    "checks_used": 2,
    "recovery_fidelity": 0.9,
    "recovery_stderr": 0.02,
    "recovery_success_probability": 0.2,
    "recovery_success_stderr": 0.01,
    "unchecked_fidelity": 0.55,
    "unchecked_stderr": 0.03,
}


def written(text):
    Path("c.toml").write_text(text)
    return "c.toml"


def table(name="results"):
    return list(csv.DictReader(Path("out", f"{name}.csv").read_text("utf-8").splitlines()))


def sweep(text, *flags):
    Path("study/c.toml").write_text(text, "utf-8")
    return run("sweep", "study/c.toml", "-o", "out", *flags)


def store(text):
    RESULTS.parent.mkdir()
    RESULTS.write_text(text)


def points_of(config, auto=lambda instance: "spectral" if instance.t else "bell", **cells):
    """The summary of a grid, with a made-up fidelity and these cells in every row."""
    return summarize(
        {
            instance: defaultdict(
                lambda: None,
                status="ok",
                fidelity=0.5 + 0.1 * instance.instance,
                method_used=auto(instance) if instance.method == "auto" else instance.method,
                **cells,
            )
            for instance in load_config(config).instances
        }
    )


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]
