"""Which keys make the axis and the curves."""

import pytest

from qiskit_cc.sweep.curves import curves, growth, varying
from tests.sweep.cases import FILE, MODEL, points_of


@pytest.mark.parametrize(
    ("methods", "ran", "labels"),
    [
        ("auto", lambda i: "bell", ["bell"]),
        ("auto", lambda i: "spectral" if i.t else "bell", ["bell or spectral"]),
        (["auto", "bell"], lambda i: "bell", ["bell (the default)", "bell"]),
    ],
)
def test_a_curve_is_named_for_the_method_that_ran(methods, ran, labels):
    assert [c.label for c in curves(points_of({**MODEL, "method": methods}, ran))] == labels


@pytest.mark.parametrize(
    ("config", "keys"),
    [
        ({**MODEL, "t": 1, "n": [4, 6]}, ["n"]),
        ({**MODEL, "t": 1, "method": ["bell", "paper"]}, ["t", "method"]),
        ({"circuits": [FILE, FILE.replace("landsman_n3", "sandwich_n8_t4")]}, ["circuit"]),
        ({"circuits": FILE, "readout": ["2", "1-2"]}, ["readout_size"]),
        ({"circuits": FILE, "readout": ["1", "2", "1-2"]}, ["readout"]),
    ],
)
def test_a_key_that_follows_another_splits_no_curve(config, keys):
    sized = config if "readout" in config else {"readout_size": 2, **config}
    assert varying(points_of(sized)) == keys


def test_the_fit_recovers_an_exponent():
    assert growth([{"t": t, "steps": 3 * 4**t} for t in range(5)]) == pytest.approx((3, 4))
