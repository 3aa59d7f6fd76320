"""Run a core for many shots. Shots share one state vector, a *branch*, until they differ.

They come to differ at a measurement, and at a rotation that some of them reverse. So a million
shots of a narrow core need few states.
See docs/simulation.md, "How exact sampling works".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits, Floats, Indices
from qiskit_cc.memory import AMPLITUDE_BYTES, num_amplitudes
from qiskit_cc.simulator.engine import amplitudes
from qiskit_cc.simulator.engine.amplitudes import States
from qiskit_cc.simulator.engine.core_steps import Core, CoreStep, StepKind

_BUNDLE_AMPLITUDES = 1 << 17
"""Bounds the states that take a step together to 2 MiB. A single state may be larger."""
_WORD = 64
"""The variables in one ``uint64``."""

_PER_STEP, _PER_SHOT, _PER_AMPLITUDE = 5e-5, 2e-8, 5e-9
"""Seconds on one thread. They decide on notices and between equally exact routes. On a busy 2 GHz
Xeon, 300,000 shots of a narrow core took 1.8 times their estimate, one shot of 18 qubits 2.6 times,
and 2,000 inputs to two copies of 7 qubits 4.3 times."""
_BITS_PER_SHOT_TIME = 8
"""Turning so many variables or outputs into bits counts as one ``_PER_SHOT``."""


class ShotSettings(NamedTuple):
    """How the shots of one batch differ.

    Attributes:
        angles: By rotation and variant, the angle. With one column, all shots share it.
        variants: For each shot, its column of ``angles``.
        flips: By rotation and case, whether the rotation is reversed.
        cases: For each shot, its column of ``flips``.
    """

    angles: Floats
    variants: Indices
    flips: Bits
    cases: Indices


@dataclass
class _Bundle:
    """Branches that take the steps together.

    Attributes:
        done: The steps taken so far.
        states: One row for each branch.
        variants: For each branch, its column of the angles.
        shots: The indices of the shots.
        owners: For each shot, its branch.
        variables: By word and shot, the variables so far.
    """

    done: int
    states: States
    variants: Indices
    shots: Indices
    owners: Indices
    variables: NDArray[np.uint64]

    def part(self, chosen: Bits, first: int, last: int) -> "_Bundle":
        """Some of the shots, whose branches lie in this range."""
        return replace(
            self,
            states=self.states[first:last],
            variants=self.variants[first:last],
            shots=self.shots[chosen],
            owners=self.owners[chosen] - first,
            variables=self.variables[:, chosen],
        )

    def parity(self, mask: int) -> Bits:
        """For each shot, the parity of the variables in the mask."""
        total = np.zeros(len(self.shots), dtype=np.uint64)
        for index in range(math.ceil(mask.bit_length() / _WORD)):
            total ^= self.variables[index] & _word(mask, index)
        return (np.bitwise_count(total) & 1).view(np.bool_)

    def record(self, variable: int, bits: Bits) -> None:
        """Set a variable for each shot."""
        self.variables[variable // _WORD] |= bits.astype(np.uint64) << (variable % _WORD)

    def fork(self, bits: Bits) -> tuple[Indices, Bits]:
        """Part the shots of each branch by a bit. Return each new branch's parent and bit."""
        keys = 2 * self.owners + bits
        present = np.zeros(2 * len(self.states), dtype=bool)
        present[keys] = True
        parents, their_bits = np.divmod(np.flatnonzero(present), 2)
        self.owners = (present.cumsum() - 1)[keys]
        self.variants = self.variants[parents]
        return parents, their_bits == 1


def sample_core(
    core: Core, shots: ShotSettings, rng: np.random.Generator, advance: Callable[[float], None]
) -> Bits:
    """Take the core's steps for a batch of shots.

    Args:
        core: The steps.
        shots: Their angles and directions for each shot.
        rng: For the coins and the outcomes.
        advance: Told of each share of the work that gets done. The shares sum to 1.

    Returns:
        The outputs, by shot and output.
    """
    count, num_variables = len(shots.cases), len(core.parities)
    variables = rng.integers(2**64, size=(math.ceil(num_variables / _WORD), count), dtype=np.uint64)
    for index, row in enumerate(variables):
        row &= _word(core.coins, index)
    variants, owners = np.unique(shots.variants, return_inverse=True)
    states = np.ones((len(variants), 1), dtype=complex)
    waiting = [_Bundle(0, states, variants, np.arange(count), owners, variables.copy())]
    sizes = [2.0**step.width for step in core.steps]
    whole = sum(sizes) * count
    while waiting:
        bundle = waiting.pop()
        while bundle.done < len(core.steps):
            if parts := _take_step(bundle, core.steps[bundle.done], shots, rng):
                # With the smaller part first, few bundles wait at any time.
                larger, bundle = sorted(parts, key=lambda part: -len(part.shots))
                waiting.append(larger)
                del larger, parts
            else:
                advance(sizes[bundle.done] * len(bundle.shots) / whole)
                bundle.done += 1
        variables[:, bundle.shots] = bundle.variables
    if not core.steps:
        advance(1.0)
    packed = np.ascontiguousarray(variables.T, dtype="<u8").view(np.uint8)
    bits = np.unpackbits(packed, axis=1, count=num_variables, bitorder="little").view(np.bool_)
    return gf2.matmul(bits, core.parities) ^ core.offsets


def _take_step(
    bundle: _Bundle, step: CoreStep, shots: ShotSettings, rng: np.random.Generator
) -> list[_Bundle]:
    """Change the bundle in place. If it would get too large, return its two parts instead."""
    branches = len(bundle.states)
    if step.kind is StepKind.MEASURE:
        measurement = amplitudes.Measurement(bundle.states, step.pauli)
        outcomes = rng.random(len(bundle.shots)) < measurement.chances[bundle.owners]
        bundle.record(step.variable, outcomes)
        forks = bundle.fork(outcomes)
        del bundle.states  # Makes room for the result.
        bundle.states = measurement.collapse(*forks)
        return []
    is_full = 2 * bundle.states.size > _BUNDLE_AMPLITUDES
    if is_full and branches > 1 and (step.kind is StepKind.GROW or branches < len(bundle.shots)):
        half = branches // 2
        lower = bundle.owners < half
        return [bundle.part(lower, 0, half), bundle.part(~lower, half, branches)]
    reverse = shots.flips[step.rotation, shots.cases[bundle.shots]] ^ bundle.parity(step.depends)
    if step.kind is StepKind.GROW:
        bundle.record(step.variable, reverse)
        angles = shots.angles[step.rotation, bundle.variants]
        bundle.states = amplitudes.grow(bundle.states, angles)
    elif is_full and branches == 1 and reverse.any() and not reverse.all():
        return [bundle.part(reverse, 0, 1), bundle.part(~reverse, 0, 1)]
    else:
        parents, negative = bundle.fork(reverse)
        angles = shots.angles[step.rotation, bundle.variants] * np.where(negative, -1, 1)
        bundle.states = amplitudes.rotate(bundle.states, parents, step.pauli, angles)
    return []


def core_seconds(core: Core, shots: int, variants: int, cases: int) -> float:
    """About how long a batch takes, with so many columns of angles and of flips."""
    seconds = _PER_STEP + _PER_SHOT * shots * (1 + sum(core.parities.shape) / _BITS_PER_SHOT_TIME)
    by_flips, by_outcomes = variants, 1  # The branches are at most the product of these.
    # Each variable as a parity of coins. Shots part when a new such parity is used.
    random = [(1 << index) & core.coins for index in range(len(core.parities))]
    used = gf2.Echelon()
    for step in core.steps:
        if step.kind is StepKind.GROW:
            random[step.variable] = gf2.combine(random, step.depends)
        elif step.kind is StepKind.ROTATE:
            by_flips = min(2 * by_flips, max(cases, variants))
        if step.kind is not StepKind.GROW and by_outcomes < shots:
            is_new = step.kind is StepKind.MEASURE or used.add(gf2.combine(random, step.depends))
            if is_new:
                by_outcomes = min(2 * by_outcomes, shots)
        size = min(by_flips * by_outcomes, shots) * num_amplitudes(step.width)
        seconds += _PER_STEP + _PER_SHOT * shots + _PER_AMPLITUDE * size
    return seconds


def core_bytes(core: Core, shots: int, cases: int) -> int:
    """The most memory that the states of a batch take.

    A measurement holds 2.5 times its state. Besides, a state waits at each step where shots part,
    but at no more steps than halve the shots.
    """
    forks = [
        1 << step.width
        for step in core.steps
        if step.kind is StepKind.MEASURE
        or (step.kind is StepKind.ROTATE and (cases > 1 or step.depends))
    ]
    waiting = sum(sorted(forks, reverse=True)[: int(math.log2(shots))])
    return AMPLITUDE_BYTES * (5 * 2**core.width // 2 + waiting)


def _word(mask: int, index: int) -> np.uint64:
    return np.uint64(gf2.low_bits(mask >> (_WORD * index), _WORD))
