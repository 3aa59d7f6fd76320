"""What a sweep consists of: instances, each of which gives one row of results."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments import format_qubits
from qiskit_cc.recovery.protocols import Checks

Outcome = dict[str, Any]
"""The results of an instance, by column."""

GRID = (
    *("n", "t", "message_size", "readout_size", "model", "depth", "method", "backend"),
    *("circuit", "message", "readout", "protocol", "recovery_shots"),
    *("checks", "coupling", "kick", "field", "noise_scale"),
)
"""The columns that tell the points of one grid apart."""

_EXACT_BACKENDS = ("compressed", "aer")


class Instance(NamedTuple):
    """One learning run, and the recovery that may follow it. The fields are stored format.

    Attributes:
        t: None for a model that has no T gates to count.
        model: Empty if the scrambler is a user's circuit.
        depth: The layers. For a doped Clifford model, 0 stands for its default.
        instance: The number of this repetition, from 0.
        circuit: The name of a user's circuit, and else empty.
        fingerprint: A digest of its gates.
        message: With ``readout``, the qubits as ``qubits_text`` writes them.
        protocol: Empty if no recovery is run.
        checks: As asked of the recovery.
        coupling: With ``kick`` and ``field``, the angles of a kicked Ising chain, and else None.
        noise_scale: The factor on the loss of a snapshot. It is 1 for an exact backend.
    """

    n: int
    t: int | None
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
    checks: Checks = 0
    coupling: float | None = None
    kick: float | None = None
    field: float | None = None
    noise_scale: float = 1.0


@dataclass(frozen=True)
class Sweep:
    """A configuration, expanded.

    Attributes:
        title: The heading of the plots.
        instances: All that the grid holds, each once.
        circuits: The user's circuits, by name.
        formats: The file formats of the plots.
    """

    title: str
    instances: list[Instance]
    circuits: dict[str, QuantumCircuit]
    formats: tuple[str, ...]


def is_exact(backend: str) -> bool:
    """Whether a sweep's backend has no noise."""
    return backend in _EXACT_BACKENDS


def meets_noise(backend: str, method: str) -> bool:
    """Whether a row depends on the noise model, or on the learner for noisy runs."""
    return not is_exact(backend) or method == "robust"


def cell_order(value: Any) -> tuple[int, Any]:
    """A key that sorts a column of mixed kinds: empty cells, then numbers, and then text."""
    if value is None:
        return 0, 0
    return 2 if isinstance(value, str) else 1, value


def instance_order(instance: Instance) -> list[tuple[int, Any]]:
    """The key that sorts the rows of a sweep."""
    return [cell_order(value) for value in instance]


def qubits_text(qubits: range | tuple[int, ...]) -> str:
    """As ``[4-7]``. Without the brackets a spreadsheet would read a date."""
    return f"[{format_qubits(qubits)}]"


def first_qubits(size: int, n: int) -> str:
    """The message that a size stands for. Empty if it does not fit."""
    return _run_text(0, size) if size <= n else ""


def last_qubits(size: int, n: int) -> str:
    """The readout that a size stands for. Empty if it does not fit."""
    return _run_text(n - size, size) if size <= n else ""


def _run_text(first: int, size: int) -> str:
    """``qubits_text`` of consecutive qubits, in a time that does not grow with their number."""
    return f"[{first}]" if size == 1 else f"[{first}-{first + size - 1}]"
