"""Arrange the points of a grid as named curves, and as a table to print."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qiskit_cc.sweep.summary import Point

_PREFERRED = (
    *("circuit", "t", "n", "message_size", "readout_size", "model", "depth", "message", "readout"),
    *("recovery_shots", "method", "backend", "protocol"),
)
"""The keys, in the order in which they are chosen for the x axis."""
_ALWAYS_NAMED = ("circuit", "model", "method", "backend", "protocol")
_SELF_EXPLAINING = ("circuit", "model", "backend", "protocol")
_PRINTED = (
    *("instances", "failed", "doubtful", "correct", "dimension", "fidelity", "fidelity_bound"),
    *("exact_fidelity", "recovery_fidelity", "recovery_fidelity_error", "completion_failure"),
    *("queries", "jobs", "steps"),
)
PREPARED_NOTE = "the prepared protocol shows decoding but not stored entanglement"


class Curve(NamedTuple):
    """Points along the x axis.

    Attributes:
        method: The method whose colour it has.
        variant: Its values of the other keys that vary.
    """

    label: str
    method: str
    variant: tuple[Any, ...]
    points: list[Point]


def varying(points: Sequence[Point]) -> list[str]:
    """The keys that tell the points apart, the one for the x axis first.

    A key that merely follows others, as a file's width follows its name, is left out.
    """

    def count(keys: Sequence[str]) -> int:
        return len({tuple(point[key] for key in keys) for point in points})

    keys = [key for key in _PREFERRED if count([key]) > 1]
    # Sizes go last, so that they give way only where the lists of qubits say more.
    for key in ("depth", "message", "readout", "n", "t", "readout_size", "message_size"):
        rest = [other for other in keys if other != key]
        if count(rest) == count(keys):
            keys = rest
    if len(keys) > 1 and keys[0] == "circuit" and keys[1] not in _ALWAYS_NAMED:
        keys[:2] = sorted(keys[:2], key=lambda key: -count([key]))
    if not keys or keys[0] == "method":  # The legend names the methods.
        keys.insert(0, "circuit" if points[0]["circuit"] else "t")
    return keys


def curves(points: Sequence[Point]) -> list[Curve]:
    """One curve for each method and each value of the keys that are not on the x axis."""
    axis, *others = varying(points)
    others = [key for key in others if key != "method"]
    groups: dict[tuple[str, tuple[Any, ...]], list[Point]] = {}
    for point in points if axis == "circuit" else sorted(points, key=lambda point: point[axis]):
        variant = tuple(point[key] for key in others)
        groups.setdefault((point["method"], variant), []).append(point)
    names = {key: _methods_that_ran(key[0], group) for key, group in groups.items()}
    taken = Counter((tuple(name), variant) for (_, variant), name in names.items())
    found = []
    for (asked, variant), group in groups.items():
        if ran := names[asked, variant]:
            name = " or ".join(ran)
            if asked == "auto" and taken[tuple(ran), variant] > 1:
                name += " (the default)"
            parts = [
                str(value) if key in _SELF_EXPLAINING else f"{key} = {value}"
                for key, value in zip(others, variant, strict=True)
            ]
            method = "spectral" if "spectral" in ran else ran[0]
            found.append(Curve(", ".join([name, *parts]), method, variant, group))
    return found


def _methods_that_ran(asked: str, points: Sequence[Point]) -> list[str]:
    if asked != "auto":
        return [asked]
    return sorted({name for point in points for name in point["method_used"].split("+") if name})


def growth(points: Sequence[Point]) -> tuple[float, float]:
    """The least-squares fit steps = factor · base^t, as (factor, base)."""
    slope, offset = np.polyfit([p["t"] for p in points], np.log([p["steps"] for p in points]), 1)
    return math.exp(offset), math.exp(slope)


def render(points: Sequence[Point]) -> str:
    """A plain table, and the fitted growth of the steps if there are any."""
    keys = varying(points)
    axis = keys[0]
    if any(point["method"] == "auto" for point in points):
        keys.append("method_used")
    keys += [key for key in _PRINTED if any(point[key] is not None for point in points)]

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        return "-" if value in (None, "") else str(value)

    table = [keys] + [[cell(point[key]) for key in keys] for point in points]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in table]
    if any(point["protocol"] == "prepared" for point in points):
        lines.append(PREPARED_NOTE)
    for curve in curves(points):
        counted = [point for point in curve.points if point["steps"]]
        if axis == "t" and len(counted) > 1:
            base = growth(counted)[1]
            lines.append(f"steps of {curve.label} grow as {base:.2f}^t; the paper has 4^t")
    return "\n".join(lines)
