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

from qiskit_cc.errors import InputError, warn
from qiskit_cc.exact.plots import BLUE, GREY, METHOD_COLOURS, YELLOW, figure_bytes, new_figure
from qiskit_cc.files.store import write_atomic
from qiskit_cc.sweep.config import FORMATS
from qiskit_cc.sweep.curves import (
    PREPARED_NOTE,
    TIME_KEYS,
    Curve,
    curves,
    growth,
    how_simulated,
    named,
    over_time,
    varying,
)
from qiskit_cc.sweep.grid import is_exact
from qiskit_cc.sweep.layout import MARKERS, PANEL_HEIGHT, Axis, Legend, finish, wrapped
from qiskit_cc.sweep.summary import Point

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


_BASELINES: dict[str, tuple[str, dict[str, Any]]] = {
    "optimal_fidelity": ("optimal, of any decoder", {"color": "0.8", "linewidth": 9, "zorder": 1}),
    "informed_fidelity": (
        "informed, post-selected",
        {"color": YELLOW, "marker": "o", "markersize": 12, "fillstyle": "none", "linestyle": ""},
    ),
    "otoc": (
        "OTOC, the informed share kept",
        {"color": BLUE, "marker": "x", "markersize": 11, "linestyle": "--", "zorder": 1.5},
    ),
}
"""The curves often coincide, so each has a shape that shows from behind the others."""
_OF_THE_LEARNER = ("method", "backend", "noise_scale")
"""The keys that make curves within a panel."""
_OF_THE_RECOVERY = ("protocol", "recovery_shots", "checks")
"""The keys that change nothing in this figure."""
_COLUMNS, _MOST_PANELS, _PANEL_WIDTH = 3, 12, 3.8
"""As many panels as fill a page, and the inches of each."""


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
        figures["time"] = _time_figure(points, title)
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
        if panel.column.endswith("fidelity"):
            is_measured = panel.column in ("recovery_fidelity", "unchecked_fidelity")
            _draw_limits(axes, points, guides, classical=is_measured)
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
    if column in _EXPONENTIAL and any(p[column] for c in drawn for p in c.points):
        axes.set_yscale("log")
    bounds: set[tuple[tuple[float, float], ...]] = set()
    for index, (curve, style) in enumerate(zip(drawn, _styles(drawn, axis), strict=True)):
        points = [point for point in curve.points if point[column] is not None]
        if not points:
            continue
        xs = axis.places(points, index)
        series[curve.label] = _draw_points(axes, xs, points, column, {"capsize": 3, **style})
        bound = tuple(
            (x, p[panel.bound]) for x, p in zip(xs, points, strict=True) if p.get(panel.bound)
        )
        if bound and bound not in bounds:
            bounds.add(bound)
            _draw_bound(axes, bound, bool(axis.names), _bound_label(panel, drawn), guides)
        if (
            column == "steps"
            and axis.key == "t"
            and len(points) > 1
            and all(p[column] for p in points)
        ):
            several = len({other.variant for other in drawn}) > 1
            name = f"fit ({curve.label})" if several else "fit"
            _draw_growth(axes, points, name, style["color"], guides)


def _draw_points(
    axes: Any, xs: list[float], points: list[Point], column: str, style: dict[str, Any]
) -> Any:
    """One curve with its errors. A logarithmic axis has no zero, so there the line has a gap."""
    zero = math.nan if axes.get_yscale() == "log" else 0.0
    errors = [point[f"{column}_error"] or 0 for point in points]
    return axes.errorbar(xs, [point[column] or zero for point in points], errors, **style)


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


def _draw_limits(axes: Any, points: Sequence[Point], guides: Legend, *, classical: bool) -> None:
    """What a guess scores, and if asked what a classical channel can."""
    sizes = {point["message_size"] for point in points}
    if len(sizes) > 1:
        return
    size, style = sizes.pop(), {"color": GREY, "linewidth": 1}
    if classical:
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


def _time_figure(points: Sequence[Point], title: str) -> "Figure":
    """The learned, the informed and the optimal decoder against time, with the OTOC.

    Each scrambler, message and readout has a panel of its own. See docs/chaos.md.
    """
    timed = [point for point in points if point["time"] is not None]
    keys = varying(timed)
    time_key = "circuit" if timed[0]["circuit"] else "depth"
    panel_keys = [k for k in keys if k not in (*TIME_KEYS, *_OF_THE_LEARNER, *_OF_THE_RECOVERY)]
    curve_keys = [time_key, *(key for key in keys if key in _OF_THE_LEARNER)]
    panels = _panels(timed, panel_keys)

    columns = min(len(panels), _COLUMNS)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(1.7 + _PANEL_WIDTH * columns, PANEL_HEIGHT)
    learned: Legend = {}
    others: Legend = {}
    for number, (values, panel) in enumerate(panels.items(), start=1):
        axes, axis = figure.add_subplot(rows, columns, number), Axis(panel, time_key, 1)
        _draw_learned(axes, axis, panel, curve_keys, learned)
        _draw_baselines(axes, axis, panel, others)
        axis.label(axes)
        axes.set(ylim=(0, 1.05), ylabel="fidelity, and OTOC")
        heading = wrapped(", ".join(named(panel_keys, values)), _PANEL_WIDTH)
        axes.set_title(heading, fontsize="medium", parse_math=False)
        axes.grid(alpha=0.25)
    finish(figure, learned | others, title, PANEL_HEIGHT * rows)
    return figure


def _panels(points: Sequence[Point], keys: Sequence[str]) -> dict[tuple[Any, ...], list[Point]]:
    panels: dict[tuple[Any, ...], list[Point]] = {}
    for point in points:
        panels.setdefault(tuple(point[key] for key in keys), []).append(point)
    if len(panels) > _MOST_PANELS:
        warn(
            f"the plot against time shows the first {_MOST_PANELS} of {len(panels)} combinations "
            f"of {', '.join(keys)}; to draw others, repeat the sweep with only those listed"
        )
    return dict(list(panels.items())[:_MOST_PANELS])


def _draw_learned(
    axes: Any, axis: Axis, points: Sequence[Point], keys: Sequence[str], legend: Legend
) -> None:
    """The deterministic decoder: judged by the gates if all times allow it, and else as stated."""
    drawn = curves(points, keys)
    variants = list(dict.fromkeys(curve.variant for curve in drawn))
    for curve in drawn:
        learned = _one_a_time(curve.points, "fidelity")
        exact = all(point["exact_deterministic_fidelity"] is not None for point in learned)
        label = f"learned Clifford ({curve.label})" + ("" if exact else ", as stated")
        marker = MARKERS[variants.index(curve.variant) % len(MARKERS)]
        style = {"color": METHOD_COLOURS[curve.method], "marker": marker}
        column = "exact_deterministic_fidelity" if exact else "fidelity"
        if learned:
            legend[label] = _draw_points(axes, axis.places(learned), learned, column, style)


def _draw_baselines(axes: Any, axis: Axis, points: Sequence[Point], legend: Legend) -> None:
    for column, (label, style) in _BASELINES.items():
        if known := _one_a_time(points, column):
            legend[label] = _draw_points(axes, axis.places(known), known, column, style)
    _draw_limits(axes, points, legend, classical=True)


def _one_a_time(points: Sequence[Point], column: str) -> list[Point]:
    """In order of time, the point with the most instances among those that have the column."""
    known = [point for point in points if point[column] is not None]
    known.sort(key=lambda point: (point["time"], point["instances"]))
    return list({point["time"]: point for point in known}.values())
