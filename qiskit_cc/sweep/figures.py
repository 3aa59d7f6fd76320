"""The plots of a sweep. A colour is a method, and a marker tells its curves apart."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qiskit_cc.diagnostics.colours import GREY, METHOD_COLOURS
from qiskit_cc.diagnostics.plots import figure_bytes, new_figure
from qiskit_cc.files.store import write_atomic
from qiskit_cc.sweep.config import FORMATS
from qiskit_cc.sweep.curves import PREPARED_NOTE, Curve, curves, growth, varying
from qiskit_cc.sweep.summary import Point
from qiskit_cc.sweep.version_1 import is_exact

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Panel(NamedTuple):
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
    "recovery": [_Panel("recovery_fidelity", "measured recovery fidelity")],
    "cost": [_Panel("queries", "queries"), _Panel("jobs", "jobs")],
    "steps": [_Panel("steps", "candidates tested")],
    "completions": [
        _Panel("completion_failure", "share of completions that fail", "", "failure_bound")
    ],
}
_AXES = {
    "t": "T gates t",
    "n": "qubits n",
    "message_size": "message qubits |A|",
    "readout_size": "readout qubits |D|",
    "recovery_shots": "shots of the recovery",
}
_EXPONENTIAL = ("steps", "completion_failure")
_MARKERS, _LINES = "os^DvPX*", ("-", "-.", (0, (5, 1)))
_LETTER_INCHES, _LONGEST_TICK = 0.085, 40

Legend = dict[str, Any]
"""The artist that stands for each label."""


def write_figures(
    points: Sequence[Point], title: str, folder: Path, formats: Sequence[str]
) -> list[Path]:
    """Write each figure, also in any other format in which the folder has an earlier one."""
    from matplotlib import rc_context

    paths = []
    # TeX would read users' text as commands, and journals refuse the default Type 3 fonts.
    with rc_context({"text.usetex": False, "pdf.fonttype": 42, "svg.fonttype": "none"}):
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
    for name, panels in _FIGURES.items():
        if shown := [p for p in panels if any(point[p.column] is not None for point in points)]:
            figures[name] = _figure(shown, points, drawn, title)
    return figures


def _figure(
    panels: list[_Panel], points: Sequence[Point], drawn: list[Curve], title: str
) -> "Figure":
    axis = _Axis(points, len(drawn))
    width = 1.5 + len(panels) * max(4.4 - 0.4 * len(panels), min(0.3 * len(axis.names), 12))
    figure = new_figure(width, 3.6)
    series: Legend = {}
    guides: Legend = {}
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        _draw(axes, panel, axis, drawn, series, guides)
        axis.label(axes)
        _scale(axes, panel.column, points)
        noisy = not all(is_exact(point["backend"]) for point in points)
        axes.set_ylabel(panel.label + ", noise left out" * (noisy and "exact" in panel.column))
        measured = panel.column == "recovery_fidelity"
        heading = _conditions(points) if measured else panel.title
        axes.set_title(heading, fontsize="small" if measured else "medium")
        axes.grid(alpha=0.25)
    rows = _add_legend(figure, series | guides, width)
    if title:
        figure.suptitle(_wrapped(title, width / 1.2), parse_math=False)
    figure.set_figheight(3.7 + 0.22 * rows + axis.extra_height)
    return figure


def _conditions(points: Sequence[Point]) -> str:
    """Under which the recoveries ran, as far as the legend does not tell."""
    protocols, backends = ({point[key] for point in points} for key in ("protocol", "backend"))
    parts = [f"{name} protocol" for name in protocols if len(protocols) == 1]
    parts.append("simulated")
    if all(map(is_exact, backends)):
        parts[-1] += " without noise"
    elif len(backends) == 1:
        parts[-1] += f" on {min(backends)}"
    return ", ".join(parts) + f"\n({PREPARED_NOTE})" * ("prepared" in protocols)


class _Axis:
    """The x axis: numbers, or names at which the curves' markers stand side by side."""

    def __init__(self, points: Sequence[Point], num_curves: int) -> None:
        self.key, self._count = varying(points)[0], num_curves
        self._values = list(dict.fromkeys(point[self.key] for point in points))
        self.names = _short(self._values) if isinstance(self._values[0], str) else []
        self._slanted = sum(map(len, self.names)) > 30
        self.extra_height = 0.05 * max(map(len, self.names)) if self._slanted else 0.0

    def places(self, points: Sequence[Point], index: int) -> list[float]:
        """Where the points of the curve with this index stand."""
        if not self.names:
            return [point[self.key] for point in points]
        shift = 0.5 * (index - (self._count - 1) / 2) / self._count
        return [self._values.index(point[self.key]) + shift for point in points]

    def label(self, axes: Any) -> None:
        """Draw the ticks and the axis' name."""
        from matplotlib.ticker import MaxNLocator

        axes.set_xlabel(_AXES.get(self.key, self.key))
        values = sorted(self._values)
        if self.names:
            slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
            style = slant if self._slanted else {}
            axes.set_xticks(range(len(values)), self.names, parse_math=False, **style)
            axes.set_xlim(-0.5, len(values) - 0.5)
        elif len(values) > 10:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        else:
            if 0 < 20 * values[0] < values[-1]:
                axes.set_xscale("log")
                axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
            axes.set_xticks(values, [str(value) for value in values])


def _draw(
    axes: Any, panel: _Panel, axis: _Axis, drawn: list[Curve], series: Legend, guides: Legend
) -> None:
    column = panel.column
    variants = list(dict.fromkeys(curve.variant for curve in drawn))
    bounds: set[tuple[tuple[float, float], ...]] = set()
    styles = set()
    for index, curve in enumerate(drawn):
        style = variants.index(curve.variant) if len(variants) > 1 else index
        while (curve.method, style) in styles:
            style += len(variants)
        styles.add((curve.method, style))
        points = [point for point in curve.points if point[column] is not None]
        if not points:
            continue
        xs, ys = axis.places(points, index), [point[column] for point in points]
        if column in _EXPONENTIAL and any(p[column] for other in drawn for p in other.points):
            ys = [y or math.nan for y in ys]  # A log axis has no zero, so the line has a gap.
        colour = METHOD_COLOURS[curve.method]
        series[curve.label] = axes.errorbar(
            xs,
            ys,
            [point[f"{column}_error"] or 0 for point in points],
            color=colour,
            marker=_MARKERS[style % len(_MARKERS)],
            markersize=5.5 if axis.names else _marker_size(curve, drawn),
            linestyle="none" if axis.names else _LINES[variants.index(curve.variant) % 3],
            capsize=3,
        )
        bound = tuple(
            (x, p[panel.bound]) for x, p in zip(xs, points, strict=True) if p.get(panel.bound)
        )
        if bound and bound not in bounds:
            bounds.add(bound)
            _draw_bound(axes, bound, bool(axis.names), _bound_label(panel, drawn), guides)
        if column == "steps" and axis.key == "t" and len(points) > 1 and not np.isnan(ys).any():
            factor, base = growth(points)
            (fit,) = axes.plot(xs, [factor * base**t for t in xs], ":", color=colour)
            whose = f" ({curve.label})" * (len(variants) > 1)
            guides[f"fit{whose}: {base:.2f}ᵗ"] = fit
            if points[0]["fidelity_bound"] is not None and "the paper's 4ᵗ" not in guides:
                law = [ys[0] * 4.0 ** (t - xs[0]) for t in xs]
                (guides["the paper's 4ᵗ"],) = axes.plot(xs, law, "--", color=GREY, linewidth=1)
    sizes = {point["message_size"] for curve in drawn for point in curve.points}
    if column.endswith("fidelity") and len(sizes) == 1:
        guess = 4.0 ** -sizes.pop()
        guides["a guess"] = axes.axhline(guess, color=GREY, linestyle=":", linewidth=1)


def _marker_size(curve: Curve, drawn: list[Curve]) -> float:
    """A method that is drawn earlier gets larger markers, so that equal results hide none."""
    methods = list(dict.fromkeys(other.method for other in drawn))
    return 5 + 2.5 * min(methods[::-1].index(curve.method), 2)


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
    elif values and (column in _EXPONENTIAL or max(values) > 30 * min(values)):
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.1 * axes.dataLim.ymax or 1)


def _add_legend(figure: "Figure", legend: Legend, width: float) -> int:
    """Put it under the panels, where it covers nothing, and return its lines of text."""
    labels = [_wrapped(label, width - 0.9) for label in legend]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    columns = max(min(int(width / (0.8 + _LETTER_INCHES * longest)), len(labels)), 1)
    # Matplotlib would drop a label that starts with "_", and typeset one that holds two "$".
    box = figure.legend(
        list(legend.values()),
        ["label"] * len(labels),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        handlelength=3,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    return math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)


def _wrapped(text: str, inches: float) -> str:
    letters = int(inches / _LETTER_INCHES)
    return "\n".join(textwrap.fill(line, letters) for line in text.split("\n"))


def _short(names: list[str]) -> list[str]:
    """Names for ticks: without the folder that all share, and cut in the middle if still long."""
    folder = names[0][: names[0].rfind("/") + 1]
    shared = len(folder) if all(name.startswith(folder) for name in names) else 0
    half = _LONGEST_TICK // 2
    return [
        name if len(name) <= _LONGEST_TICK else f"{name[:half]}…{name[-half:]}"
        for name in (name[shared:] for name in names)
    ]
