"""The results that several entrances share: what a run consumed, and a compressed unitary.

See ``docs/reference.md``.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford

from qiskit_cc.errors import InputError, counted
from qiskit_cc.scrambler.wires import clifford_part

PAULI_TWIRL = "the Pauli twirl"
"""How a record's ``noise`` begins if a channel of Aer's model was replaced by that."""

_ADDED_SHOTS = 4
"""A run that happens to see few failures also understates their spread. Summing the binomial
distribution for 2,000 shots, at the worst true share, an estimate is then more than 2, 3 and 4
errors off in 4.9%, 0.56% and 0.06% of the runs; a normal one in 4.6%, 0.27% and 0.006%. With 2
added shots it is 6.5%, 1.4% and 0.32%."""


@dataclass(frozen=True)
class Usage:
    """What a run consumed, counted from its results.

    Attributes:
        queries: Uses of the scrambler. A shot of a two-copy circuit counts twice.
        shots: Executions of a circuit. IBM's Estimator counts all that it runs, calibration
            included, and each as a query. A value of any other counts as ceil(1 / precision²).
        circuits: Circuits with their parameters bound, or Estimator observables.
        jobs: Calls of a primitive.

    Example:
        >>> import qiskit_cc as cc
        >>> cc.learn_decoder(cc.random_doped_clifford(8, 4, seed=2), [0], "4-7", seed=1).usage.jobs
        2
    """

    queries: int = 0
    shots: int = 0
    circuits: int = 0
    jobs: int = 0

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(
            self.queries + other.queries,
            self.shots + other.shots,
            self.circuits + other.circuits,
            self.jobs + other.jobs,
        )

    def __str__(self) -> str:
        return (
            f"{self.queries:,} queries, {self.shots:,} shots, {self.circuits:,} circuits, "
            f"{counted(self.jobs, 'job')}"
        )


@dataclass(frozen=True, repr=False)
class Compression:
    """A unitary written as ``after · (core ⊗ I) · before``.

    A Clifford has no global phase. That of a circuit which ``compress`` read is in ``to_circuit``.

    Attributes:
        before: The Clifford that acts first.
        after: The Clifford that acts last.
        core: A circuit on the first ``num_core_qubits`` qubits, or None if it was not learned.
        num_core_qubits: The width of the core.
        usage: What learning consumed. None when the gate list was read.
        fidelity: The process fidelity that ``learn_unitary`` measured on fresh shots.
        stderr: The standard error of ``fidelity``.
        doubts: Reasons to distrust a learned result. Empty when there are none.
        provenance: How and where it was learned, as plain data. None when the gate list was read.

    Example:
        >>> import qiskit_cc as cc
        >>> parts = cc.compress(cc.random_doped_clifford(8, 4, seed=1))
        >>> parts.before.num_qubits, parts.core.num_qubits, parts.to_circuit().num_qubits
        (8, 2, 8)
    """

    before: Clifford
    after: Clifford
    core: QuantumCircuit | None
    num_core_qubits: int
    usage: Usage | None = None
    fidelity: float | None = None
    stderr: float | None = None
    doubts: tuple[str, ...] = ()
    provenance: dict[str, Any] | None = field(default=None, compare=False)
    _missing_phase: Callable[[QuantumCircuit], float] | None = field(
        default=None, compare=False, init=False
    )

    def to_circuit(self) -> QuantumCircuit:
        """The three parts as one circuit of standard gates, with none on an idle qubit."""
        if self.core is None and self.num_core_qubits:
            raise InputError(
                "the core was not learned, so there is no whole circuit; call learn_unitary"
            )
        wires, inner = _involved(self.before, self.after, self.num_core_qubits)
        circuit = QuantumCircuit(self.before.num_qubits)
        circuit.compose(clifford_part(self.before, wires, inner).to_circuit(), wires, inplace=True)
        if self.num_core_qubits:
            circuit.compose(self.core, wires[: self.num_core_qubits], inplace=True)
        circuit.compose(clifford_part(self.after, inner, wires).to_circuit(), wires, inplace=True)
        if self._missing_phase is not None:
            circuit.global_phase += self._missing_phase(circuit)
        return circuit

    def __repr__(self) -> str:
        text = f"Compression: core of {self.num_core_qubits} of {self.before.num_qubits} qubits"
        if self.fidelity is not None:
            text += f", fidelity {self.fidelity:.4f}"
        return f"<{text}, doubtful>" if self.doubts else f"<{text}>"

    def __str__(self) -> str:
        return describe_compression(self)


def describe_compression(result: Compression, more: Mapping[str, str] | None = None) -> str:
    """A compression as it is printed, with any further rows."""
    measured = None if result.fidelity is None else f"{result.fidelity:.4f} ± {result.stderr:.4f}"
    rows = {
        "measured fidelity": measured,
        "usage": result.usage,
        "machine": machine_text(result.provenance),
        **(more or {}),
    }
    title = f"Core of {result.num_core_qubits} of {result.before.num_qubits} qubits"
    return table(title, rows, *(f"DOUBTFUL: {doubt}" for doubt in result.doubts))


def machine_text(record: Mapping[str, Any] | None) -> str:
    """Where a result's bits came from, if its record tells."""
    if not record:
        return ""
    options, jobs = record["options"], record["jobs"]
    if any(job["run_elsewhere"] for job in jobs):
        taken_as = "exact" if options.get("noiseless") else "noisy"
        return f"elsewhere, with counts taken as {taken_as}"
    text = str(record["device"])
    if options.get("sampler") not in (None, text):
        text += f", sampled by {options['sampler']}"
    if options.get("noise") == "none":
        text += ", simulated without noise"
    elif str(options.get("noise")).startswith(PAULI_TWIRL):
        text += f", with {PAULI_TWIRL} of the noise model"
    elif scale := re.match(r"\S+ times", str(options.get("noise"))):
        text += f", at {scale[0]} the loss"
    return text


def _involved(before: Clifford, after: Clifford, core: int) -> tuple[list[int], list[int]]:
    """The qubits that do more than go past the core: outside the Cliffords, and between them."""
    n = before.num_qubits
    outer, inner = set(range(n)), set(range(n))
    for wire in range(n):
        place = _moved_to(before, wire)
        goes_past = place is not None and place >= core and _moved_to(after, place) == wire
        if goes_past and len(outer) > 1:  # A Clifford needs at least one qubit.
            outer.remove(wire)
            inner -= {place}
    return sorted(outer), sorted(inner)


def _moved_to(clifford: Clifford, qubit: int) -> int | None:
    """The qubit that this one becomes unchanged, if there is one."""
    # A row of the tableau holds the x bits, the z bits and the sign of one Pauli's image.
    of_x = np.flatnonzero(clifford.destab[qubit]).tolist()
    of_z = np.flatnonzero(clifford.stab[qubit]).tolist()
    n = clifford.num_qubits
    unchanged = len(of_x) == 1 and of_x[0] < n and of_z == [of_x[0] + n]
    return of_x[0] if unchanged else None


def standard_errors(chance: float) -> float:
    """How many of them a normal estimate is too high with this chance."""
    return max(-NormalDist().inv_cdf(chance), 0.0)


def proportion(successes: NDArray[np.bool_] | np.bool_) -> tuple[float, float]:
    """The share of successes among some shots, and its standard error."""
    share = float(successes.mean())
    return share, share_error(share, successes.size)


def share_error(share: float, shots: float, *, terms: int = 1) -> float:
    """The standard error of a share that was measured on so many shots.

    It is sqrt(p (1 - p) / shots), with p counted after ``_ADDED_SHOTS`` more shots of each
    outcome, in the manner of Agresti and Coull's interval. So it can be multiplied by 2, 3 or 4
    as a normal one can, even when no shot failed. If the share is one of several ``terms`` of a
    sum, they divide the added shots among them, since it is the sum that needs those.
    """
    added = _ADDED_SHOTS / terms
    tempered = (share * shots + added) / (shots + 2 * added)
    return math.sqrt(tempered * (1 - tempered) / shots)


def table(title: str, rows: Mapping[str, object], *lines: str) -> str:
    """A printed result: its title, each row that has a value, and any further lines."""
    shown = {name: value for name, value in rows.items() if value not in (None, "")}
    width = max(map(len, shown), default=0)
    aligned = [f"{name:<{width}}  {value}" for name, value in shown.items()]
    return "\n  ".join([title, *aligned, *lines])
