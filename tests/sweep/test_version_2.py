"""Results of version 2 keep opening and resuming."""

import csv
import shutil
import tomllib
import warnings

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CZGate, SwapGate

import qiskit_cc as cc
from qiskit_cc.sweep import version_2
from qiskit_cc.sweep.config import load_config
from tests.support.cases import DATA
from tests.sweep.cases import MODEL, RESULTS, store, table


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


def test_a_row_of_the_blind_digest_is_kept_with_a_doubt_whose_advice_works(ran):
    store((DATA / "v2/matrix.results.csv").read_text())
    for _ in range(2):  # The second time, the file is of version 3.
        with pytest.warns(cc.DoubtWarning, match="another scrambler.*another output folder"):
            old, new = cc.run_sweep({**as_matrix(CZGate()), "instances": 2}, "out").rows
        assert (old["fidelity"], old["doubtful"], old["origin"]) == (1, 1, "version 2")
        assert (new["fidelity"], new["doubtful"]) == (0.5, 0)
    assert len(ran) == 1
    (fresh,) = cc.run_sweep(as_matrix(CZGate()), "another").rows
    assert (fresh["fidelity"], fresh["doubtful"]) == (0.5, 0)


def test_that_doubt_comes_before_anything_runs(ran):
    store((DATA / "v2/matrix.results.csv").read_text())
    with (
        warnings.catch_warnings(action="error", category=cc.DoubtWarning),
        pytest.raises(cc.DoubtWarning),
    ):
        cc.run_sweep({**as_matrix(SwapGate()), "instances": 2}, "out")
    assert not ran


def test_an_added_row_rewrites_the_file_and_loses_no_cell(ran):
    text = (DATA / "v2/models.results.csv").read_text()
    store(text)
    given = tomllib.loads((DATA / "v2/models.toml").read_text())
    cc.run_sweep({**given, "t": 0, "method": "bell", "instances": 1}, "out")
    added, *kept = table()
    assert (added["format_version"], added["origin"], added["optimal_fidelity"]) == ("3", "", "1.0")
    for old, new in zip(csv.DictReader(text.splitlines()), kept, strict=True):
        assert {key: new[key] for key in old} == {
            **old,
            "format_version": "3",
            "origin": "version 2",
        }
        assert (new["checks"], new["optimal_fidelity"]) == ("0", "")
        assert new["unchecked_fidelity"] == old["recovery_fidelity"]


def test_old_noisy_rows_beside_new_ones_are_announced():
    old, new = load_config({**MODEL, "t": 0, "backend": "fake_manila"}).instances
    with pytest.warns(UserWarning, match="1 of the 2 noisy rows are from results version 2"):
        version_2.note_old_noise({old: {"origin": "version 2"}, new: {"origin": None}})
