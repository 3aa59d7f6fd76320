import re
from pathlib import Path

import pytest
from qiskit import qasm2
from qiskit.quantum_info import Operator

import qiskit_cc as cc
from tests.support.cases import ROOT
from tests.support.commands import run


@pytest.mark.parametrize(
    "path", sorted((ROOT / "circuits").glob("*_t*.qasm")), ids=lambda path: path.name
)
def test_each_sample_is_what_its_command_makes(path):
    command = re.search("// qiskit-cc (.*)", path.read_text())[1]
    made = run(*command.split()).out
    assert cc.gate_fidelity(
        qasm2.loads(made).compose(qasm2.load(path).inverse()), qasm2.load(path).copy_empty_like()
    ) == pytest.approx(1)


@pytest.mark.parametrize(
    ("flags", "circuit"),
    [
        ("--model haar --depth 3", cc.haar_brickwork(4, 3, seed=5)),
        ("--model grid -t 2", cc.random_doped_clifford(4, 2, model="grid", seed=5)),
        ("--model kicked-ising", cc.kicked_ising(4, 4)),
        (
            "--model kicked-ising --depth 2 --coupling -0.3 --kick 1.2 --field 0",
            cc.kicked_ising(4, 2, coupling=-0.3, kick=1.2, field=0),
        ),
    ],
)
def test_a_file_holds_its_model_and_a_command_that_makes_it_again(flags, circuit):
    command = run("generate", "-n", 4, *flags.split(), "--seed", 5, "-o", "u.qasm", "--json").json[
        "command"
    ]
    assert Operator(qasm2.load("u.qasm")).equiv(circuit)
    assert run(*command.split()[1:]).out == Path("u.qasm").read_text()


def test_a_flag_of_another_model_is_refused():
    run("generate", "-n", 4, "--model", "haar", "-t", 2).assert_refused("no T gates")
    run("generate", "-n", 4, "--kick", 1).assert_refused("kick applies to the kicked-ising")
