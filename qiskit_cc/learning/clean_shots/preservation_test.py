"""Tell under noise which pairs are exactly preserved.

Pauli noise dims a pair's signal by the same factor on every input. A non-Clifford gate gives its
P further terms, and so makes the signal vary. The *incoherence* is the variance beyond shot noise
over the squared signal: 1 behind one T gate. ``docs/spectral.md`` explains the tests.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qiskit_cc.algebra import pairs
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.learning import signs
from qiskit_cc.learning.fourier.bell_samples import Shots
from qiskit_cc.learning.fourier.spectrum import Spectrum
from qiskit_cc.learning.task import Task

_ACCEPTED = 0.5
"""A member of G is surely below this incoherence, which keeps T gates out."""
_PLAIN = 0.2
"""An incoherence surely above this is put down to the scrambler, and not to the device."""
_FAINT = 0.05
"""One below this comes from many weak rotations, the scrambler's or the device's."""
_BOUND_LEVEL = 0.01
_SURE_ERRORS, _SUSPECT_ERRORS = 3.5, 1.75
_TRIES = 4
_BATCH = 24
_MOST_TESTS = 200


class Evidence(NamedTuple):
    """A pair's signal, and its incoherence: at least ``least``, and at most ``most``."""

    pair: int
    signal: float
    least: float
    most: float

    @property
    def resolution(self) -> float:
        """The most that 1 - R² can be, if one weak rotation is behind the incoherence."""
        root = math.sqrt(self.most)
        return min(root / (1 + root), max(1 - self.signal, 0))


@dataclass
class Classes:
    """How the Paulis on the readout fall into G and the classes outside it.

    Attributes:
        members: Generators of G. Those of one window come from the strongest signal down.
        undecided: Pairs that stand out, with too few shots to accept or refute them.
        refuted: The number of classes that are surely not preserved.
        narrow: Those of them that a coherent error of the device could explain.
        dark: The number of classes that are neither in G nor refuted.
        faint: Some Pauli is preserved nearly, but surely not exactly.
        mean_signal: If the members together show that, the mean signal of all their products.
        suspect: The members together hint at that, and more shots would tell.
    """

    members: list[Evidence] = field(default_factory=list)
    undecided: list[Evidence] = field(default_factory=list)
    refuted: int = 0
    narrow: int = 0
    dark: int = 0
    faint: bool = False
    mean_signal: float = 1.0
    suspect: bool = False
    doubts: tuple[str, ...] = ()

    @property
    def generators(self) -> list[int]:
        """The pairs of the members."""
        return [member.pair for member in self.members]


def examine(shots: Shots, pair: int, level: float) -> Evidence:
    """Bound the incoherence by χ² tests. The lower bound is wrong with the chance ``level``."""
    from scipy.special import chdtri

    means = shots.by_input(pair)
    signal, freedom = float(means.mean()), means.size - 1
    noise = (1 - signal**2 + 4 / shots.total) * means.size / shots.total
    spread = float(means.var()) * means.size
    least, most = (
        max(spread / chdtri(freedom, tail) - noise, 0) / max(signal**2, 1e-12)
        for tail in (level, 1 - _BOUND_LEVEL)
    )
    # Noise can come out low by chance, which must not pass for precision.
    precision = noise * math.sqrt(2 / freedom) / max(signal**2, 1e-12)
    return Evidence(pair, signal, least, max(most, precision))


def classify(task: Task, spectra: Sequence[Spectrum]) -> Classes:
    """Go through the windows, and gather the preserved pairs of all."""
    classes = Classes()
    sorters = [_Sorter(task, spectrum, classes) for spectrum in spectra]
    for sorter in sorters:
        sorter.run()
    for sorter in sorters:
        sorter.count()
    if classes.members and not task.noiseless:
        _test_together(task, spectra[0].shots, classes)
    return classes


def joint_incoherence(shots: Shots, group: Sequence[int]) -> tuple[float, float]:
    """The incoherence of the share of shots that miss no pair, and its standard error.

    Many weak rotations dim each pair almost evenly, as noise does. This share feels all of them
    at once, and so shows them with far fewer shots.
    """
    shares = shots.faultless(group)
    mean, each = max(float(shares.mean()), 1 / shots.total), shots.total / shares.size
    noise = (1 - mean + 1 / shots.total) / (mean * each)
    rarer = max(min(mean, 1 - mean), 1 / shots.total) * each
    error = noise * math.sqrt((2 + 1 / rarer) / shares.size)
    return float(shares.var(ddof=1)) / mean**2 - noise, error


def _test_together(task: Task, shots: Shots, classes: Classes) -> None:
    """Withdraw members that passed one by one, if together they show more than is tolerated."""
    value, error = joint_incoherence(shots, classes.generators)
    if value <= max(_allowance(task), _SURE_ERRORS * error):
        classes.suspect = value > max(_allowance(task), _SUSPECT_ERRORS * error)
        return
    classes.faint = True
    # The spectral method then measures them as entries. The robust one has nothing else to go by.
    if task.method != "robust":
        kept = [member for member in classes.members if member.signal > 1 - task.tolerance]
        withdrawn = min(2 ** (len(classes.members) - len(kept)) - 1, 2**16)
        classes.members = kept
        classes.refuted += withdrawn
        classes.narrow += withdrawn
    classes.mean_signal = float(shots.faultless(classes.generators).mean())


def _allowance(task: Task) -> float:
    """A quarter of the incoherence behind one rotation that is just within the tolerance."""
    return (task.tolerance / (1 - task.tolerance)) ** 2 / 4


class _Sorter:
    """Tests the strongest Pauli of each class of a window, until no class is left to try."""

    def __init__(self, task: Task, spectrum: Spectrum, classes: Classes) -> None:
        self._task, self._spectrum, self._classes = task, spectrum, classes
        self._allowance = _allowance(task)
        self._strength = spectrum.energy.max(axis=0)
        self._order = np.argsort(-self._strength, kind="stable")
        self._plain = self._spread_out()
        self._tests: dict[int, Evidence] = {}
        self._undecided: list[int] = []

    def run(self) -> None:
        while len(self._tests) < _MOST_TESTS and (batch := self._next_batch()):
            for mask in batch:
                if self._try(mask):
                    break  # The classes have changed.

    def count(self) -> None:
        classes, cosets = self._classes, self._cosets()
        weak = [mask for mask, test in self._tests.items() if self._refutes(test)]
        plain = set(cosets[self._plain].tolist())
        refuted = plain | set(cosets[weak].tolist())
        classes.refuted += len(refuted - {0})
        classes.narrow += len(refuted - plain - {0})
        classes.faint |= any(self._tests[mask].most < _FAINT for mask in weak)
        if not self._task.noiseless:  # Without noise, a preserved Pauli cannot hide.
            classes.dark += len(set(cosets.tolist()) - refuted - {0})
            open_ = [mask for mask in self._undecided if cosets[mask] not in refuted | {0}]
            classes.undecided += [self._tests[mask] for mask in open_]
        if 0 in plain:
            self._doubt(
                "some products of the generators do not behave as preserved Paulis, so the group "
                "may be wrong; use more shots or twirling"
            )

    def _cosets(self) -> np.ndarray:
        return self._spectrum.cosets(self._classes.generators)

    def _spread_out(self) -> Bits:
        """The Paulis that plainly have terms outside their strongest bucket."""
        from scipy.special import chdtri

        shots = self._spectrum.shots
        freedom = len(shots.counts) - len(shots.offsets)
        rest = self._spectrum.energy.sum(axis=0) - self._strength
        chance = chdtri(freedom, 1e-3 / len(rest)) - freedom if freedom else np.inf
        return np.asarray(rest - chance > max(_PLAIN, self._allowance) * np.abs(self._strength))

    def _next_batch(self) -> list[int]:
        """The strongest untested Pauli of each class that is still open."""
        cosets, tested = self._cosets(), list(self._tests)
        closed = np.bincount(cosets[tested], minlength=len(cosets)) >= _TRIES
        closed[cosets[self._plain]] = closed[0] = True
        eligible = ~closed[cosets] & (self._strength > 0.6 * self._spectrum.threshold)
        eligible[tested] = False
        masks = self._order[eligible[self._order]]
        firsts = np.sort(np.unique(cosets[masks], return_index=True)[1])
        return masks[firsts[:_BATCH]].tolist()

    def _try(self, mask: int) -> bool:
        """Test a Pauli, and tell whether G grew."""
        task, spectrum, classes = self._task, self._spectrum, self._classes
        ((pair, clear),) = spectrum.read(mask, int(spectrum.energy[:, mask].argmax()))
        test = self._tests[mask] = examine(spectrum.shots, pair, task.failure_probability / 5)
        if self._refutes(test):
            self._plain[mask] = test.least > max(_PLAIN, self._allowance) or task.noiseless
            return False
        if not clear:
            return False
        # Where a stronger member of the class was refuted, this one has to be plainly better.
        cosets = self._cosets()
        rivals = [t for m, t in self._tests.items() if cosets[m] == cosets[mask]]
        limit = min([rival.most for rival in rivals if self._refutes(rival)], default=np.inf) / 2
        if test.most > min(limit, max(_ACCEPTED, self._allowance)):
            self._undecided.append(mask)
            return False
        if not pairs.CliffordPairs(task.num_qubits, classes.generators).fits(pair):
            self._doubt(signs.CONTRADICTION)
            return False
        classes.members.append(test)
        return True

    def _refutes(self, test: Evidence) -> bool:
        dimmed = self._task.noiseless and test.signal < 1 - self._task.tolerance / 2
        return dimmed or test.least > self._allowance

    def _doubt(self, text: str) -> None:
        if text not in self._classes.doubts:
            self._classes.doubts += (text,)
