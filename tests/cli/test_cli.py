import re
import subprocess
import sys
from pathlib import Path

import pytest
from qiskit import qasm2, qpy
from qiskit.quantum_info import Clifford, Statevector

import qiskit_cc as cc
from qiskit_cc.cli.main import build_parser
from tests.support import pages, reference
from tests.support.cases import ROOT, SAMPLE
from tests.support.commands import run

DECODE = ["decode", SAMPLE, "--message", "0", "--readout", "4-7", "--seed", "1"]
HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncreg c[3];\n'


def test_decode_writes_all_its_outputs():
    result = run(*DECODE, "--json", "-o", "d.json", "--circuit", "v.qasm", "--plot", "p.png").json
    decoder = cc.Decoder.load("d.json")
    reference.assert_exact(decoder, qasm2.load(SAMPLE))
    assert result["generators"] == decoder.generators.to_labels()
    assert result["images"] == decoder.images.to_labels()
    assert (result["fidelity"], result["usage"]["queries"]) == (1, decoder.usage.queries)
    assert Clifford(qasm2.load("v.qasm")) == decoder.clifford
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_standard_input_and_unquoted_lists():
    words = ["decode", "-", "--message", "[0]", "--readout", "4", "5,", "6-7", "--seed", "1"]
    assert run(*words, stdin=SAMPLE.read_bytes()) == run(*DECODE)


def test_notes_go_to_standard_error():
    Path("u.qasm").write_text(HEAD + "t q[0];\nmeasure q -> c;")
    outcome = run("decode", "u.qasm", "--message", "0", "--readout", "2", "--json")
    assert outcome.json["fidelity"] == 0.25
    assert "final measurements" in outcome.err
    assert "larger readout" in outcome.err


@pytest.mark.parametrize(
    ("words", "text"),
    [
        (["decode", "gone\x1b[2J.qasm", *DECODE[2:]], r"gone\x1b[2J.qasm: no such file"),
        (DECODE[:4], "--readout"),
        ([*DECODE, "--readout", "8"], "out of range"),
        ([*DECODE, "--readout", ""], "readout is empty"),
        ([*DECODE, "--backend", "ear"], "did you mean 'aer'"),
        ([*DECODE, "--no-wait"], "real device"),
        ([*DECODE, "--plot", "p.doc"], "plot type"),
        ([*DECODE, "--circuit", "gone/v.qasm"], "does not exist"),
        ([*DECODE, "--circuit", SAMPLE], "already uses this file"),
        ([*DECODE, "--max-queries", "100"], "too small"),
        (["recover", SAMPLE], "either --decoder"),
        (["recover", SAMPLE, "--decoder", SAMPLE], "not a qiskit-cc decoder"),
        (["generate", "-n", "2", "-t", "9"], "at most 2n"),
        (["generate", "-n", "1000000000"], "from 1 to 10,000"),
    ],
)
def test_bad_input_exits_with_2_and_spares_the_output(words, text):
    Path("out").write_text("old")
    run(*words, *(["-o", "out"] if words[0] != "recover" else [])).assert_refused(text)
    assert Path("out").read_text() == "old"


def test_analyze_tells_a_scrambler_from_a_swap():
    facts = run("analyze", SAMPLE, "--json").json
    assert [facts[key] for key in ("scrambles", "nullity", "smallest_core", "fidelity")] == [
        True,
        4,
        2,
        1,
    ]
    enough = facts["sufficient_readout"]
    fidelities = [
        cc.learn_decoder(qasm2.load(SAMPLE), 0, d, seed=1).fidelity for d in (enough, enough[:-1])
    ]
    assert fidelities[0] == 1 > fidelities[1]
    Path("u.qasm").write_text(HEAD + "swap q[0], q[2];")
    assert re.search("scrambles +no", run("analyze", "u.qasm").out)


def test_analyze_says_what_lies_past_its_limits():
    run("generate", "-n", "12", "-t", "40", "--model", "interleaved", "--seed", "1", "-o", "u.qpy")
    outcome = run("analyze", "u.qpy")
    assert re.search("nullity +unknown", outcome.out)
    assert "at most 10" in outcome.err


def test_compress_and_tomography_write_loadable_circuits():
    original = qasm2.load(SAMPLE)
    assert (
        run("compress", SAMPLE, "-o", "c.qasm", "--core", "k.qasm", "--json").json[
            "num_core_qubits"
        ]
        == 2
    )
    assert reference.process_fidelity(qasm2.load("c.qasm"), original) == pytest.approx(1)
    assert qasm2.load("k.qasm").num_qubits == 2
    run("compress", SAMPLE, "--state", "-o", "s.qasm3")
    assert Statevector(cc.load_circuit("s.qasm3")).equiv(Statevector(original))
    learned = run("tomography", SAMPLE, "--seed", "1", "-o", "t.QPY", "--json").json
    assert learned["fidelity"] > 0.99
    assert "qiskit" in learned["provenance"]["versions"]
    with open("t.QPY", "rb") as file:
        assert reference.process_fidelity(qpy.load(file)[0], original) > 0.99
    run("tomography", SAMPLE, "--seed", "1", "-o", "t.qasm")
    assert reference.process_fidelity(qasm2.load("t.qasm"), original) > 0.99


def test_the_reference_lists_every_public_name_and_flag():
    text = (ROOT / "docs" / "reference.md").read_text()
    commands = build_parser()._subparsers._group_actions[0].choices
    flags = set(
        re.findall(r"--[a-z-]+", "".join(parser.format_usage() for parser in commands.values()))
    )
    assert [name for name in [*cc.__all__, *commands, *flags] if f"`{name}" not in text] == []


def test_the_import_loads_no_heavy_library():
    code = (
        "import sys, qiskit_cc; "
        "print(*{'qiskit_aer', 'qiskit_ibm_runtime', 'matplotlib'} & set(sys.modules), end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", code]) == b""


def test_the_page_can_be_followed():
    outcomes = [run(*words[1:]) for words in pages.commands("reference.md")]
    assert [outcome.status for outcome in outcomes] == [0] * 5
    assert re.search("measured fidelity +1.0000", outcomes[2].out)
    assert "message 3" in outcomes[3].out
    assert "informed decoder" in outcomes[4].out
