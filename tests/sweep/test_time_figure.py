"""Fidelity against time, read from the figure itself."""

import pickle

import pytest

import qiskit_cc as cc
from qiskit_cc.sweep.figures import draw_figures
from tests.support import reference
from tests.sweep.cases import FILE, MODEL, legend_of, points_of

STEPS = [1, 2, 10]


def chain(steps):
    return cc.kicked_ising(3, steps, kick=1.0)


@pytest.mark.parametrize(
    "given",
    [
        {"model": "kicked-ising", "n": 3, "kick": 1.0, "depth": [10, 1, 2]},
        {"circuits": {f"step {steps}": chain(steps) for steps in (10, 1, 2)}},
    ],
    ids=["depth", "named circuits"],
)
def test_three_fidelities_and_the_otoc_share_one_axis_of_numbers(given, ran):
    report = cc.run_sweep({**given, "readout_size": 1}, "out")
    figure = draw_figures(report.points, "")["time"]
    (axes,) = figure.axes
    names = [label.split()[0].rstrip(",") for label in legend_of(figure)]
    lines = {name: bars.lines[0] for name, bars in zip(names, axes.containers, strict=False)}
    assert [list(line.get_xdata()) for line in lines.values()] == [STEPS] * 4

    otocs = [reference.otoc(chain(steps), [0], reference.labels_on([2], 3)) for steps in STEPS]
    drawn = {name: list(line.get_ydata()) for name, line in lines.items()}
    assert drawn["OTOC"] == pytest.approx(otocs)
    assert drawn["informed"] == pytest.approx([0.25 / otoc for otoc in otocs])
    assert drawn["optimal"] == pytest.approx([cc.optimal_fidelity(chain(s), 0, 2) for s in STEPS])
    assert all(a <= b + 1e-6 for a, b in zip(drawn["learned"], drawn["optimal"], strict=True))
    assert "optimal_fidelity" in str(report)
    assert legend_of(pickle.loads(pickle.dumps(figure))) == legend_of(figure)


def test_each_other_key_has_its_panel_and_each_method_its_curve():
    given = {**MODEL, "model": "brickwork", "depth": [2, 4], "method": ["bell", "spectral"]}
    figure = draw_figures(points_of(given), "")["time"]
    assert [axes.get_title() for axes in figure.axes] == ["t = 0", "t = 4"]
    assert legend_of(figure)[:2] == [
        "learned Clifford (bell), as stated",
        "learned Clifford (spectral), as stated",
    ]


@pytest.mark.parametrize(
    "given",
    [
        {"model": "haar", "n": [4, 6], "readout_size": 2},
        {"circuits": {"shallow": FILE, "deep": FILE}, "readout_size": 2},
    ],
)
def test_a_sweep_that_is_not_over_time_has_no_such_figure(given):
    assert "time" not in draw_figures(points_of(given), "")


def test_a_gap_in_the_optimum_is_explained(ran, monkeypatch):
    monkeypatch.setattr("qiskit_cc.exact.baselines._BUDGET", 0)
    given = {"model": "haar", "n": 3, "depth": [2, 3], "readout_size": 2, "instances": 1}
    with pytest.warns(UserWarning, match="optimal fidelity is missing in 2 rows.*minutes"):
        report = cc.run_sweep({**given, "method": "bell"}, "out")
    assert all(row["informed_fidelity"] > 0.25 for row in report.rows)
