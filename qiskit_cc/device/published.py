"""What IBM publishes with a calibration, beyond the figures in a ``Target``.

See "The noise of a device" in ``docs/simulation.md``.
"""

import math
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, cast
from weakref import WeakKeyDictionary

from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target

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
    """Whether it is one of IBM's devices, or a snapshot of one."""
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
