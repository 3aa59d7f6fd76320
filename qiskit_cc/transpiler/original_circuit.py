"""What a pass can learn of the circuit that its DAG was made from: its layout, and its routing.

Compressing a routed circuit would undo its routing, and a layout is part of a scrambler. See
docs/passes.md.
"""

import inspect
from collections import Counter

from qiskit.circuit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit

_NATIVE_SINGLE = {"rz", "sx", "x", "id", "rx", "r", "u", "u1", "u2", "u3", "p"}
_NATIVE_DOUBLE = {"cx", "cz", "ecr", "rzz", "iswap"}
_NO_GATES = {"barrier", "delay", "measure", "reset"}
_MOST_NEIGHBOURS = 4
"""Those of a qubit on a square lattice, the densest of IBM's chips."""


def source_circuit(dag: DAGCircuit) -> QuantumCircuit | None:
    """The circuit that was handed to the running pass manager, or None if it cannot be found.

    Qiskit puts a circuit's layout neither in the DAG nor in the property set, so the circuit is
    sought among the arguments of the innermost calls within Qiskit, whatever their names. None
    does not mean that it had no layout: the caller has to fall back on ``looks_routed``.
    """
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith("qiskit."):
            arguments = frame.f_code.co_varnames[: frame.f_code.co_argcount]
            for given in map(frame.f_locals.get, arguments):
                if isinstance(given, QuantumCircuit) and given.qubits == list(dag.qubits):
                    return given
        frame = frame.f_back
    return None


def pairs_of(dag: DAGCircuit) -> set[frozenset[object]]:
    """The pairs of qubits that share a two-qubit gate."""
    return {frozenset(node.qargs) for node in dag.two_qubit_ops()}


def looks_routed(dag: DAGCircuit) -> bool:
    """Whether it is in a device's gates, and no qubit has more partners than on a chip.

    An OpenQASM file keeps no layout, so this is all that shows that it was routed.
    """
    if not dag.count_ops().keys() <= _NATIVE_SINGLE | _NATIVE_DOUBLE | _NO_GATES:
        return False
    partners = Counter(qubit for pair in pairs_of(dag) for qubit in pair)
    return max(partners.values(), default=0) <= _MOST_NEIGHBOURS
