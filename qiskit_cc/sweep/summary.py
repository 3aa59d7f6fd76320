"""Means over the instances of each grid point."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qiskit_cc.diagnostics.bounds import fidelity_bound, success_bound
from qiskit_cc.sweep.config import GRID, Instance
from qiskit_cc.sweep.instance import Outcome

Point = dict[str, Any]

_AVERAGED = ("fidelity", "exact_fidelity", "dimension", "correct", "queries", "jobs", "steps")
_PRINTED = (
    "instances",
    "failed",
    "correct",
    "dimension",
    "fidelity",
    "fidelity_bound",
    "completion_failure",
    "queries",
    "jobs",
    "steps",
)


def summarize(rows: Mapping[Instance, Outcome]) -> list[Point]:
    """For each grid point, its means and their standard errors. None marks a missing value."""
    groups: dict[Instance, list[Outcome]] = {}
    for instance in sorted(rows):
        groups.setdefault(instance._replace(instance=0), []).append(rows[instance])
    points = []
    for first, outcomes in groups.items():
        point: Point = {key: getattr(first, key) for key in GRID}
        point["instances"] = len(outcomes)
        point["failed"] = sum(outcome["status"] != "ok" for outcome in outcomes)
        columns = {key: [outcome[key] for outcome in outcomes] for key in _AVERAGED}
        counts = [outcome["failed_completions"] for outcome in outcomes if first.completions]
        columns["completion_failure"] = [c / first.completions for c in counts if c is not None]
        for key, column in columns.items():
            values = [value for value in column if value is not None and not math.isnan(value)]
            point[key] = float(np.mean(values)) if values else None
            error = np.std(values, ddof=1) / math.sqrt(len(values)) if len(values) > 1 else None
            point[f"{key}_error"] = None if error is None else float(error)
        point["fidelity_bound"] = fidelity_bound(first.message_size, first.readout_size, first.t)
        point["failure_bound"] = 1 - success_bound(
            first.n, min(first.readout_size, first.n), first.t
        )
        points.append(point)
    return points


def varying(points: Sequence[Point]) -> list[str]:
    """The grid keys that take several values, the one for the x axis first."""
    keys = [key for key in ("t", *GRID) if len({point[key] for point in points}) > 1]
    return list(dict.fromkeys(keys)) or ["t"]


def series(points: Sequence[Point], column: str) -> dict[str, list[Point]]:
    """The points that have a column, as labelled curves along the x axis."""
    axis, *others = varying(points)
    curves: dict[str, list[Point]] = {}
    for point in sorted(points, key=lambda point: point[axis]):
        if point[column] is not None:
            parts = [p if isinstance(p := point[key], str) else f"{key} = {p}" for key in others]
            curves.setdefault(", ".join(parts) or point["method"], []).append(point)
    return curves


def growth(curve: Sequence[Point]) -> tuple[float, float]:
    """The least-squares fit steps = factor · base^t, as (factor, base)."""
    slope, offset = np.polyfit([p["t"] for p in curve], np.log([p["steps"] for p in curve]), 1)
    return math.exp(offset), math.exp(slope)


def render(points: Sequence[Point]) -> str:
    """A plain table, and the fitted growth of the steps if there are any."""
    keys = varying(points) + [k for k in _PRINTED if any(point[k] is not None for point in points)]

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        return "-" if value is None else str(value)

    table = [keys] + [[cell(point[key]) for key in keys] for point in points]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in table]
    for name, curve in series(points, "steps").items():
        if keys[0] == "t" and len(curve) > 1:
            lines.append(f"steps of {name} grow as {growth(curve)[1]:.2f}^t; the paper has 4^t")
    return "\n".join(lines)
