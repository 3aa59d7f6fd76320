"""A decoder as a value: aimed anew, copied and printed."""

import pickle
from dataclasses import replace

import pytest
from qiskit.providers.fake_provider import GenericBackendV2

import qiskit_cc as cc
from qiskit_cc.decoder.decoder import evidence_of
from qiskit_cc.decoder.text import describe
from tests.support.cases import DATA

SCRAMBLER = cc.random_doped_clifford(5, 1, seed=2)


@pytest.fixture(scope="module")
def decoder():
    return cc.learn_decoder(SCRAMBLER, [0], "1-4", method="bell", seed=1)


def test_a_decoder_pickles_with_its_backend():
    scrambler = cc.random_doped_clifford(2, 0, seed=1)
    backend = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], seed=1)
    sampler = cc.CompressedSampler(seed=1)
    learned = cc.learn_decoder(scrambler, [0], "0-1", backend=backend, sampler=sampler, seed=1)
    copy = pickle.loads(pickle.dumps(learned))
    assert copy == learned
    assert copy.circuit == learned.circuit
    assert copy.circuit.layout is not None


@pytest.mark.parametrize(
    ("run", "words"),
    [
        ({"noisy": True}, "measured with noise, which lowers it"),
        ({"assumed_exact": True}, "lowered by noise if the run had any"),
        ({}, ", measured (rank"),
    ],
)
def test_a_measured_fidelity_says_whether_noise_lowers_it(run, words):
    evidence = evidence_of(cc.Decoder.load(DATA / "v2" / "spectral.decoder.json"))
    assert words in describe(replace(evidence, learned=replace(evidence.learned, **run)))
