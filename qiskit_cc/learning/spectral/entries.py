"""The large entries outside G: their sizes from the Bell shots, and their signs from one copy."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.paulis import anticommute
from qiskit_cc.learning.findings import Entry
from qiskit_cc.learning.fourier.bell_samples import Shots
from qiskit_cc.learning.fourier.spectrum import Spectrum
from qiskit_cc.learning.one_copy import Reading

_READING_WORK = 1_500_000
"""Buckets read, times qubits times offsets."""
_MOST_BUCKETS = 400
_MULTIPLIED = 48
_MOST_KEPT = 1024
_SIGMAS = 4
_SIGN_MARGIN = 0.1


class Sizes:
    """The pairs that stand out in the Bell shots, one for each coset of G.

    Attributes:
        generators: Those of G.
    """

    def __init__(self, shots: Shots, spectra: Sequence[Spectrum], generators: list[int]) -> None:
        self.generators, self._shots = generators, shots
        self._group = gf2.Echelon(generators)
        self._strongest: dict[int, tuple[float, int]] = {}
        self._tried: set[int] = set()
        most = _READING_WORK // (shots.num_qubits * len(shots.offsets) * max(len(spectra), 1))
        for spectrum in spectra:
            self._read(spectrum, max(min(most, _MOST_BUCKETS), 12))
        # A product of large entries is large, and is known without reading its bucket.
        for left, right in combinations(self.largest()[:_MULTIPLIED], 2):
            if not anticommute(left, right):
                self.size(left ^ right)

    def largest(self) -> list[int]:
        """The pairs, from the largest entry down."""
        return [pair for _, pair in sorted(self._strongest.values(), reverse=True)]

    def size(self, pair: int) -> float:
        """The largest |R| seen in the pair's coset, or 0. The pair has to commute with G."""
        shots = self._shots
        if pair not in self._tried and self._stands_out(pair):
            self._tried.add(pair)
            # Other terms of its bucket are noise too, and show in the spread over the offsets.
            means = shots.by_input(pair).mean(axis=1)
            if means.mean() * math.sqrt(len(means)) > _SIGMAS * means.std():
                self._keep(pair)
        return self._strongest.get(self._group.reduce(pair), (0.0, 0))[0]

    def member(self, pair: int) -> int:
        """The member of the pair's coset that showed best."""
        return self._strongest.get(self._group.reduce(pair), (0.0, pair))[1]

    def split_estimate(self, pair: int, sign: int) -> Entry:
        """An entry from the Bell shots alone. Half of the offsets choose, and half report."""
        means = self._shots.by_input(pair).mean(axis=1)
        weight, value = (math.sqrt(max(half.mean(), 1e-4)) for half in (means[::2], means[1::2]))
        error = max(means.std() * math.sqrt(2 / len(means)), 2 / self._shots.total)
        return Entry(pair, sign * weight, sign * value, math.sqrt(value**2 + error) - value)

    def _read(self, spectrum: Spectrum, most: int) -> None:
        """Read the strongest buckets. One Pauli stands for each coset."""
        cosets, strength = spectrum.cosets(self.generators), spectrum.energy.max(axis=0)
        order = np.argsort(-strength, kind="stable")
        masks = order[np.unique(cosets[order], return_index=True)[1][1:]]
        energy = spectrum.energy[:, masks]
        count = min(most, int((energy > 0.7 * spectrum.threshold).sum()))
        for place in np.argsort(-energy, axis=None)[:count].tolist():
            bucket, column = divmod(place, len(masks))
            for pair, clear in spectrum.read(int(masks[column]), bucket, most=3):
                fits = not any(anticommute(pair, other) for other in self.generators)
                # Taking a bucket's first term out can leave the shadow of one that is not there.
                if clear and fits and self._stands_out(pair):
                    self._keep(pair)

    def _stands_out(self, pair: int) -> bool:
        return self._shots.signal(pair) * math.sqrt(self._shots.total) > _SIGMAS

    def _keep(self, pair: int) -> None:
        coset, found = self._group.reduce(pair), (math.sqrt(self._shots.signal(pair)), pair)
        if coset:
            self._strongest[coset] = max(found, self._strongest.get(coset, found))


def confirmed(size: float, reading: Reading) -> bool:
    """Whether one copy shows the entry that the Bell shots promised, clearly enough for a sign."""
    return abs(reading.value) > max(2.5 / math.sqrt(reading.shots), 0.4 * size)


def signed_entries(
    sizes: Sizes, group: Sequence[pairs.Signed], readings: dict[int, Reading], num_qubits: int
) -> list[Entry]:
    """The entries whose sign was measured, and those whose sign follows from these.

    For two commuting pairs and their product, signed alike, R₃ ≥ R₁ + R₂ - 1. So if the three
    sizes add up to more than 1, the product cannot have the opposite sign.
    """
    span, inside = pairs.SignedSpan(group, num_qubits), gf2.Echelon(sizes.generators)
    entries: list[Entry] = []
    known: dict[int, tuple[int, float]] = {}
    for pair, reading in readings.items():
        coset, sign = span.reduce((pair, reading.sign))
        size = sizes.size(pair)
        if coset and inside.reduce(pair) and coset not in known and confirmed(size, reading):
            known[coset] = sign, size
            entries.append(Entry(pair, reading.sign * size, reading.value, reading.stderr))

    waiting = {pair: span.reduce((pair, 1)) for pair in sizes.largest()[:_MOST_KEPT]}
    waiting = {p: c for p, c in waiting.items() if p not in readings and c[0] not in known}
    while waiting:
        count = len(waiting)
        for pair, (coset, relative) in list(waiting.items()):
            size = sizes.size(pair)
            if sign := _implied_sign(coset, size, known, num_qubits):
                known[coset] = sign, size
                entries.append(sizes.split_estimate(pair, sign * relative))
                del waiting[pair]
        if len(waiting) == count:
            break
    return entries


def _implied_sign(
    coset: int, size: float, known: dict[int, tuple[int, float]], num_qubits: int
) -> int:
    for left, (left_sign, left_size) in known.items():
        right_sign, right_size = known.get(left ^ coset, (0, -1.0))
        if size + left_size + right_size > 1 + _SIGN_MARGIN and not anticommute(left, coset):
            return pairs.multiply((left, left_sign), (left ^ coset, right_sign), num_qubits)[1]
    return 0


def with_checks(
    entries: Iterable[Entry], group: Sequence[pairs.Signed], checks: dict[int, Reading], n: int
) -> tuple[Entry, ...]:
    """Report the values that were measured after the choice. The weights stay as they are."""
    span = pairs.SignedSpan(group, n)
    by_coset = {span.reduce((entry.pair, 1))[0]: entry for entry in entries}
    for pair, reading in checks.items():
        coset, sign = span.reduce((pair, 1))
        entry = by_coset.get(coset, Entry(pair, 0.0, 0.0, 0.0))
        sign *= span.reduce((entry.pair, 1))[1]
        by_coset[coset] = entry._replace(value=sign * reading.value, stderr=reading.stderr)
    return tuple(entry for coset, entry in by_coset.items() if coset)
