"""A run reads the calibration before each job, and keeps its qubits while they work."""

import re
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import generate_preset_pass_manager

import qiskit_cc as cc
from qiskit_cc.requests import History, Request, Template
from qiskit_cc.run.compiler import Compiler
from qiskit_cc.run.journal.journal import Journal, read_journal
from qiskit_cc.run.journal.provenance import provenance
from qiskit_cc.run.loop import Run
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.settings import Settings
from tests.run.loopback import KEYWORDS, SCRAMBLER, leave_queued, posted_gates, posted_qubits
from tests.support.ibm_server import NAME, RECALIBRATED
from tests.support.reference import assert_exact

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs")

TEMPLATE = Template("chain", 1, 3, ("meas",))


def chain(_):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx([0, 1], [1, 2])
    circuit.measure_all()
    return circuit


def two_rounds(tmp_path, *, between=lambda: None, wait=True, **where):
    """Run one circuit twice, from where the journal has got to."""

    def method(history, conditions):
        while len(history.records) < 2:
            if history.records:
                between()
            yield Request(TEMPLATE, np.zeros((1, 0), dtype=np.uint8), 10)

    path = tmp_path / "run.json"
    journal = read_journal(path) if path.exists() else Journal(None, {}, History(1))
    machine = Machine(Settings(wait=wait, **{"backend": NAME, **where}))
    journal.path = path
    Run(method, chain, journal, machine).finish()
    return provenance(journal)["jobs"]


def after_a_change(server, tmp_path, change, restart):
    if not restart:
        return two_rounds(tmp_path, between=change)
    leave_queued(server, two_rounds, tmp_path)
    change()
    return two_rounds(tmp_path)


def spoil(server):
    """Make the first job's couplers ten times worse, which a new run would avoid."""
    used = posted_qubits(server, "job-1")
    server.recalibrate("cz", lambda qubits, old: min(10 * old, 1) if qubits & used else old)


@pytest.mark.slow
@pytest.mark.parametrize("restart", [pytest.param(False, marks=pytest.mark.slow), True])
def test_a_run_keeps_its_qubits_under_a_new_calibration(heron, tmp_path, restart):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*goes on with")
        first, second = after_a_change(heron, tmp_path, lambda: spoil(heron), restart)
    assert posted_qubits(heron, "job-2") == posted_qubits(heron, "job-1")
    assert second["layout"] == first["layout"]
    assert first["calibration_date"] != second["calibration_date"] == RECALIBRATED
    assert second["clean_share"] < first["clean_share"]
    assert set(
        Compiler(Settings(backend=NAME)).compile(chain(None)).layout.final_index_layout()
    ).isdisjoint(first["physical_qubits"])


@pytest.mark.slow
@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("part", ["qubit", "coupler"])
def test_a_run_leaves_what_has_died_and_says_so(heron, tmp_path, restart, part):
    dead = []

    def kill():
        dead.extend(next(qubits for name, qubits in posted_gates(heron, "job-1") if name == "cz"))
        if part == "qubit":
            del dead[1]
            heron.retire_qubit(dead[0])
        else:
            heron.recalibrate("cz", lambda qubits, old: 1 if qubits == set(dead) else old)

    with pytest.warns(UserWarning, match=f"goes on with .*{part} .* died") as caught:
        after_a_change(heron, tmp_path, kill, restart)
    (text,) = [str(note.message) for note in caught if "goes on with" in str(note.message)]
    assert set(map(int, re.findall(r"\d+", text.partition("because")[2]))) >= set(dead)
    assert not any(qubits >= set(dead) for _, qubits in posted_gates(heron, "job-2"))


@pytest.mark.slow
def test_learning_stays_among_the_qubits_of_its_first_job(heron):
    keywords = {**KEYWORDS, "shots": 64, "seed": 1}
    leave_queued(heron, cc.learn_decoder, SCRAMBLER, **keywords)
    spoil(heron)
    gates = [qubits for name, qubits in posted_gates(heron, "job-1") if name == "cz"]
    dead = min(set().union(*gates), key=lambda qubit: sum(qubit in pair for pair in gates))
    heron.retire_qubit(dead)
    with pytest.warns(UserWarning, match=f"qubit {dead} of {NAME} died"):
        assert_exact(cc.learn_decoder(SCRAMBLER, **keywords), SCRAMBLER)
    assert posted_qubits(heron, "job-2") <= posted_qubits(heron, "job-1") - {dead}


def test_a_callers_pass_manager_is_refused_on_a_dead_coupler(server, tmp_path):
    backend = Machine(Settings(backend=NAME)).device
    passes = generate_preset_pass_manager(1, backend, initial_layout=[0, 1, 2])
    server.recalibrate("cx", lambda qubits, old: 1 if qubits == {0, 1} else old)
    with pytest.raises(cc.InputError, match=r"use the coupler 0-1, which .* reports as dead"):
        two_rounds(tmp_path, backend=backend, pass_manager=passes)
    assert not server.jobs


def test_a_simulation_on_a_dead_coupler_runs_and_shows_the_damage():
    backend = GenericBackendV2(2, seed=1)
    for errors in backend.target["cx"].values():
        errors.error = 1
    scrambler, passes = QuantumCircuit(1), generate_preset_pass_manager(1, backend)
    scrambler.h(0)
    decoder = cc.learn_decoder(scrambler, [0], [0], seed=1)
    result = cc.run_recovery(scrambler, decoder, backend=backend, pass_manager=passes, seed=1)
    assert result.fidelity < 0.4


@pytest.mark.parametrize("journal", [True, "run.json"])
def test_the_checks_that_auto_chose_are_kept_when_the_calibration_changes(server, journal):
    scrambler = cc.random_doped_clifford(4, 0, seed=1)
    decoder = cc.learn_decoder(scrambler, [0], "1-3", seed=1)
    keywords = {"protocol": "prepared", "checks": "auto", "shots": 1000, "seed": 1}
    keywords |= {"backend": NAME, "journal": journal}
    first = cc.run_recovery(scrambler, decoder, **keywords)
    server.recalibrate("cx", lambda _, old: 3 * old)
    with pytest.warns(UserWarning, match="reusing the finished jobs"):
        again = cc.run_recovery(scrambler, decoder, **keywords)
    assert (again, len(server.jobs)) == (first, 1)
    assert first.checks > 0


def test_a_qubit_without_a_calibration_is_avoided(heron):
    favoured = Compiler(Settings(backend=NAME)).compile(chain(None)).layout.final_index_layout()
    for qubit in favoured:
        figures = heron.properties["qubits"][qubit]
        figures[:] = [each for each in figures if each["name"] not in ("T1", "T2", "readout_error")]
    placed = Compiler(Settings(backend=NAME)).compile(chain(None)).layout.final_index_layout()
    assert set(placed).isdisjoint(favoured)


def test_an_experiment_reads_the_calibration_before_each_job(server):
    experiment = cc.Experiment(SCRAMBLER, [0], [0, 1], backend=NAME, shots=64, seed=1)
    experiment.tell(cc.CompressedSampler(seed=1).run(experiment.ask()).result())
    server.recalibrate("cx", lambda _, old: 1.2 * old)
    experiment.ask()
    experiment.save("run.json")
    dates = [job.provenance["calibration_date"] for job in read_journal("run.json").jobs]
    assert dates[0] != dates[1] == RECALIBRATED
