"""``decode --export`` and ``--counts``. The circuits run as another stack would read them."""

import json
import os
import runpy
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Statevector

import qiskit_cc as cc
from qiskit_cc.files.circuits import circuit_bytes
from tests.support import pages, reference
from tests.support.commands import run, start

SCRAMBLER = cc.random_doped_clifford(2, 1, model="brickwork", seed=1)
TASK = ["u.qasm", "--message", "0", "--readout", "1,0"]
EXPORT = ["decode", *TASK, "--seed", "1", "--export", "job"]
STEP = [*EXPORT, "--counts", "counts.json", "-o", "decoder.json"]


@pytest.fixture(autouse=True)
def _scrambler():
    Path("u.qasm").write_bytes(circuit_bytes(SCRAMBLER, "qasm2"))


def manifest():
    return json.loads(Path("job/manifest.json").read_text())


def counts_by_name(flip=0.0):
    """Sample dense states, with each bit flipped at this rate."""
    listed = manifest()
    load = {"qasm2": qasm2.load, "qasm3": qasm3.load}[listed["language"]]
    assert sorted(path.name for path in Path("job").glob("*.qasm*")) == listed["circuits"]
    rng, counts = np.random.default_rng(listed["job"]), {}
    for name in listed["circuits"]:
        circuit = load(f"job/{name}")
        read = {
            circuit.find_bit(op.clbits[0]).index: circuit.find_bit(op.qubits[0]).index
            for op in circuit.get_instructions("measure")
        }
        circuit.remove_final_measurements()
        width, shots = listed["num_bits"], listed["shots"]
        chances = Statevector(circuit).probabilities([read[bit] for bit in range(width)])
        flips = (rng.random((shots, width)) < flip) @ (1 << np.arange(width))
        seen = np.unique(rng.choice(2**width, shots, p=chances) ^ flips, return_counts=True)
        counts[name] = {f"{key:0{width}b}": int(n) for key, n in zip(*seen, strict=True)}
    return counts


def write(counts):
    Path("counts.json").write_text(json.dumps(counts))


@pytest.mark.slow
def test_a_whole_run_with_a_new_process_for_each_step():
    assert start(*EXPORT, "--noiseless").wait() == 0
    while not manifest()["finished"]:
        assert not Path("decoder.json").exists()
        write(counts_by_name())
        assert start(*STEP).wait() == 0
    decoder = cc.Decoder.load("decoder.json")
    reference.assert_exact(decoder, SCRAMBLER)
    assert (decoder.method, decoder.usage.jobs, decoder.doubts) == ("bell", 2, ())
    assert [path.name for path in Path("job").iterdir()] == ["manifest.json"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["bell", "robust", "paper"])
def test_counts_and_export_as_separate_commands(method):
    words = ["decode", *TASK, "--method", method, "--noiseless", "--seed", "1", "--json"]
    form = "qasm3" if method == "paper" else "qasm2"
    while not run(*words, "--export", "job", "--export-format", form).json["finished"]:
        write(list(counts_by_name().values()))
        assert run(*words, "--counts", "counts.json", "-o", "decoder.json").status == 0
    reference.assert_exact(cc.Decoder.load("decoder.json"), SCRAMBLER)


def test_counts_are_taken_as_noisy_and_then_serve_other_commands():
    state = run(*EXPORT, "--journal", "run.json", "--json").json
    while not state["finished"]:
        write(counts_by_name(flip=0.04))
        state = run(*STEP, "--json").json
    reference.assert_exact(cc.Decoder.load("decoder.json"), SCRAMBLER)
    assert (state["method"], state["doubts"]) == ("robust", [])
    again = run(*STEP, "--json")
    assert (again.json, "taken already" in again.err) == (state, True)
    other = ["recover", "u.qasm", "--message", "1", "--readout", "0-1", "--journal", "run.json"]
    assert run(*other, "--json").json["decoder"]["usage"] == state["usage"]
    run(*other, "--noiseless").assert_refused("noiseless is False there and True here")


def mirrored(counts):
    return {name: {key[::-1]: n for key, n in one.items()} for name, one in counts.items()}


def as_shots(counts):
    return [[list(map(int, key)) for key, n in one.items() for _ in range(n)] for one in counts]


def finish(*flags):
    """Answer every job with lists of shots whose first bit is bit 0."""
    while not manifest()["finished"]:
        write(as_shots(mirrored(counts_by_name()).values()))
        assert run(*STEP, *flags).status == 0
    return cc.Decoder.load("decoder.json")


@pytest.mark.first_is_quick
@pytest.mark.parametrize("with_counts", [["--counts", "counts.json"], []])
def test_the_flag_corrects_counts_that_came_in_the_other_order(with_counts):
    run(*EXPORT, "--noiseless")
    write(mirrored(counts_by_name()))
    assert run(*STEP[:-2]).status == 0
    corrected = run(*EXPORT, *with_counts, "--reverse-bits", "-o", "decoder.json")
    assert "read all counts told so far again" in corrected.err
    decoder = finish("--reverse-bits")
    reference.assert_exact(decoder, SCRAMBLER)
    assert decoder.doubts == ()


def test_the_flag_needs_counts_to_reverse():
    run("decode", *TASK, "--reverse-bits").assert_refused("no counts", "--counts")


def test_an_export_for_braket_names_the_flag_that_its_counts_need():
    outcome = run(*EXPORT, "--noiseless", "--export-format", "braket")
    assert "--counts FILE --reverse-bits" in outcome.out
    circuit = cc.load_circuit(f"job/{manifest()['circuits'][0]}")
    assert circuit.num_qubits == manifest()["num_qubits"]


def test_the_advice_on_a_cheaper_run_can_be_followed():
    noisy = run(*EXPORT, "--journal", "noisy.json")
    assert "--noiseless, with a new folder and journal" in noisy.out
    cheaper = run(*EXPORT[:-1], "new", "--journal", "new.json", "--noiseless", "--json").json
    assert cheaper["noiseless"]
    assert cheaper["shots"] < manifest()["shots"]


def test_a_journal_on_another_drive_is_found_again(monkeypatch):
    def across_drives(path, start):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    monkeypatch.setattr(os.path, "relpath", across_drives)
    run(*EXPORT, "--noiseless", "--journal", "run.json")
    assert Path(manifest()["journal"]) == Path("run.json").resolve()
    write(counts_by_name())
    assert run(*STEP, "--json").json["job"] == 2


def test_wrong_counts_change_nothing():
    words = [*STEP, "--noiseless", "--journal", "run.json"]
    write([])
    run(*words).assert_refused("no exported job is waiting")
    assert not Path("run.json").exists()
    count = run(*EXPORT, *words[-3:], "--json").json["circuits"]
    counts, before = counts_by_name(), Path("run.json").read_bytes()
    listed = list(counts.values())
    for text, expected in (
        (json.dumps(listed[1:]), f"{count} circuits but there are results for {count - 1}"),
        (json.dumps([{"010": 1}, *listed[1:]]), "has 3 bits"),
        (json.dumps(dict([*counts.items()][1:])), "first missing being job1-0000"),
        (json.dumps({**counts, "other": {}}), f"of the {count + 1} results here {count}"),
        (str(listed), "line 1: this is not JSON"),
        ('[{"0000": 1, "0000": 2}]', "stands twice"),
        ("3", "holds no counts"),
    ):
        Path("counts.json").write_text(text)
        run(*words).assert_refused("counts.json", expected)
        assert Path("run.json").read_bytes() == before
    write(counts)
    assert run(*words, "--json").json["job"] == 2
    run(*words).assert_refused("job 2 has", "0 are for them")


def test_counts_are_kept_when_the_budget_stops_the_next_job():
    words = ["--noiseless", "--journal", "run.json"]
    count = run(*EXPORT, *words, "--json").json["circuits"]
    write(counts_by_name())
    run(*STEP, *words, "--max-queries", 2 * count).assert_refused("too small", status=1)
    assert run(*EXPORT, *words, "--json").json["job"] == 2


def test_circuits_are_exported_in_a_backends_gates():
    pytest.importorskip("qiskit_ibm_runtime")
    run(*EXPORT, "--backend", "fake_manila", "--input-shots", "16")
    circuit = qasm2.load(f"job/{manifest()['circuits'][-1]}")
    assert circuit.num_qubits == 5
    assert set(circuit.count_ops()) <= {"rz", "sx", "x", "cx", "measure", "barrier"}


def test_an_export_spares_what_is_not_its_own():
    Path("job").mkdir()
    Path("job/mine.qasm").write_text("mine")
    Path("job/manifest.json").write_text("{}")
    run(*EXPORT).assert_refused("not a qiskit-cc manifest")
    Path("job/manifest.json").unlink()
    run(*EXPORT[:-1], "u.qasm/job").assert_refused("u.qasm: this is a file")
    run(*EXPORT, "--twirling").assert_refused("--twirling", "leave it out")
    assert run(*EXPORT, "--dry-run", "--json").json["shots"]
    assert {path.name for path in Path().rglob("*")} == {"u.qasm", "job", "mine.qasm"}
    assert run(*EXPORT, "--noiseless").status == 0
    run(*EXPORT, "--tolerance", "0.2").assert_refused("tolerance is 0.1 there and 0.2 here")
    assert Path("job/mine.qasm").read_text() == "mine"


def test_the_page_can_be_followed():
    generate, first, script, step, other = pages.commands("elsewhere.md")
    (source,) = pages.blocks("elsewhere.md", "python")
    Path(script[1]).write_text(source)
    assert run(*generate[1:]).status == 0
    outcome = run(*first[1:])
    while "is needed" in outcome.out:
        runpy.run_path(script[1])
        outcome = run(*step[1:])
    decoder = cc.Decoder.load("decoder.json")
    reference.assert_exact(decoder, qasm2.load("u.qasm"))
    assert decoder.fidelity == 1
    assert str(decoder.usage) in run(*other[1:]).out
