"""Commands keep what was paid for: they share journals and decoders, and lose no output."""

import json
import os
from pathlib import Path

import pytest
from qiskit import qasm2

import qiskit_cc as cc
from tests.support.cases import SAMPLE
from tests.support.commands import run

TASK = [SAMPLE, "--message", "0", "--readout", "4-7", "--seed", "1"]


def jobs(path):
    return json.loads(Path(path).read_text())["jobs"]


def test_one_journal_serves_a_second_message_and_another_order():
    words = ["recover", *TASK, "--journal", "run.json", "--json"]
    first, learned = run(*words).json, jobs("run.json")
    second = run(*words, "--message", "2").json
    turned = run(*words, "--readout", "7,6,5,4").json
    assert (second["decoder"]["message"], turned["decoder"]["readout"]) == ([2], [7, 6, 5, 4])
    assert second["fidelity"] == pytest.approx(second["decoder"]["fidelity"], abs=0.04)
    assert turned["counts"] == first["counts"]
    assert (jobs("run.json"), len(jobs("recovery-run.json"))) == (learned, 2)
    for change, text in (
        (["--readout", "3-7"], "no bits of qubit 3"),
        (["--seed", "2"], "another seed"),
        (["--backend", "aer"], "backend is 'compressed' there and 'aer' here"),
    ):
        outcome = run(*words, *change)
        outcome.assert_refused(text)
        assert "delet" not in outcome.err


def test_a_saved_decoder_is_aimed_at_another_message():
    run("decode", *TASK, "-o", "d.json")
    words = ["recover", SAMPLE, "--decoder", "d.json", "--seed", "1", "--json"]
    result = run(*words, "--message", "3", "1", "--readout", "7,5,4").json
    fresh = cc.learn_decoder(qasm2.load(SAMPLE), [3, 1], [7, 5, 4], method="bell", seed=1)
    assert (result["decoder"]["message"], result["decoder"]["fidelity"]) == ([3, 1], fresh.fidelity)
    assert result["fidelity"] == pytest.approx(fresh.fidelity, abs=0.04)
    assert run(*words, "--message", "1").json["decoder"]["readout"] == [4, 5, 6, 7]
    run(*words, "--readout", "3-7").assert_refused("lack readout qubit 3")


@pytest.mark.parametrize(
    ("words", "failing"),
    [
        (["decode", *TASK, "-o", "d.json", "--circuit", "v.qasm", "--plot", "p.svg"], ["d.json"]),
        (["decode", *TASK, "-o", "d.json", "--circuit", "v.qasm"], ["d.json", "v.qasm"]),
        (["compress", SAMPLE, "-o", "c.qasm", "--core", "k.qasm"], ["c.qasm"]),
    ],
)
def test_an_output_that_fails_costs_no_other(monkeypatch, words, failing):
    def replace(source, target, real=os.replace):
        if Path(target).name in failing:
            raise OSError(28, "No space left on device")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    outcome = run(*words, "--json")
    outcome.assert_refused(*(f"cannot write {name}: No space" for name in failing), status=1)
    assert json.loads(outcome.out)["num_qubits"] == 8
    outputs = {word for word in words[2:] if "." in word}
    assert {path.name for path in Path().iterdir()} == outputs - set(failing)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_device_is_named():
    outcome = run("decode", *TASK, "-o", "/dev/full", "--circuit", "v.qasm")
    outcome.assert_refused("error: cannot write /dev/full", status=1)
    assert qasm2.load("v.qasm").num_qubits == 8


def test_max_shots_caps_a_noisy_run():
    words = ["decode", *TASK, "--noisy", "--json"]
    capped, free = (run(*words, *more).json for more in (["--max-shots", "2000"], []))
    assert capped["usage"]["shots"] <= 2000 < free["usage"]["shots"]
