"""What the bits of a run show about the scrambler. None of it depends on the message."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import support_mask


class Entry(NamedTuple):
    """A transfer-matrix entry outside the preserved group.

    Attributes:
        pair: P and Q, see ``algebra/pairs.py``.
        weight: The estimate of R by which decoders are chosen. 0 if it takes no part in that.
        value: The estimate from other shots, which is the one to report.
        stderr: The standard error of ``value``.
    """

    pair: int
    weight: float
    value: float
    stderr: float

    def moved(self, pair: int, sign: int) -> "Entry":
        """The same evidence, for another member of its coset."""
        return Entry(pair, self.weight * sign, self.value * sign, self.stderr)


class Signals(NamedTuple):
    """How each generator of G showed under noise.

    Attributes:
        strengths: Its two-copy signal, 1 without noise.
        confidences: One minus a bound on the chance that shot noise gave a wrong image or sign.
        floors: The least |R| that the shots leave possible.
        resolution: The tolerance that the shots resolved for all generators.
    """

    strengths: tuple[float, ...]
    confidences: tuple[float, ...]
    floors: tuple[float, ...]
    resolution: float | None


class Survey(NamedTuple):
    """What a search for large entries saw, their signs known or not.

    Attributes:
        reached: The input qubits that some Q acts on.
        hidden: The dimensions of the Paulis on the readout for which nothing was seen.
        noise_limit: Where noise limits the result, the weakest signal that the shots could
            have certified. Otherwise None.
        strongest: The strongest signal seen.
        accounted: The least share of a readout Pauli's weight, Σ R², that the search has seen.
    """

    reached: tuple[int, ...]
    hidden: int
    noise_limit: float | None
    strongest: float
    accounted: float = 0.0


@dataclass(frozen=True)
class Findings:
    """The preserved group, the large entries outside it, and how far to trust them.

    Attributes:
        doubts: Why a decoder built on this may be worse than it states.
        caveats: Why the group may be incomplete.
        survey: None if there was no search.
        cut_short: Why learning stopped before it wanted to.
        steps: The candidates that the paper's method tested.
        wires: Those that learning ran on, if others were idle.
        assumed_exact: The bits were taken to be free of noise, though that is not known.
        noisy: The run was taken to be noisy.
    """

    group: PreservedGroup
    entries: tuple[Entry, ...] = ()
    doubts: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    signals: Signals | None = None
    survey: Survey | None = field(default=None, compare=False)  # Version 1 files lack it.
    cut_short: str | None = None
    steps: int | None = None
    wires: tuple[int, ...] | None = None
    assumed_exact: bool = field(default=False, compare=False)
    noisy: bool = field(default=False, compare=False)

    def extended_by(self, extra: Sequence[pairs.Signed]) -> PreservedGroup:
        """G together with pairs that are only roughly preserved."""
        if not extra:
            return self.group
        return pairs.to_group([*pairs.from_group(self.group), *extra], self.group.num_qubits)

    def within(self, readout: Sequence[int]) -> "Findings":
        """What a part of the readout shows."""
        n, generators = self.group.num_qubits, pairs.from_group(self.group)
        outside = support_mask(set(range(n)) - set(readout))
        strays = [pair & outside for pair, _ in generators]
        entries = []
        for entry in self.entries:
            # An entry counts if some member of its coset keeps to this part.
            mask = gf2.solve(strays, entry.pair & outside)
            if mask is not None:
                factor = pairs.product(generators, mask, n)
                entries.append(entry.moved(*pairs.multiply((entry.pair, 1), factor, n)))
        masks = gf2.relations(strays)
        signals = self.signals and _of_products(self.signals, masks)
        group = self.group.subgroup(masks)
        survey = self.survey
        if survey is not None:
            seen = [pair for pair, _ in pairs.from_group(group)] + [e.pair for e in entries]
            unseen = 2 * len(readout) - len(gf2.Echelon(pairs.parts(p, n)[0] for p in seen))
            survey = survey._replace(hidden=min(survey.hidden, unseen))
        return replace(self, group=group, entries=tuple(entries), signals=signals, survey=survey)


def _of_products(signals: Signals, masks: Sequence[int]) -> Signals:
    """Each product of generators is credited with the weakest evidence among its factors."""
    strengths, confidences, floors = (
        tuple(min(column[index] for index in gf2.ones(mask)) for mask in masks)
        for column in signals[:3]
    )
    return Signals(strengths, confidences, floors, signals.resolution)
