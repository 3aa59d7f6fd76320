"""Results of version 2 keep opening and resuming."""

import csv
import shutil
import tomllib

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CZGate

import qiskit_cc as cc
from tests.support.cases import DATA
from tests.sweep.cases import RESULTS, store, table


@pytest.mark.parametrize("name", ["models", "circuits"])
def test_version_2_results_open_whole(name, ran):
    RESULTS.parent.mkdir()
    sample = DATA / f"v2/{name}.results.csv"
    shutil.copy(sample, RESULTS)
    report = cc.run_sweep(DATA / f"v2/{name}.toml", "out")
    assert (ran, RESULTS.read_bytes()) == ([], sample.read_bytes())
    stored = [float(row["recovery_fidelity"]) for row in table()]
    assert sorted(row["recovery_fidelity"] for row in report.rows) == sorted(stored)


def as_matrix(gate):
    """A sweep of one two-qubit matrix. The frozen sample is of a SWAP."""
    circuit = QuantumCircuit(2)
    circuit.unitary(gate.to_matrix(), [0, 1])
    return {"circuits": {"u": circuit}, "readout": 1, "method": "bell"}


def test_an_added_row_rewrites_the_file_and_loses_no_cell(ran):
    text = (DATA / "v2/models.results.csv").read_text()
    store(text)
    given = tomllib.loads((DATA / "v2/models.toml").read_text())
    cc.run_sweep({**given, "t": 0, "method": "bell", "instances": 1}, "out")
    added, *kept = table()
    assert (added["format_version"], added["origin"], added["optimal_fidelity"]) == ("5", "", "1.0")
    for old, new in zip(csv.DictReader(text.splitlines()), kept, strict=True):
        assert {key: new[key] for key in old} == {
            **old,
            "format_version": "5",
            "origin": "version 2",
        }
        assert (new["checks"], new["optimal_fidelity"]) == ("0", "")
        assert new["unchecked_fidelity"] == old["recovery_fidelity"]


def test_old_noisy_rows_are_averaged_apart_from_new_ones(ran):
    grid = {"n": 2, "t": 0, "readout_size": 2, "backend": "fake_manila", "instances": 1}
    grid |= {"protocol": "deterministic", "shots": 100}
    cc.run_sweep(grid, "out")
    columns = (DATA / "v2/models.results.csv").read_text().partition("\n")[0].split(",")
    row = table()[0] | {"format_version": "2", "recovery_fidelity": "0.125"}
    RESULTS.write_text(",".join(columns) + "\n" + ",".join(row[key] for key in columns) + "\n")
    _, new = cc.run_sweep(grid | {"instances": 2}, "out").rows
    assert {point["backend"]: float(point["recovery_fidelity"]) for point in table("summary")} == {
        "fake_manila (version 2)": 0.125,
        "fake_manila": pytest.approx(new["recovery_fidelity"]),
    }
    assert len(ran) == 2


def test_a_row_of_the_blind_digest_is_kept_and_not_taken_for_another_matrix(ran):
    store((DATA / "v2/matrix.results.csv").read_text())
    (old,) = table()
    (new,) = cc.run_sweep(as_matrix(CZGate()), "out").rows
    assert (len(ran), new["fidelity"], old["fidelity"]) == (1, 0.5, "1.0")
    assert [row["fidelity"] for row in table() if row["origin"]] == ["1.0"]
