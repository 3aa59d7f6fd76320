from pathlib import Path

import pytest

from qiskit_cc.sweep import run
from qiskit_cc.sweep.instance import run_instance
from tests.sweep.cases import MOVES_0_TO_2, WITH_T


@pytest.fixture
def ran(monkeypatch):
    """Spares a test the start of workers and the plots, and lists the instances that are run."""
    seen = []

    def run_here(instances, circuits, workers):
        for instance in instances:
            seen.append(instance)
            yield instance, run_instance(instance, circuits.get(instance.circuit))

    monkeypatch.setattr(run, "run_locally", run_here)
    monkeypatch.setattr(run, "write_figures", lambda *_: [])
    return seen


@pytest.fixture
def study():
    """A folder with two small circuits."""
    Path("study").mkdir()
    Path("study/a.qasm").write_text(MOVES_0_TO_2)
    Path("study/b.qasm").write_text(WITH_T)
