"""One analysis of the search's Bell shots, for the spectral method and for the robust one."""

import math
from functools import cached_property

import numpy as np

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.paulis import local_generators
from qiskit_cc.learning import bell
from qiskit_cc.learning.clean_shots.preservation_test import Classes, classify
from qiskit_cc.learning.fourier import bell_samples
from qiskit_cc.learning.fourier.spectrum import Spectrum, windows
from qiskit_cc.learning.spectral.entries import Sizes
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History


def follows_bell(task: Task) -> bool:
    """Whether G comes from the Bell method, which has a guarantee but needs an exact run."""
    return task.noiseless and task.method != "robust"


class Sighting:
    """The unsigned G, and what stands out beside it.

    Attributes:
        generators: Those of G.
        classes: The evidence for them. Empty where the Bell method found them.
    """

    def __init__(self, task: Task, history: History) -> None:
        self._n = n = task.num_qubits
        self.shots = bell_samples.Shots(task, bell_samples.records_of(history))
        self._paulis = paulis = local_generators(sorted(task.readout))
        if follows_bell(task):
            # These shots test the Bell method's group further, and only its cosets need a search.
            found = bell.unsigned_generators(task, history)[0]
            steady = gf2.relations([self.shots.misses(pair) for pair in found])
            self.generators = [gf2.combine(found, mask) for mask in steady]
            known = gf2.Echelon(pairs.parts(pair, n)[0] for pair in self.generators)
            paulis = [pauli for pauli in paulis if known.add(pauli)]
        self.spectra = [Spectrum(self.shots, window) for window in windows(paulis, self.shots)]
        self.classes = Classes()
        if not follows_bell(task):
            self.classes = classify(task, self.spectra)
            self.generators = self.classes.generators

    @classmethod
    def of(cls, task: Task, history: History) -> "Sighting":
        """The analysis of all the search's jobs so far."""
        jobs = len(bell_samples.records_of(history))
        return history.remember("sighting", jobs, lambda: cls(task, history))

    @cached_property
    def sizes(self) -> Sizes:
        """The large entries outside G."""
        return Sizes(self.shots, self.spectra, self.generators)

    @cached_property
    def seen(self) -> list[int]:
        """G and those entries."""
        return self.generators + self.sizes.largest()

    @property
    def hidden(self) -> int:
        """The dimensions of the Paulis on the readout for which nothing was seen."""
        return len(self._paulis) - len(gf2.Echelon(pairs.parts(p, self._n)[0] for p in self.seen))

    @property
    def glimmers(self) -> bool:
        """Whether the Paulis for which nothing was seen have some signal, taken together."""
        for spectrum in self.spectra:
            energy = spectrum.energy[:, spectrum.cosets(self.seen) != 0]
            chance = math.sqrt(2 * len(self.shots.offsets) * energy.size)
            if energy.sum(dtype=np.float64) > 3 * chance:
                return True
        return False

    def certifiable(self, shots: float) -> float:
        """About the weakest signal with which so many shots put a pair into G."""
        return min(math.sqrt(8 * math.sqrt(2 * len(self.shots.counts)) / shots), 1.0)
