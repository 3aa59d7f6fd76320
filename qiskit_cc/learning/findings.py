"""What the bits of a run show about the scrambler. None of it depends on the message.

Every method ends in ``Findings``, and a decoder is made from them alone. See ``docs/method.md``.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import support_mask
from qiskit_cc.scrambler.wires import WireMap


class Entry(NamedTuple):
    """A transfer-matrix entry R(P,Q) outside the preserved group.

    Attributes:
        pair: P and Q, packed as in ``algebra/pairs.py``.
        weight: The estimate of R by which decoders are chosen. 0 if it takes no part in that.
        value: The estimate from other shots, which is the one to report.
        stderr: The standard error of ``value``.
        is_shared: The value rests on the Bell shots, so its error goes with that of others.
    """

    pair: int
    weight: float
    value: float
    stderr: float
    is_shared: bool = False

    def moved(self, pair: int, sign: int) -> "Entry":
        """The same evidence for another member of its coset, whose entry is ``sign`` times it."""
        return Entry(pair, self.weight * sign, self.value * sign, self.stderr, self.is_shared)


def error_of_sum(entries: Sequence[Entry]) -> float:
    """The standard error of their values' sum. Those that share shots may all err alike."""
    shared = sum(entry.stderr for entry in entries if entry.is_shared)
    return math.hypot(shared, *(entry.stderr for entry in entries if not entry.is_shared))


class Signals(NamedTuple):
    """How each generator of G showed under noise.

    Attributes:
        strengths: Its signal, which is 1 without noise.
        confidences: One minus a bound on the chance that shot noise gave a wrong image or sign.
        resolution: The greatest 1 - R² that a single rotation may leave to a member of G.
        least_entry: The least |R| that all rotations together may leave to one.
    """

    strengths: tuple[float, ...]
    confidences: tuple[float, ...]
    resolution: float | None
    least_entry: float

    def of_products(self, masks: Sequence[int]) -> "Signals":
        """Credit each product of generators with the weakest evidence among its factors."""

        def weakest(values: Sequence[float]) -> tuple[float, ...]:
            return tuple(min(values[index] for index in gf2.ones(mask)) for mask in masks)

        return self._replace(
            strengths=weakest(self.strengths), confidences=weakest(self.confidences)
        )


class Survey(NamedTuple):
    """How much the search for entries has seen, their signs known or not.

    Attributes:
        readout: The outputs that were searched.
        reached: The input qubits that some Q acts on.
        hidden: The dimensions of the Paulis there for which no pair was seen.
        accounted: The least share of such a Pauli's weight, Σ R², that the search has seen.
    """

    readout: tuple[int, ...]
    reached: tuple[int, ...]
    hidden: int
    accounted: float


@dataclass(frozen=True)
class Findings:
    """The preserved group, the large entries outside it, and how far to trust them.

    Attributes:
        group: G, or a subgroup of it.
        observed: The outputs that it is about.
        entries: One for each coset of G that stood out.
        doubts: Why a decoder built on this may be worse than it states.
        caveats: Why the group may be incomplete.
        complete_on: Under noise, the outputs on which no preserved Pauli can hide. Otherwise None.
        clean_share: Under noise, the share of the shots that was seen to be clean.
        signals: None if the method takes the run to be exact.
        survey: None if nothing outside G was looked at.
        cut_short: Why learning stopped before it wanted to.
        steps: The candidates that the paper's method tested.
        wires: Those that learning ran on, if others were idle.
        assumed_exact: The bits were taken to be free of noise, though that is not known.
        noisy: The run was taken to be noisy.
    """

    group: PreservedGroup
    observed: tuple[int, ...]
    entries: tuple[Entry, ...] = ()
    doubts: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    complete_on: tuple[int, ...] | None = field(default=None, compare=False)
    clean_share: float = field(default=0.0, compare=False)
    signals: Signals | None = field(default=None, compare=False)  # Their bounds vary by release.
    survey: Survey | None = field(default=None, compare=False)  # Version 1 files lack it.
    cut_short: str | None = None
    steps: int | None = None
    wires: tuple[int, ...] | None = None
    assumed_exact: bool = field(default=False, compare=False)
    noisy: bool = field(default=False, compare=False)

    @property
    def wire_map(self) -> WireMap:
        """The renumbering onto the wires that learning ran on."""
        return WireMap.of(self.wires, self.group.num_qubits)

    def extended_by(self, extra: Sequence[pairs.Signed]) -> PreservedGroup:
        """G together with pairs that are only roughly preserved."""
        if not extra:
            return self.group
        return PreservedGroup(self.group.num_qubits, (*self.group.pairs, *extra))

    def narrowed(self, wires: WireMap) -> "Findings":
        """The same on the wires in use, numbered from 0."""
        moved = self._moved(wires.narrow_pair, wires.narrow_qubits, wires.width)
        return replace(moved, wires=None)

    def widened(self, wires: WireMap) -> "Findings":
        """The same on the user's qubits."""
        moved = self._moved(wires.widen_pair, wires.widen_qubits, wires.num_qubits)
        return replace(moved, wires=wires.stored)

    def within(self, readout: Sequence[int]) -> "Findings":
        """What some of the observed outputs show."""
        n, survey = self.group.num_qubits, self.survey
        if survey is not None and not set(survey.readout).issuperset(readout):
            survey = None
        if len(readout) == len(self.observed):
            return replace(self, survey=survey)
        outside = support_mask(set(range(n)) - set(readout))
        strays = [pauli & outside for pauli in self.group.packed_generators]
        entries = []
        for entry in self.entries:
            # An entry counts if some member of its coset keeps to this part.
            mask = gf2.solve(strays, entry.pair & outside)
            if mask is not None:
                member = pairs.multiply((entry.pair, 1), self.group.member(mask), n)
                entries.append(entry.moved(*member))
        masks = gf2.relations(strays)
        group = self.group.subgroup(masks)
        if survey is not None:
            seen = group.packed_generators + [pairs.parts(entry.pair, n)[0] for entry in entries]
            unseen = 2 * len(readout) - len(gf2.Echelon(seen))
            survey = survey._replace(hidden=min(survey.hidden, unseen))
        signals = self.signals and self.signals.of_products(masks)
        return replace(
            self,
            group=group,
            observed=tuple(readout),
            entries=tuple(entries),
            signals=signals,
            survey=survey,
        )

    def is_complete_on(self, readout: Sequence[int]) -> bool:
        """Whether the shots were enough to find all of G on these outputs."""
        return self.complete_on is None or set(self.complete_on).issuperset(readout)

    def _moved(
        self,
        move_pair: Callable[[int], int],
        move_qubits: Callable[[Sequence[int]], tuple[int, ...]],
        num_qubits: int,
    ) -> "Findings":
        survey = self.survey
        return replace(
            self,
            group=renumbered(self.group, move_pair, num_qubits),
            entries=tuple(entry._replace(pair=move_pair(entry.pair)) for entry in self.entries),
            observed=move_qubits(self.observed),
            complete_on=self.complete_on and move_qubits(self.complete_on),
            survey=survey
            and survey._replace(
                readout=move_qubits(survey.readout), reached=move_qubits(survey.reached)
            ),
        )


def renumbered(
    group: PreservedGroup, move_pair: Callable[[int], int], num_qubits: int
) -> PreservedGroup:
    """The group on other wires, so many in all."""
    if num_qubits == group.num_qubits:
        return group
    return PreservedGroup(num_qubits, tuple((move_pair(pair), sign) for pair, sign in group.pairs))
