"""The figures that a backend reports in its ``Target``, and those that IBM publishes beside it.

A device leaves a figure out when its calibration failed, so a gap is bad news. Read as zero, it
would draw the placement to the very qubits that are least to be trusted. So it gets a poor value.
See "The noise of a device" in ``docs/simulation.md``.
"""

import math
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary

from qiskit.circuit import Gate
from qiskit.exceptions import QiskitError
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


_LENGTHS = range(20, 61)
"""The chains by which a device is judged, which are as wide as the circuits worth running. Shorter
ones hold only its very best qubits, and longer ones must pass through its worst."""

_read: WeakKeyDictionary[Any, tuple[Target, Any]] = WeakKeyDictionary()
"""A snapshot parses its properties anew on each call. A refreshed device has a new Target."""


class Chain(NamedTuple):
    """A line of qubits, and its measured layer fidelity.

    That is the process fidelity of a two-qubit gate on each of its couplers, run as two layers with
    a random one-qubit Clifford before each. It holds the crosstalk between gates that run at once.

    Attributes:
        qubits: In their order along the line.
        gates: For each coupler in turn, the name and the qubits of its gate.
        loss: Minus the logarithm of the layer fidelity.
    """

    qubits: tuple[int, ...]
    gates: list[tuple[str, tuple[int, ...]]]
    loss: float


def is_ibms(backend: Any) -> bool:
    """Whether it is of IBM's runtime: a device, a snapshot, a Session or a primitive."""
    return any(cls.__module__.startswith("qiskit_ibm_runtime.") for cls in type(backend).__mro__)


class Published:
    """The further figures of a backend. Any but IBM's has none."""

    def __init__(self, backend: Any) -> None:
        self._target, self._properties = getattr(backend, "target", backend), None
        if is_ibms(backend):
            if backend not in _read or _read[backend][0] is not self._target:
                _read[backend] = self._target, backend.properties()
            self._properties = _read[backend][1]
        general = getattr(self._properties, "general", None) or ()
        self._general = {entry.name: entry.value for entry in general if _is_number(entry.value)}

    def __bool__(self) -> bool:
        return self._properties is not None

    @property
    def chains(self) -> list[Chain]:
        """Those of 20 to 60 qubits.

        A chain is left out if a gate on it is gone, or has another error in the Target than in the
        properties: the measurement says nothing about a Target that its user has edited.
        """
        wanted, chains = {f"lf_{length}" for length in _LENGTHS}, []
        for entry in getattr(self._properties, "general_qlists", None) or ():
            fidelity, qubits = self._general.get(entry["name"], 0), tuple(entry["qubits"])
            if entry["name"] in wanted and 0 < fidelity <= 1:
                gates = [gate for pair in pairwise(qubits) if (gate := self._gate_between(*pair))]
                if gates and len(gates) == len(qubits) - 1:
                    chains.append(Chain(qubits, gates, -math.log(fidelity)))
        return chains

    @cached_property
    def zz(self) -> dict[int, dict[int, float]]:
        """For each qubit and neighbour, the hertz by which a 1 there shifts its frequency."""
        shifts: dict[int, dict[int, float]] = {}
        for a, b in (self._target.build_coupling_map() or ()) if self._general else ():
            if gigahertz := self._general.get(f"zz_{a}{b}") or self._general.get(f"zz_{b}{a}"):
                shifts.setdefault(a, {})[b] = shifts.setdefault(b, {})[a] = 1e9 * abs(gigahertz)
        return shifts

    def of_qubit(self, qubit: int, name: str) -> float:
        """A qubit's figure, or 0 if there is none."""
        with suppress(QiskitError):
            if self._properties is not None:
                value, _ = self._properties.qubit_property(qubit, name)
                return max(value, 0.0) if _is_number(value) else 0.0
        return 0.0

    def _gate_between(self, a: int, b: int) -> tuple[str, tuple[int, ...]] | None:
        """The coupler's gate, in a direction in which it runs, if its error is as published."""
        for name in ("cz", "ecr", "cx"):
            for qubits in ((a, b), (b, a)):
                error = getattr(self._target.get(name, {}).get(qubits), "error", None)
                with suppress(QiskitError):  # Raised for a gate that the properties lack.
                    if error is not None and error == cast(Any, self._properties).gate_error(
                        name, qubits
                    ):
                        return name, qubits
        return None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)
