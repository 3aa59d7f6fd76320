"""Circuits with a head, a scrambler and a tail, to be compiled."""

import math

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import random_unitary

import qiskit_cc as cc


def template(scrambler, readout, copies=2, measure=True):
    """Bell pairs with parameters, copies of the scrambler, and a Bell measurement."""
    n = scrambler.num_qubits
    circuit = QuantumCircuit(2 * n)
    for qubit, angle in enumerate(ParameterVector("a", n)):
        circuit.h(qubit)
        circuit.cx(qubit, n + qubit)
        circuit.rz(angle, qubit)
    circuit.barrier(label="scrambler in")
    for copy in range(copies):
        circuit.compose(scrambler, range(copy * n, (copy + 1) * n), inplace=True)
    circuit.barrier(label="scrambler out")
    circuit.cx(readout, [n + qubit for qubit in readout])
    circuit.h(readout)
    for name, side in (("zz", n), ("xx", 0)) if measure else ():
        circuit.add_register(ClassicalRegister(len(readout), name))
        circuit.measure([side + qubit for qubit in readout], circuit.cregs[-1])
    return circuit


def generic():
    circuit = QuantumCircuit(4)
    circuit.unitary(random_unitary(4, seed=1), [3, 0])
    circuit.ccx(0, 2, 1)
    circuit.barrier(0, 1)
    circuit.rzz(-0.3, 1, 2)
    circuit.swap(0, 2)
    circuit.crx(0.7, 3, 2)
    return circuit


def in_two_parts():
    circuit = QuantumCircuit(4)
    circuit.compose(cc.random_doped_clifford(2, 1, seed=3), [2, 0], inplace=True)
    circuit.t(1)
    return circuit


SCRAMBLERS = {
    "native": cc.random_doped_clifford(4, 2, model="native", depth=4, seed=1),
    "sandwich": cc.random_doped_clifford(4, 3, seed=1),
    "generic": generic(),
    "in two parts": in_two_parts(),
}


def rotations(circuit):
    angles = [p for op in circuit.data for p in op.params if isinstance(p, float)]
    return sum(abs(math.remainder(angle, math.pi / 2)) > 1e-9 for angle in angles)


def bound(circuit):
    return circuit.assign_parameters(np.linspace(0.3, 2, circuit.num_parameters))
