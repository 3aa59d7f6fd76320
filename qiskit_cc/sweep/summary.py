"""Means over the instances of each grid point: the rows of ``summary.csv``."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from qiskit_cc.errors import InputError
from qiskit_cc.exact.bounds import fidelity_bound, success_bound
from qiskit_cc.files.text import read_text
from qiskit_cc.scramblers import LAYERED, default_depth
from qiskit_cc.sweep.config import numbers_in_names
from qiskit_cc.sweep.grid import GRID, Instance, Outcome, instance_order, is_exact, meets_noise

Point = dict[str, Any]
"""A row of ``summary.csv``, by column. None marks a missing value."""

_AVERAGED = (
    *("fidelity", "exact_fidelity", "dimension", "correct", "queries", "jobs", "steps"),
    *("completion_failure", "rank", "exact_deterministic_fidelity", "exact_success_probability"),
    *("recovery_fidelity", "recovery_success_probability", "unchecked_fidelity", "checks_used"),
    *("otoc", "informed_fidelity", "optimal_fidelity"),
)
_SHOT_NOISE = {
    "fidelity": "fidelity_stderr",
    "recovery_fidelity": "recovery_stderr",
    "recovery_success_probability": "recovery_success_stderr",
    "unchecked_fidelity": "unchecked_stderr",
}
"""The column of each measured figure's own error."""
_SCRAMBLING_MODELS = ("sandwich", "interleaved")
"""Those that begin and end with a uniform Clifford, as the paper's bounds assume."""

COLUMNS = (
    *(*GRID, "method_used", "instances", "failed", "doubtful"),
    *(key + suffix for key in _AVERAGED for suffix in ("", "_error")),
    *("post_selected", "fidelity_bound", "failure_bound", "time"),
)


def check_replaceable(path: Path) -> None:
    """Refuse a ``summary.csv`` that holds what a sweep would not write again."""
    if not (path.exists() and path.stat().st_size):
        return
    names = re.findall(r'[^,;\t"]+', read_text(path).partition("\n")[0])
    if not {"instances", "fidelity_error"} <= set(names) <= set(COLUMNS):
        raise InputError(
            f"{path}: a sweep writes this file anew, and it has columns that no sweep wrote; "
            "rename it, or choose another output folder"
        )


def summarize(rows: Mapping[Instance, Outcome]) -> list[Point]:
    """For each grid point, its means and their standard errors.

    Circuits keep the order of ``rows``, and the other keys are sorted. Releases differ in their
    noise model and in their learner, so noisy rows of different releases are averaged apart.
    """
    groups: dict[Instance, list[Outcome]] = {}
    origins = {i: rows[i]["origin"] for i in rows if meets_noise(i.backend, i.method)}
    is_mixed = len(set(origins.values())) > 1
    for instance in sorted(rows, key=instance_order):
        point = instance._replace(instance=0, fingerprint="")
        if origins.get(instance) and is_mixed:
            point = point._replace(backend=f"{point.backend} ({origins[instance]})")
        groups.setdefault(point, []).append(rows[instance])
    names = list(dict.fromkeys(instance.circuit for instance in rows))
    order = {name: place for place, name in enumerate(names)}
    numbers = numbers_in_names(names)
    firsts = sorted(groups, key=lambda first: order[first.circuit])
    return [{**_point(first, groups[first]), "time": _time(first, numbers)} for first in firsts]


def _point(first: Instance, outcomes: list[Outcome]) -> Point:
    point: Point = {key: getattr(first, key) for key in GRID}
    point["method_used"] = "+".join(sorted({o["method_used"] for o in outcomes} - {None}))
    point["instances"] = len(outcomes)
    point["failed"] = sum(outcome["status"] != "ok" for outcome in outcomes)
    point["doubtful"] = sum(outcome["doubtful"] or 0 for outcome in outcomes)
    outcomes = [_with_completion_failure(outcome, first.completions) for outcome in outcomes]
    for key in _AVERAGED:
        known = [o for o in outcomes if o.get(key) is not None and not math.isnan(o[key])]
        noise = [o.get(_SHOT_NOISE[key]) or 0.0 for o in known] if key in _SHOT_NOISE else []
        point[key], point[f"{key}_error"] = _mean([o[key] for o in known], noise)
    point["post_selected"] = int(first.protocol == "yoshida-kitaev" or bool(point["checks_used"]))
    point["fidelity_bound"] = point["failure_bound"] = None
    bounded = first.model in _SCRAMBLING_MODELS and is_exact(first.backend) and first.readout
    if bounded and first.t is not None:
        point["fidelity_bound"] = fidelity_bound(first.message_size, first.readout_size, first.t)
        point["failure_bound"] = 1 - success_bound(first.n, first.readout_size, first.t)
    return point


def _with_completion_failure(outcome: Outcome, completions: int) -> Outcome:
    if not completions or outcome["failed_completions"] is None:
        return outcome
    return {**outcome, "completion_failure": outcome["failed_completions"] / completions}


def _time(instance: Instance, numbers: Mapping[str, float]) -> float | None:
    """The layers of a model's circuit, or the number in the name of a user's."""
    if instance.model not in LAYERED:
        return numbers.get(instance.circuit)
    if instance.t is not None and not instance.depth:
        return default_depth(instance.model, instance.n)
    return instance.depth


def _mean(values: Sequence[float], noise: Sequence[float]) -> tuple[float | None, float | None]:
    """The mean, and its standard error: from the spread, but never below the shot noise."""
    count = len(values)
    if not count:
        return None, None
    errors = [float(np.std(values, ddof=1)) / math.sqrt(count)] if count > 1 else []
    if any(noise):
        errors.append(math.hypot(*noise) / count)
    return float(np.mean(values)), max(errors, default=None)
