"""The layer fidelities that IBM measures on its devices, and publishes with each calibration.

The layer fidelity of a chain is the process fidelity of a two-qubit gate on each of its couplers,
run as two layers with a random one-qubit Clifford before each. Unlike the errors of single gates,
it holds the crosstalk between gates that run at once. See ``docs/simulation.md``.
"""

import math
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target

_LENGTHS = range(20, 61)
"""The chains by which a device is judged, which are as wide as the circuits worth running. Shorter
ones hold only its very best qubits, and longer ones must pass through its worst."""


class Chain(NamedTuple):
    """A line of qubits, and what was measured on it.

    Attributes:
        qubits: In their order along the line.
        gates: For each coupler in turn, the name and the qubits of its gate.
        loss: Minus the logarithm of the measured layer fidelity.
    """

    qubits: tuple[int, ...]
    gates: list[tuple[str, tuple[int, ...]]]
    loss: float


_read: WeakKeyDictionary[Any, tuple[Target, Any]] = WeakKeyDictionary()
"""A snapshot parses its properties anew on each call. A refreshed device has a new Target."""


def measured_chains(backend: Any) -> list[Chain]:
    """The chains of 20 to 60 qubits in a backend's properties. Only IBM's backends have any.

    A chain is left out if a gate on it is gone, or has another error in the Target than in the
    properties: the measurement says nothing about a Target that its user has edited.
    """
    properties = _properties(backend)
    fidelities = {entry.name: entry.value for entry in getattr(properties, "general", None) or ()}
    wanted = {f"lf_{length}" for length in _LENGTHS}
    chains = []
    for entry in getattr(properties, "general_qlists", None) or ():
        fidelity = fidelities.get(entry["name"])
        if entry["name"] in wanted and isinstance(fidelity, float) and 0 < fidelity <= 1:
            qubits = tuple(entry["qubits"])
            found = [_gate_between(a, b, backend.target, properties) for a, b in pairwise(qubits)]
            gates = [gate for gate in found if gate is not None]
            if gates and len(gates) == len(found):
                chains.append(Chain(qubits, gates, -math.log(fidelity)))
    return chains


def _properties(backend: Any) -> Any:
    if not any(cls.__module__.startswith("qiskit_ibm_runtime.") for cls in type(backend).__mro__):
        return None
    target = backend.target
    if backend not in _read or _read[backend][0] is not target:
        _read[backend] = target, backend.properties()
    return _read[backend][1]


def _gate_between(
    a: int, b: int, target: Target, properties: Any
) -> tuple[str, tuple[int, ...]] | None:
    """The coupler's gate, in a direction in which it runs, if its error is as published."""
    for name in ("cz", "ecr", "cx"):
        for qubits in ((a, b), (b, a)):
            error = getattr(target.get(name, {}).get(qubits), "error", None)
            with suppress(QiskitError):  # Raised for a gate that the properties lack.
                if error is not None and error == properties.gate_error(name, qubits):
                    return name, qubits
    return None
