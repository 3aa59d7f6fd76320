"""What stands out in the Bell shots beside G. See "Finding the entries" in ``docs/method.md``."""

import math
from collections import defaultdict
from functools import cached_property

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.paulis import local_generators
from qiskit_cc.learning import bell, one_copy
from qiskit_cc.learning.fourier.bell_samples import BellSamples
from qiskit_cc.learning.fourier.spectrum import Spectrum, outside, windows
from qiskit_cc.learning.noisy.group import NoisyGroup, even_rounds
from qiskit_cc.learning.selection import MessageView
from qiskit_cc.learning.spectral.entries import SIGNS, LargeEntries
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History, Record


def search_records(history: History) -> list[Record]:
    """The jobs of the search for entries. All have the same inputs."""
    return [record for record in history.records if "subspace" in record.request.details]


def generators_of(task: Task, history: History) -> list[int]:
    """The pairs of G that the first stage has found, on all observed outputs."""
    if task.starts_exactly:
        return bell.unsigned_generators(task, history)[0]
    return [pair for pair, _ in NoisyGroup.of(task, history).signs(task, history).generators]


def looks_for_entries(task: Task, history: History) -> bool:
    """Whether the run goes on past G, because that falls short and entries may help."""
    if task.message is None:
        return False
    if search_records(history) or one_copy.with_purpose(history, SIGNS):
        return True
    generators = pairs.within(generators_of(task, history), task.readout, task.num_qubits)
    if len(generators) == 2 * len(task.readout):
        return False
    if task.starts_exactly:
        return task.method == "spectral" or _falls_short(task, generators)
    # Where G lacks only its signs, the signs of entries would be lost too.
    noisy = NoisyGroup.of(task, history)
    unsigned = pairs.within(noisy.generators, task.readout, task.num_qubits)
    if not _falls_short(task, unsigned):
        return False
    so_far = EntryAnalysis.of(task, history)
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
        if task.starts_exactly:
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
        if task.starts_exactly or is_cleaned:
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
