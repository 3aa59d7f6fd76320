"""The large entries outside G: their sizes from the Bell shots, and their signs from one copy.

See "Finding the entries" in ``docs/method.md``.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import anticommute, local_generators
from qiskit_cc.learning import bell, one_copy
from qiskit_cc.learning.bell_samples import BellSamples
from qiskit_cc.learning.findings import Entry
from qiskit_cc.learning.noisy.group import NoisyGroup, even_rounds
from qiskit_cc.learning.one_copy import Estimate
from qiskit_cc.learning.selection import MessageView
from qiskit_cc.learning.spectrum import Spectrum, outside, windows
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History, Record

SIGNS, CHECK = "signs", "check"
"""The purposes of a job on one copy: to choose a decoder, and to measure the chosen one."""

_READING_WORK = 1_500_000
"""A bound on buckets read, times qubits times offsets: about a second."""
_LEAST_BUCKETS, _MOST_BUCKETS = 12, 400
"""In each window: enough for the terms of a few decoders, and more than V can use."""
_NEARLY = 0.7
"""A bucket is read from this share of the threshold, about two standard errors below it."""
_TERMS_PER_BUCKET = 3
"""Taking a term out leaves the error of its fit behind, which drowns a fourth."""
_MULTIPLIED = 48
"""A bound on the entries whose products are tried, which are then about a thousand."""
_MOST_KEPT = 1024
"""A bound on the entries whose sign is inferred, and so on a decoder's file."""
_SIZE_ERRORS = 4
"""Standard errors that none of those thousand products reaches by chance, in 29 runs of 30."""
_SIGN_ERRORS = 2.5
"""Standard errors of a measured sign, which is then wrong less than one time in 150."""
_LEAST_SHOWN = 0.4
"""One copy has to show this share of an entry's size. A false pair shows 0, and a true one 1."""
_SIGN_MARGIN = 0.1
"""Covers the errors of three sizes, each about 0.03 near the threshold."""


class LargeEntries:
    """The pairs that stand out in the Bell shots, one for each coset of G, with their |R|.

    Attributes:
        generators: Those of G.
        dimming: The share of all shots that these are. Noise leaves one copy more than that of R.
    """

    def __init__(
        self,
        samples: BellSamples,
        spectra: Sequence[Spectrum],
        generators: list[int],
        dimming: float,
    ) -> None:
        self.generators, self.dimming, self._samples = generators, dimming, samples
        self._group = gf2.Echelon(generators)
        self._strongest: dict[int, tuple[float, int]] = {}
        self._tried: set[int] = set()
        most = _READING_WORK // (samples.num_qubits * len(samples.offsets) * max(len(spectra), 1))
        for spectrum in spectra:
            self._read(spectrum, max(min(most, _MOST_BUCKETS), _LEAST_BUCKETS))
        # A product of large entries is large, and is known without reading its bucket.
        for left, right in combinations(self.largest()[:_MULTIPLIED], 2):
            if not anticommute(left, right):
                self.size(left ^ right)

    def largest(self) -> list[int]:
        """The pairs, from the largest entry down."""
        return [pair for _, pair in sorted(self._strongest.values(), reverse=True)]

    def size(self, pair: int) -> float:
        """The largest |R| seen in the pair's coset, or 0. The pair has to commute with G.

        If the pair itself stands out, it is one of the large entries from here on.
        """
        if pair not in self._tried and self._stands_out(pair):
            self._tried.add(pair)
            # Other terms of its bucket are noise too, and show in the spread over the offsets.
            means = self._samples.signal_by_input(pair).mean(axis=1)
            if means.mean() * math.sqrt(len(means)) > _SIZE_ERRORS * means.std():
                self._keep(pair)
        return self._strongest.get(self._group.reduce(pair), (0.0, 0))[0]

    def member(self, pair: int) -> int:
        """The member of the pair's coset that showed best."""
        return self._strongest.get(self._group.reduce(pair), (0.0, pair))[1]

    def split_estimate(self, pair: int, sign: int) -> Entry:
        """An entry from the Bell shots alone. Half of the offsets choose, and half report."""
        means = self._samples.signal_by_input(pair).mean(axis=1)
        # A half that comes out negative counts as 0.01, since a weight of 0 means none was seen.
        weight, value = (math.sqrt(max(half.mean(), 0.01**2)) for half in (means[::2], means[1::2]))
        error = max(means.std() * math.sqrt(2 / len(means)), 2 / self._samples.total)
        stderr = math.sqrt(value**2 + error) - value
        return Entry(pair, sign * weight, sign * value, stderr, is_shared=True)

    def _read(self, spectrum: Spectrum, most: int) -> None:
        """Read the strongest buckets. One Pauli stands for each coset."""
        cosets, strength = spectrum.cosets(self.generators), spectrum.energy.max(axis=0)
        order = np.argsort(-strength, kind="stable")
        masks = order[np.unique(cosets[order], return_index=True)[1][1:]]
        energy = spectrum.energy[:, masks]
        count = min(most, int((energy > _NEARLY * spectrum.threshold).sum()))
        for place in np.argsort(-energy, axis=None)[:count].tolist():
            bucket, column = divmod(place, len(masks))
            for pair, clear in spectrum.read(int(masks[column]), bucket, _TERMS_PER_BUCKET):
                fits = not any(anticommute(pair, other) for other in self.generators)
                # Taking a bucket's first term out can leave the shadow of one that is not there.
                if clear and fits and self._stands_out(pair):
                    self._keep(pair)

    def _stands_out(self, pair: int) -> bool:
        return self._samples.signal(pair) * math.sqrt(self._samples.total) > _SIZE_ERRORS

    def _keep(self, pair: int) -> None:
        coset, found = self._group.reduce(pair), (math.sqrt(self._samples.signal(pair)), pair)
        if coset:
            self._strongest[coset] = max(found, self._strongest.get(coset, found))


def signed_entries(
    large: LargeEntries, group: PreservedGroup, estimates: dict[int, Estimate], *, noiseless: bool
) -> list[Entry]:
    """The entries whose sign was measured, and those whose sign follows from these.

    For two commuting pairs and their product, signed alike, R₃ ≥ R₁ + R₂ - 1. So if the three
    sizes add up to more than 1, the product cannot have the opposite sign.
    """
    span, inside = pairs.SignedSpan(group.pairs, group.num_qubits), gf2.Echelon(large.generators)
    entries: list[Entry] = []
    known: dict[int, tuple[int, float]] = {}  # By coset, the sign and the size.
    for pair, estimate in estimates.items():
        coset, sign = span.reduce((pair, estimate.sign))
        size = large.size(pair)
        is_new = coset and inside.reduce(pair) and coset not in known
        is_clear = abs(estimate.standard_errors) > _SIGN_ERRORS
        if is_new and is_clear and abs(estimate.value) > _LEAST_SHOWN * large.dimming * size:
            known[coset] = sign, size
            error = estimate.stderr
            if noiseless:  # The Bell shots then measure the same |R|, and often far better.
                bell = large.split_estimate(pair, estimate.sign)
                error = min(error, abs(estimate.value - bell.value) + bell.stderr)
            entries.append(Entry(pair, estimate.sign * size, estimate.value, error))

    cosets = {pair: span.reduce((pair, 1)) for pair in large.largest()[:_MOST_KEPT]}
    waiting = [pair for pair in cosets if pair not in estimates and cosets[pair][0] not in known]
    while True:
        unsigned = []
        for pair in waiting:
            (coset, relative), size = cosets[pair], large.size(pair)
            if sign := _implied_sign(coset, size, known, group.num_qubits):
                known[coset] = sign, size
                entries.append(large.split_estimate(pair, sign * relative))
            else:
                unsigned.append(pair)
        if len(unsigned) == len(waiting):
            return entries
        waiting = unsigned


def are_contradicted(large: LargeEntries, estimates: dict[int, Estimate], noiseless: bool) -> bool:
    """Whether one copy shows less than half of the entries that it had the shots to show."""
    # Under noise, all that is sure is that one copy is no dimmer than two.
    power = 1 if noiseless else 2
    sizes = {pair: large.dimming * large.size(pair) ** power for pair in estimates}
    shown = [
        abs(estimate.value) > _LEAST_SHOWN * sizes[pair]
        for pair, estimate in estimates.items()
        if (1 - _LEAST_SHOWN) * sizes[pair] * math.sqrt(estimate.shots) > _SIGN_ERRORS
    ]
    return shown.count(False) > max(shown.count(True), 1)


def _implied_sign(
    coset: int, size: float, known: dict[int, tuple[int, float]], num_qubits: int
) -> int:
    """The sign that two known factors force on a coset, or 0."""
    for left, (left_sign, left_size) in known.items():
        right_sign, right_size = known.get(left ^ coset, (0, -1.0))
        if size + left_size + right_size > 1 + _SIGN_MARGIN and not anticommute(left, coset):
            return pairs.multiply((left, left_sign), (left ^ coset, right_sign), num_qubits)[1]
    return 0


def remeasured(
    entries: Iterable[Entry], group: PreservedGroup, estimates: dict[int, Estimate]
) -> tuple[Entry, ...]:
    """Report the values that were measured after the choice. The weights stay as they are."""
    span = pairs.SignedSpan(group.pairs, group.num_qubits)
    by_coset = {span.reduce((entry.pair, 1))[0]: entry for entry in entries}
    for pair, estimate in estimates.items():
        coset, sign = span.reduce((pair, 1))
        entry = by_coset.get(coset, Entry(pair, 0.0, 0.0, 0.0))
        sign *= span.reduce((entry.pair, 1))[1]
        by_coset[coset] = Entry(entry.pair, entry.weight, sign * estimate.value, estimate.stderr)
    return tuple(entry for coset, entry in by_coset.items() if coset)


# What stands out in the Bell shots beside G. See "Finding the entries" in ``docs/method.md``.


def search_records(history: History) -> list[Record]:
    """The jobs of the search for entries. All have the same inputs."""
    return [record for record in history.records if "subspace" in record.request.details]


def generators_of(task: Task, history: History) -> list[int]:
    """The pairs of G that the first stage has found, on all observed outputs."""
    if task.noiseless:
        return bell.unsigned_generators(task, history)[0]
    return [pair for pair, _ in NoisyGroup.of(task, history).signs(task, history).generators]


def looks_for_entries(task: Task, history: History, *, is_starved: bool = False) -> bool:
    """Whether the run goes on past G, because that falls short and entries may help.

    Args:
        is_starved: Too few shots are clean for G. Only an entry on the message is then worth more.
    """
    if task.message is None:
        return False
    if search_records(history) or one_copy.with_purpose(history, SIGNS):
        return True
    generators = pairs.within(generators_of(task, history), task.readout, task.num_qubits)
    if len(generators) == 2 * len(task.readout):
        return False
    if task.noiseless:
        return task.method == "spectral" or _falls_short(task, generators)
    # Where G lacks only its signs, the signs of entries would be lost too.
    noisy = NoisyGroup.of(task, history)
    unsigned = pairs.within(noisy.generators, task.readout, task.num_qubits)
    if not _falls_short(task, unsigned):
        return False
    so_far = EntryAnalysis.of(task, history)
    if is_starved:
        view = MessageView([], task.message, task.num_qubits)
        return any(map(view.carries, so_far.large.largest()))
    return bool(so_far.large.largest()) or so_far.glimmers


def _falls_short(task: Task, generators: list[int]) -> bool:
    return MessageView(generators, task.message or (), task.num_qubits).missing > 0


class EntryAnalysis:
    """The Bell shots of the search, or if none could be paid for, those that found G under noise.

    Attributes:
        samples: Those shots.
        trusted: The pairs of G that they leave standing.
        generators: Those of its subgroup on the readout.
        spectra: One for each window.
        large: The entries outside G that stand out.
    """

    def __init__(self, task: Task, records: list[Record], generators: list[int]) -> None:
        self._n, self._paulis = task.num_qubits, local_generators(sorted(task.readout))
        samples = BellSamples.pooled(task, records)
        if task.noiseless:
            # These shots test the Bell method's group further.
            steady = gf2.relations([samples.misses(pair) for pair in generators])
            generators = [gf2.combine(generators, mask) for mask in steady]
        self.trusted, self.generators = generators, pairs.within(generators, task.readout, self._n)
        # Shots that pass G on all outputs are nearly all clean, whatever the entry.
        # Among nothing but errors, though, keeping the even shots would make up a signal.
        passes = samples.passes(generators)
        least = max(len(samples.inputs), task.errors * math.sqrt(passes.sum()))
        is_cleaned = (
            not task.noiseless and task.observed and samples.swap_signs[passes].sum() > least
        )
        self.samples = samples.where(passes & ~samples.odd) if is_cleaned else samples
        searched = self._paulis  # Noise dims the members of a coset differently, so all are tried.
        if task.noiseless or is_cleaned:
            searched = outside(self.generators, self._paulis, self._n)
        self.spectra = [Spectrum(self.samples, part) for part in windows(searched, self.samples)]
        dimming = len(self.samples) / len(samples)
        self.large = LargeEntries(self.samples, self.spectra, self.generators, dimming)

    @classmethod
    def of(cls, task: Task, history: History) -> "EntryAnalysis":
        """The analysis of the jobs so far."""
        records = search_records(history) or even_rounds(history)
        generators = generators_of(task, history)
        state = (*records, *generators)
        return history.remember("entry analysis", state, lambda: cls(task, records, generators))

    @cached_property
    def seen(self) -> list[int]:
        """G and the large entries."""
        return self.generators + self.large.largest()

    @property
    def reached(self) -> tuple[int, ...]:
        """The qubits that the Q of some pair acts on."""
        images = (pairs.parts(pair, self._n)[1] for pair in self.seen)
        return tuple(sorted({bit // 2 for image in images for bit in gf2.ones(image)}))

    @property
    def hidden(self) -> int:
        """The dimensions of the Paulis on the readout for which no pair was seen."""
        return len(outside(self.seen, self._paulis, self._n))

    @property
    def glimmers(self) -> bool:
        """Whether the Paulis for which no pair was seen have some signal, taken together."""
        return any(spectrum.glimmers(spectrum.cosets(self.seen) != 0) for spectrum in self.spectra)

    @property
    def accounted(self) -> float:
        """About the least share of any readout Pauli's weight that lies in the pairs seen.

        The R² of one P sum to 1. This multiplies the sums seen for the best basis outside G.
        """
        group = gf2.Echelon(pairs.parts(pair, self._n)[0] for pair in self.generators)
        weights: dict[int, float] = defaultdict(float)
        for pair in self.large.largest():
            weights[group.reduce(pairs.parts(pair, self._n)[0])] += self.large.size(pair) ** 2
        paulis = sorted(weights, key=weights.__getitem__, reverse=True)
        basis = [paulis[index] for index in gf2.independent(paulis)]
        if len(group) + len(basis) < len(self._paulis):
            return 0.0
        return float(math.prod(min(weights[pauli], 1) for pauli in basis))
