import re

import pytest

import qiskit_cc as cc
from tests.support.cases import ROOT, SAMPLE
from tests.support.commands import run

DECODE = ["decode", SAMPLE, "--message", "0", "--readout", "4-7", "--seed", "1"]
RECOVER = ["recover", *DECODE[1:]]
CHAOTIC = ["recover", "u.qasm", "--message", "0", "--readout", "1-2", "--seed", "1"]


def test_recover_from_a_saved_decoder_or_a_new_one():
    run(*DECODE, "-o", "d.json")
    assert (
        run("recover", SAMPLE, "--decoder", "d.json", "--state", "+", "--json").json["fidelity"]
        == 1
    )
    result = run("recover", *DECODE[1:], "--protocol", "yoshida-kitaev", "--json").json
    assert result["fidelity"] == 1
    assert result["success_probability"] == pytest.approx(1 / 64, abs=0.008)
    other = ROOT / "circuits" / "landsman_n3.qasm"
    run("recover", other, "--decoder", "d.json").assert_refused("for 8 qubits", "has 3")
    run("recover", *DECODE[1:], "--protocol", "yoshida-kitaev", "--shots", "1").assert_refused(
        "survived", status=1
    )


@pytest.mark.parametrize(("flags", "guess", "limit"), [([], 0.25, 0.5), (["--state", "0"], 0.5, 1)])
def test_a_recovery_shows_what_a_guess_and_a_classical_channel_score(flags, guess, limit):
    result = run(*RECOVER, *flags, "--json").json
    assert (result["guess"], result["classical_limit"]) == (guess, limit)
    assert re.search(f"guess +{guess}\n +classical limit +{limit}", run(*RECOVER, *flags).out)


def test_checks_keep_every_shot_of_an_exact_run():
    result = run(*RECOVER, "--checks", "2", "--json").json
    figures = ("checks", "fidelity", "unchecked_fidelity", "success_probability")
    assert [result[name] for name in figures] == [2, 1, 1, 1]
    assert run(*RECOVER, "--checks", "auto", "--json").json["fidelity"] == 1
    refused = run(*RECOVER, "--checks", "7")
    refused.assert_refused("at most")
    most = re.search(r"at most (\d+)", refused.err)[1]
    assert run(*RECOVER, "--checks", most, "--json").json["checks"] == int(most)


def test_a_checked_run_on_a_snapshot_prints_its_figures_and_its_record():
    pytest.importorskip("qiskit_ibm_runtime")
    run("generate", "-n", "3", "--model", "native", "--seed", "1", "-o", "u.qasm")
    run("decode", *CHAOTIC[1:4], "--readout", "0-2", "-o", "d.json")
    words = ["recover", "u.qasm", "--decoder", "d.json", "--protocol", "prepared", "--checks", "1"]
    words += ["--backend", "fake_manila", "--seed", "1"]
    result, text = run(*words, "--json").json, run(*words).out
    assert result["success_probability"] < 1
    for name in ("fidelity", "unchecked_fidelity", "success_probability"):
        assert f"{result[name]:.4f} ± " in text
    record = result["provenance"]
    assert "Record for fake_manila" in text
    assert f"{record['two_qubit_gates']} two-qubit gates, depth {record['depth']}" in text


def test_an_informed_decoder_takes_the_scrambler_or_a_file():
    for name, seed in (("u.qasm", 1), ("other.qasm", 2)):
        run("generate", "-n", "3", "--model", "haar", "--seed", seed, "-o", name)
    scrambler = cc.load_circuit("u.qasm")
    words = [*CHAOTIC, "--protocol", "yoshida-kitaev", "--json", "--informed"]
    for file in ([], ["other.qasm"]):
        result = run(*words, *file).json
        v = cc.load_circuit(*file) if file else scrambler
        exact = cc.recovery_fidelity(scrambler, v, [0], [1, 2])
        assert result["fidelity"] == pytest.approx(exact, abs=4 * result["stderr"])
        assert (result["informed"], result["otoc"] is None) == (True, bool(file))
    assert "with an informed decoder" in run(*CHAOTIC, "--informed").out


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        (["--checks", "-1"], "neither a whole number nor auto"),
        (["--checks", "1", "--protocol", "yoshida-kitaev"], "leave --checks out"),
        (["--informed", "--checks", "1"], "an informed decoder has none"),
        (["--informed", "--protocol", "prepared"], "an informed decoder has none"),
        (["--informed", "--decoder", "d.json"], "not allowed with"),
        (["--informed", "gone.qasm"], "gone.qasm: no such file"),
        (["--state", "01"], "the message has 1"),
        (["--max-queries", "4096"], "must exceed"),
    ],
)
def test_what_cannot_be_recovered_is_refused_before_any_learning(flags, text, tmp_path):
    run(*RECOVER, "--journal", tmp_path / "run.json", *flags).assert_refused(text)
    assert not (tmp_path / "run.json").exists()
