"""Parse each circuit once, if its owner has promised not to change it.

A run sizes a job up, plans it and samples it several times over, on one circuit. Qiskit's circuits
are mutable and have no cheap hash, so nothing is remembered of a circuit without that promise. See
docs/simulation.md, "Time and memory".
"""

import weakref

from qiskit.circuit import QuantumCircuit

from qiskit_cc.compiling.costs import active_qubits
from qiskit_cc.inputs.evolution import MAX_EXACT_WIDTH
from qiskit_cc.inputs.gates import has_dense_gate
from qiskit_cc.simulation.engine.analysis import CircuitAnalysis
from qiskit_cc.simulation.engine.parse import parse
from qiskit_cc.simulation.noise import DeviceNoise

_SPARE_QUBITS = 4
"""A matrix on k qubits is about 4^k rotations, and two copies of it fill a core of 2k qubits. In a
circuit with at most so many qubits more than that, the engine has little left to save."""

_kept: dict[int, dict[tuple[DeviceNoise | None, int], CircuitAnalysis | None]] = {}
"""By the ``id`` of each living circuit that will not change, its analysis under each noise."""


def declare_unchanging(circuit: QuantumCircuit) -> None:
    """Promise that the circuit stays as it is for as long as it lives."""
    if not is_unchanging(circuit):
        _kept[id(circuit)] = {}
        weakref.finalize(circuit, _kept.pop, id(circuit), None)


def is_unchanging(circuit: QuantumCircuit) -> bool:
    """Whether that was promised, as it is of every circuit that this package builds for a run."""
    return id(circuit) in _kept


def analyse(circuit: QuantumCircuit, noise: DeviceNoise | None) -> CircuitAnalysis | None:
    """What the engine knows of a circuit, or None if it is better run whole, or has to be."""
    known = _kept.get(id(circuit), {})
    # The length shows a caller's own sampler that adds gates to the circuit which it was handed.
    key = noise, len(circuit.data)
    if key not in known:
        parsed = None if _is_quicker_whole(circuit) else parse(circuit, noise)
        known[key] = None if parsed is None else CircuitAnalysis(parsed)
    return known[key]


def _is_quicker_whole(circuit: QuantumCircuit) -> bool:
    """A matrix is many gates, but in a wide circuit a small one is still best taken apart."""
    if not has_dense_gate(circuit):
        return False
    widest = max(len(gate.qubits) for gate in circuit.get_instructions("unitary"))
    return widest > MAX_EXACT_WIDTH or len(active_qubits(circuit)) <= 2 * widest + _SPARE_QUBITS
