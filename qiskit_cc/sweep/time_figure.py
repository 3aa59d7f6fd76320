"""Fidelity against time: the learned, the informed and the optimal decoder, with the OTOC.

Where the learned curve leaves the optimal one, a Clifford decoder has stopped being enough. See
docs/chaos.md. Each scrambler, message and readout has a panel of its own.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qiskit_cc.errors import warn
from qiskit_cc.exact.plots import BLUE, GREY, METHOD_COLOURS, YELLOW, new_figure
from qiskit_cc.sweep.curves import TIME_KEYS, curves, named, varying
from qiskit_cc.sweep.layout import MARKERS, PANEL_HEIGHT, Axis, Legend, finish, wrapped
from qiskit_cc.sweep.summary import Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def time_figure(points: Sequence[Point], title: str) -> "Figure":
    """The figure of a sweep that runs ``over_time``."""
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
            legend[label] = _draw(axes, axis, learned, column, style)


def _draw_baselines(axes: Any, axis: Axis, points: Sequence[Point], legend: Legend) -> None:
    for column, (label, style) in _BASELINES.items():
        if known := _one_a_time(points, column):
            legend[label] = _draw(axes, axis, known, column, style)
    sizes = {point["message_size"] for point in points}
    if len(sizes) == 1:
        size, guide = sizes.pop(), {"color": GREY, "linewidth": 1}
        legend["classical limit"] = axes.axhline(2.0**-size, linestyle="-.", **guide)
        legend["a guess"] = axes.axhline(4.0**-size, linestyle=":", **guide)


def _one_a_time(points: Sequence[Point], column: str) -> list[Point]:
    """In order of time, the point with the most instances among those that have the column."""
    known = [point for point in points if point[column] is not None]
    known.sort(key=lambda point: (point["time"], point["instances"]))
    return list({point["time"]: point for point in known}.values())


def _draw(axes: Any, axis: Axis, points: list[Point], column: str, style: dict[str, Any]) -> Any:
    errors = [point[f"{column}_error"] or 0 for point in points]
    return axes.errorbar(axis.places(points), [point[column] for point in points], errors, **style)
