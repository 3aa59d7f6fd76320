"""What a result shows: in print, as JSON and as one line."""

import json
import math
import pickle

import pytest
from qiskit import QuantumCircuit

import qiskit_cc as cc
from tests.support.cases import noisy

SCRAMBLER = cc.random_doped_clifford(6, 1, seed=1)


@pytest.fixture(scope="module")
def decoder():
    return cc.learn_decoder(SCRAMBLER, [4, 0], [1, 2, 3, 5], seed=1)


def rows(result):
    return {line[:20].strip(): line[21:] for line in str(result).splitlines()[1:]}


@pytest.mark.parametrize(
    ("message", "state", "guess", "limit"),
    [
        ([0], None, 1 / 4, 1 / 2),
        ([0], "+", 1 / 2, 1),
        ([4, 0], None, 1 / 16, 1 / 4),
        ([4, 0], "r1", 1 / 4, 1),
    ],
)
def test_a_result_has_the_guess_and_the_limit_of_its_own_test(
    decoder, message, state, guess, limit
):
    result = cc.run_recovery(SCRAMBLER, decoder.aim(message), state=state, shots=50, seed=1)
    record, shown = result.to_dict(), rows(result)
    assert (result.guess, result.classical_limit) == (guess, limit)
    assert (record["guess"], record["classical_limit"]) == (guess, limit)
    assert float(shown["guess"]) == guess
    assert float(shown["classical limit"].split(",")[0]) == limit


@pytest.mark.parametrize("state", [None, "0"])
def test_a_classical_copy_reaches_the_classical_limit_and_no_more(state):
    copy = QuantumCircuit(2)
    copy.cx(0, 1)
    result = cc.run_recovery(copy, cc.learn_decoder(copy, [0], [1], seed=1), state=state, seed=1)
    assert result.fidelity == pytest.approx(result.classical_limit, abs=4 * result.stderr)


def test_with_no_post_selection_nothing_is_called_post_selected(decoder):
    result = cc.run_recovery(SCRAMBLER, decoder, shots=50, seed=1)
    assert (result.checks, result.success_probability, result.success_stderr) == (0, 1, 0)
    assert (result.unchecked_fidelity, result.unchecked_stderr) == (result.fidelity, result.stderr)
    assert "post-selected" not in str(result)
    assert not result.to_dict()["post_selected"]


def test_a_checked_fidelity_stands_beside_the_share_kept_and_the_unchecked_one():
    scrambler = cc.random_doped_clifford(4, 0, seed=1)
    decoder = cc.learn_decoder(scrambler, [0], "1-3", seed=1)
    result = cc.run_recovery(scrambler, decoder, checks=3, backend=noisy(0.01), shots=1000, seed=1)
    kept = {outcome: n for outcome, n in result.counts.items() if outcome.startswith("000 ")}
    passed = sum(n for outcome, n in result.counts.items() if outcome.endswith(" 00"))
    assert (result.checks, result.kept) == (3, sum(kept.values()))
    assert result.fidelity == kept["000 00"] / result.kept > result.unchecked_fidelity
    assert result.unchecked_fidelity == passed / 1000
    share = result.success_probability
    assert share == result.kept / 1000 < 1
    assert result.success_stderr == pytest.approx(math.sqrt(share * (1 - share) / 1000), rel=0.1)
    shown = rows(result)
    assert shown["measured fidelity"].endswith("post-selected on 3 checks")
    assert shown["shots kept"].endswith(f"{share:.4f} ± {result.success_stderr:.4f}")
    assert f"{passed / 1000:.4f} ± {result.unchecked_stderr:.4f}" in shown["unchecked fidelity"]
    assert "kept, unchecked" in repr(result)


def test_the_record_is_plain_data_with_the_released_keys(decoder):
    result = cc.run_recovery(SCRAMBLER, decoder, shots=50, seed=7)
    record = result.to_dict()
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    released = [
        "protocol",
        "fidelity",
        "stderr",
        "success_probability",
        "kept",
        "advice",
        "counts",
        "note",
    ]
    assert {key: record[key] for key in released} == {key: getattr(result, key) for key in released}
    assert record["usage"] == {"queries": 50, "shots": 50, "circuits": 1, "jobs": 1}
    assert record["decoder"]["generators"] == decoder.generators.to_labels()
    assert record["provenance"]["seed"] == 7
    assert record["decoder"]["provenance"]["seed"] == 1
    assert pickle.loads(pickle.dumps(result)).to_dict() == record
    assert repr(result) == f"<Recovery: deterministic, fidelity 1.000 ± {result.stderr:.3f}>"
