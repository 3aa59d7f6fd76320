"""The figures that a backend reports, with a poor value wherever one is missing.

A device leaves a figure out when its calibration failed, so a gap is bad news. Read as zero, it
would draw the placement to the very qubits that are least to be trusted. The manual describes the
rule in ``docs/simulation.md``.
"""

import math
from statistics import median
from typing import Any, NamedTuple

from qiskit.circuit import Gate
from qiskit.transpiler import Target

Qubits = tuple[int, ...]

_DEAD = 0.5
"""A detector with this error gives a random bit. IBM reports a broken gate with an error of 1."""
_POOR_FACTOR = 3
"""A missing figure is the worst that the device reports, and at least this many times worse than
its median, so that a gap is avoided also where all the other figures are equal."""
_POOR_GATE_ERRORS = {1: 1e-3, 2: 2e-2}
_POOR_MEASUREMENT_ERROR = 0.06
"""For a kind of instruction whose error a calibrated device reports nowhere: by qubits for gates,
and for measurements. A tenth of FakeBrisbane has errors over 0.0006, 0.024 and 0.061."""
_FRAME_CHANGES = frozenset({"rz", "p", "u1", "z", "s", "sdg", "t", "tdg"})
"""Rotations about Z are done in software, and have no error unless one is reported."""


class Figures(NamedTuple):
    """The duration of one instruction on given qubits, and its average infidelity."""

    seconds: float
    error: float


class Reported:
    """The durations, errors and lifetimes in a ``Target``.

    A figure is missing if it is None, NaN or negative. Durations and lifetimes have no scale that
    fits every machine: if a device reports none at all, its qubits do not decay.

    Attributes:
        is_calibrated: Whether the target reports any error or lifetime. If not, all errors are 0.
    """

    def __init__(self, target: Target) -> None:
        self._target = target
        self._figures: dict[str, dict[Qubits | None, Figures]] = {}
        self._t1, self._t2 = _lifetimes(target, "t1"), _lifetimes(target, "t2")
        self.is_calibrated = bool(self._t1 or self._t2) or any(
            _figure(entry, "error") for name in target for entry in target[name].values()
        )

    def figures(self, name: str, qubits: Qubits) -> Figures:
        """Those of an instruction. One that the target lacks takes no time and has no error."""
        if name not in self._figures:
            self._figures[name] = self._filled(name) if name in self._target else {}
        table = self._figures[name]
        return table.get(qubits) or table.get(None) or Figures(0.0, 0.0)

    def lifetimes(self, qubit: int) -> tuple[float, float]:
        """T1 and T2 in seconds. T2 is cut to 2 T1, which no physical decay exceeds."""
        t1 = self._t1[qubit] if self._t1 else math.inf
        t2 = self._t2[qubit] if self._t2 else math.inf
        return t1, min(t2, 2 * t1)

    def is_dead(self, name: str, qubits: Qubits) -> bool:
        """Whether the device reports that an instruction does not work on these qubits."""
        error = _figure(self._target.get(name, {}).get(qubits), "error")
        return error is not None and error >= _DEAD

    def _filled(self, name: str) -> dict[Qubits | None, Figures]:
        entries = self._target[name]
        durations = {qubits: _figure(entry, "duration") for qubits, entry in entries.items()}
        errors = {qubits: _figure(entry, "error") for qubits, entry in entries.items()}
        longest = max(filter(None, durations.values()), default=0.0)
        poor = self._poor_error(name, [e for e in errors.values() if e and e < _DEAD])
        return {
            qubits: Figures(
                longest if (seconds := durations[qubits]) is None else seconds,
                poor if error is None else min(error, 1.0),
            )
            for qubits, error in errors.items()
        }

    def _poor_error(self, name: str, working: list[float]) -> float:
        if working:
            return min(max(*working, _POOR_FACTOR * median(working)), _DEAD)
        if not self.is_calibrated or name in _FRAME_CHANGES:
            return 0.0
        operation = self._target.operation_from_name(name)
        if isinstance(operation, Gate):
            return _POOR_GATE_ERRORS.get(min(operation.num_qubits, 2), 0.0)
        return _POOR_MEASUREMENT_ERROR if is_measurement(name) else 0.0


def is_measurement(name: str) -> bool:
    """Whether an instruction is ``measure``, or a device's own kind such as IBM's ``measure_2``."""
    return name == "measure" or (name.startswith("measure_") and name[len("measure_") :].isdigit())


def _figure(properties: Any, field: str) -> float | None:
    value = getattr(properties, field, None)
    return None if value is None or math.isnan(value) or value < 0 else float(value)


def _lifetimes(target: Target, field: str) -> list[float]:
    """Each qubit's T1 or T2, or an empty list if no qubit has one."""
    given = [_figure(properties, field) for properties in target.qubit_properties or ()]
    known = [seconds for seconds in given if seconds]
    if not known:
        return []
    poor = min(*known, median(known) / _POOR_FACTOR)
    unlisted = (target.num_qubits or 0) - len(given)
    return [seconds or poor for seconds in given] + [poor] * unlisted
