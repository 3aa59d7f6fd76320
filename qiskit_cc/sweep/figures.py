"""The plots of a sweep."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qiskit_cc.diagnostics.plots import BLUE, GREEN, GREY, ORANGE, figure_bytes, new_figure
from qiskit_cc.files.store import write_atomic
from qiskit_cc.sweep.summary import Point, growth, series, varying

_COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", "#E69F00", "#56B4E9")
_AXES = {"t": "T gates t", "n": "qubits n", "readout_size": "readout qubits |D|"}
_FIGURES = {
    "fidelity": {"fidelity": "mean certified fidelity"},
    "cost": {"queries": "queries", "jobs": "jobs"},
    "steps": {"steps": "candidates tested"},
    "completions": {"completion_failure": "share of completions with R or R' ≠ 0"},
}
_EXPONENTIAL = ("steps", "completion_failure")
_BOUNDS = {"fidelity": "fidelity_bound", "completion_failure": "failure_bound"}


def write_figures(points: Sequence[Point], title: str, folder: Path) -> list[Path]:
    """Draw each figure for which there is data."""
    paths = []
    for name, panels in _FIGURES.items():
        if not all(series(points, column) for column in panels):
            continue
        figure = new_figure(1.5 + 4 * len(panels), 3.8)
        row = figure.subplots(1, len(panels), squeeze=False)[0]
        for axes, (column, label) in zip(row, panels.items(), strict=True):
            _draw(axes, points, column)
            axes.set_ylabel(label)
        if title:
            figure.suptitle(title, parse_math=False)
        paths.append(folder / f"{name}.png")
        write_atomic(paths[-1], figure_bytes(figure))
    return paths


def _draw(axes: Any, points: Sequence[Point], column: str) -> None:
    axis = varying(points)[0]
    bounds: set[tuple[float, ...]] = set()
    for index, (name, curve) in enumerate(series(points, column).items()):
        colour = _COLOURS[index % len(_COLOURS)]
        if column == "completion_failure" and any(point[column] for point in curve):
            curve = [point for point in curve if point[column]]  # A log axis has no zero.
        xs, ys = ([point[key] for point in curve] for key in (axis, column))
        errors = [point[f"{column}_error"] or 0 for point in curve]
        axes.errorbar(
            xs, ys, errors, color=colour, marker="os^Dv"[index % 5], capsize=3, label=name
        )
        if column in _BOUNDS and (bound := tuple(p[_BOUNDS[column]] for p in curve)) not in bounds:
            label = None if bounds else "the paper's bound"
            axes.plot(xs, bound, "--", color=colour, linewidth=1, label=label)
            bounds.add(bound)
        if column == "steps" and axis == "t" and len(curve) > 1:
            factor, base = growth(curve)
            axes.plot(
                xs, [factor * base**t for t in xs], ":", color=colour, label=f"fit: {base:.2f}$^t$"
            )
            if not index:
                law = [ys[0] * 4.0 ** (t - xs[0]) for t in xs]
                axes.plot(xs, law, "--", color=GREY, label="the paper's 4$^t$")
    ticks = sorted({point[axis] for point in points})
    if not isinstance(ticks[0], str) and len(ticks) <= 14:
        axes.set_xticks(ticks)
    axes.set_xlabel(_AXES.get(axis, axis))
    values = [point[column] for point in points if point[column]]
    if values and (
        column in _EXPONENTIAL or (column != "fidelity" and max(values) > 30 * min(values))
    ):
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.05 if column == "fidelity" else None)
    axes.grid(alpha=0.25)
    axes.legend()
