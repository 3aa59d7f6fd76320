"""Means over the instances of each grid point."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qiskit_cc.diagnostics.bounds import fidelity_bound, success_bound
from qiskit_cc.sweep.grid import GRID, Instance, Outcome
from qiskit_cc.sweep.version_1 import is_exact

Point = dict[str, Any]

_AVERAGED = (
    *("fidelity", "exact_fidelity", "dimension", "correct", "queries", "jobs", "steps"),
    *("completion_failure", "rank", "exact_deterministic_fidelity", "exact_success_probability"),
    "recovery_fidelity",
)
_SHOT_NOISE = {"fidelity": "fidelity_stderr", "recovery_fidelity": "recovery_stderr"}
_SCRAMBLING_MODELS = ("sandwich", "interleaved")
"""Those that begin and end with a uniform Clifford, as the paper's bounds assume."""


def summarize(rows: Mapping[Instance, Outcome]) -> list[Point]:
    """For each grid point, its means and their standard errors. None marks a missing value."""
    groups: dict[Instance, list[Outcome]] = {}
    for instance in sorted(rows):
        groups.setdefault(instance._replace(instance=0), []).append(rows[instance])
    order = {name: place for place, name in enumerate(dict.fromkeys(i.circuit for i in rows))}
    firsts = sorted(groups, key=lambda first: order[first.circuit])
    return [_point(first, groups[first]) for first in firsts]


def _point(first: Instance, outcomes: list[Outcome]) -> Point:
    point: Point = {key: getattr(first, key) for key in GRID}
    point["method_used"] = "+".join(sorted({o["method_used"] for o in outcomes} - {None}))
    point["instances"] = len(outcomes)
    point["failed"] = sum(outcome["status"] != "ok" for outcome in outcomes)
    point["doubtful"] = sum(outcome["doubtful"] or 0 for outcome in outcomes)
    if first.completions:
        outcomes = [
            {**outcome, "completion_failure": outcome["failed_completions"] / first.completions}
            if outcome["failed_completions"] is not None
            else outcome
            for outcome in outcomes
        ]
    for key in _AVERAGED:
        known = [o for o in outcomes if o.get(key) is not None and not math.isnan(o[key])]
        noise = [o[_SHOT_NOISE[key]] or 0.0 for o in known] if key in _SHOT_NOISE else []
        point[key], point[f"{key}_error"] = _mean([o[key] for o in known], noise)
    point["fidelity_bound"] = point["failure_bound"] = None
    if first.model in _SCRAMBLING_MODELS and is_exact(first.backend) and first.readout:
        point["fidelity_bound"] = fidelity_bound(first.message_size, first.readout_size, first.t)
        point["failure_bound"] = 1 - success_bound(first.n, first.readout_size, first.t)
    return point


def _mean(values: Sequence[float], noise: Sequence[float]) -> tuple[float | None, float | None]:
    """The mean, and its standard error: from the spread, but never below the shot noise."""
    count = len(values)
    if not count:
        return None, None
    errors = [float(np.std(values, ddof=1)) / math.sqrt(count)] if count > 1 else []
    if any(noise):
        errors.append(math.hypot(*noise) / count)
    return float(np.mean(values)), max(errors, default=None)
