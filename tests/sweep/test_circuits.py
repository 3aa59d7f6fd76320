"""Sweeps of a user's own circuits."""

import math
from pathlib import Path

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

import qiskit_cc as cc
from qiskit_cc.sweep.config import load_config, numbers_in_names
from tests.sweep.cases import MOVES_0_TO_2, sweep, table

pytestmark = pytest.mark.usefixtures("study")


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


def test_a_circuit_that_cannot_be_a_scrambler_is_named():
    resets, opaque = QuantumCircuit(2, name="resets"), QuantumCircuit(2, name="secret")
    resets.h(0)
    resets.reset(0)
    opaque.append(Gate("box", 2, []), [0, 1])
    for circuit in (resets, opaque):
        with pytest.raises(cc.InputError, match=f"^{circuit.name}: "):
            load_config({"circuits": [circuit], "readout": 1})


def test_a_pattern_lists_its_files_by_their_numbers():
    for step in (10, 2, 1):
        Path(f"step_{step}.qasm").write_text(MOVES_0_TO_2)
    names = list(load_config({"circuits": "step_*.qasm", "readout": 2}).circuits)
    assert names == ["step_1.qasm", "step_2.qasm", "step_10.qasm"]


@pytest.mark.parametrize(
    ("names", "numbers"),
    [
        (["0.5", "-1", "1e1"], [0.5, -1, 10]),
        (["n7/t0.25.qasm", "n7/t02.qasm"], [0.25, 2]),
        (["n4_t1.qasm", "n5_t2.qasm"], []),
        (["a1", "b2"], []),
        (["1", "1.0"], []),
        (["1", "nan"], []),
    ],
)
def test_names_are_numbers_only_if_one_number_tells_them_apart(names, numbers):
    assert list(numbers_in_names(names).values()) == numbers
