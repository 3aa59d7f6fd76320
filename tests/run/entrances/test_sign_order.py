"""The results of a sign job, told in another order than that of its circuits."""

from pathlib import Path

import numpy as np
import pytest

import qiskit_cc as cc
from tests.learning.noisy.samples import answer, finish
from tests.support import reference

ORDERS = {
    "sorted as text": lambda counts: [counts[i] for i in sorted(range(len(counts)), key=str)],
    "last first": lambda counts: counts[::-1],
    "one late": lambda counts: [counts[-1], *counts[:-1]],
}


def begin(seed, flip):
    """An experiment whose Bell job is done, and the noise of its device."""
    scrambler, rng = cc.random_doped_clifford(4, 1, seed=seed), np.random.default_rng(seed)
    experiment = cc.Experiment(scrambler, [0], "1-3", method="robust", noiseless=False, seed=seed)

    def spoil(bits):
        return bits ^ (rng.random(bits.shape) < flip)

    experiment.tell(answer(experiment, spoil, rng))
    return experiment, spoil, rng


@pytest.mark.first_is_quick
@pytest.mark.parametrize(
    ("order", "flip"), [("sorted as text", 0), ("one late", 0), ("one late", 0.03)]
)
@pytest.mark.parametrize("seed", range(6))
def test_they_are_refused_and_the_first_job_is_kept(seed, order, flip):
    experiment, spoil, rng = begin(seed, flip)
    counts = answer(experiment, spoil, rng)
    experiment.save("before.json")
    with pytest.raises(cc.InputError, match=r"job 2 was not taken: the signs contra.*1 job before"):
        experiment.tell(ORDERS[order](counts))
    experiment.save("after.json")
    assert Path("before.json").read_bytes() == Path("after.json").read_bytes()

    experiment.tell(counts)
    decoder = finish(experiment, spoil, rng)
    reference.assert_exact(decoder, cc.random_doped_clifford(4, 1, seed=seed))
    assert decoder.usage.jobs == 2


@pytest.mark.first_is_quick
@pytest.mark.parametrize("flip", [0, 0.03])
@pytest.mark.parametrize("order", ["sorted as text", "last first"])
@pytest.mark.parametrize("seed", range(6))
def test_a_tool_that_always_reorders_them_gets_no_decoder(seed, order, flip):
    experiment, spoil, rng = begin(seed, flip)
    with pytest.raises(cc.InputError, match="the signs contradict each other"):
        while experiment.ask():
            experiment.tell(ORDERS[order](answer(experiment, spoil, rng)))
