"""Propose preserved pairs from noisy Bell shots. ``certificate.py`` decides which of them stand.

On one input, clean outcomes repeat while errors scatter the others, so the commonest outcome picks
out the clean shots. That takes 1/s shots, where a single parity takes 1/s². Among clean shots, G is
plain linear algebra. See "Proposing pairs" in ``docs/method.md``.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.learning.bell_samples import BellSamples, Counts, as_integers
from qiskit_cc.learning.noisy.certificate import background
from qiskit_cc.learning.spectrum import ImageReader, Spectrum, outside

_CHANCE = 0.01
"""The chance that evenly scattered outcomes pass for a repeat."""
_BARS = (0.3, 0.21, 0.15, 0.075)
"""The shares of the clean shots from which a difference is merged. That of a T gate has 1/3, or
less behind other T gates. A poor detector's may have 0.2, so the bar is lowered only as needed."""
_MOST_CHANGES, _LEAST_SIGNAL = 0.3, 0.6
"""An error of 18% makes two shots differ in a parity 0.3 of the time, and leaves its pair a signal
of 0.64. A T gate leaves 0.5."""
_FEW_CHANGES = 0.08
"""A T gate changes a parity 1/4 of the time. This is five standard errors less, on 50 inputs."""
_BASES = 30
"""Random bases of shots. One shows a parity that fails on a tenth of the shots with a chance of
0.2, in 30 dimensions. So all of them miss it one time in 800."""
_STRONGEST = 63
"""A bound on work: all Paulis of three qubits."""
_MOST_DIFFERENCES = 4000
"""A bound on work. So many measure a share to 0.01."""


class Proposal(NamedTuple):
    """Pairs that seem preserved.

    Attributes:
        unread: Paulis whose parity is plainly steady, but for which no image was found.
        clean: For each shot, whether it has its input's commonest outcome.
        clean_on_deep: The net count of such shots on the deep input.
    """

    generators: list[int]
    unread: list[int]
    clean: Bits
    clean_on_deep: int


def propose(
    start: Sequence[int], samples: BellSamples, deep: BellSamples, paulis: Sequence[int]
) -> Proposal:
    """Extend a group by products of some Paulis. Only the shots that pass it are searched.

    Args:
        deep: Many more shots of one input, in which the differences are the first to show.
    """
    rest, kept = outside(start, paulis, samples.num_qubits), samples.passes(start)
    passing, deep = samples.where(kept), deep.where(deep.passes(start))
    differences: list[int] = []
    tries = []
    for bar in _BARS:
        differences, on_deep = _merge_repeats(deep, rest, differences, bar)
        clean = kept.copy()
        differences, clean[kept] = _merge_repeats(passing, rest, differences, bar)
        net = int(deep.swap_signs[on_deep].sum())
        tries.append(Proposal(*extend(start, samples, clean, paulis), clean, net))
        is_linear = len(tries[-1].generators) >= len(start) + len(rest) - len(differences)
        if is_linear or not (differences or clean.any()):
            break
    return max(reversed(tries), key=lambda each: len(each.generators))


def by_signal(
    start: Sequence[int], samples: BellSamples, paulis: Sequence[int]
) -> tuple[list[int], float]:
    """Extend a group by the strongest pairs, and say which signal would have stood out.

    This serves a few outputs under heavy noise, where errors repeat as often as clean outcomes.
    """
    spectrum, found = Spectrum(samples, paulis), pairs.CliffordPairs(samples.num_qubits, start)
    strongest = np.argsort(-spectrum.energy[0])[: min(_STRONGEST, 2 ** len(paulis) - 1)]
    read = [spectrum.read(mask, 0)[0] for mask in strongest.tolist() if mask]
    for pair in sorted((pair for pair, is_clear in read if is_clear), key=samples.signal)[::-1]:
        found.add(pair)
    return found.pairs, math.sqrt(spectrum.threshold / samples.total)


def _merge_repeats(
    samples: BellSamples, paulis: Sequence[int], known: Sequence[int], bar: float
) -> tuple[list[int], Bits]:
    """Merge outcomes that differ in a common way, until the commonest ones stand alone.

    Non-Clifford gates split the clean outcomes, always by the same differences. Each one that is
    merged pools the shots further, which makes the next one easier to see.

    Args:
        paulis: The parities that make up an outcome.
        known: Differences to start from.

    Returns:
        The differences, and for each shot whether it has its input's commonest outcome.
    """
    outcomes, signs = as_integers(samples.parities(paulis)), samples.swap_signs
    merged, new = gf2.Echelon(), list(known)
    ends = np.cumsum(samples.counts)
    while True:
        for difference in map(merged.reduce, new):
            if merged.add(difference):
                outcomes = outcomes ^ (outcomes >> difference.bit_length() - 1 & 1) * difference
        width = len(paulis) - len(merged)
        if not width:
            return merged.basis(), np.ones(len(samples), dtype=bool)

        offsets, anchored, anchors = outcomes.copy(), np.zeros(len(samples), dtype=bool), 0
        for own in map(slice, ends - samples.counts, ends):
            repeated, times = _repeated(outcomes[own], signs[own], width)
            if len(repeated):
                offsets[own] ^= repeated[times.argmax()]
                anchored[own], anchors = True, anchors + 1
        clean = anchored & (offsets == 0)
        others = anchored & ~clean
        repeated, times = _repeated(offsets[others], signs[others], width)
        # Two shots of each commonest outcome were spent on finding it.
        level = background(offsets[anchored], width) * (not samples.has_swap_test)
        height = signs[clean].sum() - 2 * anchors - level
        new = repeated[
            times - level >= max(bar * height, (times.max(initial=0) - level) / 2)
        ].tolist()
        if not new:
            return merged.basis(), clean


def _repeated(outcomes: NDArray[Any], signs: Counts, width: int) -> tuple[NDArray[Any], Counts]:
    """The outcomes of so many bits that come too often for chance, with their net counts."""
    from scipy.special import bdtrc

    distinct, which = np.unique(outcomes, return_inverse=True)
    even, net = (np.bincount(which, weights, len(distinct)) for weights in (signs > 0, signs))
    (places,) = np.nonzero(net > 1)
    cells = 2.0 ** min(width, 100)
    places = places[cells * bdtrc(even[places] - 1, int(even.sum()), 1 / cells) < _CHANCE]
    return distinct[places], net[places].astype(np.int64)


def extend(
    group: Sequence[int], samples: BellSamples, clean: Bits, paulis: Sequence[int]
) -> tuple[list[int], list[int]]:
    """Add the pairs that hold on most of the clean shots, and then on those that pass the group.

    Args:
        paulis: Their products are tried.

    Returns:
        The larger group, and the ``unread`` Paulis of a proposal.
    """
    n = samples.num_qubits
    found, is_first = pairs.CliffordPairs(n, group), True
    while True:
        kept, size = samples.where(clean & ~samples.odd), len(found.pairs)
        changes = _steady(kept, outside(found.pairs, paulis, n))
        if changes:
            reader = ImageReader(kept, kept.counts)
            candidates = [reader.pair(pauli, kept.buckets(pauli)[:, 0])[0] for pauli in changes]
            signals = map(kept.signal, candidates)
            for signal, pair in sorted(zip(signals, candidates, strict=True), reverse=True):
                if signal > _LEAST_SIGNAL:
                    found.add(pair)
        if len(found.pairs) == size and not is_first:
            # As many even shots as odd ones have an error, and either of two may be such a one.
            by_errors = min(2 * samples.odd[clean].sum() / max(len(kept), 1), _FEW_CHANGES)
            return found.pairs, [p for p in changes if changes[p] < _FEW_CHANGES + by_errors]
        clean, is_first = samples.passes(found.pairs), False


def _steady(kept: BellSamples, paulis: Sequence[int]) -> dict[int, float]:
    """Independent products that seldom differ between two shots of one input, and how seldom.

    Take as many random differences as span them all. Gaussian elimination then gives the parity
    that holds on all of those but one. If only one of them had an error, that parity is steady.
    With no errors this is the Bell method's null space.
    """
    (later,) = np.nonzero(np.diff(kept.input_of) == 0)
    if not paulis or len(later) <= 2 * len(paulis):  # So few could be fitted by anything.
        return {}
    size, rng = len(paulis), np.random.default_rng(0)
    # Counts come sorted by outcome, so each input's shots are shuffled.
    values = kept.parities(paulis)[np.argsort(kept.input_of + rng.random(len(kept)))]
    differences = values[later] ^ values[later + 1]
    count, changes = min(len(differences), _MOST_DIFFERENCES), dict[int, float]()
    for _ in range(_BASES):
        columns = gf2.from_bits(differences[rng.permutation(len(differences))[:count]].T)
        for row in gf2.Echelon(gf2.tagged(columns)).basis():
            # The basis itself was fitted, and tells nothing.
            changes[gf2.low_bits(row, size)] = (row >> size).bit_count() / (count - size)
    masks = sorted(
        (mask for mask in changes if changes[mask] < _MOST_CHANGES), key=changes.__getitem__
    )
    chosen = (masks[index] for index in gf2.independent(masks, size))
    return {gf2.combine(paulis, mask): changes[mask] for mask in chosen}
