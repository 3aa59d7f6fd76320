"""The digest by which journals and sweeps tell one circuit from another.

It is stored format: see ``docs/formats.md``. It covers every gate after named gates are expanded,
with its qubits, parameters and matrix. It leaves out what no experiment can see: the names of
registers and of defined gates, labels, and the global phase.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, ControlledGate, Delay, Gate, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.exceptions import QiskitError

from qiskit_cc.scrambler.evolution import is_exponentiated, terms_of
from qiskit_cc.scrambler.gates import expand

_DECIMALS = 12
"""Numbers are rounded to this, so that the last bits of a float seldom matter. It is a thousand
times finer than ``gates.EXACT``, below which the package takes two values to be equal."""


def fingerprint(circuit: QuantumCircuit) -> str:
    """The SHA-256 digest of a circuit's gates, in hexadecimal. It is the same in every process."""
    digest = hashlib.sha256(str(circuit.num_qubits).encode())
    for instruction, qubits in expand(circuit, keep_matrices=True, keep=is_exponentiated):
        digest.update(name_and_parameters(instruction, qubits))
        if not instruction.is_standard_gate():
            for value in _beyond_parameters(instruction.operation):
                digest.update(_encoded(value))
    return digest.hexdigest()


def name_and_parameters(instruction: CircuitInstruction, qubits: tuple[int, ...]) -> bytes:
    """All that there is to say of a standard gate on these qubits."""
    head = f"{instruction.name}{qubits}".encode()
    return head + b"".join(map(_encoded, instruction.params))


def _beyond_parameters(operation: Any) -> Iterator[Any]:
    """What decides an unexpanded operation, though Qiskit's ``params`` do not list it."""
    if isinstance(operation, UnitaryGate):
        yield operation.params[0]
    elif isinstance(operation, PauliEvolutionGate):
        terms = terms_of(operation)
        yield from (" ".join(terms.paulis.to_labels()), terms.coeffs)
    elif isinstance(operation, Delay):
        if operation.unit != "dt":  # Qiskit's default unit adds nothing.
            yield operation.unit
    elif isinstance(operation, ControlledGate):
        base = operation.base_gate
        yield from (operation.num_ctrl_qubits, operation.ctrl_state, base.name)
        yield from _beyond_parameters(base)
    elif isinstance(operation, Gate):
        try:
            yield operation.to_matrix()
        except (QiskitError, NotImplementedError):
            return  # An opaque gate is known by its name and parameters alone.


def _encoded(value: Any) -> bytes:
    """A number or an array as rounded complex numbers, and anything else as its text."""
    try:
        numbers = np.asarray(value, dtype="<c16")
    except (TypeError, ValueError):
        return str(value).encode()
    return bytes((np.round(numbers, _DECIMALS) + 0.0).tobytes())  # Adding 0 turns -0 into 0.
