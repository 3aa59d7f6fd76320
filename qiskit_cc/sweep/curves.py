"""Arrange the points of a grid as named curves along one axis."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qiskit_cc.sweep.grid import cell_order, is_exact
from qiskit_cc.sweep.summary import Point

_PREFERRED = (
    *("circuit", "t", "n", "message_size", "readout_size", "model", "depth"),
    *("kick", "coupling", "field", "message", "readout"),
    *("noise_scale", "recovery_shots", "checks", "method", "backend", "protocol"),
)
"""The keys, in the order in which they are chosen for the x axis."""
_MAY_FOLLOW = (
    *("kick", "coupling", "field", "depth", "message", "readout"),
    *("n", "t", "readout_size", "message_size"),
)
"""The keys that others can fix. Sizes go last, to give way only where lists of qubits say more."""
_ALWAYS_NAMED = ("circuit", "model", "method", "backend", "protocol")
_SELF_EXPLAINING = ("circuit", "model", "backend", "protocol")
TIME_KEYS = ("depth", "circuit")
"""The keys that a point's ``time`` is taken from."""
PREPARED_NOTE = "the prepared protocol shows decoding but not stored entanglement"


class Curve(NamedTuple):
    """Points along the x axis.

    Attributes:
        label: Its name in a legend.
        method: The method whose colour it has.
        variant: Its values of the other keys that vary.
        points: In the order of the axis.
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

    def has_gaps(key: str) -> bool:
        return any(point[key] is None for point in points)

    keys = [key for key in _PREFERRED if count([key]) > 1]
    for key in _MAY_FOLLOW:
        rest = [other for other in keys if other != key]
        if count(rest) == count(keys):
            keys = rest
    keys.sort(key=has_gaps)  # Such as t, beside a model that has none.
    if len(keys) > 1 and keys[0] == "circuit" and keys[1] not in _ALWAYS_NAMED:
        keys[:2] = sorted(keys[:2], key=lambda key: -count([key]))
    if not keys or keys[0] == "method":  # The legend names the methods.
        keys.insert(0, _lone_axis(points[0]))
    return keys


def over_time(points: Sequence[Point]) -> bool:
    """Whether the sweep runs over depths, or over circuits that are named by numbers."""
    times = {point["time"] for point in points} - {None}
    return len(times) > 1 and any(key in TIME_KEYS for key in varying(points))


def axis_values(points: Sequence[Point], key: str) -> list[Any]:
    """Where the points stand on a key's axis: at their times, if it gives them all one."""
    timed = key in TIME_KEYS and all(point["time"] is not None for point in points)
    return [point["time" if timed else key] for point in points]


def curves(points: Sequence[Point], keys: Sequence[str] | None = None) -> list[Curve]:
    """One curve for each method and each value of the keys that are not on the x axis.

    Args:
        points: The means of a sweep.
        keys: The x axis and the others. By default those that are ``varying``.
    """
    axis, *others = keys or varying(points)
    others = [key for key in others if key != "method"]
    placed = list(zip(axis_values(points, axis), points, strict=True))
    if not (axis == "circuit" and isinstance(placed[0][0], str)):  # Names keep the user's order.
        placed.sort(key=lambda pair: cell_order(pair[0]))
    groups: dict[tuple[str, tuple[Any, ...]], list[Point]] = {}
    for _, point in placed:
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
            method = "spectral" if "spectral" in ran else ran[0]
            found.append(Curve(", ".join([name, *named(others, variant)]), method, variant, group))
    return found


def named(keys: Sequence[str], values: Sequence[Any]) -> list[str]:
    """Each value as a legend or a title names it. One that does not apply is left out."""
    return [
        key_text(value) if key in _SELF_EXPLAINING else f"{key} = {key_text(value)}"
        for key, value in zip(keys, values, strict=True)
        if value is not None
    ]


def key_text(value: Any) -> str:
    """A key's value for a reader."""
    if isinstance(value, float):
        return f"{value:g}"
    return "-" if value in (None, "") else str(value)


def how_simulated(points: Sequence[Point]) -> str:
    """The words that keep a measured figure from being taken for a device's."""
    backends = {point["backend"] for point in points}
    noisy = sorted(backend for backend in backends if not is_exact(backend))
    ways = ["without noise"] if len(noisy) < len(backends) else []
    if noisy:
        scales = {point["noise_scale"] for point in points if point["backend"] in noisy}
        scaled = (
            f" at {min(scales):g} times the loss" if len(scales) == 1 and 1 not in scales else ""
        )
        ways.append(f"on the noise model of {' or '.join(noisy)}{scaled}")
    return f"simulated {', or '.join(ways)}"


def growth(points: Sequence[Point]) -> tuple[float, float]:
    """The least-squares fit steps = factor · base^t, as (factor, base)."""
    slope, offset = np.polyfit([p["t"] for p in points], np.log([p["steps"] for p in points]), 1)
    return math.exp(offset), math.exp(slope)


def _lone_axis(point: Point) -> str:
    """The axis of a sweep that has a single scrambler."""
    if point["circuit"]:
        return "circuit"
    return "depth" if point["t"] is None else "t"


def _methods_that_ran(asked: str, points: Sequence[Point]) -> list[str]:
    if asked != "auto":
        return [asked]
    return sorted({name for point in points for name in point["method_used"].split("+") if name})
