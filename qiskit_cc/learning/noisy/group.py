"""What the rounds of Bell shots show of G under noise, read from their bits alone.

One analysis takes the inputs and the bits of some outputs, and gives a certified group. It is tried
on the readout, whose bits are the cleanest, and then on all observed outputs, where errors are the
easiest to tell from gates. See "Under noise" in ``docs/method.md``.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, compress
from operator import not_
from typing import NamedTuple

from qiskit_cc import observations
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import local_generators
from qiskit_cc.learning import one_copy
from qiskit_cc.learning.bell_samples import MASKED, BellSamples, Counts
from qiskit_cc.learning.findings import Findings, Signals
from qiskit_cc.learning.noisy import proposals, sign_code
from qiskit_cc.learning.noisy.certificate import Certificate, certify, choosing_offsets, least_entry
from qiskit_cc.learning.spectrum import WIDEST_WINDOW, windows
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History, Record

GROUP = "group"
"""The purpose of the jobs that look for G and its signs."""

DEEP_SETS = 2
"""The parameter sets of a round on one input: one for each mask."""

_CLEAR = 10
"""Standard errors by which the clean shots have to stand out, so that a peak a third as high does
by 3."""
_ABOVE_CHANCE = 4
"""Standard errors by which more shots have to pass a proposal than random bits would."""
_FEW_PAULIS = 8
"""Four outputs have so few outcomes that errors repeat. Their Paulis can all be tried instead."""
_MOSTLY = 0.8
"""If this share of some shots is clean, nine in ten of the even ones are, and any preserved parity
is steady on those."""
_RECOGNISED = 16
"""So many equal outcomes on the deep input measure the clean share to a quarter."""


class View(NamedTuple):
    """What the bits of some outputs show.

    Attributes:
        certificate: The group on those outputs.
        sees_all: No other preserved Pauli can hide there, but those that are pending.
        share: The share of the shots that is clean there, or 0 if too few were recognised.
        repeats: Some outcome came more often than by chance.
        proposed: How many pairs seemed preserved, before the test.
    """

    certificate: Certificate
    sees_all: bool
    share: float
    repeats: bool
    proposed: int


def analyse_view(
    task: Task, shots: "Shots", paulis: Sequence[int], start: Sequence[int] = ()
) -> View:
    """Propose pairs among the products of some Paulis, and certify them.

    Args:
        start: Pairs that are certified already. Only the shots that pass them are searched.
    """
    even, deep = shots
    choosing = replace(even.first_offsets(choosing_offsets(even)), dimension=0)
    if len(paulis) < 2 * task.num_qubits:  # An error elsewhere leaves these bits clean.
        choosing, deep = (replace(part, has_swap_test=False) for part in (choosing, deep))
    proposed, unread, clean, on_deep = proposals.propose(start, choosing, deep, paulis)
    by_chance = len(choosing) * 2.0 ** -len(proposed)
    if choosing.passes(proposed).sum() < by_chance + _ABOVE_CHANCE * math.sqrt(by_chance):
        proposed = list(start)
    certificate = certify(task, even, proposed)
    is_visible = is_open = False
    if len(paulis) <= _FEW_PAULIS and len(certificate.generators) < max(len(proposed), 1):
        strongest, faintest = proposals.by_signal(start, choosing, paulis)
        other = certify(task, even, strongest)
        is_open = not _holds(certificate.generators, other.pending)
        if len(other.generators) > len(certificate.generators):
            proposed, unread, certificate = strongest, [], other
            is_visible = even.has_swap_test and even.swap_signs.mean() > faintest
    if len(start) < len(found := certificate.generators) < len(proposed):
        # A wrong row may have cost a generator, which the cleaner shots now win back.
        kept = [*start, *found] if _holds(certificate.pending, start) else found
        proposed, unread = proposals.extend(kept, choosing, choosing.passes(kept), paulis)
        again = certify(task, even, proposed)
        certificate = max(again, certificate, key=lambda c: (len(c.generators), len(c.pending)))

    unrefuted = choosing.passes(certificate.pending if choosing.has_swap_test else proposed)
    certificate = certificate._replace(pending=certificate.pending + unread)

    # Nothing hides among shots that are mostly clean, or whose clean ones have been told apart.
    signs, left = choosing.swap_signs, choosing.passes(proposed)
    is_clean = bool(proposed) and signs[left].mean() > _MOSTLY
    is_sorted = 2 * clean.sum() > left.sum() and _stand_out(signs[clean])
    # With more clean shots of one input than the root of its outcomes, any split would have shown.
    net = deep.swap_signs.sum()
    is_ample = _stand_out(deep.swap_signs) and net > 2 ** (task.num_qubits + 1)
    is_ample &= 2 * signs.sum() * len(deep) > net * len(signs)  # The others were about as clean.
    # Both fail where errors are as tall as a split. A strong pair that is still open shows that.
    is_resolved = (is_sorted or (deep.has_swap_test and is_ample)) and not is_open
    sees_all = is_visible or is_clean or is_resolved
    sees_all |= certificate.saw_weak_rotation  # What such rotations dim is measured as entries.
    share = 0.0
    if is_clean or (choosing.has_swap_test and _stand_out(signs[left])):
        share = signs[unrefuted].sum() / len(choosing)
    elif on_deep >= _RECOGNISED:
        share = on_deep / len(deep)
    repeats = on_deep or _stand_out(signs[clean])
    return View(certificate, bool(sees_all), float(share), bool(repeats), len(proposed))


def _stand_out(signs: Counts) -> bool:
    """Whether the clean shots among some are far more than their shot noise."""
    return bool(signs.sum() > _CLEAR * math.sqrt(len(signs)))


class Shots(NamedTuple):
    """The shots of all rounds.

    Attributes:
        even: Those of the rounds that ran every input.
        deep: Those of the rounds that ran the first input alone. They serve only to propose.
    """

    even: BellSamples
    deep: BellSamples

    @classmethod
    def of(cls, task: Task, rounds: Sequence[Record]) -> "Shots":
        """Sort the rounds."""
        is_even = [len(record.shots) > DEEP_SETS for record in rounds]
        even = BellSamples.pooled(task, list(compress(rounds, is_even)))
        if all(is_even):
            return cls(even, even.first_offsets(0))
        return cls(even, BellSamples.pooled(task, list(compress(rounds, map(not_, is_even)))))


def rounds_of(history: History) -> list[Record]:
    """The jobs that look for G: the first of the masked Bell circuit, and those that repeat it."""
    records = history.named(MASKED)
    return [record for record in records if record.request.details == records[0].request.details]


def even_rounds(history: History) -> list[Record]:
    """Those of them that ran all inputs."""
    return [record for record in rounds_of(history) if len(record.shots) > DEEP_SETS]


class NoisyGroup:
    """The unsigned G on the observed outputs, and the evidence for it.

    Attributes:
        samples: The shots that are spread evenly over the inputs.
        views: Those that were analysed, the readout's first.
        generators: The strongest basis of G. Those on the readout come first.
        complete_on: Outputs on which G is known to be whole.
        share: The share of the shots that was seen to be clean on the readout, or 0.
        is_undecided: Some pair was proposed, and is neither certified nor refuted.
        is_sure: The swap test had a say in what was left out of G.
        is_windowed: G on the readout was seen only in windows.
    """

    def __init__(self, task: Task, rounds: Sequence[Record]) -> None:
        n, shots = task.num_qubits, Shots.of(task, rounds)
        on_readout, on_all = (local_generators(sorted(q)) for q in (task.readout, task.measured))
        self.samples, self.views = shots.even, [analyse_view(task, shots, on_readout)]
        found = self.views[0].certificate.generators
        if on_all != on_readout:
            view = analyse_view(task, shots, on_all, found)
            self.views.append(_with_pending(task, shots.even, view, self.views[0]))
            widest = self.views[1].certificate
            # More outputs may show a rotation that fewer did not. If not, both certificates hold.
            kept = found if _holds(widest.pending, found) else []
            found = pairs.CliffordPairs(n, widest.generators + kept).pairs

        # Few outputs take tall errors for gates. So they have the last word only where all outputs
        # have under one clean shot for each input.
        clean = self.samples.swap_signs[self.samples.passes(found)].sum()
        in_reach = found and self.samples.has_swap_test and clean > len(self.samples.inputs)
        judges = self.views[-1:] if in_reach else self.views
        self.share = next((view.share for view in judges[::-1] if view.share), 0.0)
        self.is_undecided = not all(_holds(found, view.certificate.pending) for view in judges)
        self.complete_on: tuple[int, ...] = ()
        if _is_whole(self.views[-1], found, task.measured, n):
            self.complete_on = task.measured
        elif any(_is_whole(view, found, task.readout, n) for view in judges if found):
            self.complete_on = task.readout

        self.is_sure = bool(in_reach) or (self.samples.has_swap_test and self.views[-1].sees_all)
        self.is_windowed = False
        is_large = len(found) >= len(task.readout)  # A smaller group does not clean the shots.
        if len(on_readout) > WIDEST_WINDOW and not (in_reach or (self.complete_on and is_large)):
            parts = [analyse_view(task, shots, each) for each in windows(on_readout, self.samples)]
            pieces = (view.certificate.generators for view in parts)
            wider = pairs.CliffordPairs(n, chain(found, *pieces)).pairs
            self.complete_on = self.complete_on if len(wider) == len(found) else ()
            self.views, found = self.views + parts, wider
            is_seen = all(_is_whole(view, found, task.readout, n) for view in parts)
            self.is_windowed = is_seen and len(found) >= len(task.readout)
        inside = pairs.within(found, task.readout, n)
        if len(inside) == len(on_readout):
            self.complete_on, self.is_windowed = self.complete_on or task.readout, False
        groups = (pairs.canonical(part, n) for part in (inside, found))
        bases = (sign_code.strong_bases(self.samples, group, 1)[0] for group in groups)
        self.generators = pairs.CliffordPairs(n, chain(*bases)).pairs

    @classmethod
    def of(cls, task: Task, history: History) -> "NoisyGroup":
        """The analysis of the rounds so far."""
        rounds = rounds_of(history)
        return history.remember("noisy group", (task, *rounds), lambda: cls(task, rounds))

    @property
    def repeats(self) -> bool:
        """Whether any bits were seen to be more than noise, or chaos."""
        return any(view.repeats or view.certificate.pending for view in self.views)

    def signs(self, task: Task, history: History) -> sign_code.Signs:
        """The part of the group to which the jobs on one copy have given signs."""
        generators = max(self.generators, history.accepted, key=len)

        def decode() -> sign_code.Signs:
            estimates = one_copy.pool(one_copy.means(task, history.named(*one_copy.NAMES)))
            return sign_code.decode(
                generators, estimates, task.num_qubits, task.failure_probability
            )

        return history.remember("noisy signs", (task, *history.records), decode)


def _with_pending(task: Task, samples: BellSamples, view: View, narrower: View) -> View:
    """The view, with the pairs that fewer outputs leave pending, unless all outputs refute them.

    Fewer outputs have more clean shots, so they can read an image that all outputs miss.
    """
    own, others = view.certificate.pending, narrower.certificate.pending
    if _holds(own, others):
        return view
    both = certify(task, samples, pairs.CliffordPairs(task.num_qubits, own + others).pairs).pending
    return view._replace(certificate=view.certificate._replace(pending=max(own, both, key=len)))


def _is_whole(view: View, found: Sequence[int], qubits: Sequence[int], num_qubits: int) -> bool:
    """Whether the found pairs hold all that a view shows to be preserved on some qubits."""
    pending = pairs.within(view.certificate.pending, qubits, num_qubits)
    return view.sees_all and _holds(found, pending)


def _holds(group: Sequence[int], members: Sequence[int]) -> bool:
    return not any(map(gf2.Echelon(group).reduce, members))


def findings(task: Task, history: History) -> Findings:
    """G with its signs, how well each generator showed, and why G may be incomplete."""
    n, noisy = task.num_qubits, NoisyGroup.of(task, history)
    signed, sign_risk = noisy.signs(task, history)
    generators = [pair for pair, _ in signed]
    certificates = [view.certificate for view in noisy.views]
    risk = sign_risk + sum(certificate.risk for certificate in certificates)
    signals = Signals(
        strengths=tuple(map(noisy.samples.signal, generators)),
        confidences=(max(1 - risk, 0.0),) * len(signed),
        resolution=max(certificate.resolution for certificate in certificates),
        least_entry=least_entry(task, noisy.samples, generators) if signed else 1.0,
    )
    complete_on = task.measured if task.noiseless else noisy.complete_on
    if len(signed) > len(noisy.generators):
        complete_on = task.measured
    elif len(signed) < len(noisy.generators):
        sizes = {len(pairs.within(g, task.readout, n)) for g in (generators, noisy.generators)}
        complete_on = task.readout if complete_on and len(sizes) == 1 else ()
    is_full, caveats = len(pairs.within(generators, task.readout, n)) == 2 * len(task.readout), []
    if noisy.is_windowed:
        caveats.append(observations.WINDOWS)
        complete_on = task.readout
    elif task.observed and complete_on and not (noisy.is_sure or task.noiseless or is_full):
        caveats.append(observations.NO_SWAP_TEST)
    if any(certificate.saw_weak_rotation for certificate in certificates) and not task.noiseless:
        caveats.append(observations.WEAK_ROTATION)
    return Findings(
        PreservedGroup(n, signed),
        task.measured,
        caveats=tuple(caveats),
        complete_on=complete_on,
        clean_share=noisy.share,
        signals=signals,
    )


def reads_backwards(task: Task, history: History) -> bool:
    """Whether the bits give all of G when each outcome is read from its other end, and not so.

    In the wrong order the masks do not cancel, which spoils all images but those of the Paulis that
    read the same from both ends.
    """
    forwards = NoisyGroup.of(task, history)
    if forwards.complete_on and _most_proposed(forwards) > len(task.measured):
        return False
    rounds = rounds_of(history)

    def analyse() -> NoisyGroup:
        return NoisyGroup(task, [replace(record, bits=record.bits[:, ::-1]) for record in rounds])

    backwards = history.remember("backwards", (task, *rounds), analyse)
    has_more = len(backwards.generators) > len(forwards.generators) + 1
    # Behind weak rotations, few of the pairs that are seen are certified.
    sees_more = _most_proposed(backwards) > max(_most_proposed(forwards), len(task.measured)) + 1
    return bool(backwards.complete_on) and (has_more or sees_more)


def _most_proposed(noisy: NoisyGroup) -> int:
    return max(view.proposed for view in noisy.views)
