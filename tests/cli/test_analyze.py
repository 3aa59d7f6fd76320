import re
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm2, qpy, transpile
from qiskit.transpiler import CouplingMap

import qiskit_cc as cc
from qiskit_cc.compression import known_circuit as whitebox
from tests.support.cases import SAMPLE
from tests.support.commands import run

HEAD = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2];'


def analyze(text, *words):
    Path("u.qasm").write_text(text)
    return run("analyze", "u.qasm", *words)


def test_the_otoc_that_failed_is_shown():
    outcome = analyze(HEAD + "swap q[0], q[1];")
    assert re.search("scrambles +no: the OTOC on the other outputs is over", outcome.out)
    assert re.search(
        r"OTOC +0\.25 .*\n +OTOC of the rest +1 \(a scrambler has 0\.4375", outcome.out
    )
    facts = run("analyze", "u.qasm", "--json").json
    assert (facts["otoc"], facts["otoc_rest"], facts["scrambles"]) == (0.25, 1, False)


def test_no_readout_is_larger_than_the_circuit():
    outcome = analyze(HEAD + "swap q[0], q[1];")
    assert "no readout of this circuit" in outcome.out
    assert run("analyze", "u.qasm", "--json").json["required_readout"] is None
    assert run("analyze", "u.qasm", "--fidelity", "0.8", "--json").json["required_readout"] == 2


def test_rounded_angles_get_one_note():
    text = HEAD + "rx(1.5707963) q[0]; rz(1.5708) q[0]; swap q[0], q[1];"
    outcome = analyze(text, "--message", "0", "--readout", "1", "--json")
    assert (outcome.json["nullity"], outcome.json["fidelity"]) == (0, 1)
    assert outcome.err.count("note") == outcome.err.count("snapped 2 rounded angles") == 1


def test_a_device_wide_file_is_judged_by_its_busy_qubits():
    expected = run("analyze", SAMPLE, "--json").json
    wires = [11, 12, 40, 41, 77, 90, 91, 130]
    outcome = analyze(qasm2.dumps(QuantumCircuit(133).compose(qasm2.load(SAMPLE), wires)), "--json")
    for key in ("message", "readout", "sufficient_readout"):
        expected[key] = [wires[qubit] for qubit in expected[key]]
    assert outcome.json == {**expected, "num_qubits": 133}
    assert not outcome.err
    assert "message qubit 0 idle" in run("analyze", "u.qasm", "--message", "0").err


def test_a_transpiled_qpy_file_gives_the_facts_of_the_original():
    circuit = cc.load_circuit(SAMPLE)
    routed = transpile(
        circuit,
        basis_gates=["ecr", "rz", "sx", "x"],
        coupling_map=CouplingMap.from_line(30),
        initial_layout=range(20, 12, -1),
        seed_transpiler=1,
    )
    with open("u.qpy", "wb") as file:
        qpy.dump(routed, file)
    outcome, expected = run("analyze", "u.qpy", "--json"), run("analyze", SAMPLE, "--json").json
    assert outcome.json == {
        key: pytest.approx(value) if isinstance(value, float) else value
        for key, value in expected.items()
    }
    assert outcome.err.count("applied the layout") == 1


def test_the_best_fidelity_is_shown_or_quietly_unknown():
    outcome = analyze(HEAD + "t q[0];", "--message", "0", "--readout", "0")
    assert re.search(r"ideal fidelity +0\.5 .*\n +best Clifford +0\.8536", outcome.out)
    doped = cc.random_doped_clifford(9, 30, model="brickwork", depth=20, seed=1)
    outcome = analyze(qasm2.dumps(doped), "--readout", "1-8")
    assert re.search("best Clifford +unknown: past the size limit", outcome.out)
    assert (outcome.status, outcome.err) == (0, "")


def test_the_circuit_is_compressed_once(monkeypatch):
    calls, split = [], whitebox.split
    monkeypatch.setattr(whitebox, "split", lambda *args: calls.append(args) or split(*args))
    assert run("analyze", SAMPLE).status == 0
    assert len(calls) == 1


def test_the_three_fidelities_stand_side_by_side():
    scrambler = cc.kicked_ising(4, 6, kick=1.0, field=0.5)
    text, facts = analyze(qasm2.dumps(scrambler)).out, run("analyze", "u.qasm", "--json").json
    task = scrambler, [0], [2, 3]
    figures = {
        "best_fidelity": cc.best_decoder_fidelity(*task),
        "informed_fidelity": cc.recovery_fidelity(scrambler, *task),
        "optimal_fidelity": cc.optimal_fidelity(*task),
    }
    assert {key: facts[key] for key in figures} == pytest.approx(figures)
    best, informed, optimal = (f"{value:.4g}" for value in figures.values())
    assert re.search(
        f"best Clifford +{best} .*\n +informed +{informed} .*post-selected, share kept "
        f"{cc.otoc(*task):.4g}.*\n +optimal +{optimal} ",
        text,
    )


def test_a_figure_out_of_reach_says_why_and_blames_no_transpiler():
    outcome = analyze(qasm2.dumps(cc.kicked_ising(14, 20, coupling=0.5, kick=0.6, field=0.25)))
    assert re.search("optimal +unknown: it needs a matrix of 14 qubits", outcome.out)
    assert re.search("best Clifford +unknown: the core of 14 qubits", outcome.out)
    assert "transpil" not in outcome.out + outcome.err


def test_a_wide_shallow_circuit_is_judged_by_its_light_cone():
    narrow = cc.kicked_ising(5, 2, kick=1.0)
    wide = qasm2.dumps(cc.kicked_ising(30, 2, kick=1.0))
    facts = analyze(wide, "--readout", "1-2", "--json").json
    assert facts["otoc"] == pytest.approx(cc.otoc(narrow, [0], "1-2"))
    assert facts["optimal_fidelity"] == pytest.approx(cc.optimal_fidelity(narrow, [0], "1-2"))


def test_reading_every_qubit_is_not_called_hopeless():
    outcome = analyze(qasm2.dumps(cc.kicked_ising(3, 4, kick=1.0)), "--readout", "0-2")
    assert re.search("optimal +1 ", outcome.out)
    assert re.search("exact Clifford +by no readout", outcome.out)
    assert "larger" not in outcome.out + outcome.err
