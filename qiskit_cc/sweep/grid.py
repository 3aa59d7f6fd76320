"""What a sweep consists of: instances, each of which gives one row of results."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments.qubits import format_qubits

Outcome = dict[str, Any]
"""The results of an instance, by column."""

GRID = (
    *("n", "t", "message_size", "readout_size", "model", "depth", "method", "backend"),
    *("circuit", "message", "readout", "protocol", "recovery_shots"),
)
"""The columns that tell the points of one grid apart."""


class Instance(NamedTuple):
    """One learning run, and the recovery that may follow it.

    Attributes:
        model: Empty if the scrambler is a user's circuit.
        circuit: The name of that circuit, and else empty.
        fingerprint: A digest of its gates.
        message: With ``readout``, the qubits as ``qubits_text`` writes them.
        protocol: Empty if no recovery is run.
    """

    n: int
    t: int
    message_size: int
    readout_size: int
    model: str
    depth: int
    method: str
    backend: str
    tolerance: float
    completions: int
    seed: int
    instance: int
    circuit: str
    fingerprint: str
    message: str
    readout: str
    protocol: str
    recovery_shots: int


@dataclass(frozen=True)
class Sweep:
    """A configuration, expanded.

    Attributes:
        circuits: The user's circuits, by name.
        formats: The file formats of the plots.
    """

    title: str
    instances: list[Instance]
    circuits: dict[str, QuantumCircuit]
    formats: tuple[str, ...]


def qubits_text(qubits: range | tuple[int, ...]) -> str:
    """As ``[4-7]``. Without the brackets a spreadsheet would read a date."""
    return f"[{format_qubits(qubits)}]"


def first_qubits(size: int, n: int) -> str:
    """The message that a size stands for. Empty if it does not fit."""
    return qubits_text(range(size)) if size <= n else ""


def last_qubits(size: int, n: int) -> str:
    """The readout that a size stands for. Empty if it does not fit."""
    return qubits_text(range(n - size, n)) if size <= n else ""
