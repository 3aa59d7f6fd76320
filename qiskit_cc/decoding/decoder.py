"""The result of learning: a Clifford, the group that it was completed from, and the evidence."""

from dataclasses import dataclass, field
from functools import cached_property

from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford, PauliList

from qiskit_cc.algebra.convert import to_clifford, to_label, to_pauli_list
from qiskit_cc.algebra.diagonalizer import diagonalize
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.decoding import storage
from qiskit_cc.decoding.deterministic import deterministic_decoder
from qiskit_cc.execution.site import Site
from qiskit_cc.files.text import PathLike
from qiskit_cc.inputs.qubits import format_qubits
from qiskit_cc.results import Usage

_SHOWN = 16
_SHOWN_WIDTH = 32


@dataclass(frozen=True, repr=False)
class Decoder:
    """A Clifford decoder, from ``learn_decoder`` or ``Decoder.load``.

    Attributes:
        clifford: V, with V†PV = U†PU for every P in the preserved group G.
        message: The input qubits to recover, A.
        readout: The output qubits that can be reached, D.
        method: The method that ran.
        usage: What learning consumed.
        tolerance: A Pauli with 1 - R² below this may have passed as preserved.
        failure_probability: The allowed chance that the result is wrong beyond that.
        doubts: Reasons to distrust the result. Empty when there are none.
        signals: Robust method: each generator's two-copy signal, 1 without noise.
        confidences: Robust method: one minus a bound on the chance that shot noise gave the
            generator a wrong image or sign.
        resolution: Robust method: the tolerance that the shots really resolved.
        steps: Paper's method: the candidates that were tested.
    """

    _group: PreservedGroup
    clifford: Clifford
    message: tuple[int, ...]
    readout: tuple[int, ...]
    method: str
    usage: Usage
    tolerance: float
    failure_probability: float
    doubts: tuple[str, ...] = ()
    signals: tuple[float, ...] | None = None
    confidences: tuple[float, ...] | None = None
    resolution: float | None = None
    steps: int | None = None
    _site: Site | None = field(default=None, compare=False)

    @property
    def num_qubits(self) -> int:
        """The scrambler's width n."""
        return self._group.num_qubits

    @property
    def generators(self) -> PauliList:
        """Independent Paulis on n qubits that generate G."""
        return to_pauli_list(self._group.generators, self.num_qubits)

    @property
    def images(self) -> PauliList:
        """The signed U†PU of each generator."""
        return to_pauli_list(self._group.images, self.num_qubits)

    @cached_property
    def rank(self) -> int:
        """The rank r of the images on the message. Full recovery needs 2|A|."""
        return self._group.rank_on(self.message)

    @property
    def fidelity(self) -> float:
        """The ideal certificate 2^(r - 2|A|). ``run_recovery`` measures the real fidelity."""
        return self._group.certificate(self.message)

    @property
    def success_probability(self) -> float:
        """The share 2^(-ν - r) of runs that the Yoshida-Kitaev protocol keeps, if R' = 0."""
        return 2.0 ** (len(self._group) - 2 * len(self.readout) - self.rank)

    @cached_property
    def diagonalizer(self) -> Clifford:
        """The Clifford D for which D†PD is on the first qubits, for every P in G."""
        return to_clifford(diagonalize(self._group.generators, self.num_qubits)[0])

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """V as a circuit, transpiled if learning was. Its ``layout`` then tells the qubits."""
        circuit = self.clifford.to_circuit()
        # Level 2 resynthesises blocks with arbitrary angles, which ``Clifford()`` cannot read.
        return circuit if self._site is None else self._site.compile(circuit, level=1)

    @property
    def deterministic_circuit(self) -> QuantumCircuit:
        """The decoder without post-selection, on the n system wires and their n partners."""
        return self._deterministic[0].copy()

    @property
    def output_qubits(self) -> list[int]:
        """The wire of ``deterministic_circuit`` on which each message qubit comes out."""
        return list(self._deterministic[1])

    @cached_property
    def _deterministic(self) -> tuple[QuantumCircuit, list[int]]:
        return deterministic_decoder(self._group, self.message, self.readout)

    @property
    def advice(self) -> str | None:
        """What to change if the message cannot be recovered in full, and otherwise None."""
        missing = 2 * len(self.message) - self.rank
        if not missing:
            return None
        found = f"{self.rank} of the {self.rank + missing} message operators can be recovered"
        if self.doubts:
            return f"{found}; settle the doubts first, and then try a larger readout"
        if len(self.readout) == self.num_qubits:
            return (
                f"{found}, and no larger readout exists: the scrambler is too far from "
                "Clifford on these qubits; choose other message qubits"
            )
        extra = (missing + 1) // 2
        return (
            f"the readout is too small: {found}; use a larger readout, with at least "
            f"{extra} more qubit{'s' * (extra > 1)}"
        )

    def save(self, path: PathLike) -> None:
        """Write versioned JSON, atomically. The backend is not stored."""
        storage.save(path, vars(self))

    @classmethod
    def load(cls, path: PathLike) -> "Decoder":
        """Read a saved decoder, and check that it is whole and consistent."""
        return cls(**storage.load(path))

    def __repr__(self) -> str:
        return (
            f"<Decoder of {self.num_qubits} qubits, {len(self._group)} generators, "
            f"fidelity {self.fidelity:g}{', doubtful' * bool(self.doubts)}>"
        )

    def __str__(self) -> str:
        rows = {
            "method": f"{self.method}, tolerance {self.tolerance:g}",
            "preserved group": f"dimension {len(self._group)} of {2 * len(self.readout)}",
            "ideal fidelity": f"{self.fidelity:g} (rank {self.rank} of {2 * len(self.message)})",
            "post-selection": f"would keep {self.success_probability:.3g} of the runs",
            "usage": f"{self.usage}" + (f", {self.steps:,} steps" if self.steps else ""),
        }
        lines = [
            f"Decoder of {self.num_qubits} qubits: message {format_qubits(self.message)}, "
            f"readout {format_qubits(self.readout)}",
            *(f"  {name:<16} {value}" for name, value in rows.items()),
        ]
        if self.num_qubits <= _SHOWN_WIDTH and len(self._group) <= _SHOWN:
            for i, pair in enumerate(zip(self._group.generators, self._group.images, strict=True)):
                line = f"  {to_label(pair[0])} -> {to_label(pair[1]):>{self.num_qubits + 1}}"
                if self.signals and self.confidences:
                    line += f"  signal {self.signals[i]:.2f}, confidence {self.confidences[i]:.4f}"
                lines.append(line)
        lines += [f"  PARTIAL: {self.advice}"] if self.advice else []
        return "\n".join(lines + [f"  DOUBTFUL: {doubt}" for doubt in self.doubts])
