"""Which of a folder's rows serve again."""

from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import Operator

import qiskit_cc as cc
from tests.sweep.cases import MOVES_0_TO_2, WITH_T, sweep, table

pytestmark = pytest.mark.usefixtures("study")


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


def test_another_matrix_under_the_same_name_is_refused(ran):
    first, second = (Operator(cc.random_doped_clifford(2, 0, seed=seed)) for seed in (1, 2))
    given = {"readout": 1, "method": "bell"}
    cc.run_sweep({**given, "circuits": {"u": first}}, "out")
    cc.run_sweep({**given, "circuits": {"u": first.copy()}}, "out")
    with pytest.raises(cc.InputError, match="the gates of u have changed"):
        cc.run_sweep({**given, "circuits": {"u": second}}, "out")
    assert len(ran) == 1
