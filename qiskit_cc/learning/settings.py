"""What every method is given, and what every method returns."""

from dataclasses import dataclass, field

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.execution.runner import RunOptions

TOLERANCE = 0.1
FAILURE_PROBABILITY = 1e-3


class LearnOptions(RunOptions, total=False):
    """The run keywords, and those of single methods. See the reference."""

    shots: int | None
    max_t: int | None
    retries: int | None
    pauli_shots: int | None
    precision: float | str | None


@dataclass(frozen=True)
class Task:
    """A scrambler, the qubits to read, and how sure to be. None selects a method's default."""

    scrambler: QuantumCircuit
    readout: tuple[int, ...]
    tolerance: float = TOLERANCE
    failure_probability: float = FAILURE_PROBABILITY
    shots: int | None = None
    max_t: int | None = None
    retries: int | None = None
    pauli_shots: int | None = None
    precision: float | str | None = None


@dataclass(frozen=True)
class Learned:
    """A preserved group, and the evidence for it. ``Decoder`` explains the fields."""

    group: PreservedGroup
    doubts: list[str] = field(default_factory=list)
    signals: list[float] | None = None
    confidences: list[float] | None = None
    resolution: float | None = None
    steps: int | None = None
