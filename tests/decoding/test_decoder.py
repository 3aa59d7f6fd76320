"""A decoder as a value: aimed anew, copied and printed."""

import pickle
from dataclasses import replace

import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_clifford

import qiskit_cc as cc
from qiskit_cc.decoding.decoder import evidence_of
from qiskit_cc.decoding.text import describe
from tests.support import reference
from tests.support.cases import DATA

SCRAMBLER = cc.random_doped_clifford(5, 1, seed=2)


@pytest.fixture(scope="module")
def decoder():
    return cc.learn_decoder(SCRAMBLER, [0], "1-4", method="bell", seed=1)


@pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning")
@pytest.mark.parametrize(
    "change",
    [{"readout": (4,)}, {"readout": "3,1"}, {"message": [2, 1]}, {"message": 3, "readout": "2-4"}],
)
def test_a_replaced_message_or_readout_is_followed(decoder, change):
    replaced, aimed = replace(decoder, **change), decoder.aim(**change)
    assert replaced == aimed
    assert str(replaced) == str(aimed) != str(decoder)
    reference.assert_exact(replaced, SCRAMBLER)


def test_a_replaced_readout_loses_the_fidelity_that_it_cannot_have(decoder):
    narrow = replace(decoder, readout=(4,))
    assert decoder.fidelity == 1 > narrow.fidelity
    assert narrow.fidelity == pytest.approx(reference.decoded_fidelity(SCRAMBLER, narrow))


def test_a_replaced_readout_has_to_have_been_measured(decoder):
    with pytest.raises(cc.InputError, match="the data lack readout qubit 0"):
        replace(decoder, readout=(0, 1))


def test_a_replaced_clifford_is_doubted_unless_it_maps_the_group(decoder, tmp_path):
    another = cc.learn_decoder(SCRAMBLER, [0], "1-4", method="bell", seed=2).clifford
    assert another != decoder.clifford
    assert replace(decoder, clifford=another).doubts == ()
    foreign = replace(decoder, clifford=random_clifford(5, seed=1))
    assert "DOUBTFUL: the decoder's clifford was replaced" in str(foreign)
    with pytest.raises(cc.InputError, match="nothing was saved"):
        foreign.save(tmp_path / "decoder.json")
    assert foreign.aim().doubts == ()
    reference.assert_exact(foreign.aim(), SCRAMBLER)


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
    assert words in describe(replace(evidence, learned=replace(evidence.learned, **run)), ())
