from functools import reduce

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Operator
from scipy.linalg import expm

import qiskit_cc as cc
from qiskit_cc.files import stim_reader
from tests.files.loading import load
from tests.files.test_files import SAVED

UNITARY = [gate for gate in stim.gate_data().values() if gate.is_unitary]
PAULIS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def agrees_with_stim(text):
    matrix = stim.Circuit(text).to_tableau().to_unitary_matrix(endian="little")
    return Operator(load(text)).equiv(Operator(matrix), atol=1e-6)


def rotation(letters, half_turns):
    """Letter i acts on qubit i."""
    pauli = reduce(np.kron, [np.array(PAULIS[letter]) for letter in reversed(letters)])
    return expm(-0.5j * np.pi * half_turns * pauli)


@pytest.mark.parametrize("gate", UNITARY, ids=lambda gate: gate.name)
def test_every_unitary_gate_under_every_name(gate):
    targets = "X2*!Y0*Z1 Y1 X0*Y2*X0" if gate.takes_pauli_targets else "2 0 0 1"
    for name in gate.aliases:
        assert agrees_with_stim(f"{name} {targets}")
        tag = "" if name in ("I", "II") else "[a remark # too]"  # Theirs would stand for a gate.
        assert agrees_with_stim(f"{name.lower()}{tag} {targets} # and a comment")


@given(
    st.lists(
        st.tuples(st.sampled_from(["", "!"]), st.sampled_from("XYZ"), st.integers(0, 2)),
        min_size=1,
        max_size=5,
    )
)
def test_any_product_of_paulis(factors):
    text = "I 2\nSPP " + "*".join("".join(map(str, factor)) for factor in factors)
    try:
        stim.Circuit(text).to_tableau()
    except ValueError:
        with pytest.raises(cc.InputError, match="not Hermitian"):
            load(text)
    else:
        assert agrees_with_stim(text)


def test_nested_repeats_and_annotations():
    assert agrees_with_stim(
        "QUBIT_COORDS(0, 1.5) 3\nH 0\nREPEAT 2 {\n CX 0 1\n TICK\n REPEAT[tag] 3 { S 1\n"
        "  SQRT_Y 0\n }\n REPEAT 5 {\n }\n SHIFT_COORDS(1)\n CY 1 2\n} H 2\n"
    )


U3 = rotation("Z", 0.2) @ rotation("Y", 0.1) @ rotation("Z", 0.3)


@pytest.mark.parametrize(
    ("spellings", "matrix"),
    [
        (["T 0", "S[T] 0", "SQRT_Z[T:mine] 0", "T[mine] 0", "TPP Z0"], rotation("Z", 0.25)),
        (["T_DAG 1", "S_DAG[T] 1", "TPP !Z1"], rotation("IZ", -0.25)),
        (["S[Tea] 0"], rotation("Z", 0.5)),
        (["TPP X0*Y2", "SPP[T] X0 * Y2"], rotation("XIY", 0.25)),
        (["TPP_DAG Y0*Z1", "SPP_DAG[T] Y0*Z1"], rotation("YZ", -0.25)),
        *(
            ([f"R_{axis}(0.3) 0", f"I[R_{axis}(theta=0.3*pi)] 0"], rotation(axis, 0.3))
            for axis in "XYZ"
        ),
        *(([f"R_{axes}(-3e-1) 0 1"], rotation(axes, -0.3)) for axes in ("XX", "YY", "ZZ")),
        (["R_PAULI(0.3) Z0*X1", "SPP[R_PAULI(theta=0.3*pi)] Z0*X1"], rotation("ZX", 0.3)),
        (["SPP_DAG[R_PAULI(theta=0.3*pi)] Z0*X1"], rotation("ZX", -0.3)),
        (["U3(0.1, 0.2, 0.3) 0", "I[U3(theta=0.1*pi, phi=0.2*pi, lambda=0.3*pi)] 0"], U3),
        (["CCZ 0 1 2", "H 0\nCCX 1 2 0\nH 0"], np.diag([1] * 7 + [-1])),
        (["R_Y(0.25) 1\nCH 0 1\nR_Y(-0.25) 1"], np.diag([1, 1, 1, -1])),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_near_clifford_gates(spellings, matrix):
    for text in spellings:
        assert Operator(load(text)).equiv(Operator(matrix))


@pytest.mark.parametrize("saved", SAVED)
def test_stim_files_as_people_save_them(saved):
    text = "# Größe; // OPENQASM 2.0;\n\nREPEAT 2 {\n\tT 0 # ½\n}\n"
    assert Operator(load(SAVED[saved](text))) == Operator.from_label("S")


def test_final_measurements_leave_the_unitary_alone():
    circuit = load("H 0\nM 1 0\nDETECTOR(1, 2) rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert [circuit.find_bit(item.qubits[0]).index for item in circuit.data] == [0, 1, 0]
    assert circuit.count_ops() == {"h": 1, "measure": 2}
    with pytest.warns(UserWarning, match="dropped the final measurements of 2 qubits"):
        assert cc.compress(circuit).num_core_qubits == 0
    with pytest.warns(UserWarning, match=r"final measurements \(MPP, MX, inverted M\)"):
        circuit = load("H 0\nMX 0\nT 1\nMPP X0*Z1\nM !2")
    assert (circuit.num_qubits, circuit.count_ops()) == (3, {"h": 1, "t": 1})


def test_all_else_that_stim_knows_is_refused_by_name():
    others = [
        gate
        for gate in stim.gate_data().values()
        if gate.is_reset or (gate.is_noisy_gate and not gate.name.startswith("M"))
    ]
    assert len(others) > 10
    for gate in others:
        with pytest.raises(cc.InputError, match=f"line 2: {gate.name} is (noise|a reset)"):
            load(f"H 0\n{gate.name}(0.1) 0 1")


@pytest.mark.parametrize(
    ("content", "text"),
    [
        ("M 0\nTICK\nCX 1 0", r"line 3.*mid-circuit measurement of qubit 0 \(M on line 1\)"),
        ("REPEAT 2 {\nH 0\nMY 0\n}", "line 2.*mid-circuit"),
        ("M 0\nCX rec[-1] 1", "line 2: CX under a classical bit"),
        ("M(0.01) 0", "line 1.*noise"),
        ("# c\nHADAMARD 0", "line 2: the gate 'HADAMARD' is unknown"),
        ("H 0\nTDAG 0", "line 2.*did you mean 't_dag'"),
        ("CX 0 1 2", "line 1.*groups of 2"),
        ("CX 0 0", "line 1.*different qubits"),
        ("H 0\nH -1", "line 2: '-1' is not the number of a qubit"),
        ("H 0\nCX 0, 1", "line 2: '0,' is not"),
        ("H(0.5) 0", "line 1: H takes 0 arguments"),
        ("R_Z 0", "line 1: R_Z takes 1 arguments"),
        ("R_Z(pi/4) 0", "line 1.*not plain numbers"),
        ("R_Z(nan) 0", "line 1.*not plain numbers"),
        ("SPP 0", "line 1.*not a product of Paulis"),
        ("I[R_Z(theta=0.3)] 0", "line 1.*stand for a gate"),
        ("SQRT_X[T] 0", "line 1.*stand for a gate"),
        ("H 0\nREPEAT 2 {\nH 0", "line 2.*no closing"),
        ("H 0\n}", "line 2.*closes no REPEAT"),
        ("REPEAT 0 {\nH 0\n}", "line 1.*at least 1"),
        ("REPEAT 2\nH 0", "line 1.*its count and"),
        ("TICK", "no qubits"),
    ],
)
def test_faults_name_their_line(content, text):
    with pytest.raises(cc.InputError, match=f"my file.QASM.*{text}"):
        load(content)


@pytest.mark.parametrize(
    ("content", "text"),
    [
        ("H 10000", "limit of 10,000 qubits"),
        (f"SPP X{10**1000}", "limit of 10,000 qubits"),
        ("REPEAT 5000001 {\nH 0 1\n}", "line 2.*limit of 10,000,000 gates"),
        ("REPEAT 1000 {\n" * 3 + "H 0\n" + "}\n" * 3, "line 4.*limit of 10,000,000 gates"),
        ("REPEAT 6000000 {\nH 0\n}\n" * 2, "line 5.*limit of 10,000,000 gates"),
        ("REPEAT 100001 {\nM 0\n}", "limit of 100,000 classical bits"),
        ("REPEAT 1 {\n" * 5000, "line 101.*nest deeper"),
    ],
    ids=lambda value: value[:20],
)
def test_limits_hold_before_anything_is_expanded(content, text, monkeypatch):
    monkeypatch.delattr(stim_reader._Program, "build")
    with pytest.raises(cc.InputError, match=text):
        load(content)


def test_an_empty_repeat_costs_nothing():
    assert load(f"H 0\nREPEAT {10**30} {{\nTICK\n}}").count_ops() == {"h": 1}
