import codecs
import io
import struct
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.quantum_info import Operator

import qiskit_cc as cc
from qiskit_cc.files.circuits import FORMATS, circuit_bytes
from qiskit_cc.files.text import MAX_FILE_BYTES
from qiskit_cc.sweep.config import load_config
from tests.files.loading import HEAD, HEAD3, load
from tests.support.cases import DATA, circuits

BODY = "// Größe\nqreg a[1];\nqreg b[2];\nh a;\nswap a[0], b[1]; // ½ π\nbarrier a, b;\nt b[1];\n"
BODY3 = "/* café\n */ qubit a;\nqubit[2] b;\nh a;\nswap a, b[1]; // π\nt b[1];\n"
SAVED = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 no mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252", "replace"),
    "mac roman": lambda text: text.encode("mac_roman", "replace"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "padded": lambda text: f"\n\n{text.rstrip()}".encode(),
}


def expected():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.swap(0, 2)
    circuit.t(2)
    return circuit


def as_qpy(*programs, **options):
    buffer = io.BytesIO()
    qpy.dump(programs, buffer, **options)
    return buffer.getvalue()


@pytest.mark.parametrize("saved", SAVED)
def test_text_files_as_people_save_them(saved):
    for text in (HEAD + BODY, HEAD3 + BODY3):
        assert Operator(load(SAVED[saved](text))) == Operator(expected())
    Path("c.TOML").write_bytes(SAVED[saved]("# Größe\n" + (DATA / "sweep.toml").read_text()))
    assert load_config("c.TOML") == load_config(DATA / "sweep.toml")
    Path("d.json").write_bytes(SAVED[saved]((DATA / "v1.decoder.json").read_text()))
    assert cc.Decoder.load("d.json") == cc.Decoder.load(DATA / "v1.decoder.json")


@pytest.mark.parametrize("version", range(qpy.QPY_COMPATIBILITY_VERSION, qpy.QPY_VERSION + 1))
def test_qpy_is_recognised_by_content(version):
    assert load(as_qpy(expected(), version=version), "misnamed.qasm") == expected()


@pytest.mark.parametrize(("head", "register"), [(HEAD, "qreg q[1];"), (HEAD3, "qubit[1] q;")])
def test_sibling_includes(head, register):
    Path("a folder/lib").mkdir(parents=True)
    Path("a folder/lib/inner.inc").write_bytes("// é\r\ngate inner a { t a; }".encode("utf-16"))
    Path("a folder/lib/outer.inc").write_text(
        'include "inner.inc";\ngate outer a { inner a; inner a; }\n'
    )
    circuit = load(f'{head}include "lib/outer.inc";\n{register}\nouter q[0];', "a folder/main.qasm")
    assert Operator(circuit) == Operator.from_label("S")


def test_legacy_gates_do_not_override_the_files_own():
    circuit = load(HEAD + "gate swap a, b { t a; }\nqreg p[2];\nswap p[0], p[1];\nsx p[1];")
    wanted = QuantumCircuit(2)
    wanted.t(0)
    wanted.sx(1)
    assert Operator(cc.compress(circuit).to_circuit()).equiv(Operator(wanted))


def test_a_files_own_s_is_not_taken_for_the_clifford():
    circuit = load("OPENQASM 2.0;\ngate s a { U(0, 0, pi/4) a; }\nqreg q[1];\ns q[0];")
    assert cc.unitary_nullity(circuit) == 1
    assert len(cc.learn_decoder(circuit, 0, 0, backend="aer", seed=1).generators) == 1


@pytest.mark.parametrize(
    ("body", "text"),
    [
        ("opaque h a; qreg q[1]; h q;", "opaque gate named 'h'"),
        ("gate g(x) a { U(1/x, 0, 0) a; } qreg q[1]; g(0) q;", "'g' cannot be built"),
    ],
)
def test_gates_that_load_and_cannot_run(body, text):
    with pytest.raises(cc.InputError, match=text):
        cc.learn_decoder(load(f"OPENQASM 2.0; {body}"), 0, 0)


def doubling(head, register, levels):
    gates = [f"gate g{i} a {{ g{i - 1} a; g{i - 1} a; }}\n" for i in range(1, levels + 1)]
    return f"{head}gate g0 a {{ h a; }}\n{''.join(gates)}{register}\ng{levels} q[0];"


def huge_qpy():
    data = as_qpy(QuantumCircuit(77))
    return data.replace(struct.pack("!I", 77), struct.pack("!I", 10**9), 1)


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (b"", "empty"),
        ("\ufeff \n", "empty"),
        ("// nothing\n", "not OpenQASM"),
        (HEAD, "no qubits"),
        (HEAD3, "no qubits"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary file"),
        ('{"a": 1}', "not OpenQASM"),
        ("import os\nos.mkdir('ran')", "not OpenQASM"),
        (HEAD + "gate a " * 100_000, "line 3"),
        ("OPENQASM 4;", "OpenQASM 4 is unknown"),
        (HEAD + "qreg q[2];\ncx q[0], q[", "line 4"),
        (HEAD + "qreg q[2];\n\nfoo q[0];", "line 5.*foo"),
        (HEAD3 + "qubit[2] q;\ncx q[0], q[", "line 4"),
        (HEAD3 + "qubit[2] q;\nh q[0]\nh q[1];", "line 5"),
        (HEAD3 + "qubit[2] q;\n\nfoo q[0];", "line 5.*foo"),
        (HEAD3 + "qubit[2] q;\nh ` q[0];", "line 4"),
        (HEAD + 'include "gone.inc";', "line 3.*'gone.inc' is missing"),
        (HEAD + 'include "my file.QASM";', "includes itself"),
        (as_qpy(expected())[:12], "cut short"),
        (as_qpy(expected())[:-30], "cut short"),
        (as_qpy(expected(), expected()), "2 circuits"),
        (b"QISKIT\xfa" + as_qpy(expected())[7:], "version 250 is newer"),
        (huge_qpy(), "1,000,000,000 qubits"),
        (HEAD + "qreg q[1000000000];", "line 3.*limit of 10,000 qubits"),
        (HEAD + "qreg q[1]; creg c[1000000000];", "classical bits"),
        (HEAD3 + "qubit[100000 * 10000] q;", "limit of 10,000 qubits"),
        (HEAD + f"qreg q[1];\nh q[{10**30}];", "line 4.*limit of 10,000 qubits"),
        (HEAD3 + "h $999999999;", "limit of 10,000 qubits"),
        (doubling(HEAD, "qreg q[1];", 40), "limit of 10,000,000 gates"),
        (doubling(HEAD3, "qubit[1] q;", 40), "limit of 10,000,000 gates"),
        (doubling(HEAD, "qreg q[1];", 200).replace("a; g", "a; }//"), "nest deeper"),
        (HEAD + "qreg q[10000];" + "h q;" * 1001, "limit of 10,000,000 gates"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "",
)
def test_bad_files_name_the_file_and_the_cause(content, text, capsys):
    with pytest.raises(cc.InputError, match=f"my file.QASM.*{text}") as caught:
        load(content)
    assert "\n" not in str(caught.value)
    assert capsys.readouterr().err == ""
    assert not Path("ran").exists()


def test_missing_folder_and_oversized():
    with pytest.raises(FileNotFoundError, match=r"gone\.qasm: no such file"):
        cc.load_circuit("gone.qasm")
    with pytest.raises(cc.InputError, match="cannot read"):
        cc.load_circuit(".")
    with open("big.qasm", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(cc.InputError, match="limit of 256 MiB"):
        cc.load_circuit("big.qasm")


@given(circuits(most_gates=10), st.sampled_from(FORMATS))
def test_qiskits_default_loaders_read_what_is_written(circuit, form):
    data = circuit_bytes(cc.compress(circuit).to_circuit(), form, "a comment\nof two lines")
    loaders = {"qasm2": qasm2.loads, "qasm3": qasm3.loads}
    loaded = loaders[form](data.decode()) if form in loaders else qpy.load(io.BytesIO(data))[0]
    assert Operator(loaded).equiv(Operator(circuit))
