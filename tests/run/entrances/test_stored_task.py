"""A later call may ask more, or less, of a journal, and is not refused for what it did not say."""

from itertools import repeat

import pytest

import qiskit_cc as cc
from tests.learning.noisy.samples import with_noise

SCRAMBLER = cc.random_doped_clifford(4, 6, seed=3, model="interleaved")
CAPPED = {"method": "spectral", "max_shots": 50_000}

pytestmark = pytest.mark.filterwarnings("ignore:reusing the finished jobs")


@pytest.mark.parametrize(
    ("first", "second", "method"),
    [
        ({}, CAPPED, "spectral"),
        ({"method": "bell"}, CAPPED, "spectral"),
        (CAPPED, {"method": "bell"}, "bell"),
        (CAPPED, {}, "spectral"),
    ],
)
def test_methods_that_begin_alike_share_a_journal(first, second, method):
    earlier = cc.learn_decoder(SCRAMBLER, [0], "2-3", seed=1, journal="run.json", **first)
    later = cc.learn_decoder(SCRAMBLER, [0], "2-3", seed=1, journal="run.json", **second)
    assert (later.method, later.images) == (method, earlier.images)
    assert (later.usage == earlier.usage) == (first != {"method": "bell"})


@pytest.mark.parametrize("method", ["auto", "bell"])
def test_the_advice_to_declare_a_run_exact_works_on_its_journal(method):
    where = {"seed": 1, "journal": "run.json"}
    with pytest.warns(cc.DoubtWarning, match="noiseless=True"):
        cc.learn_decoder(SCRAMBLER, [0], "2-3", method="bell", noiseless=False, **where)
    declared = cc.learn_decoder(SCRAMBLER, [0], "2-3", method=method, noiseless=True, **where)
    assert declared.doubts == ()


@pytest.mark.parametrize("clean_share", [0.1, 0.03], ids=["out of shots", "given up early"])
def test_a_loaded_experiment_goes_on_under_a_higher_ceiling(clean_share):
    scrambler = cc.random_doped_clifford(5, 0, seed=1)
    starved = cc.Experiment(scrambler, [0], "1-4", noiseless=False, max_shots=1500, seed=1)
    advice = with_noise(starved, repeat(clean_share), seed=1).advice
    assert ("needs max_shots=4,000" if clean_share == 0.1 else "raise max_shots") in advice
    starved.save("run.json")
    assert cc.Experiment.load("run.json", scrambler).ask() == []
    resumed = cc.Experiment.load("run.json", scrambler, max_shots=500_000)
    assert with_noise(resumed, repeat(clean_share**0.5), seed=2).fidelity == 1
