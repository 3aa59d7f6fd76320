"""The means of a sweep as plain tables."""

from collections.abc import Sequence
from typing import Any

from qiskit_cc.sweep.curves import (
    PREPARED_NOTE,
    curves,
    growth,
    how_simulated,
    key_text,
    over_time,
    varying,
)
from qiskit_cc.sweep.summary import Point

_LEARNING = (
    *("instances", "failed", "doubtful", "correct", "dimension", "fidelity", "fidelity_bound"),
    *("exact_fidelity", "completion_failure", "queries", "jobs", "steps"),
)
_BASELINES = ("exact_deterministic_fidelity", "informed_fidelity", "optimal_fidelity", "otoc")
_BESIDE_POST_SELECTED = ("recovery_success_probability", "unchecked_fidelity")
_HEADINGS = {"recovery_success_probability": "share_kept"}


def render(points: Sequence[Point]) -> str:
    """The table of the learning, and those of the baselines and the recoveries where they apply."""
    keys = varying(points)
    tables = [_learning(points, keys)]
    if over_time(points):
        note = "informed_fidelity is post-selected, and its share kept is the otoc"
        tables.append([*_table(points, keys, _BASELINES), note])
    if any(point["recovery_fidelity"] is not None for point in points):
        tables.append(_recoveries(points, keys))
    return "\n\n".join("\n".join(lines) for lines in tables)


def _learning(points: Sequence[Point], keys: list[str]) -> list[str]:
    """With the fitted growth of the steps, if there are any."""
    by_default = any(point["method"] == "auto" for point in points)
    lines = _table(points, [*keys, "method_used"] if by_default else keys, _LEARNING)
    if any(point["exact_fidelity"] is not None for point in points):
        lines.append("exact_fidelity is post-selected; summary.csv has its share kept")
    for curve in curves(points):
        counted = [point for point in curve.points if point["steps"]]
        if keys[0] == "t" and len(counted) > 1:
            base = growth(counted)[1]
            lines.append(f"steps of {curve.label} grow as {base:.2f}^t; the paper has 4^t")
    return lines


def _recoveries(points: Sequence[Point], keys: list[str]) -> list[str]:
    """Each figure with its error. A post-selected one stands beside what it left out."""
    post_selected = any(point["post_selected"] for point in points)
    measured = ["recovery_fidelity", *(_BESIDE_POST_SELECTED if post_selected else ())]
    rows = [{**point, **{key: _with_error(point, key) for key in measured}} for point in points]
    checked = any(point["checks"] for point in points)
    lines = _table(rows, keys, ["checks_used", *measured] if checked else measured)
    if post_selected:
        lines.append(
            "recovery_fidelity is post-selected on checks or by the yoshida-kitaev protocol; "
            "unchecked_fidelity is over all shots"
        )
    lines.append(f"recoveries are {how_simulated(points)}")
    if any(point["protocol"] == "prepared" for point in points):
        lines.append(PREPARED_NOTE)
    return lines


def _with_error(point: Point, key: str) -> str | None:
    value, error = point[key], point[f"{key}_error"]
    if value is None:
        return None
    return f"{value:.3g} ± {error:.2g}" if error else f"{value:.3g}"


def _table(points: Sequence[Point], keys: Sequence[str], figures: Sequence[str]) -> list[str]:
    """Aligned lines, with a column for each key and for each figure that some point has."""
    known = [key for key in figures if any(point[key] is not None for point in points)]
    cells = [[*keys, *(_HEADINGS.get(key, key) for key in known)]]
    for point in points:
        cells.append([*(key_text(point[key]) for key in keys), *(_figure(point[k]) for k in known)])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in cells]


def _figure(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return key_text(value)
