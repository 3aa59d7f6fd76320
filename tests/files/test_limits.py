"""A file within the limits is sized up against the free memory before it is expanded."""

import io
import subprocess
import sys
import warnings

import pytest
from qiskit import QuantumCircuit, qpy

import qiskit_cc as cc
from qiskit_cc import memory
from tests.files.loading import HEAD, HEAD3, load
from tests.support.cases import ROOT


def looping_qpy(turns):
    circuit, buffer = QuantumCircuit(1), io.BytesIO()
    with circuit.box(), circuit.for_loop(range(turns)):
        circuit.h(0)
    qpy.dump(circuit, buffer)
    return buffer.getvalue()


LONG = {
    "qasm2": HEAD + "qreg q[10000];" + "h q;" * 500,
    "qasm3": HEAD3 + "qubit q; for int i in [1:5000000] { h q; }",
    "stim": "REPEAT 5000000 {\nH 0\n}",
    "qpy": looping_qpy(5_000_000),
}


def leave(monkeypatch, num_bytes):
    monkeypatch.setattr(memory, "room", lambda: (num_bytes, "the cap"))


@pytest.mark.parametrize("form", LONG)
def test_what_cannot_fit_is_refused(form, monkeypatch):
    leave(monkeypatch, 2**31)
    with pytest.raises(cc.InputError, match=r"QASM: work on its 5,000,00\d gates.*cap leaves 2.0"):
        load(LONG[form])


@pytest.mark.parametrize("form", LONG)
def test_what_takes_long_is_announced_first(form, monkeypatch):
    leave(monkeypatch, 2**40)
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="2 minutes"):
        load(LONG[form])


def test_defined_gates_and_statements_cost_more_than_plain_gates(monkeypatch):
    leave(monkeypatch, 2**25)
    start = HEAD + "gate g a { h a; } qreg q[10000];"
    assert load(start + "h q;").size() == 10_000
    with pytest.raises(cc.InputError, match="of memory"):
        load(start + "g q;")
    with pytest.raises(cc.InputError, match="reading its 10,003 statements"):
        load(HEAD3 + "qubit q;" + "h q;" * 10_000)


def test_a_loop_in_qpy_is_held_to_the_limit_on_gates():
    with pytest.raises(cc.InputError, match="limit of 10,000,000 gates"):
        load(looping_qpy(10**12))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_command_under_a_real_cap_ends_with_one_line():
    command = f"ulimit -v 4000000; cd '{ROOT}'; '{sys.executable}' -m qiskit_cc compress -"
    ended = subprocess.run(command, shell=True, input=LONG["qasm3"], text=True, capture_output=True)
    assert ended.returncode == 2
    assert "ulimit -v" in ended.stderr
