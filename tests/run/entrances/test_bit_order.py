"""Counts whose first character is bit 0, told rightly at once or put right afterwards."""

import warnings

import numpy as np
import pytest

import qiskit_cc as cc
from tests.support import reference
from tests.support.cases import kicked_ising

SCRAMBLER = cc.random_doped_clifford(4, 1, seed=3)


def begin(noiseless=True):
    return cc.Experiment(SCRAMBLER, [0], [3, 1, 2], noiseless=noiseless, seed=1)


def bit_0_first(experiment):
    """The counts of the next job, as a tool with the other order gives them."""
    sampler = cc.CompressedSampler(seed=experiment.usage.jobs)
    bits = sampler.run(experiment.ask()).result()[0].data.bits
    return [
        {key[::-1]: count for key, count in bits.get_counts(index).items()}
        for index in range(bits.size)
    ]


def finish(experiment):
    while experiment.ask():
        experiment.tell(bit_0_first(experiment), reverse_bits=True)
    return experiment.decoder()


def misread(jobs, **keywords):
    experiment = begin(**keywords)
    for _ in range(jobs):
        experiment.tell(counts := bit_0_first(experiment))
    return experiment, counts


@pytest.mark.parametrize("scrambler", [SCRAMBLER, kicked_ising(0.1, 4)], ids=["group", "entries"])
def test_an_exact_run_refuses_the_job_that_shows_a_wrong_order(scrambler):
    experiment = cc.Experiment(scrambler, [0], [3, 1, 2], noiseless=True, seed=1)
    with pytest.raises(cc.InputError, match=r"was not taken.*reverse_bits=True.*before it stay"):
        while experiment.ask():
            experiment.tell(bit_0_first(experiment))
    with pytest.warns(UserWarning, match="read all counts told so far again"):
        experiment.retell(reverse_bits=True)
    decoder = finish(experiment)
    best = cc.learn_decoder(scrambler, [0], [3, 1, 2], seed=1)
    assert reference.decoded_fidelity(scrambler, decoder) == pytest.approx(best.fidelity, abs=0.02)


@pytest.mark.parametrize("scrambler", [SCRAMBLER, kicked_ising(0.1, 4)], ids=["group", "entries"])
def test_a_noisy_run_keeps_counts_in_a_wrong_order_and_goes_no_further(scrambler):
    experiment = cc.Experiment(scrambler, [0], [3, 1, 2], noiseless=False, seed=1)
    experiment.tell(bit_0_first(experiment))
    experiment.save("run.json")
    for stopped in (experiment, cc.Experiment.load("run.json", scrambler)):
        for step in (stopped.ask, stopped.decoder):
            with pytest.raises(cc.InputError, match=r"backwards.*retell\(reverse_bits=True\)"):
                step()
        assert stopped.usage.jobs == 1


def test_reverse_bits_gives_the_group_and_no_note():
    with warnings.catch_warnings(action="error"):
        reference.assert_exact(finish(begin()), SCRAMBLER)


@pytest.mark.parametrize("noiseless", [True, False])
def test_a_wrong_order_is_put_right_and_no_shot_is_lost(noiseless):
    # Under noise, the masks show the wrong order in the first job, and no other is asked for.
    experiment, _ = misread(2 if noiseless else 1, noiseless=noiseless)
    experiment.save("run.json")
    paid, first = experiment.usage, experiment.jobs[0]
    experiment = cc.Experiment.load("run.json", SCRAMBLER)
    with pytest.warns(UserWarning, match="read all counts told so far again"):
        experiment.retell(reverse_bits=True)
    experiment.save("run.json")

    experiment = cc.Experiment.load("run.json", SCRAMBLER)
    assert experiment.usage == paid
    assert np.array_equal(experiment.jobs[0].bits, first.bits[:, ::-1])
    with pytest.warns(UserWarning, match="nothing changed"):
        experiment.retell(reverse_bits=True)
    decoder = finish(experiment)
    reference.assert_exact(decoder, SCRAMBLER)
    assert decoder.usage == experiment.usage


@pytest.mark.parametrize("asked_on", [False, True])
def test_telling_the_same_counts_in_the_other_order_corrects_them(asked_on):
    experiment, counts = misread(1)
    if asked_on:
        experiment.ask()
    with pytest.warns(UserWarning, match="again, with reverse_bits=True"):
        experiment.tell(counts, reverse_bits=True)
    decoder, at_once = finish(experiment), finish(begin())
    assert (decoder, decoder.usage) == (at_once, at_once.usage)


def test_a_change_of_order_that_explains_a_contradiction_holds_for_the_earlier_jobs():
    experiment, _ = misread(1)
    with pytest.warns(
        UserWarning, match="read all counts told so far again, with reverse_bits=True"
    ):
        experiment.tell(bit_0_first(experiment), reverse_bits=True)
    reference.assert_exact(finish(experiment), SCRAMBLER)


def test_any_other_change_of_order_between_jobs_is_taken_as_told():
    experiment = begin()
    experiment.tell(cc.CompressedSampler(seed=1).run(experiment.ask()).result())
    with warnings.catch_warnings(action="error"):
        experiment.tell(bit_0_first(experiment), reverse_bits=True)
    reference.assert_exact(finish(experiment), SCRAMBLER)


@pytest.mark.parametrize("noiseless", [True, False])
def test_a_needless_correction_can_be_taken_back(noiseless):
    experiment = begin(noiseless=noiseless)
    decoder = finish(experiment)
    with pytest.warns(UserWarning, match=r"\(signs.*\) is set aside"):
        experiment.retell(reverse_bits=False)
    with pytest.warns(UserWarning, match="again, with reverse_bits=True$"):
        experiment.retell(reverse_bits=True)
    assert experiment.ask() == []
    assert (experiment.decoder(), experiment.usage) == (decoder, decoder.usage)
