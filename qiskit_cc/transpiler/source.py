"""What a pass can learn of the circuit that its DAG was made from."""

import sys
from collections import Counter
from types import FrameType

from qiskit.circuit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import TranspileLayout

_NATIVE_SINGLE = {"rz", "sx", "x", "id", "rx", "r", "u", "u1", "u2", "u3", "p"}
_NATIVE_DOUBLE = {"cx", "cz", "ecr", "rzz", "iswap"}
_NO_GATES = {"barrier", "delay", "measure", "reset"}
_MOST_NEIGHBOURS = 4


def earlier_layout(dag: DAGCircuit) -> TranspileLayout | None:
    """The layout that the circuit had when it was handed to the running pass manager.

    Qiskit puts it neither in the DAG nor in the property set, so it is read from the argument
    of the function that runs the passes.
    """
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_name != "_run_workflow":
        frame = frame.f_back
    given = None if frame is None else frame.f_locals.get("program")
    if isinstance(given, QuantumCircuit) and given.qubits == list(dag.qubits):
        return given.layout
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
