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
