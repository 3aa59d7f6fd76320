"""Circuits, devices and counts for the tests of the passes."""

from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

import qiskit_cc as cc

LINE = GenericBackendV2(5, coupling_map=CouplingMap.from_line(5), seed=1)


LONG = cc.random_doped_clifford(5, 4, model="interleaved", seed=1)


def two_qubit(circuit):
    return circuit.size(lambda op: len(op.qubits) == 2 and op.name != "barrier")


CLIFFORD_T = ["cx", "h", "s", "sdg", "t", "tdg", "x", "y", "z"]


NATIVE = ["cz", "rz", "sx", "x"]


MAPS = {"line": CouplingMap.from_line(9), "grid": CouplingMap.from_grid(3, 3), "all": None}


DEEP = cc.random_doped_clifford(5, 2, model="interleaved", seed=1)


def t_count(circuit):
    return circuit.size(lambda op: op.name in ("t", "tdg"))
