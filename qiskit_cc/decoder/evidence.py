"""What a learned decoder rests on: the findings of a run, as one message and readout see them.

``Decoder`` shows these to users in Qiskit's types. Other packages get the packed forms through
``decoder.evidence_of``. ``docs/method.md`` explains how a decoder is chosen.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import Pauli

from qiskit_cc import observations
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.convert import to_label
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import restrict
from qiskit_cc.arguments import Qubits, format_qubits, qubit_set
from qiskit_cc.decoder import advice
from qiskit_cc.errors import InputError
from qiskit_cc.learning.findings import Findings, error_of_sum, renumbered
from qiskit_cc.learning.selection import Choice, MessageView, choose
from qiskit_cc.learning.terms import Table, products
from qiskit_cc.results import Usage, standard_errors

GIVEN = "given"
"""In place of a method's name, for a decoder from a caller's own pairs."""

_GOOD_ENOUGH = 0.95
"""The default tolerance lets a preserved pair fall to this, so such a decoder needs no advice."""
_SHARE_ERROR = 0.15
"""The relative error within which a success probability has to be known, to be stated."""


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
    """What was learned, and the pairs chosen from it for one message and one readout.

    Attributes:
        learned: The findings on all observed outputs.
        readout: The outputs that the decoder acts on.
        choice: What the decoders add to G, and the figures that follow.
        origin: How it was learned.
    """

    learned: Findings
    readout: tuple[int, ...]
    choice: Choice
    origin: Origin

    @classmethod
    def chosen(
        cls, learned: Findings, origin: Origin, message: Qubits, readout: Qubits
    ) -> "Evidence":
        """Choose the best pairs for a caller's message and readout.

        Raises:
            InputError: One of those is malformed, or the readout was not observed.
        """
        n = learned.group.num_qubits
        message, readout = qubit_set("message", message, n), qubit_set("readout", readout, n)
        if missing := [qubit for qubit in readout if qubit not in learned.observed]:
            raise InputError(
                f"the data lack readout qubit {format_qubits(missing)}: only "
                f"{format_qubits(learned.observed)} were measured; choose among those, or learn "
                "anew with the larger readout"
            )
        return cls(learned, readout, choose(learned.within(readout), message, readout), origin)

    @cached_property
    def findings(self) -> Findings:
        """The preserved group G and the large entries, on the readout."""
        return self.learned.within(self.readout)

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

    @property
    def mapped_in_use(self) -> PreservedGroup:
        """G and the approximate pairs that V maps, on the wires in use."""
        wires, mapped = self.findings.wire_map, self.findings.extended_by(self.choice.clifford)
        return renumbered(mapped, wires.narrow_pair, wires.width)

    @cached_property
    def rank(self) -> int:
        """The rank of G's images on the message."""
        return self.group.rank_on(self.message)

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """Why the decoder may be worse than it states."""
        return advice.doubts(self.findings, self.choice, self.readout, self.origin.method)

    @property
    def caveats(self) -> tuple[str, ...]:
        """Why G may be larger than what was found."""
        if self.learned.caveats or self.learned.is_complete_on(self.readout):
            return self.learned.caveats
        return (observations.LOST_IN_NOISE,)

    @cached_property
    def fidelity_at_least(self) -> float:
        """A bound on the fidelity without noise. See "The lower bound" in ``docs/method.md``."""
        findings, chosen, size = self.findings, self.choice.deterministic, 2 * len(self.message)
        is_partial = self.rank + len(chosen) < size
        if self.doubts or (is_partial and self.choice.stderr):
            return 0.0
        least = math.sqrt(1 - self.origin.tolerance)
        if findings.signals is not None:
            least = findings.signals.least_entry
        # A product of two pairs loses at most what both do: 1 - R₃ ≤ (1 - R₁) + (1 - R₂).
        loss, table = (1 - least) * bool(len(self.group)), Table(findings)
        unseen = max(1 - sum(1 - table[signed].value for signed in chosen), -1)
        terms = [table[member] for member in products(chosen, self.group.num_qubits)[1:]]
        total = 1 - loss * (1 - 2.0**-self.rank)
        total += sum((term.value if term.stderr else unseen) - loss for term in terms)
        total -= standard_errors(self.origin.failure_probability) * error_of_sum(terms)
        return max(total * 2.0 ** (self.rank - size), 0.0)

    @cached_property
    def success_probability(self) -> float | None:
        """The share that post-selection keeps, if that is known. See ``docs/method.md``.

        It sums R(P, V†PV) over the readout's P whose V†PV avoids the message. Where V is random,
        those terms add up to a relative error with a mean square of 4^-(unobserved wires).
        """
        findings, mapped = self.findings, self.choice.clifford
        unobserved = findings.wire_map.width - len(self.learned.observed)
        is_fixed = len(self.group) + len(mapped) == 2 * len(self.readout)
        by_chance = 4.0**-unobserved / _SHARE_ERROR**2  # Chebyshev's bound.
        if self.doubts or not (is_fixed or by_chance < self.origin.failure_probability):
            return None
        view = MessageView([p for p, _ in self.group.pairs], self.message, self.group.num_qubits)
        silent, count = view.silent(mapped)
        if not silent:
            return self.choice.success
        if findings.noisy:  # Noise lowers every term, by a factor that is not known.
            return None
        terms = list(map(Table(findings).__getitem__, silent))
        values, errors = np.array([(term.value, term.stderr) for term in terms]).T
        # Of very many terms, only a sample was measured.
        variance = np.mean(errors**2) + values.var() * (count > len(terms))
        error = 3 * count * math.sqrt(variance / len(terms))
        is_known = errors.all() and error < _SHARE_ERROR * (1 + count * values.mean())
        return self.choice.success if is_known else None

    @property
    def advice(self) -> str | None:
        """Why the message is not recovered and what to change, or else None."""
        if self.choice.fidelity >= _GOOD_ENOUGH:
            return None
        if self.origin.method == GIVEN:
            return observations.MORE_PAIRS.format(self.rank, 2 * len(self.message))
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
