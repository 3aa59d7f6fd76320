"""Learning may measure more outputs than the decoder reads."""

import pytest
from qiskit import qasm2

import qiskit_cc as cc
from tests.support import reference
from tests.support.commands import run

SCRAMBLER = cc.random_doped_clifford(5, 1, seed=2)
CALL = SCRAMBLER, [0], [4, 2, 3]
DECODE = ["decode", "u.qasm", "--message", "0", "--readout", "2-4", "--noisy", "--seed", "1"]

pytestmark = pytest.mark.filterwarnings(
    "ignore:reusing the finished jobs", "ignore:the decoder has to output operators"
)


@pytest.mark.parametrize(
    ("keywords", "outputs"),
    [
        ({"noiseless": False}, 5),
        ({"noiseless": False, "observed": "1-4"}, 4),
        ({"noiseless": False, "observed": [2, 3, 4]}, 3),
        ({"noiseless": False, "method": "bell"}, 3),
        ({}, 5),
        ({"noiseless": True}, 3),
        ({"backend": "aer"}, 3),
        ({"noiseless": True, "observed": range(5)}, 5),
    ],
    ids=str,
)
def test_all_outputs_are_measured_under_noise_unless_fewer_are_named(keywords, outputs):
    ((circuit, _, _),) = cc.Experiment(*CALL, seed=1, **keywords).ask()
    assert circuit.num_clbits == 2 * outputs


@pytest.mark.parametrize("begin", [cc.learn_decoder, cc.Experiment])
@pytest.mark.parametrize(
    ("observed", "text"), [("0-2,4", "observed lacks readout qubit 3"), ("2-5", "observed.*5")]
)
def test_outputs_that_cannot_serve_are_refused(begin, observed, text):
    with pytest.raises(cc.InputError, match=text):
        begin(*CALL, observed=observed, noiseless=False)


@pytest.mark.parametrize("noiseless", [False, True])
def test_any_observed_readout_is_served_with_no_new_shot(noiseless):
    keywords = {"observed": "1-4", "noiseless": noiseless, "journal": "run.json", "seed": 1}
    decoder = cc.learn_decoder(*CALL, **keywords)
    reference.assert_exact(decoder, SCRAMBLER)
    decoder.save("decoder.json")
    decoder.aim(readout=[4]).save("narrow.json")
    for aim in (
        decoder.aim,
        cc.Decoder.load("decoder.json").aim,
        cc.Decoder.load("narrow.json").aim,
        cc.Experiment.load("run.json").decoder,
    ):
        for readout in ((3, 1, 2), (1, 2, 3, 4)):
            aimed = aim([1], readout)
            reference.assert_exact(aimed, SCRAMBLER)
            assert (aimed.readout, aimed.usage) == (readout, decoder.usage)
        assert reference.decoded_fidelity(SCRAMBLER, aimed) == pytest.approx(aimed.fidelity)
        with pytest.raises(cc.InputError, match="lack readout qubit 0: only 1-4"):
            aim([1], "0-3")


def test_a_journal_is_held_to_the_outputs_that_it_observed():
    keywords = {"noiseless": False, "journal": "run.json", "seed": 1}
    cc.learn_decoder(*CALL, observed="1-4", **keywords)
    with pytest.raises(cc.InputError, match="observed"):
        cc.learn_decoder(*CALL, observed="0-4", **keywords)


def test_the_command_line():
    qasm2.dump(SCRAMBLER, "u.qasm")
    assert run(*DECODE, "-o", "all.json").status == 0
    assert run(*DECODE, "--observed", "1", "2-4", "-o", "some.json").status == 0
    recover = ["recover", "u.qasm", "--seed", "1", "--json", "--decoder"]
    assert run(*recover, "all.json", "--readout", "0-3").json["fidelity"] == 1
    assert run(*recover, "some.json", "--readout", "1-4").json["fidelity"] == 1
    run(*recover, "some.json", "--readout", "0-3").assert_refused("lack readout qubit 0")
    run(*DECODE, "--observed", "0-3").assert_refused("observed lacks readout qubit 4")


def test_a_journal_of_the_readout_alone_is_refused_for_more_observed_outputs():
    cc.learn_decoder(*CALL, journal="run.json")
    with pytest.raises(cc.InputError, match="observed is None there"):
        cc.learn_decoder(*CALL, observed="0-4", journal="run.json")
    with pytest.warns(UserWarning, match="reusing"):
        cc.learn_decoder(*CALL, observed=CALL[2], journal="run.json")
