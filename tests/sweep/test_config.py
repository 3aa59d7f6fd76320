"""From a configuration to its instances, or to a refusal."""

import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import qiskit_cc as cc
from qiskit_cc.sweep.config import load_config
from tests.support.cases import ROOT
from tests.support.commands import run
from tests.sweep.cases import CONFIG, MODEL, sweep, written

pytestmark = pytest.mark.usefixtures("study")


@pytest.mark.parametrize(
    ("given", "sets"),
    [
        ([2, 1], ["[2,1]"]),
        (2, ["[2]"]),
        ("1-2", ["[1-2]"]),
        (range(1, 3), ["[1-2]"]),
        (np.array([0, 2]), ["[0,2]"]),
        ([[1], [2]], ["[1]", "[2]"]),
        (["0-1", 2, (0, 2)], ["[0-1]", "[2]", "[0,2]"]),
    ],
)
def test_a_list_of_indices_is_one_set_of_qubits(given, sets):
    instances = load_config({"circuits": "study/a.qasm", "readout": given}).instances
    assert [instance.readout for instance in instances] == sets


@pytest.mark.parametrize(
    ("config", "text"),
    [
        ('circuits = ["c.qasm"]\nreadout = 2', "study/c.qasm: no such file"),
        ('circuits = ["*.qpy"]\nreadout = 2', "no file matches"),
        ("circuits = []\nreadout = 2", "circuits is empty"),
        ("circuits = [3]\nreadout = 2", "circuits holds 3"),
        ('circuits = "a.qasm"\nreadout = 2\nt = 1', "t describes random scramblers"),
        ('circuits = "a.qasm"\nreadout = [3]', "a.qasm: readout qubit 3 is out of range"),
        ('circuits = "a.qasm"\nreadout = [1.5]', "not a qubit index"),
        ('circuits = "a.qasm"\nreadout_size = 4', "a.qasm has 3 qubits"),
        ('circuits = "a.qasm"\nreadout = 2\nreadout_size = 1', "give one of the two"),
        ('circuits = "a.qasm"', "'readout_size' is missing"),
        ('circuits = "a.qasm"\nreadout = 2\nshots = 100', "add protocol"),
        ('circuits = "a.qasm"\nreadout = 2\nprotocol = "yoshida"', "'yoshida-kitaev'"),
        ('circuits = "a.qasm"\nreadout = 2\nformats = ["jpg"]', "png, pdf, svg"),
    ],
)
def test_bad_configs_are_refused_before_anything_is_written(config, text):
    sweep(config).assert_refused("c.toml", text)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (CONFIG + "metod = 'bell'", "unknown key 'metod' (did you mean 'method'?)"),
        (CONFIG + "model = 'sandwhich'", "did you mean 'sandwich'"),
        (CONFIG + "backend = 'ibm_fez'", "QPU time"),
        (CONFIG + "seed = ", "end of document"),
        (CONFIG + "depth = []", "empty list"),
        ("n = 'six'\nt = 1\nreadout_size = 1", "n must be a whole number"),
        ("n = 6", "'t' is missing"),
    ],
)
def test_bad_configs(content, text):
    run("sweep", written(content), "-o", "out").assert_refused("c.toml", text)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("circuits", 4),
        ("kicked_ising", 20),
        ("paper", 840),
        ("quick", 75),
        ("scaling", 30),
        ("transition", 800),
    ],
)
def test_the_shipped_configs_load(name, count):
    assert len(load_config(ROOT / "configs" / f"{name}.toml").instances) == count


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"completions": 10**12}, "completions must be"),
        ({"instances": 10**12}, "over 1,000,000 instances"),
        ({"t": range(10**30)}, "over 1,000,000 instances"),
        ({"n": range(2, 2000), "t": range(2000)}, "over 1,000,000 instances"),
        ({"protocol": "prepared", "shots": 10**12}, "shots must be"),
        ({"checks": 2}, "add protocol"),
        ({"protocol": "prepared", "checks": "all"}, 'a whole number or "auto"'),
        ({"protocol": "yoshida-kitaev", "checks": 1}, "takes no checks"),
        ({"model": "haar"}, "no T gates"),
        ({"kick": 1.0}, "kicked-ising"),
        ({"model": "kicked-ising", "t": 0, "field": math.nan}, "angle in radians"),
    ],
)
def test_what_cannot_run_is_refused_before_it_is_built(changes, text):
    with pytest.raises(cc.InputError, match=text):
        load_config({**MODEL, **changes})


def test_a_key_that_a_model_has_no_use_for_repeats_no_instance():
    given = {"n": 4, "t": [0, 1], "depth": [2, 3], "field": [0, 1], "readout_size": 2}
    models = ["sandwich", "grid", "haar", "kicked-ising"]
    instances = load_config({**given, "model": models, "instances": 1}).instances
    counts = Counter(instance.model for instance in instances)
    assert [counts[model] for model in models] == [2, 4, 2, 4]
