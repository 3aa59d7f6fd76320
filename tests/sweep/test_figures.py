"""What the plots show, read from the figures themselves."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.colors import to_hex

from qiskit_cc.exact.plots import METHOD_COLOURS
from qiskit_cc.sweep.figures import draw_figures, write_figures
from tests.sweep.cases import CHECKED, FILE, MODEL, legend_of, points_of


def test_a_method_has_its_colour_and_each_curve_a_look_of_its_own():
    config = {**MODEL, "method": ["spectral", "paper", "auto"], "readout_size": [2, 3]}
    figure = draw_figures(points_of(config), "")["fidelity"]
    lines = [bars.lines[0] for bars in figure.axes[0].containers]
    for label, line in zip(legend_of(figure), lines, strict=False):
        method = "spectral" if "spectral" in label else "paper"
        assert to_hex(line.get_color()) == METHOD_COLOURS[method].lower()
    assert len({(line.get_color(), line.get_marker()) for line in lines}) == 6


@pytest.mark.parametrize(
    ("changes", "bound"),
    [
        ({}, ["the paper's lower bound on the mean"]),
        ({"model": "brickwork", "depth": 2}, []),
        ({"model": "native"}, []),
        ({"backend": "fake_manila"}, []),
        (
            {"model": ["sandwich", "brickwork"]},
            ["the paper's lower bound on the mean, only for sandwich without noise"],
        ),
    ],
)
def test_the_bound_is_drawn_only_where_it_holds(changes, bound):
    figure = draw_figures(points_of({**MODEL, **changes}), "")["fidelity"]
    labels = [" ".join(label.split()) for label in legend_of(figure)]
    assert [label for label in labels if "paper" in label] == bound
    dashed = [list(line.get_ydata()) for line in figure.axes[0].lines if line.get_ls() == "--"]
    assert ([16 / 17, 1 / 2] in dashed) == bool(bound)


def test_a_long_legend_covers_nothing_and_fits():
    config = {**MODEL, "readout_size": [1, 2, 3], "model": ["sandwich", "native"]}
    figure = draw_figures(points_of({**config, "method": ["bell", "auto"]}), "title")["fidelity"]
    figure.draw_without_rendering()
    box, axes = figure.legends[0].get_window_extent(), figure.axes[0]
    assert not box.overlaps(axes.get_tightbbox())
    assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
    assert axes.bbox.height > 2.5 * figure.dpi


@pytest.mark.first_is_quick
@pytest.mark.parametrize("readout", [["2"], ["2", "1-2", "0-2"]], ids=["ticks", "legend"])
def test_names_and_titles_stay_text_in_every_format(readout):
    names = ["_a$\\q$.qasm", "$x^2$ <&>"]
    points = points_of({"circuits": dict.fromkeys(names, FILE), "readout": readout})
    files = write_figures(points, "$\\q$", Path(), ["svg", "pdf"])
    assert files == [Path("fidelity.pdf"), Path("fidelity.svg")]
    assert files[0].read_bytes().startswith(b"%PDF")
    shown = "\n".join(ElementTree.parse(files[1]).getroot().itertext())
    assert all(text in shown for text in [*names, "$\\q$\n"])


def test_an_earlier_format_is_drawn_again_so_that_none_goes_stale():
    Path("fidelity.svg").write_text("stale")
    write_figures(points_of(MODEL), "fresh", Path(), ["png"])
    assert "fresh" in Path("fidelity.svg").read_text()


def test_a_checked_fidelity_is_drawn_beside_its_share_kept_and_the_unchecked_one():
    given = {**MODEL, "t": 0, "instances": 1, "protocol": "prepared", "checks": [2, "auto"]}
    panels = draw_figures(points_of(given, **CHECKED), "")["recovery"].axes
    assert "post-selected" in panels[0].get_ylabel()
    for axes, (value, error) in zip(panels, [(0.9, 0.02), (0.2, 0.01), (0.55, 0.03)], strict=True):
        (bars,) = axes.containers
        ends = [segment[:, 1].tolist() for segment in bars.lines[2][0].get_segments()]
        assert ends == [pytest.approx([value - error, value + error])] * 2
