"""The plots of a sweep. A colour is a method, and a marker tells its curves apart.

docs/sweeps.md lists them. Sizes are in inches, and the numbers here affect only the look.
"""

import math
import threading
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qiskit_cc.errors import InputError
from qiskit_cc.exact.plots import GREY, METHOD_COLOURS, figure_bytes, new_figure
from qiskit_cc.files.store import write_atomic
from qiskit_cc.sweep.config import FORMATS
from qiskit_cc.sweep.curves import (
    PREPARED_NOTE,
    Curve,
    curves,
    growth,
    how_simulated,
    over_time,
    varying,
)
from qiskit_cc.sweep.grid import is_exact
from qiskit_cc.sweep.layout import MARKERS, PANEL_HEIGHT, Axis, Legend, finish, wrapped
from qiskit_cc.sweep.summary import Point
from qiskit_cc.sweep.time_figure import time_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Panel(NamedTuple):
    """A column of the summary, its label and title, and the column of its bound."""

    column: str
    label: str
    title: str = ""
    bound: str = ""


_FIGURES = {
    "fidelity": [_Panel("fidelity", "fidelity that the learner states", "", "fidelity_bound")],
    "exact_fidelity": [
        _Panel("exact_deterministic_fidelity", "exact fidelity", "without post-selection"),
        _Panel("exact_fidelity", "exact fidelity", "with post-selection", "fidelity_bound"),
        _Panel("exact_success_probability", "share of runs kept", "cost of post-selection"),
    ],
    "cost": [_Panel("queries", "queries"), _Panel("jobs", "jobs")],
    "steps": [_Panel("steps", "candidates tested")],
    "completions": [
        _Panel("completion_failure", "share of completions that fail", "", "failure_bound")
    ],
}
_EXPONENTIAL = ("steps", "completion_failure")
"""The columns that always have a logarithmic axis."""
_WIDE_RANGE = 30
"""Any other has one if its largest value is over so many times its smallest."""
_LINES = ("-", "-.", (0, (5, 1)))
_ONE_AT_A_TIME = threading.Lock()
"""Matplotlib's settings and fonts belong to the whole process."""


def check_no_strangers(folder: Path) -> None:
    """Refuse a folder with no sweep in it, if a plot would take the place of one of its files."""
    for name, form in product([*_FIGURES, "recovery", "time"], FORMATS):
        if (path := folder / f"{name}.{form}").exists():
            raise InputError(
                f"{path}: no sweep wrote this file, and a plot would replace it; rename it, or "
                "choose another output folder"
            )


def write_figures(
    points: Sequence[Point], title: str, folder: Path, formats: Sequence[str]
) -> list[Path]:
    """Write each figure, also in any other format in which the folder has an earlier one."""
    from matplotlib import rc_context

    paths = []
    # TeX would read users' text as commands, and journals refuse the default Type 3 fonts.
    settings: Any = {"text.usetex": False, "pdf.fonttype": 42, "svg.fonttype": "none"}
    with _ONE_AT_A_TIME, rc_context(settings):
        for name, figure in draw_figures(points, title).items():
            for form in FORMATS:
                path = folder / f"{name}.{form}"
                if form in formats or path.exists():
                    write_atomic(path, figure_bytes(figure, form))
                    paths.append(path)
    return paths


def draw_figures(points: Sequence[Point], title: str) -> dict[str, "Figure"]:
    """Each figure for which there is data, by name."""
    figures, drawn = {}, curves(points)
    for name, panels in {**_FIGURES, "recovery": _recovery_panels(points)}.items():
        if shown := [p for p in panels if any(point[p.column] is not None for point in points)]:
            figures[name] = _figure(shown, points, drawn, title)
    if over_time(points):
        figures["time"] = time_figure(points, title)
    return figures


def _recovery_panels(points: Sequence[Point]) -> list[_Panel]:
    """A post-selected fidelity is never drawn without its share kept and the unchecked one."""
    if not any(point["post_selected"] for point in points):
        return [_Panel("recovery_fidelity", "measured recovery fidelity", _conditions(points))]
    return [
        _Panel("recovery_fidelity", "measured fidelity, post-selected", _conditions(points)),
        _Panel("recovery_success_probability", "share of shots kept", "cost of post-selection"),
        _Panel("unchecked_fidelity", "unchecked fidelity", "over all of the same shots"),
    ]


def _conditions(points: Sequence[Point]) -> str:
    """Under which the recoveries ran, as far as the legend does not tell."""
    protocols, text = {point["protocol"] for point in points}, how_simulated(points)
    if len(protocols) == 1:
        text = f"{min(protocols)} protocol, {text}"
    return f"{text}\n({PREPARED_NOTE})" if "prepared" in protocols else text


def _figure(
    panels: list[_Panel], points: Sequence[Point], drawn: list[Curve], title: str
) -> "Figure":
    axis = Axis(points, varying(points)[0], len(drawn))
    for_names = min(0.3 * len(axis.names), 12)
    panel_width = max(4.4 - 0.4 * len(panels), for_names)
    figure = new_figure(1.5 + len(panels) * panel_width, PANEL_HEIGHT)
    noisy = not all(is_exact(point["backend"]) for point in points)
    series: Legend = {}
    guides: Legend = {}
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        _draw_curves(axes, panel, axis, drawn, series, guides)
        _draw_limits(axes, panel.column, points, guides)
        axis.label(axes)
        _scale(axes, panel.column, points)
        left_out = noisy and panel.column.startswith("exact")
        axes.set_ylabel(f"{panel.label}, noise left out" if left_out else panel.label)
        size = "small" if panels[0].column == "recovery_fidelity" else "medium"
        axes.set_title(wrapped(panel.title, 1.3 * panel_width), fontsize=size)
        axes.grid(alpha=0.25)
    finish(figure, series | guides, title, PANEL_HEIGHT + axis.extra_height)
    return figure


def _draw_curves(
    axes: Any, panel: _Panel, axis: Axis, drawn: list[Curve], series: Legend, guides: Legend
) -> None:
    column = panel.column
    logarithmic = column in _EXPONENTIAL and any(p[column] for c in drawn for p in c.points)
    bounds: set[tuple[tuple[float, float], ...]] = set()
    for index, (curve, style) in enumerate(zip(drawn, _styles(drawn, axis), strict=True)):
        points = [point for point in curve.points if point[column] is not None]
        if not points:
            continue
        xs, ys = axis.places(points, index), [point[column] for point in points]
        if logarithmic:
            ys = [y or math.nan for y in ys]  # Such an axis has no zero, so the line has a gap.
        errors = [point[f"{column}_error"] or 0 for point in points]
        series[curve.label] = axes.errorbar(xs, ys, errors, capsize=3, **style)
        bound = tuple(
            (x, p[panel.bound]) for x, p in zip(xs, points, strict=True) if p.get(panel.bound)
        )
        if bound and bound not in bounds:
            bounds.add(bound)
            _draw_bound(axes, bound, bool(axis.names), _bound_label(panel, drawn), guides)
        if column == "steps" and axis.key == "t" and len(points) > 1 and not np.isnan(ys).any():
            several = len({other.variant for other in drawn}) > 1
            name = f"fit ({curve.label})" if several else "fit"
            _draw_growth(axes, points, name, style["color"], guides)


def _styles(drawn: list[Curve], axis: Axis) -> list[dict[str, Any]]:
    """How each curve looks. No two of one colour share a marker."""
    variants = list(dict.fromkeys(curve.variant for curve in drawn))
    methods = list(dict.fromkeys(curve.method for curve in drawn))
    taken, styles = set(), []
    for index, curve in enumerate(drawn):
        variant = variants.index(curve.variant)
        marker = variant if len(variants) > 1 else index
        while (curve.method, marker) in taken:
            marker += len(variants)
        taken.add((curve.method, marker))
        # A method that is drawn earlier gets larger markers, so that equal results hide none.
        drawn_later = len(methods) - 1 - methods.index(curve.method)
        styles.append(
            {
                "color": METHOD_COLOURS[curve.method],
                "marker": MARKERS[marker % len(MARKERS)],
                "markersize": 5.5 if axis.names else 5 + 2.5 * min(drawn_later, 2),
                "linestyle": "none" if axis.names else _LINES[variant % len(_LINES)],
            }
        )
    return styles


def _draw_growth(axes: Any, points: list[Point], name: str, colour: str, guides: Legend) -> None:
    """The fit of the steps against t, and once the paper's law through the first point."""
    ts = [point["t"] for point in points]
    factor, base = growth(points)
    fitted = [factor * base**t for t in ts]
    (guides[f"{name}: {base:.2f}ᵗ"],) = axes.plot(ts, fitted, ":", color=colour)
    if points[0]["fidelity_bound"] is not None and "the paper's 4ᵗ" not in guides:
        law = [points[0]["steps"] * 4.0 ** (t - ts[0]) for t in ts]
        (guides["the paper's 4ᵗ"],) = axes.plot(ts, law, "--", color=GREY, linewidth=1)


def _draw_limits(axes: Any, column: str, points: Sequence[Point], guides: Legend) -> None:
    """What a guess scores, and for a measured fidelity what a classical channel can."""
    sizes = {point["message_size"] for point in points}
    if not column.endswith("fidelity") or len(sizes) > 1:
        return
    size, style = sizes.pop(), {"color": GREY, "linewidth": 1}
    if column in ("recovery_fidelity", "unchecked_fidelity"):
        guides["classical limit"] = axes.axhline(2.0**-size, linestyle="-.", **style)
    guides["a guess"] = axes.axhline(4.0**-size, linestyle=":", **style)


def _draw_bound(
    axes: Any, bound: Sequence[tuple[float, float]], apart: bool, label: str, guides: Legend
) -> None:
    alone = apart or len(bound) == 1
    style = {"linestyle": "none", "marker": "_", "markersize": 16} if alone else {"linestyle": "--"}
    (guides[label],) = axes.plot(*np.transpose(bound), color=GREY, linewidth=1, **style)


def _bound_label(panel: _Panel, drawn: list[Curve]) -> str:
    """Where the bound holds for only some of the points, the legend says for which."""
    points = [point for curve in drawn for point in curve.points]
    held = [point for point in points if point[panel.bound] is not None]
    side = "lower bound on the mean" if panel.bound == "fidelity_bound" else "upper bound"
    if len(held) == len(points):
        return f"the paper's {side}"
    models = " and ".join(sorted({point["model"] for point in held}))
    return f"the paper's {side}, only for {models} without noise"


def _scale(axes: Any, column: str, points: Sequence[Point]) -> None:
    values = [point[column] for point in points if point[column]]
    if column.endswith("fidelity"):
        axes.set_ylim(0, 1.05)
    elif values and (column in _EXPONENTIAL or max(values) > _WIDE_RANGE * min(values)):
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.1 * axes.dataLim.ymax or 1)
