"""The complex conjugate V* of a known circuit, which an informed decoder runs.

The conjugate of a product is the product of the conjugates, in the same order. Each gate is
replaced by one like it, so V* costs what V does and fits the same couplers. Global phases are
dropped: V* is never controlled.
"""

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import UGate, UnitaryGate

from qiskit_cc.errors import InputError
from qiskit_cc.inputs.gates import expand, is_idle

_ROUNDING = 1e-14
"""The entries of a standard gate's matrix are a few roundings of 1e-16 from exact."""


def conjugate(circuit: QuantumCircuit) -> QuantumCircuit:
    """V*, up to a global phase, in standard gates and matrices. Barriers and delays are dropped.

    Raises:
        InputError: A gate has neither a definition nor a matrix.
    """
    result = QuantumCircuit(circuit.num_qubits)
    for instruction, qubits in expand(circuit, keep_matrices=True):
        gate = instruction.operation
        if is_idle(instruction) or not qubits:
            continue
        if isinstance(gate, UnitaryGate):
            result.append(UnitaryGate(gate.to_matrix().conj(), check_input=False), qubits)
        elif not instruction.is_standard_gate():
            raise InputError(
                f"the decoder's circuit holds the opaque gate {gate.name!r}, whose conjugate is "
                "not known; give it a definition, or learn the circuit with learn_unitary"
            )
        elif (mirrored := _conjugate_gate(gate)) is not None:
            result.append(mirrored, qubits, copy=False)
        else:
            result.compose(conjugate(gate.definition), qubits, inplace=True)
    return result


def _conjugate_gate(gate: Gate) -> Gate | None:
    """One gate that is a standard gate's conjugate, or None if its definition has to serve."""
    if isinstance(gate, UGate):
        theta, phi, lam = gate.params
        return UGate(theta, -phi, -lam)
    matrix = gate.to_matrix()
    if np.abs(matrix.imag).max() < _ROUNDING or np.abs(matrix.real).max() < _ROUNDING:
        return gate
    if np.abs(matrix - matrix.T).max() < _ROUNDING:
        return gate.inverse()  # G* is the transpose of G†, and G is symmetric.
    return None
