"""No writer puts anything in the place of a journal, whatever state that is in."""

import json
from functools import cache
from pathlib import Path

import pytest

import qiskit_cc as cc
from qiskit_cc.files.circuits import circuit_bytes
from tests.support.cases import DATA
from tests.support.commands import run

SCRAMBLER = cc.random_doped_clifford(2, 0, seed=3)
DECODE = "decode u.qasm --message 0 --readout 0-1 --seed 1"
SWEEP = "sweep c.toml -o out --workers 1"


def experiment(jobs=2, seed=1, sampler_seed=1):
    made = cc.Experiment(SCRAMBLER, [0], [0, 1], noiseless=True, seed=seed)
    for _ in range(jobs):
        made.tell(cc.CompressedSampler(seed=sampler_seed).run(made.ask()).result())
    return made


@cache
def forms():
    experiment().save("paid.json")
    text = Path("paid.json").read_text()
    record = json.loads(text)
    return {
        "whole": text.encode(),
        "old": (DATA / "v3" / "false-pair.journal.json").read_bytes(),
        "newer": json.dumps(record | {"version": 99}).encode(),
        "truncated": text[: len(text) // 2].encode(),
        "utf-16": text.encode("utf-16"),
        "sorted": json.dumps(record, sort_keys=True, separators=(",", ":")).encode("utf-8-sig"),
    }


def each_form(name):
    """Put each form of journal there, and see after the caller's turn that it is unchanged."""
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    for form, content in forms().items():
        path.write_bytes(content)
        yield path
        assert path.read_bytes() == content, form


@pytest.fixture(autouse=True)
def _inputs():
    Path("u.qasm").write_bytes(circuit_bytes(SCRAMBLER, "qasm2"))
    Path("c.toml").write_text('n = 2\nt = 0\nreadout_size = 1\nmethod = "bell"\ninstances = 1')


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (f"{DECODE} -o j.json", "j.json"),
        (f"{DECODE} --circuit j.qasm", "j.qasm"),
        (f"{DECODE} --circuit j.qpy", "j.qpy"),
        (f"{DECODE} --plot j.png", "j.png"),
        ("generate -n 2 -t 1 -o j.json", "j.json"),
        ("compress u.qasm -o j.json", "j.json"),
        ("compress u.qasm --core j.json", "j.json"),
        ("tomography u.qasm -o j.json", "j.json"),
    ],
)
def test_a_command_refuses_to_write_over_a_journal(command, name):
    for path in each_form(name):
        run(*command.split()).assert_refused(path.name, "journal")


@pytest.mark.parametrize(
    ("name", "cause"), [("manifest.json", "not a qiskit-cc manifest"), ("job1-0.qasm", "journal")]
)
def test_an_export_keeps_a_journal_that_is_named_like_one_of_its_files(name, cause):
    for _ in each_form(f"job/{name}"):
        run(*DECODE.split(), "--export", "job").assert_refused(name, cause)


@pytest.mark.parametrize("name", ["results.csv", "summary.csv", "fidelity.png"])
def test_a_sweep_refuses_to_write_over_a_journal(name):
    for _ in each_form(f"out/{name}"):
        run(*SWEEP.split()).assert_refused(name)


def test_a_decoder_is_not_saved_over_a_journal_or_a_link_to_one():
    decoder = experiment().decoder()
    Path("link.json").symlink_to("j.json")
    for path in each_form("j.json"):
        for name in (path, "link.json"):
            with pytest.raises(cc.InputError, match="journal"):
                decoder.save(name)


@pytest.mark.parametrize("other", [{"jobs": 0}, {"jobs": 1}, {"seed": 2}])
def test_an_experiment_is_not_saved_over_a_journal_that_holds_more(other):
    lesser = experiment(**other)
    for path in each_form("j.json"):
        with pytest.raises(cc.InputError, match=r"j\.json"):
            lesser.save(path)


def test_an_experiment_is_saved_over_its_own_past_and_over_other_files():
    experiment().decoder().save("j.json")
    experiment().decoder().save("j.json")
    for jobs in (0, 1, 2, 2):
        experiment(jobs).save("j.json")
        assert cc.Experiment.load("j.json").usage.jobs == jobs


def test_the_inputs_of_a_job_that_is_out_are_kept():
    waiting = experiment(jobs=0)
    waiting.ask()
    waiting.save("j.json")
    with pytest.raises(cc.InputError, match="inputs of job 1"):
        experiment(seed=2).save("j.json")


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        ("-o j.json", "j.json"),
        ("--circuit j.qasm", "j.qasm"),
        ("--plot j.png", "j.png"),
        ("--export .", "manifest.json"),
        ("--export .", "job1-0.qasm"),
    ],
)
def test_a_command_does_not_write_over_the_journal_that_it_begins(flags, name):
    run(*DECODE.split(), "--journal", name, *flags.split()).assert_refused(name)
    if Path(name).exists():
        cc.Experiment.load(name)
