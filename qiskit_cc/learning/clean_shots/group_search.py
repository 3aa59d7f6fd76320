"""Find G in noisy Bell samples, and tell whether that is all of it.

Repeated outcomes give a first subgroup. The shots that pass it are mostly clean, so in their
spectrum the other Paulis show plainly: a preserved one joins the group and cleans the shots
further, and one behind a non-Clifford gate varies with the input. A small readout needs no repeats,
and a wide one with no clean shot is taken window by window. See "Clean shots" in
``docs/method.md``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.paulis import local_generators
from qiskit_cc.learning.clean_shots import repeats
from qiskit_cc.learning.clean_shots.preservation_test import (
    Confirmed,
    choosing_offsets,
    confirm,
    has_right_image,
)
from qiskit_cc.learning.clean_shots.rotation_fit import T_GATE, RotationFit
from qiskit_cc.learning.fourier.bell_samples import BellSamples
from qiskit_cc.learning.fourier.spectrum import WIDEST_WINDOW, Spectrum, outside, windows
from qiskit_cc.learning.task import Task

_STRONGEST = 24
"""So many Paulis are tried in each look, and then those that the rest of the window needs."""
_STANDS_OUT = 1e-3
"""The chance that shot noise makes any Pauli of a window worth trying."""
_HALVED = 0.6
"""The mean of a pair with R² = 1/2 is below this, by two standard errors of 100 random inputs."""


@dataclass
class Outlook:
    """The Paulis outside a group, as the shots that pass it show them.

    Attributes:
        candidate: A pair that looks preserved, or None.
        spread: Paulis whose signal varies with the input, so that they are not preserved.
        images: How many of those have shown their strongest Q.
        narrow: One of those is behind a rotation too weak to come from T gates.
        undecided: Some Pauli looks preserved, and more shots are needed to read or confirm it.
        glimmers: The Paulis that are not products of the spread ones have some signal.
        none_hidden: Any preserved Pauli would have stood out.
        strongest: The root mean square signal of the strongest that stands out, or 0.
    """

    candidate: int | None = None
    spread: list[int] = field(default_factory=list)
    images: int = 0
    narrow: bool = False
    undecided: bool = False
    glimmers: bool = False
    none_hidden: bool = False
    strongest: float = 0.0


@dataclass(frozen=True)
class GroupSearch:
    """What the search found.

    Attributes:
        confirmed: The group.
        outlook: What lies outside it.
        hidden: The dimensions of the readout's Paulis among which noise may hide a preserved one.
        window_qubits: Their number in a window, if the readout was never seen as a whole.
    """

    confirmed: Confirmed
    outlook: Outlook
    hidden: int
    window_qubits: int | None = None

    @property
    def is_complete(self) -> bool:
        """Whether every Pauli outside the group was seen not to be preserved."""
        return not (self.hidden or self.outlook.undecided)

    @property
    def images(self) -> int:
        """For how many independent Paulis an image is confirmed."""
        return len(self.confirmed.generators) + self.outlook.images


def search_group(task: Task, samples: BellSamples) -> GroupSearch:
    """The largest group that the samples confirm."""
    n, paulis = task.num_qubits, local_generators(sorted(task.readout))
    choosing = samples.first_offsets(choosing_offsets(samples))
    confirmed = confirm(task, samples, _consistent(repeats.propose(choosing), n))
    window_qubits, outlook = None, Outlook()
    if len(paulis) - len(confirmed.generators) > WIDEST_WINDOW:
        parts = windows(paulis, samples)
        confirmed, outlook = _by_windows(task, samples, confirmed, parts)
        outlook.glimmers |= not outlook.spread and repeats.outcomes_repeat(samples)
        if len(confirmed.generators) < len(paulis):
            window_qubits = len(parts[0]) // 2
    if len(paulis) - len(confirmed.generators) <= WIDEST_WINDOW:
        whole, whole_outlook = _grow(task, samples, confirmed.generators, paulis)
        # What windows have found may leave too few shots that pass all of it at once.
        if len(whole.generators) >= len(confirmed.generators):
            confirmed, outlook, window_qubits = whole, whole_outlook, None
    unseen = outside(confirmed.generators + outlook.spread, paulis, n)
    return GroupSearch(confirmed, outlook, 0 if outlook.none_hidden else len(unseen), window_qubits)


def _by_windows(
    task: Task, samples: BellSamples, known: Confirmed, parts: Sequence[Sequence[int]]
) -> tuple[Confirmed, Outlook]:
    """Search each window by itself, and join what they show."""
    groups, outlooks = zip(*(_grow(task, samples, [], part) for part in parts), strict=True)
    groups = (known, *groups)
    joined = Confirmed(
        _consistent([pair for group in groups for pair in group.generators], task.num_qubits),
        max(group.resolution for group in groups),
        sum(group.risk for group in groups),
        any(group.hints_at_rotation for group in groups),
    )
    return joined, Outlook(
        spread=[pauli for outlook in outlooks for pauli in outlook.spread],
        images=sum(outlook.images for outlook in outlooks),
        narrow=any(outlook.narrow for outlook in outlooks),
        undecided=any(outlook.undecided for outlook in outlooks),
        glimmers=any(outlook.glimmers for outlook in outlooks),
        strongest=max(outlook.strongest for outlook in outlooks),
    )


def _grow(
    task: Task, samples: BellSamples, start: Sequence[int], paulis: Sequence[int]
) -> tuple[Confirmed, Outlook]:
    """Add pairs among the products of some Paulis, one at a time, and then test them together."""
    proposed, kept = list(start), samples.passing(start)
    while (outlook := _look(task, kept, proposed, paulis)).candidate is not None:
        proposed.append(outlook.candidate)
        kept = kept.passing([outlook.candidate])
    confirmed = confirm(task, samples, proposed)
    generators = confirmed.generators
    if len(generators) < len(proposed):
        outlook = Outlook(undecided=True)
        if len(outside(generators, paulis, task.num_qubits)) <= WIDEST_WINDOW:
            outlook = _look(task, samples.passing(generators), generators, paulis)
    return confirmed, outlook


def _look(task: Task, kept: BellSamples, group: Sequence[int], paulis: Sequence[int]) -> Outlook:
    """Try the Paulis outside a group, the strongest first, until one looks preserved.

    Args:
        kept: The shots that pass the group. On them, all Paulis of one coset are the same.
    """
    from scipy.special import chdtri

    outlook, window = Outlook(), outside(group, paulis, task.num_qubits)
    choosing = kept.first_offsets(choosing_offsets(kept))
    if not window or not len(choosing):
        return outlook
    spectrum, offsets = Spectrum(choosing, window), len(choosing.offsets)
    strength = spectrum.energy.max(axis=0)
    by_chance = chdtri(offsets, _STANDS_OUT / spectrum.energy.size) - offsets
    order = np.argsort(-strength, kind="stable")[: int((strength > by_chance).sum())].tolist()
    extending = [order[index] for index in gf2.independent(order, len(window))]
    spread = gf2.Echelon()
    for mask in dict.fromkeys(order[:_STRONGEST] + extending):
        ((pair, is_read),) = spectrum.read(mask, int(spectrum.energy[:, mask].argmax()))
        fit = RotationFit.of(*kept.hits_and_misses(pair), signed=is_read)
        outlook.strongest = max(outlook.strongest, fit.mean)
        if fit.shows_rotation(task, task.failure_probability):
            if spread.add(mask):
                outlook.spread.append(spectrum.pauli(mask))
                outlook.images += has_right_image(task, kept, pair)
                # Passing a group cleans the shots, and then the mean itself shows a T gate.
                is_halved = bool(group) and fit.mean < _HALVED
                outlook.narrow |= is_read and fit.likeliest < T_GATE / 2 and not is_halved
        elif is_read and pairs.CliffordPairs(task.num_qubits, group).fits(pair):
            outlook.candidate, outlook.undecided = pair, True
            break
        # A T gate halves the strength. So a Pauli below half of the strongest, which is no better
        # than preserved, is not preserved either.
        elif fit.likeliest < T_GATE / 2 and strength[mask] > strength.max() / 2:
            outlook.undecided = True
    # Noise that dims all Paulis alike could hide every one, unless some have been seen through it.
    sees_through = bool(group or outlook.spread)
    outlook.none_hidden = sees_through and spectrum.faintest_preserved() > by_chance
    outlook.glimmers = spectrum.glimmers(spectrum.cosets(outlook.spread) != 0)
    return outlook


def _consistent(found: Sequence[int], num_qubits: int) -> list[int]:
    """The pairs that one Clifford can map together with the earlier ones."""
    return pairs.CliffordPairs(num_qubits, found).pairs
