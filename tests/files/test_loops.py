from math import pi

import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Operator

import qiskit_cc as cc
from qiskit_cc.files.qasm import qasm3 as qasm3_reader
from qiskit_cc.scrambler.gates import unroll
from tests.files.loading import HEAD, HEAD3, load

START = HEAD3 + "const int n = 4;\nqubit[n] q;\n"


def gates(body):
    circuit = unroll(load(START + body))
    return [
        (item.name, *item.params, *(circuit.find_bit(qubit).index for qubit in item.qubits))
        for item in circuit.data
    ]


@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        ("for int i in [0:2] { h q[0]; t q[1]; }", [("h", 0), ("t", 1)] * 3),
        ("for uint i in [0:n - 2] cx q[i], q[i + 1];", [("cx", i, i + 1) for i in range(3)]),
        ("for i in [0:2:3] { h q[i]; }", [("h", 0), ("h", 2)]),
        ("for int i in [3:-2:0] { h q[i]; }", [("h", 3), ("h", 1)]),
        ("for int i in [1:0] { h q[9]; }", []),
        (
            "for int i in {3, 0, 3} { cz q[i], q[(i + 1) % n]; }",
            [("cz", 3, 0), ("cz", 0, 1), ("cz", 3, 0)],
        ),
        ("for int k in [1:2] { p(pi / 2**k) q[-k]; }", [("p", pi / 2, 3), ("p", pi / 4, 2)]),
        ("for float a in {0.5, sqrt(4)} { rx(a / 2) q[0]; }", [("rx", 0.25, 0), ("rx", 1, 0)]),
        (
            "for int i in [0:2] for int j in [0:i - 1] cz q[j], q[i];",
            [("cz", 0, 1), ("cz", 0, 2), ("cz", 1, 2)],
        ),
        (
            "for int i in [0:1] { for int i in [2:2] { h q[i]; } x q[i]; }",
            [("h", 2), ("x", 0), ("h", 2), ("x", 1)],
        ),
        ("for int i in [0:1] { if (i % 2 == 0) h q[i]; else t q[i]; }", [("h", 0), ("t", 1)]),
        ("for int i in [0:1] { const int j = 2 * i; h q[j:j + 1]; }", [("h", i) for i in range(4)]),
        ("for int h in [1:2] { h q[h]; }", [("h", 1), ("h", 2)]),
        (
            "gate g(a) b { for int i in [1:2] { rz(i * a) b; } } g(0.5) q[1];",
            [("rz", 0.5, 1), ("rz", 1, 1)],
        ),
        ("gate g(a) b { for int i in [1:2] { rz(a) b; } } g(0.5) q[1];", [("rz", 0.5, 1)] * 2),
        ("box { h q[0]; box[100ns] { t q[1]; } }", [("h", 0), ("t", 1)]),
        ("@twirl all\nbox { for int i in [0:1] { box { s q[i]; } } }", [("s", 0), ("s", 1)]),
    ],
)
def test_fixed_loops_and_boxes_unroll(body, wanted):
    assert gates(body) == wanted


def test_a_repeated_global_phase_shows_under_a_control():
    circuit = load(START + "gate g a { for int i in [1:3] { gphase(0.5); } } ctrl @ g q[0], q[1];")
    wanted = QuantumCircuit(4)
    wanted.p(1.5, 0)
    assert Operator(circuit) == Operator(wanted)


def test_loops_and_boxes_as_qiskit_exports_them():
    circuit, wanted = QuantumCircuit(2), QuantumCircuit(2)
    with circuit.for_loop(range(1, 6, 2)) as turn, circuit.box():
        circuit.rx(turn * 0.25, 0)
        circuit.cx(0, 1)
    for turn in (1, 3, 5):
        wanted.rx(turn * 0.25, 0)
        wanted.cx(0, 1)
    assert Operator(load(qasm3.dumps(circuit))) == Operator(wanted)


@pytest.mark.parametrize(
    "body",
    [
        "for int i in [0:1] { if (c) { x q[i]; } }",
        "if (c) { for int i in [0:1] { x q[0]; } }",
        "for int i in [0:1] { x q[0]; if (c) break; }",
        "while (c) { x q[0]; }",
    ],
)
def test_what_depends_on_bits_loads_and_is_no_scrambler(body):
    circuit = load(f"{START}bit c;\n{body}")
    with pytest.raises(cc.InputError, match="not unitary"):
        cc.compress(circuit)


def test_a_loop_under_a_condition_stays_under_it():
    (branch,) = load(START + "bit c; if (c) { for int i in [0:2] { x q[0]; } }").data
    assert branch.operation.blocks[0].count_ops() == {"x": 3}


@pytest.mark.parametrize(
    ("body", "text"),
    [
        ("for int i in [0:4] {\nh q[0];\nh q[i];\n}", "line 7.*outside its register"),
        ("for int i in [0:1] {\n\nfoo q[i]; }", "line 7.*'foo'"),
        ("for int i in [0:0:3] { h q[0]; }", "line 5.*step that is not 0"),
        ("for int i in [0:0.5:3] { h q[0]; }", "line 5.*whole numbers"),
        ("rz(9**9**9) q[0];", "line 5.*too large"),
        ("for int i in [0:] { h q[0]; }", "line 5"),
        ("input float a;\nfor int i in [0:a] { h q[0]; }", "line 6.*constant number"),
        ("for int i in [0:1] {\nrz(1 / i) q[0]; }", "line 6.*by zero"),
        ("for int i in [0:1] { h q[i]; break; }", "line 5.*break or continue"),
    ],
)
def test_faults_in_loops(body, text):
    with pytest.raises(cc.InputError, match=text):
        load(START + body)


TOO_MANY = "limit of 10,000,000 gates"


@pytest.mark.parametrize(
    ("body", "text"),
    [
        ("for int i in [0:10000000] { h q[0]; }", TOO_MANY),
        ("for int i in [0:10**30] { }", TOO_MANY),
        ("for int i in [0:2999999] { h q; }", TOO_MANY),
        ("for int i in [0:999] { " * 3 + "h q[i % n];" + "}" * 3, TOO_MANY),
        ("for int i in [0:999] { " * 9 + "}" * 9, TOO_MANY),
        ("for int i in [0:99999] { for int j in [0:1000 * i] { h q[0]; } }", TOO_MANY),
        ("for int i in [0:1] { if (i == 1) { for int j in [0:10**8] { h q[0]; } } }", TOO_MANY),
        ("for int i in [0:5999999] { h q[0]; }\n" * 2, f"line 6.*{TOO_MANY}"),
        ("gate g a { for int i in [0:9999] { h a; } } box { pow(n**6) @ g q[0]; }", TOO_MANY),
        ("ctrl(10**10) @ x q[0], q[1];", "more controls than qubits"),
        ("qubit[n**8] more;", "limit of 10,000 qubits"),
        ("bit[n**9] c;", "limit of 100,000 classical bits"),
        ("box {" * 101 + "}" * 101, "line 5.*nest deeper"),
    ],
    ids=lambda value: value[:40],
)
def test_limits_hold_before_anything_is_expanded(body, text, monkeypatch):
    monkeypatch.delattr(qasm3_reader, "_Reader")
    with pytest.raises(cc.InputError, match=text):
        load(START + body)


@pytest.mark.parametrize("head", [HEAD, HEAD3])
def test_deep_brackets_never_reach_a_parser(head):
    def program(depth):
        return f"{head}qreg q[1];\nrz({'(' * depth}1{')' * depth}) q[0];"

    assert load(program(99)).data[0].params == [1]
    with pytest.raises(cc.InputError, match="line 4: brackets nest deeper than the limit of 100"):
        load(program(5000))
