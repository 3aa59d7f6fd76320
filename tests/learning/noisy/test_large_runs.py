"""A large run comes in pieces, and stops early on a device that is much worse than its plan."""

import re

import pytest
from qiskit_ibm_runtime.fake_provider import FakeKingston

import qiskit_cc as cc
from tests.support.cases import depolarising


def learn(scrambler, readout, planned, noise_scale, **keywords):
    model = {"noise_scale": noise_scale, "dynamical_decoupling": isinstance(planned, FakeKingston)}
    where = {"backend": planned, "sampler": cc.CompressedSampler.from_backend(planned, **model)}
    decoder = cc.learn_decoder(
        scrambler, [0], readout, journal="run.json", seed=1, **where, **keywords
    )
    return decoder, [job.shots.sum() for job in cc.Experiment.load("run.json").jobs]


@pytest.mark.slow
def test_no_job_holds_much_over_a_third():
    scrambler = cc.random_doped_clifford(8, 2, model="native", seed=1)
    decoder, jobs = learn(scrambler, "1-7", depolarising(0.022, 16), 1, max_shots=600_000)
    assert decoder.fidelity == 1
    assert sum(jobs) > 150_000
    assert max(jobs) < 0.37 * sum(jobs)


@pytest.mark.slow
def test_a_run_that_cannot_succeed_stops_and_says_what_would():
    scrambler = cc.random_doped_clifford(16, 2, model="native", seed=1)
    decoder, jobs = learn(scrambler, "7-15", FakeKingston(), 2.6)
    assert sum(jobs) < 150_000 / 3
    needed = re.search(r"needs max_shots=([\d,]+)", decoder.advice)[1]
    # The true clean share is 0.0008, and 74 inputs want 6.5 clean shots each.
    assert int(needed.replace(",", "")) == pytest.approx(74 * 6.5 / 0.0008 / 0.8, rel=0.5)


@pytest.mark.slow
def test_a_pair_that_only_the_readout_shows_is_not_dropped_in_silence():
    """All outputs have under two clean shots an input here, too few to read every image."""
    scrambler = cc.random_doped_clifford(20, 2, model="native", seed=0)
    keywords = {"backend": FakeKingston(), "noise_scale": 1.5, "max_shots": 1_300_000, "seed": 0}
    decoder = cc.learn_decoder(scrambler, [0], "10-19", **keywords)
    exactly = cc.learn_decoder(scrambler, [0], "10-19", seed=1)
    assert len(decoder.generators) == len(exactly.generators) == 19
