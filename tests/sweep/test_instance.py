"""What one instance measures."""

import math

import pytest
from qiskit import QuantumCircuit

import qiskit_cc as cc
from tests.support import reference

pytestmark = pytest.mark.usefixtures("study")


def test_the_listed_qubits_are_the_ones_used(ran):
    config = {"circuits": ["study/a.qasm"], "message": [[0], [1]], "readout": [[1], [2]]}
    report = cc.run_sweep({**config, "method": "bell"}, "out")
    assert [row["fidelity"] for row in report.rows] == [0.25, 1, 1, 0.25]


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
    assert (noisy["method_used"], noisy["exact_deterministic_fidelity"]) == ("robust", 1)


def test_a_failed_recovery_keeps_what_was_learned(ran):
    config = {"n": 8, "t": 8, "readout_size": 8, "method": "bell", "instances": 1}
    with pytest.warns(cc.DoubtWarning, match="1 of 1 instances failed.*retry_failed=True"):
        (row,) = cc.run_sweep({**config, "protocol": "yoshida-kitaev", "shots": 1}, "out").rows
    assert "survive the post-selection" in row["note"]
    assert (row["correct"], row["recovery_fidelity"]) == (1, None)


def test_each_model_is_drawn_with_its_own_keys(ran):
    given = {"n": 4, "t": 1, "depth": 3, "kick": 0.9, "readout_size": 2, "instances": 1}
    given |= {"model": ["grid", "haar", "kicked-ising"], "method": "bell"}
    grid, haar, ising = cc.run_sweep(given, "out").rows
    assert (grid["t"], grid["correct"], haar["t"], haar["dimension"]) == (1, 1, None, 0)
    labels = reference.labels_on([2, 3], 4)
    assert ising["otoc"] == pytest.approx(
        reference.otoc(cc.kicked_ising(4, 3, kick=0.9), [0], labels)
    )
    assert cc.run_sweep(given, "out").rows == [grid, haar, ising]
    assert len(ran) == 3


def test_checks_keep_every_exact_shot_and_too_many_are_refused(ran):
    given = {"n": 4, "t": 0, "readout_size": 3, "instances": 1, "protocol": "deterministic"}
    with pytest.warns(cc.DoubtWarning, match="1 of 3 instances failed.*change the configuration"):
        report = cc.run_sweep({**given, "shots": 100, "checks": [2, "auto", 7]}, "out")
    two, auto, seven = report.rows
    assert (two["checks_used"], two["recovery_kept"], two["recovery_fidelity"]) == (2, 100, 1)
    assert (auto["checks"], auto["checks_used"]) == ("auto", 0)
    assert (seven["status"], seven["fidelity"]) == ("failed", 1)


@pytest.mark.slow
def test_checks_under_noise_raise_the_fidelity_at_the_cost_of_shots(ran):
    given = {"n": 4, "t": 0, "readout_size": 3, "instances": 1, "protocol": "prepared"}
    (row,) = cc.run_sweep({**given, "checks": 2, "backend": "fake_guadalupe"}, "out").rows
    assert row["recovery_fidelity"] > row["unchecked_fidelity"] + 4 * row["unchecked_stderr"]
    assert row["recovery_success_probability"] == row["recovery_kept"] / 4096 < 0.95
