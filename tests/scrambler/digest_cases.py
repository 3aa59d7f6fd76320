"""Scramblers whose digests are stored format. This module imports no part of the package."""

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import CXGate, PauliEvolutionGate, QFTGate, RYGate, SGate
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter


def holding(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def plain():
    circuit = QuantumCircuit(3)
    circuit.h(0), circuit.cx(0, 2), circuit.t(2), circuit.rzz(0.3, 1, 2), circuit.swap(0, 1)
    return circuit


def waiting():
    circuit = plain()
    circuit.barrier(), circuit.delay(160, 1)
    return circuit


def moving(target):
    """A matrix that takes qubit 0 to the target."""
    circuit = QuantumCircuit(3)
    circuit.swap(0, target), circuit.h(target)
    return Operator(circuit)


def without_blind_spot():
    chain = SparsePauliOp.from_sparse_list(
        [("ZZ", [q, q + 1], 1) for q in range(7)] + [("X", [q], 1) for q in range(8)], 8
    )
    return {
        "standard gates": plain(),
        "named gate": plain().to_gate(),
        "barrier and delay": waiting(),
        "opaque gate": Gate("oracle", 3, [0.5]),
        "open control": CXGate(ctrl_state=0),
        "two controls": RYGate(0.3).control(2, ctrl_state=1, annotated=False),
        "annotated": holding(SGate().inverse(annotated=True)),
        "library gate": QFTGate(3),
        "clifford": Clifford.from_label("HSX"),
        "commuting evolution": PauliEvolutionGate(SparsePauliOp(["XX", "ZZ"]), 0.3),
        "chosen formula": PauliEvolutionGate(
            SparsePauliOp(["XI", "ZZ"]), 0.3, synthesis=LieTrotter(reps=2)
        ),
        "evolution too wide for a matrix": PauliEvolutionGate(chain, 0.3),
    }
