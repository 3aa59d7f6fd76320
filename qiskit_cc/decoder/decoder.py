"""The result of learning: the Clifford decoders of one message.

V is the decoder of the paper, section "Main Result". The deterministic decoder is described in
``docs/recovery.md``. The functions after the class are for the other packages, and not public.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford, PauliList

from qiskit_cc.algebra.convert import to_clifford, to_pauli_list, to_tableau
from qiskit_cc.algebra.diagonalizer import diagonalize
from qiskit_cc.arguments import Qubits, format_qubits
from qiskit_cc.decoder import storage
from qiskit_cc.decoder.evidence import Evidence, Origin, Pair
from qiskit_cc.decoder.synthesis import deterministic_decoder, with_best_signs
from qiskit_cc.decoder.text import describe
from qiskit_cc.errors import InputError, warn, warn_of_doubts
from qiskit_cc.files.text import PathLike
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.selection import Table
from qiskit_cc.results import Usage


class Compiler(Protocol):
    """What a decoder needs of the machine that it was learned on."""

    def compile(self, circuit: QuantumCircuit, level: int) -> QuantumCircuit:
        """The circuit for that machine's backend, at an optimization level."""


@dataclass(frozen=True, repr=False)
class Decoder:
    """A Clifford decoder, from ``learn_decoder``, ``Experiment.decoder`` or ``Decoder.load``.

    Example:
        >>> import qiskit_cc as cc
        >>> decoder = cc.learn_decoder(cc.random_doped_clifford(8, 4, seed=2), [0], "4-7", seed=1)
        >>> decoder.fidelity, decoder.output_qubits[0] in range(16), len(decoder.pairs)
        (1.0, True, 2)
    """

    _evidence: Evidence
    _clifford: Clifford
    _compiler: Compiler | None = field(default=None, compare=False)

    @property
    def message(self) -> tuple[int, ...]:
        """The input qubits to recover, A."""
        return self._evidence.message

    @property
    def readout(self) -> tuple[int, ...]:
        """The output qubits that can be reached, D."""
        return self._evidence.readout

    @property
    def clifford(self) -> Clifford:
        """V, with V†PV = U†PU for every P in the preserved group G.

        Where G does not carry the whole message, V also follows the largest entries outside it.
        """
        return self._clifford

    @property
    def num_qubits(self) -> int:
        """The scrambler's width n."""
        return self._evidence.group.num_qubits

    @property
    def generators(self) -> PauliList:
        """Independent Paulis on n qubits that generate G."""
        return to_pauli_list(self._evidence.group.generators, self.num_qubits)

    @property
    def images(self) -> PauliList:
        """The signed U†PU of each generator."""
        return to_pauli_list(self._evidence.group.images, self.num_qubits)

    @property
    def rank(self) -> int:
        """The rank r of the images on the message. Exact recovery needs 2|A|."""
        return self._evidence.rank

    @property
    def fidelity(self) -> float:
        """The fidelity of ``deterministic_circuit``.

        Where it rests on G alone it is the certificate 2^(r - 2|A|), which leaves noise out.
        Otherwise it was measured, on shots that did not choose the decoder, and the noise of one
        run of the scrambler lowers it. ``run_recovery`` measures the whole protocol.
        """
        return self._evidence.choice.fidelity

    @property
    def fidelity_stderr(self) -> float:
        """The standard error of ``fidelity``: 0 where G certifies it."""
        return self._evidence.choice.stderr

    @property
    def fidelity_at_least(self) -> float:
        """A lower bound on the fidelity without noise, which allows for weak rotations.

        It fails with a chance of at most ``failure_probability``. Under noise it assumes that no
        rotation is so weak that its shots lie among the rarest errors.
        """
        return self._evidence.fidelity_at_least

    @property
    def success_probability(self) -> float | None:
        """The share of runs that the Yoshida-Kitaev protocol keeps with ``clifford``.

        It is None where the bits do not fix it within 15%. ``run_recovery`` measures it.
        """
        return self._evidence.success_probability

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """What the deterministic decoder is built from: (pauli, image, value, stderr).

        If they carry the whole message, their images act on it as X and Z of each qubit in turn.
        """
        return self._evidence.pairs

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the decoder may be worse than it states. Empty when there is no such reason."""
        return self._evidence.doubts

    @property
    def caveats(self) -> tuple[str, ...]:
        """Why G may be incomplete. That leaves the decoder as good as it states."""
        return self._evidence.caveats

    @property
    def advice(self) -> str | None:
        """Why the fidelity is below 0.95 and what to change, or else None."""
        return self._evidence.advice

    @property
    def method(self) -> str:
        """The method that ran."""
        return self._evidence.origin.method

    @property
    def usage(self) -> Usage:
        """What learning consumed."""
        return self._evidence.origin.usage

    @property
    def tolerance(self) -> float:
        """A Pauli with 1 - R² below this may have passed as preserved."""
        return self._evidence.origin.tolerance

    @property
    def failure_probability(self) -> float:
        """The allowed chance that G is wrong beyond the tolerance."""
        return self._evidence.origin.failure_probability

    @property
    def signals(self) -> tuple[float, ...] | None:
        """Under noise: each generator's two-copy signal, which would be 1 without."""
        signals = self._evidence.findings.signals
        return None if signals is None else signals.strengths

    @property
    def confidences(self) -> tuple[float, ...] | None:
        """Under noise: one minus a bound on the chance of a wrong image or sign, by generator."""
        signals = self._evidence.findings.signals
        return None if signals is None else signals.confidences

    @property
    def resolution(self) -> float | None:
        """Under noise: the tolerance that the shots really resolved."""
        signals = self._evidence.findings.signals
        return None if signals is None else signals.resolution

    @property
    def steps(self) -> int | None:
        """The paper's method: the candidates that were tested."""
        return self._evidence.findings.steps

    @cached_property
    def diagonalizer(self) -> Clifford:
        """The Clifford that moves every P in G onto the first qubits."""
        return to_clifford(diagonalize(self._evidence.group.generators, self.num_qubits)[0])

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """V as a circuit, transpiled if learning was. Its ``layout`` then tells the qubits."""
        gates = clifford_gates(self)
        if self._compiler is None:
            return gates
        wires = self._evidence.findings.wire_map
        # Level 2 resynthesises blocks with arbitrary angles, which ``Clifford()`` cannot read.
        try:
            return self._compiler.compile(gates, 1)
        except InputError:
            if wires.stored is None:
                raise
            narrow = self._compiler.compile(wires.narrow_circuit(gates), 1)
        warn(
            f"the backend has no room for V's idle qubits, so its circuit holds only qubits "
            f"{format_qubits(wires.wires)}, which the layout numbers from 0"
        )
        return narrow

    @property
    def deterministic_circuit(self) -> QuantumCircuit:
        """The decoder without post-selection, on the n system wires and their n partners."""
        return self._deterministic[0].copy()

    @property
    def output_qubits(self) -> list[int]:
        """The wire of ``deterministic_circuit`` on which each message qubit comes out."""
        return list(self._deterministic[1])

    def aim(self, message: Qubits | None = None, readout: Qubits | None = None) -> "Decoder":
        """The decoder of another message, or for another readout, with no new shot.

        Args:
            message: Any input qubits. By default, this decoder's.
            readout: Any outputs that learning observed. By default, this decoder's.

        Example:
            >>> import qiskit_cc as cc
            >>> scrambler = cc.random_doped_clifford(8, 2, seed=2)
            >>> other = cc.learn_decoder(scrambler, [0], "4-7", seed=1).aim(message=[3])
            >>> cc.run_recovery(scrambler, other, seed=1).fidelity
            1.0
        """
        return make_decoder(
            self._evidence.learned,
            self._evidence.origin,
            self.message if message is None else message,
            self.readout if readout is None else readout,
            self.clifford,
            self._compiler,
        )

    def save(self, path: PathLike) -> None:
        """Write versioned JSON, atomically. The backend is named there, but not stored."""
        storage.save(path, self._evidence, self.clifford)

    @classmethod
    def load(cls, path: PathLike) -> "Decoder":
        """Read a saved decoder, and check that it is whole and consistent."""
        return cls(*storage.load(path))

    @cached_property
    def _deterministic(self) -> tuple[QuantumCircuit, list[int]]:
        """The circuit and its output wires."""
        known, message = self._evidence.operators, self.message
        circuit, outputs = deterministic_decoder(known, message, self.readout)
        if self._evidence.choice.deterministic and known.rank_on(message) < 2 * len(message):
            circuit = with_best_signs(
                circuit, outputs, message, known, Table(self._evidence.findings)
            )
        return circuit, outputs

    def __repr__(self) -> str:
        verdict = ", doubtful" if self.doubts else ""
        return (
            f"<Decoder of {self.num_qubits} qubits, {len(self._evidence.group)} generators, "
            f"fidelity {self.fidelity:.3g}{verdict}>"
        )

    def __str__(self) -> str:
        return describe(self._evidence)


def evidence_of(decoder: Decoder) -> Evidence:
    """The findings, the group and the choice behind a decoder, in the package's own types."""
    return decoder._evidence


def compiler_of(decoder: Decoder) -> Compiler | None:
    """What compiles for the backend that the decoder was learned on, if there was one."""
    return decoder._compiler


def clifford_gates(decoder: Decoder) -> QuantumCircuit:
    """V in standard gates, not compiled. Idle qubits are left out of its slow synthesis."""
    wires = decoder._evidence.findings.wire_map
    narrow = wires.narrow_clifford(decoder.clifford).to_circuit()
    return wires.widen_circuit(narrow)


def make_decoder(
    findings: Findings,
    origin: Origin,
    message: Qubits,
    readout: Qubits,
    completion: np.random.Generator | Clifford,
    compiler: Compiler | None,
) -> Decoder:
    """The best Clifford decoder that the findings allow for a message. Each doubt is warned of.

    Args:
        findings: What the bits show, with the user's numbers.
        origin: How they were learned.
        message: As the caller gave it.
        readout: Likewise.
        completion: The randomness for V, or a Clifford to keep if it still serves.
        compiler: For ``Decoder.circuit``, and as the default of ``recovery_circuit``.
    """
    evidence = Evidence.chosen(findings, origin, message, readout)
    warn_of_doubts(evidence.doubts)
    return Decoder(evidence, _clifford(evidence, completion), compiler)


def _clifford(evidence: Evidence, completion: np.random.Generator | Clifford) -> Clifford:
    """A V that maps G and the pairs that were chosen for it."""
    if isinstance(completion, Clifford):
        if _fits(completion, evidence):
            return completion
        completion = np.random.default_rng(0)
    return evidence.findings.completion(evidence.choice.clifford, completion)


def _fits(clifford: Clifford, evidence: Evidence) -> bool:
    mapped = evidence.findings.extended_by(evidence.choice.clifford)
    return clifford.num_qubits == mapped.num_qubits and mapped.agrees_with(to_tableau(clifford))
