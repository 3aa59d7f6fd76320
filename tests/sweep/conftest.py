import pytest

from qiskit_cc.sweep import run
from qiskit_cc.sweep.instance import run_instance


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
