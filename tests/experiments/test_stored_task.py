"""A later call may ask more, or less, of a journal, and is not refused for what it did not say."""

import pytest

import qiskit_cc as cc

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


def test_a_loaded_experiment_goes_on_under_a_higher_ceiling():
    def finish(experiment):
        while pubs := experiment.ask():
            sampler = cc.CompressedSampler(seed=experiment.usage.jobs)
            experiment.tell(sampler.run(pubs).result())
        experiment.save("run.json")
        return experiment.usage.shots

    starved = cc.Experiment(SCRAMBLER, [0], "2-3", method="spectral", max_shots=1000, seed=1)
    assert finish(starved) == finish(cc.Experiment.load("run.json", SCRAMBLER)) <= 1000
    assert 1000 < finish(cc.Experiment.load("run.json", SCRAMBLER, max_shots=50_000)) <= 50_000
