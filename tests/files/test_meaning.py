"""Files on whose meaning tools disagree are read as their language says, with a note."""

import warnings
from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.library import U2Gate, U3Gate
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, expm

import qiskit_cc as cc
from qiskit_cc.files.circuits import circuit_bytes
from qiskit_cc.scrambler.gates import unroll
from tests.files.loading import HEAD3, load

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
ONE = np.eye(2)


def u3(theta, phi, lam):
    """That of stdgates.inc, which has determinant 1."""
    return expm(-0.5j * phi * Z) @ expm(-0.5j * theta * Y) @ expm(-0.5j * lam * Z)


def u(theta, phi, lam):
    """The language's built-in gate."""
    return np.exp(0.5j * (theta + phi + lam)) * u3(theta, phi, lam)


def controlled(matrix):
    """Qubit 1 is the control."""
    return block_diag(ONE, matrix)


def quietly(text):
    with warnings.catch_warnings(action="error", category=UserWarning):
        return load(text)


@pytest.mark.parametrize(
    ("body", "matrix"),
    [
        ("ctrl @ U(1, 2, 3)", controlled(u(1, 2, 3))),
        ("ctrl @ u3(1, 2, 3)", controlled(u3(1, 2, 3))),
        ("negctrl @ u2(2, 3)", block_diag(u3(pi / 2, 2, 3), ONE)),
        ("inv @ ctrl @ U(1, 2, 3)", controlled(u(1, 2, 3).conj().T)),
        ("ctrl @ inv @ u2(2, 3)", controlled(u3(pi / 2, 2, 3).conj().T)),
        ("ctrl @ pow(2) @ U(1, 2, 3)", controlled(u(1, 2, 3) @ u(1, 2, 3))),
        ("gate f a { U(pi, 0, pi) a; gphase(-pi / 2); } ctrl @ f", controlled(X)),
        (
            "gate f(k) a { U(k, 2, 3) a; } gate g(k) a { f(2 * k) a; h a; h a; } ctrl @ g(0.5)",
            controlled(u(1, 2, 3)),
        ),
        ("gate f(k) c, a { ctrl @ u3(1, k, 3) c, a; } f(2)", controlled(u3(1, 2, 3))),
        ("for int i in [0:1] ctrl @ U(pi, 0, pi)", controlled(-ONE)),
        ("gate f c, a { pow(0.5) @ U(pi, 0, pi) a; } f", np.kron(ONE, expm(0.25j * pi * X))),
    ],
)
def test_the_languages_phases_show_under_a_control(body, matrix):
    with pytest.warns(UserWarning, match="line 4: .*as OpenQASM 3 defines"):
        circuit = load(f"{HEAD3}qubit[2] q;\n{body} q[1], q[0];")
    assert Operator(circuit).equiv(matrix)
    assert Operator(unroll(circuit)).equiv(matrix)


def test_a_file_of_brakets_keeps_brakets_phase():
    with pytest.warns(UserWarning, match="as Braket and Qiskit do"):
        circuit = load("OPENQASM 3.0; qubit[2] q; i q[0]; ctrl @ U(pi, 0, pi) q[1], q[0];")
    assert Operator(circuit).equiv(controlled(X))


def test_qiskits_definition_of_cx_stays_a_cnot_beside_the_languages_phases():
    text = "OPENQASM 3.0; gate cx c, t { ctrl @ U(pi, 0, pi) c, t; } qubit[2] q; cx q[1], q[0];"
    with pytest.warns(UserWarning, match="as OpenQASM 3 defines"):
        circuit = load(f"{text} ctrl @ U(1, 2, 3) q[1], q[0];")
    assert Operator(circuit).equiv(controlled(u(1, 2, 3) @ X))


@pytest.mark.parametrize("includes", [("stdgates.inc",), ()])
def test_exports_come_back_as_they_are_with_no_note(includes):
    circuit = QuantumCircuit(2)
    circuit.u(1, 2, 3, 0)
    circuit.cx(0, 1)
    circuit.append(U3Gate(1, 2, 3).control(1, ctrl_state=0), [1, 0])
    circuit.append(U2Gate(1, 2), [1])
    circuit.rx(1 / (2 * pi), 1)
    for text in (qasm3.dumps(circuit, includes=includes), circuit_bytes(circuit, "qasm3")):
        assert Operator(quietly(text)).equiv(circuit)


@pytest.mark.parametrize(
    ("body", "matrix"),
    [
        ("ctrl @ U(0, 0, pi)", controlled(Z)),
        ("gate unused c, a { ctrl @ U(1, 2, 3) c, a; } cz", controlled(Z)),
        ("gate f c, a { pow(-2) @ U(pi / 2, 0, 0) a; } f", np.kron(ONE, Y)),
        (
            "gate f a { rz(3) a; ry(1) a; rz(2) a; gphase(3) ; } ctrl @ f",
            controlled(u(1, 2, 3)),
        ),
        ("ctrl @ pow(0.5) @ z", controlled(np.diag([1, 1j]))),
        ("cp(4 / 2 * pi / 2)", controlled(Z)),
        ("cp(int(3 / 2) * pi)", controlled(Z)),
        ("const int k = 3 / 2; h q[1 / 2]; h q[0]; cp(k * pi)", controlled(Z)),
        ("cp(1 / 2.0 * pi)", controlled(np.diag([1, 1j]))),
    ],
)
def test_a_file_with_one_meaning_gets_no_note(body, matrix):
    assert Operator(quietly(f"{HEAD3}qubit[2] q;\n{body} q[1], q[0];")).equiv(matrix)


@pytest.mark.parametrize(
    ("body", "angle"),
    [
        ("p(1/2*pi) q;", 0),
        ("p(float(3 / 2)) q;", 1),
        ("const float a = 3 / 2; p(a) q;", 1),
        ("for int i in [0:3] { p(i / 2) q; }", 2),
        ("for float a in {3 / 2} { p(a) q; }", 1),
        ("gate g(k) a { p(3 / 2 * k) a; } g(0.5) q;", 0.5),
        ("pow(3 / 2) @ s q;", pi / 2),
        ("ctrl @ gphase(3 / 2) q;", 1),
    ],
)
def test_a_dropped_remainder_gets_a_note(body, angle):
    with pytest.warns(UserWarning, match=r"line 4: \w / 2 divides two integers"):
        circuit = load(f"{HEAD3}qubit q;\n{body}")
    assert Operator(circuit).equiv(np.diag([1, np.exp(1j * angle)]))


def test_a_fractional_power_is_the_principal_one():
    with pytest.warns(UserWarning, match="line 4: .*principal power"):
        circuit = load(f"{HEAD3}qubit q;\npow(0.5) @ p(1.5 * pi) q;")
    assert Operator(circuit).equiv(np.diag([1, np.exp(-0.25j * pi)]))


@pytest.mark.parametrize(
    "line",
    [
        "SPP[R_XX(theta=0.1*pi)] X0*X1",
        "II[R_ZZ(theta=0.1*pi)] 0 1",
        "I[rz(0.3)] 0",
        "I[ R_Z (theta=0.3*pi) ] 0",
        "I[R_Z(theta=0.3*pi):mine] 0",
        "CZ[CPHASE(0.1)] 0 1",
        "ISWAP[fsim(theta=0.1, phi=0.2)] 0 1",
        "S[T_DAG] 0",
        "S[t] 0",
        "II[CS] 0 1",
        "CZ[givens(2)] 0 1",
        "Z[0.25*pi] 0",
    ],
)
def test_a_stim_tag_that_looks_like_a_rotation_is_refused(line):
    with pytest.raises(cc.InputError, match=r"line 2: .*seems to stand for a gate"):
        load(f"H 0\n{line}")


def test_other_stim_tags_are_remarks():
    assert quietly("S[round 2] 0\nS[pipeline] 0\nH[rotated code] 0").size() == 3


@pytest.mark.parametrize(
    ("text", "qubits"),
    [
        ("0:-1", [0, 1, 2]),
        ("-2:-1", [1, 2]),
        ("2:-1:0", [2, 1, 0]),
        ("0:-2", [0, 1]),
        (":", [0, 1, 2]),
        ("1:", [1, 2]),
        ("0:2:3", [0, 2]),
    ],
)
def test_a_slice_includes_both_its_ends(text, qubits):
    size = len(qubits)
    body = f"qubit[3] q; bit[{size}] c; let r = q[{text}]; h q[{text}]; c[0:-1] = measure r;"
    circuit = load(HEAD3 + body)
    found = [(step.name, circuit.find_bit(step.qubits[0]).index) for step in circuit.data]
    assert found == [(name, qubit) for name in ("h", "measure") for qubit in qubits]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("0:3", "outside its"), ("-4:1", "outside its"), ("0:0:2", "step"), ("0:1.5", "whole")],
)
def test_a_slice_that_names_no_qubits_of_its_register_is_refused(text, cause):
    with pytest.raises(cc.InputError, match=cause):
        load(f"{HEAD3}qubit[3] q; h q[{text}];")


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("pragma source circuits/*.qasm\nh q[0]; /* x q[0]; */", "h q[0];"),
        ("@note a/*\nh q[0]; // */", "h q[0];"),
        ("gate g(a) r { pow(0.5) @ p(a) r; } g(3*pi/2) q[0];", "p(-pi/4) q[0];"),
        ("gate g(a) r { pow(a) @ x r; } g(0.5) q[0];", "sx q[0];"),
        ("gate g(a) r { rx(a/2) r; } g(1) q[0];", "rx(0.5) q[0];"),
        ("gate k(a) r { rx(a) r; } gate g(a) r { pow(2) @ k(a) r; } g(1) q[0];", "rx(2) q[0];"),
        (
            "gate f(a) r { rx(a) r; } gate k(a) r, v { ctrl @ f(a) r, v; } inv @ k(0.1) q[0],q[1];",
            "crx(-0.1) q[0], q[1];",
        ),
        ("gate k(a) r { ctrl @ gphase(a) r; } inv @ k(0.1) q[0];", "p(-0.1) q[0];"),
        (
            "const int i = 1; gate g(a) r { rx(a * i) r; } for int i in [3:3] g(i) q[0];",
            "rx(3) q[0];",
        ),
        ("rx(floor(2.5) / 4) q[floor(1.5)];", "rx(0.5) q[1];"),
        ("x q[{0, floor(1.5)}];", "x q;"),
        ("for int i in [0:ceiling(0.5)] x q[i];", "x q;"),
        ("const angle a = pi/2; crz(-a) q[0], q[1];", "crz(3*pi/2) q[0], q[1];"),
        ("const angle a = 3*pi/2; rx((a + a) / 2) q[0];", "rx(pi/2) q[0];"),
        ("const angle[2] a = 1.4; rx(a) q[0];", "rx(pi/2) q[0];"),
        ("gphase(0.3) q[0];", "gphase(0.3);"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*principal power")
def test_a_program_means_what_the_language_says(text, same):
    found, expected = (Operator(load(f"{HEAD3}qubit[2] q;\n{body}")) for body in (text, same))
    assert found == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rx(uint[2](7)) q;", "7 does not fit uint"),
        ("const int[3] k = -5;", "-5 does not fit int"),
        ("gate g(a) r { g(a) r; } g(1) q;", "'g' is not defined"),
        ("gate g(a) r { rx(a) r; } g q;", "takes 1 angles, not 0"),
    ],
)
def test_a_program_without_one_meaning_is_refused(text, cause):
    with pytest.raises(cc.InputError, match=cause):
        load(f"{HEAD3}qubit q; {text}")
