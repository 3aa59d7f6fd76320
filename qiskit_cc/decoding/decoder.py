"""The result of learning: the decoders of one message, and the evidence for them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli, PauliList

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.convert import to_clifford, to_label, to_pauli_list, to_tableau
from qiskit_cc.algebra.diagonalizer import diagonalize
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import restrict
from qiskit_cc.arguments.qubits import Qubits, format_qubits, qubit_set
from qiskit_cc.decoding import advice, storage
from qiskit_cc.decoding.storage import Origin
from qiskit_cc.decoding.synthesis.all_to_all import deterministic_decoder
from qiskit_cc.decoding.synthesis.output_signs import with_best_signs
from qiskit_cc.decoding.text import describe
from qiskit_cc.errors import InputError, warn, warn_of_doubts
from qiskit_cc.files.text import PathLike
from qiskit_cc.inputs.wires import on_wires
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.idle import complete
from qiskit_cc.learning.selection import Choice, Table, choose
from qiskit_cc.results import Usage, clifford_part

Compile = Callable[[QuantumCircuit, int], QuantumCircuit]
"""Transpiles a circuit at an optimization level."""


class Pair(NamedTuple):
    """A Pauli on the readout, and the signed Pauli that it mostly was before the scrambler.

    Attributes:
        value: The transfer-matrix entry tr(image U† pauli U) / 2^n: 1 for a preserved pair.
        stderr: Its standard error: 0 for a preserved pair.
    """

    pauli: Pauli
    image: Pauli
    value: float
    stderr: float


@dataclass(frozen=True, repr=False, kw_only=True)
class Decoder:
    """A Clifford decoder, from ``learn_decoder``, ``Experiment.decoder`` or ``Decoder.load``.

    Attributes:
        message: The input qubits to recover, A.
        readout: The output qubits that can be reached, D.
        clifford: V, with V†PV = U†PU for every P in the preserved group G. Where G does not
            carry the whole message, V also follows the largest entries outside it.

    Example:
        >>> import qiskit_cc as cc
        >>> decoder = cc.learn_decoder(cc.random_doped_clifford(8, 4, seed=2), [0], "4-7", seed=1)
        >>> decoder.fidelity, decoder.output_qubits[0] in range(16), len(decoder.pairs)
        (1.0, True, 2)
    """

    message: tuple[int, ...]
    readout: tuple[int, ...]
    clifford: Clifford
    _findings: Findings
    _choice: Choice
    _origin: Origin
    _compile: Compile | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        # ``dataclasses.replace`` can change the message, and the figures have to follow it.
        if self._choice.message != tuple(self.message):
            choice = choose(self._findings, self.message, len(self.readout))
            object.__setattr__(self, "_choice", choice)
            object.__setattr__(self, "clifford", _clifford(self._findings, choice, self.clifford))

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
        """The rank r of the images on the message. Exact recovery needs 2|A|."""
        return self._group.rank_on(self.message)

    @property
    def fidelity(self) -> float:
        """The fidelity of ``deterministic_circuit``.

        Where it rests on G alone it is the certificate 2^(r - 2|A|), which leaves noise out.
        Otherwise it was measured, on shots that did not choose the decoder, and includes the
        noise of one run of the scrambler. ``run_recovery`` measures the whole protocol.
        """
        return self._choice.fidelity

    @property
    def fidelity_stderr(self) -> float:
        """The standard error of ``fidelity``: 0 where G certifies it."""
        return self._choice.stderr

    @property
    def success_probability(self) -> float:
        """The share of runs that the Yoshida-Kitaev protocol keeps with ``clifford``."""
        return self._choice.success

    @cached_property
    def pairs(self) -> tuple[Pair, ...]:
        """What the deterministic decoder is built from: (pauli, image, value, stderr).

        If they carry the whole message, their images act on it as X and Z of each qubit in turn.
        """
        n, table = self.num_qubits, Table(self._findings)
        signed = pairs.from_group(self._operators)
        carried = [restrict(pair >> 2 * n, self.message) for pair, _ in signed]
        masks = [gf2.solve(carried, 1 << bit) for bit in range(2 * len(self.message))]
        chosen = [pairs.product(signed, mask, n) for mask in masks if mask]
        if len(chosen) < len(masks) or not all(table[member].value for member in chosen):
            chosen = [signed[index] for index in gf2.independent(carried)]
        shown = pairs.to_group(chosen, n)
        return tuple(
            Pair(Pauli(to_label(p)), Pauli(to_label(q)), table[member].value, table[member].stderr)
            for p, q, member in zip(shown.generators, shown.images, chosen, strict=True)
        )

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """Why the decoder may be worse than it states. Empty when there is no such reason."""
        return advice.doubts(self._findings, self._choice, self.readout, self.method)

    @property
    def caveats(self) -> tuple[str, ...]:
        """Why G may be incomplete. That leaves the decoder as good as it states."""
        return self._findings.caveats

    @property
    def advice(self) -> str | None:
        """Why the message is not recovered exactly and what to change, or else None."""
        return advice.advice(self._findings, self.message, self.readout)

    @property
    def method(self) -> str:
        """The method that ran."""
        return self._origin.method

    @property
    def usage(self) -> Usage:
        """What learning consumed."""
        return self._origin.usage

    @property
    def tolerance(self) -> float:
        """A Pauli with 1 - R² below this may have passed as preserved."""
        return self._origin.tolerance

    @property
    def failure_probability(self) -> float:
        """The allowed chance that G is wrong beyond the tolerance."""
        return self._origin.failure_probability

    @property
    def signals(self) -> tuple[float, ...] | None:
        """Under noise: each generator's two-copy signal, which would be 1 without."""
        return self._findings.signals and self._findings.signals.strengths

    @property
    def confidences(self) -> tuple[float, ...] | None:
        """Under noise: one minus a bound on the chance of a wrong image or sign, by generator."""
        return self._findings.signals and self._findings.signals.confidences

    @property
    def resolution(self) -> float | None:
        """Under noise: the tolerance that the shots really resolved."""
        return self._findings.signals and self._findings.signals.resolution

    @property
    def steps(self) -> int | None:
        """The paper's method: the candidates that were tested."""
        return self._findings.steps

    @cached_property
    def diagonalizer(self) -> Clifford:
        """The Clifford that moves every P in G onto the first qubits."""
        return to_clifford(diagonalize(self._group.generators, self.num_qubits)[0])

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """V as a circuit, transpiled if learning was. Its ``layout`` then tells the qubits."""
        if self._compile is None:
            return self._gates
        # Level 2 resynthesises blocks with arbitrary angles, which ``Clifford()`` cannot read.
        try:
            return self._compile(self._gates, 1)
        except InputError:
            if (wires := self._findings.wires) is None:
                raise
            narrow = self._compile(on_wires(self._gates, wires), 1)
        warn(
            f"the backend has no room for V's idle qubits, so its circuit holds only qubits "
            f"{format_qubits(wires)}, which the layout numbers from 0"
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
        """The decoder of another message, or for a part of the readout, with no new shot.

        Example:
            >>> import qiskit_cc as cc
            >>> scrambler = cc.random_doped_clifford(8, 2, seed=2)
            >>> other = cc.learn_decoder(scrambler, [0], "4-7", seed=1).aim(message=[3])
            >>> cc.run_recovery(scrambler, other, seed=1).fidelity
            1.0
        """
        message = self.message if message is None else message
        return make_decoder(
            self._findings,
            self.readout,
            self._origin,
            message,
            readout,
            self.clifford,
            self._compile,
        )

    def save(self, path: PathLike) -> None:
        """Write versioned JSON, atomically. The backend is not stored."""
        storage.save(path, vars(self))

    @classmethod
    def load(cls, path: PathLike) -> "Decoder":
        """Read a saved decoder, and check that it is whole and consistent."""
        return cls(**storage.load(path))

    @property
    def _group(self) -> PreservedGroup:
        return self._findings.group

    @property
    def _gates(self) -> QuantumCircuit:
        """V before transpiling. Idle qubits would slow its synthesis."""
        wires = list(self._findings.wires or range(self.num_qubits))
        narrow = clifford_part(self.clifford, wires, wires).to_circuit()
        return QuantumCircuit(self.num_qubits).compose(narrow, wires)

    @cached_property
    def _operators(self) -> PreservedGroup:
        """G, and the pairs that the deterministic decoder treats as if they were in it."""
        return self._findings.extended_by(self._choice.deterministic)

    @cached_property
    def _deterministic(self) -> tuple[QuantumCircuit, list[int]]:
        known, message = self._operators, self.message
        circuit, outputs = deterministic_decoder(known, message, self.readout)
        if self._choice.deterministic and known.rank_on(message) < 2 * len(message):
            circuit = with_best_signs(circuit, outputs, message, known, Table(self._findings))
        return circuit, outputs

    def __repr__(self) -> str:
        return (
            f"<Decoder of {self.num_qubits} qubits, {len(self._group)} generators, "
            f"fidelity {self.fidelity:.3g}{', doubtful' * bool(self.doubts)}>"
        )

    def __str__(self) -> str:
        return describe(self)


def make_decoder(
    findings: Findings,
    measured: tuple[int, ...],
    origin: Origin,
    message: Qubits,
    readout: Qubits | None,
    completion: np.random.Generator | Clifford,
    compile_: Compile | None,
) -> Decoder:
    """The best decoder that the findings allow for a message. Each doubt is warned of.

    Args:
        measured: The readout that the findings are about.
        readout: The part of it to use, or None for all.
        completion: The randomness for V, or a Clifford to keep if it still serves.
    """
    n = findings.group.num_qubits
    message = qubit_set("message", message, n)
    readout = measured if readout is None else qubit_set("readout", readout, n)
    if missing := [qubit for qubit in readout if qubit not in measured]:
        raise InputError(
            f"the data lack readout qubit {format_qubits(missing)}: only "
            f"{format_qubits(measured)} were measured; choose among those, or learn anew with "
            "the larger readout"
        )
    if len(readout) < len(measured):
        findings = findings.within(readout)
    choice = choose(findings, message, len(readout))
    decoder = Decoder(
        message=message,
        readout=readout,
        clifford=_clifford(findings, choice, completion),
        _findings=findings,
        _choice=choice,
        _origin=origin,
        _compile=compile_,
    )
    warn_of_doubts(decoder.doubts)
    return decoder


def _clifford(
    findings: Findings, choice: Choice, completion: np.random.Generator | Clifford
) -> Clifford:
    mapped = findings.extended_by(choice.clifford)
    if isinstance(completion, Clifford):
        if mapped.agrees_with(to_tableau(completion)):
            return completion
        completion = np.random.default_rng(0)
    return to_clifford(complete(mapped, findings.wires, completion))
