"""A journal with one field damaged is refused, or gives what it gave before."""

import json
import random
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

import qiskit_cc as cc

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.filterwarnings("ignore::qiskit_cc.DoubtWarning"),
]

SCRAMBLER = cc.random_doped_clifford(3, 1, model="brickwork", seed=7)
MISSING = object()
DAMAGE = [MISSING, None, "x", -1, 1.5, 10**30, float("nan"), [], [None], {}, True]


def fields(value, path=()):
    """The path to every field, and to the first two items of each list."""
    children = value if isinstance(value, dict) else {}
    if isinstance(value, list):
        children = dict(enumerate(value[:2]))
    for key, child in children.items():
        yield (*path, key)
        yield from fields(child, (*path, key))


def damaged(text, path, value):
    record = json.loads(text)
    parent = reduce(getitem, path[:-1], record)
    if value is MISSING:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return json.dumps(record)


def figures(result):
    assert str(result)
    return result.fidelity, getattr(result, "kept", None) or len(result.generators)


def learn(**keywords):
    return cc.learn_decoder(SCRAMBLER, [0], [1, 2], seed=1, journal="run.json", **keywords)


def load():
    return cc.Experiment.load("run.json").decoder()


@pytest.mark.parametrize("kept", [0, 1])
@pytest.mark.parametrize("keywords", [{}, {"method": "robust", "noiseless": False}], ids=str)
def test_a_finished_journal_that_lacks_jobs_is_refused(keywords, kept):
    learn(**keywords)
    text = Path("run.json").read_text()
    Path("run.json").write_text(damaged(text, ["jobs"], json.loads(text)["jobs"][:kept]))
    with pytest.raises((cc.InputError, cc.RunError), match=r"damaged|is missing"):
        load()


@pytest.mark.first_is_quick
@pytest.mark.parametrize("kind", ["loaded", "repeated", "noisy", "recovery"])
def test_each_field_is_checked_or_does_not_matter(kind):
    decoder = cc.learn_decoder(SCRAMBLER, [0], [1, 2], seed=1)

    def recover():
        return cc.run_recovery(SCRAMBLER, decoder, shots=50, seed=1, journal="run.json")

    write, read = {
        "loaded": (learn, load),
        "repeated": (learn, learn),
        "noisy": (lambda: learn(method="robust", noiseless=False), load),
        "recovery": (recover, recover),
    }[kind]
    right, text = figures(write()), Path("run.json").read_text()
    rng, faults = random.Random(kind), []
    for path in fields(json.loads(text)):
        for value in rng.sample(DAMAGE, 1):
            if value is MISSING and path[:2] == ("settings", "readout") and path[2:]:
                continue  # That is a sound journal of a smaller readout.
            Path("run.json").write_text(damaged(text, path, value))
            try:
                found = figures(read())
            except cc.InputError:
                continue
            except Exception as error:
                found = error
            is_unfinished = isinstance(found, cc.RunError) and "is missing" in str(found)
            if found != right and not is_unfinished:
                faults.append(f"{path} = {value!r}: {found!r:.100}")
    assert not faults, "\n".join(faults)
