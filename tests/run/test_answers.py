"""Each form in which results come back gives the same bits, or is refused by its name."""

import json
from collections import Counter

import numpy as np
import pytest
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult

import qiskit_cc as cc
from qiskit_cc.requests import Request, Template
from qiskit_cc.run.answers import read_answer

REQUEST = Request(Template("test", uses=1, num_bits=3), np.zeros((2, 1), np.uint8), shots=3)
SHOTS = [["001", "001", "110"], ["000", "011", "100"]]
BITS = [[1, 0, 0], [1, 0, 0], [0, 1, 1], [0, 0, 0], [1, 1, 0], [0, 0, 1]]
"""Those shots, with classical bit i in column i."""


def rows(shots):
    return np.array([[int(bit) for bit in shot] for shot in shots])


def counts(shots, key):
    return Counter(key(int(shot, 2)) for shot in shots)


def by_bit(shots):
    return {f"bits_{bit}": rows(shots)[:, [2 - bit]] for bit in (1, 0, 2)}


FORMS = {
    "counts": Counter,
    "hexadecimal": lambda shots: counts(shots, hex),
    "integers": lambda shots: counts(shots, np.int64),
    "no leading zeros": lambda shots: counts(shots, "{:b}".format),
    "tuples": lambda shots: Counter(map(tuple, rows(shots))),
    "printed tuples": lambda shots: Counter(str(tuple(row)) for row in rows(shots).tolist()),
    "float counts": lambda shots: {key: float(n) for key, n in Counter(shots).items()},
    "shots": list,
    "shots as numbers": lambda shots: [int(shot, 2) for shot in shots],
    "shots as an array": rows,
    "shots as Booleans": lambda shots: rows(shots).astype(bool),
    "shots under a register": lambda shots: {"bits": shots},
    "counts under a name": lambda shots: {"counts": Counter(shots)},
    "BitArray": lambda shots: BitArray.from_samples(shots, 3),
    "a job for each circuit": lambda shots: PrimitiveResult(
        [SamplerPubResult(DataBin(bits=BitArray.from_samples(shots, 3)))]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bits_in_either_order(form):
    record = read_answer(REQUEST, map(FORMS[form], SHOTS))
    assert (record.bits.tolist(), record.shots.tolist()) == (BITS, [3, 3])
    mirrored = [FORMS[form]([shot[::-1] for shot in shots]) for shots in SHOTS]
    assert read_answer(REQUEST, mirrored, reverse_bits=True).bits.tolist() == BITS


def test_cirqs_measurements_name_each_bit():
    results = [by_bit(shots) for shots in SHOTS]
    as_json = json.loads(json.dumps(results, default=np.ndarray.tolist))
    for answer in (results, as_json):
        assert read_answer(REQUEST, answer).bits.tolist() == BITS
    with pytest.raises(cc.InputError, match="leave out reverse_bits"):
        read_answer(REQUEST, results, reverse_bits=True)


@pytest.mark.parametrize(
    ("result", "name"),
    [
        ({"001": 0.25, "110": 0.75}, "not probabilities"),
        ({"001": 4, "110": -1}, "no correction for measurement errors"),
        ({"001": "3"}, "of the type str"),
        ({"1": 2, "6": 1}, "decimal number as text"),
        ({"1": 2, "10": 1}, "if leading zeros were left out"),
        ({"01": 2, "110": 1}, "has 2 bits"),
        (["0011"], "has 4 bits"),
        ([[0, 1]], "has 2 bits"),
        ([[1, -1, 1]], "eigenvalue"),
        ([0, 1, 1], "the bits of one shot"),
        ([0, 2, 0, 0, 0, 0, 1, 0], "the count of each outcome"),
        ([0.5, 0, 0, 0, 0, 0, 0.5, 0], "probabilities"),
        ({"counts": {"001": 3}, "shots": 3}, r"the fields \['counts', 'shots'\]"),
        ("001", "type str"),
        (object(), "type object"),
        ([], "no shots"),
    ],
)
def test_any_other_form_is_refused_by_its_name(result, name):
    with pytest.raises(cc.InputError, match=name):
        read_answer(REQUEST, [result, result])
