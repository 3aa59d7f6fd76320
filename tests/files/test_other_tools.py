"""Files as other tools write them. ``samples/export.py`` made the samples and their values."""

import json
from math import pi
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

import qiskit_cc as cc
from qiskit_cc.files.circuits import circuit_bytes
from qiskit_cc.scrambler.gates import unroll
from tests.files.loading import HEAD, HEAD3, load
from tests.files.samples.export import probe

SAMPLES = Path(__file__).parent / "samples"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())
QUANTINUUM = 'OPENQASM 2.0;\ninclude "hqslib1.inc";\n'
BRAKET = "OPENQASM 3.0;\n"


@pytest.mark.first_is_quick
@pytest.mark.parametrize("name", EXPECTED)
def test_each_exporters_whole_gate_set(name):
    circuit = cc.load_circuit(SAMPLES / name).remove_final_measurements(inplace=False)
    wanted = np.array(EXPECTED[name]["real"]) + 1j * np.array(EXPECTED[name]["imag"])
    for same in (circuit, unroll(circuit)):
        image = Statevector(probe()).evolve(same.reverse_bits()).data
        overlap = np.vdot(wanted, image)
        assert image == pytest.approx(wanted * overlap / abs(overlap), abs=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        BRAKET + "qubit[2] q; v q[1]; cnot q[1], q[0]; si q[0]; xx(pi/2) q[0], q[1]; gpi2(0) q[0];",
        BRAKET + "qubit[2] q; ms(0, pi/2, pi/2) q[0], q[1]; xy(pi) q[0], q[1]; gpi(pi/4) q[1];",
        HEAD3 + "qubit[2] q; sxdg q[0]; cz q[0], q[1];",
        HEAD + "qreg q[2]; ry(pi/2) q[1]; gphase(-0.78) q[1]; cx q[0], q[1];",
        QUANTINUUM + "qreg q[2]; U1q(0.5*pi, 0.0*pi) q[0]; RZZ(0.5*pi) q[0], q[1]; ZZ q[1], q[0];",
    ],
)
def test_their_clifford_gates_need_no_core(text):
    assert cc.compress(load(text)).num_core_qubits == 0


def test_the_quantinuum_rz_that_pytket_reads_but_does_not_write():
    circuit = load(QUANTINUUM + 'include "qelib1.inc";\nqreg Q[1]; Rz(1E0*pi/4) Q[0]; h Q;')
    assert Operator(circuit).equiv(Operator.from_label("H") @ Operator.from_label("T"))


@pytest.mark.parametrize(
    ("head", "name"),
    [
        *((HEAD, name) for name in ("gphase", "sxdg", "cs")),
        *((QUANTINUUM, name) for name in ("U1q", "ZZ", "h", "sx")),
        *((HEAD3, name) for name in ("sxdg", "h", "ecr")),
        *((BRAKET, name) for name in ("v", "cnot", "x")),
    ],
)
def test_a_files_own_definition_wins(head, name):
    circuit = load(f"{head}gate {name}(k) a {{ U(0, 0, k) a; }}\nqreg q[1];\n{name}(pi/4) q[0];")
    assert Operator(circuit).equiv(Operator.from_label("T"))


@pytest.mark.parametrize("call", ["ctrl @ x", "ctrl @ outer"])
def test_a_files_own_definition_wins_under_a_control(call):
    own = "gate x a { U(0, 0, pi/4) a; }\ngate outer a { x a; }\n"
    wanted = QuantumCircuit(2)
    wanted.cp(pi / 4, 0, 1)
    assert Operator(unroll(load(f"{BRAKET}{own}qubit[2] q;\n{call} q[0], q[1];"))).equiv(wanted)


def test_controls_take_their_qubits_from_the_left():
    circuit = load(BRAKET + "qubit[4] q; x q[2]; negctrl(2) @ ctrl @ x q[3], q[1], q[2], q[0];")
    assert Statevector(circuit).equiv(Statevector.from_label("0101"))


def test_angles_bind_in_the_order_of_the_definition():
    circuit = load(HEAD3 + "gate g(theta, phi) a { rx(theta) a; rz(phi) a; } qubit q; g(1, 2) q;")
    assert [(item.name, item.params) for item in unroll(circuit)] == [("rx", [1]), ("rz", [2])]


def test_a_definition_may_leave_an_angle_unused():
    circuit = load(HEAD3 + "gate g(b, a) w { rx(a) w; } qubit q; g(1, 2) q;")
    assert [(item.name, item.params) for item in unroll(circuit)] == [("rx", [2])]


def test_registers_may_share_the_names_of_lent_gates():
    circuit = load(BRAKET + "qubit[2] v; bit[2] i; v v[1]; i v[0]; i = measure v; measure v[0];")
    assert [item.name for item in circuit] == ["sx", "id", "measure", "measure", "measure"]


def test_free_parameters_stay_free():
    circuit = load(BRAKET + "input float a; qubit[2] q; xy(a) q[0], q[1];")
    assert Operator(circuit.assign_parameters([pi])) == Operator(load("ISWAP 0 1"))


def test_delays_come_back_in_their_units():
    circuit = QuantumCircuit(1)
    circuit.delay(2.5, 0, "us")
    circuit.delay(16, 0)
    loaded = load(circuit_bytes(circuit, "qasm2"))
    assert [(*item.params, item.operation.unit) for item in loaded] == [(2.5, "us"), (16, "dt")]


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (HEAD + "qreg q[2];\ngphase(1)\nq[0],\nq[1];\nfoo q[0];", "line 7.*'foo'"),
        (HEAD + "qreg q[2];\ngphase(1) q[0]\nh q[1];", "line 4.*'gphase'"),
        (HEAD + "qreg q[2];\nU1q(1, 2) q[0];", "line 4"),
        (QUANTINUUM + "qreg q[2];\nZZ q[0], q[1];\nFoo q[0];", "line 5.* 'Foo'"),
        (QUANTINUUM + "qreg q[2];\nU1q(1) q[0];", "line 4.* 'U1q' takes 2"),
        (HEAD3 + "qubit[2] q;\nxy(1) q[0], q[1];", "line 4.*'xy' is not defined"),
        (BRAKET + "qubit[2] q;\nv q[0];\ngate v a { x a; }", "line 3.*'v' is not defined"),
        (BRAKET + "qubit[2] q;\nms(1) q[0], q[1];", "line 3.*takes 3 angles, not 1"),
        (BRAKET + "qubit[2] q;\ncnot q[0];", "line 3.*takes 2 qubits"),
        (BRAKET + "qubit q;\n#pragma braket noise bit_flip(0.1) q\n", "line 3.*noise 'bit_flip'"),
        (BRAKET + "qubit q;\n#pragma braket unitary([[1, 1], [0, 1]]) q\n", "line 3.*not unitary"),
        (BRAKET + "qubit q;\n#pragma braket unitary([[1, 0], [0]]) q\n", "line 3.*square matrix"),
        (BRAKET + "qubit q;\n#pragma braket unitary([[1, 0], [0, 1]])\n", "line 3.*does not fit"),
    ],
)
def test_faults_keep_their_lines(content, text):
    with pytest.raises(cc.InputError, match=f"my file.QASM, {text}"):
        load(content)


def test_a_pragma_cannot_hide_the_rest_of_an_include():
    Path("more.inc").write_text("#pragma braket verbatim\nh q;\n")
    with pytest.raises(cc.InputError, match=r"line 3.*holds a pragma"):
        load(BRAKET + 'qubit q;\ninclude "more.inc";')
