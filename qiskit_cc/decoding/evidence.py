"""What a learned decoder rests on: the findings of a run, as one message and readout see them.

``Decoder`` shows these to users in Qiskit's types. Other packages get the packed forms through
``decoder.evidence_of``. ``docs/method.md`` explains how a decoder is chosen.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from qiskit.quantum_info import Pauli

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.convert import to_label
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import restrict
from qiskit_cc.arguments.qubits import Qubits, format_qubits, qubit_set
from qiskit_cc.decoding import advice, doubts
from qiskit_cc.errors import InputError
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.selection import Choice, Table, choose
from qiskit_cc.results import Usage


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


@dataclass(frozen=True)
class Origin:
    """How a decoder was learned.

    Attributes:
        provenance: The record to publish, as plain data: where and how the bits were taken. Two
            runs that found the same give equal decoders, whatever their job ids.
    """

    method: str
    usage: Usage
    tolerance: float
    failure_probability: float
    provenance: dict[str, Any] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Evidence:
    """The findings on one readout, and the pairs chosen from them for one message.

    Attributes:
        findings: The preserved group G and the large entries, all within ``readout``.
        readout: The output qubits that the findings are about.
        choice: What the decoders add to G, and the figures that follow.
        origin: How it was learned.
    """

    findings: Findings
    readout: tuple[int, ...]
    choice: Choice
    origin: Origin

    @classmethod
    def chosen(
        cls,
        findings: Findings,
        measured: tuple[int, ...],
        origin: Origin,
        message: Qubits,
        readout: Qubits | None,
    ) -> "Evidence":
        """Choose the best pairs for a caller's message.

        Args:
            measured: The readout that the findings are about.
            readout: The part of it to use, or None for all.

        Raises:
            InputError: The message or the readout is malformed, or was not measured.
        """
        n = findings.group.num_qubits
        message = qubit_set("message", message, n)
        readout = measured if readout is None else qubit_set("readout", readout, n)
        if missing := [qubit for qubit in readout if qubit not in measured]:
            raise InputError(
                f"the data lack readout qubit {format_qubits(missing)}: only "
                f"{format_qubits(measured)} were measured, or kept by an earlier aim(); choose "
                "among those, or learn anew with the larger readout"
            )
        if len(readout) < len(measured):
            findings = findings.within(readout)
        return cls(findings, readout, choose(findings, message, len(readout)), origin)

    @property
    def message(self) -> tuple[int, ...]:
        """The input qubits to recover."""
        return self.choice.message

    @property
    def group(self) -> PreservedGroup:
        """G: the pairs that are preserved exactly."""
        return self.findings.group

    @cached_property
    def operators(self) -> PreservedGroup:
        """G, and the approximate pairs that the deterministic decoder treats as if in it."""
        return self.findings.extended_by(self.choice.deterministic)

    @cached_property
    def rank(self) -> int:
        """The rank of G's images on the message."""
        return self.group.rank_on(self.message)

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """Why the decoder may be worse than it states."""
        return doubts.doubts(self.findings, self.choice, self.readout, self.origin.method)

    @property
    def advice(self) -> str | None:
        """Why the message is not recovered exactly and what to change, or else None."""
        return advice.advice(self.findings, self.message, self.readout)

    @cached_property
    def pairs(self) -> tuple[Pair, ...]:
        """The pairs that carry the message, with their measured entries.

        They are the X and the Z of each message qubit in turn, if all of those are carried and
        were measured. Otherwise they are independent generators as they were found.
        """
        n, table = self.group.num_qubits, Table(self.findings)
        signed = self.operators.pairs
        carried = [restrict(pairs.parts(pair, n)[1], self.message) for pair, _ in signed]
        masks = [gf2.solve(carried, 1 << bit) for bit in range(2 * len(self.message))]
        chosen = [pairs.product(signed, mask, n) for mask in masks if mask]
        if len(chosen) < len(masks) or not all(table[member].value for member in chosen):
            chosen = [signed[index] for index in gf2.independent(carried)]
        shown = PreservedGroup(n, chosen)
        return tuple(
            Pair(Pauli(to_label(p)), Pauli(to_label(q)), table[member].value, table[member].stderr)
            for p, q, member in zip(shown.generators, shown.images, chosen, strict=True)
        )
