"""Shots of the Bell circuit that repeat their inputs, and the signal that a pair has in them.

With input a and outcome b, the mean of (-1)^(b·P) is Σ_Q ±R(P,Q)² (-1)^(a·Q), dimmed by noise. A
pair's *signal* is its own term R², dimmed likewise. The inputs are o + h, for some random *offsets*
o and every h of a subspace, which may be {0}. See "Finding the entries" in ``docs/method.md``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import accumulate
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.gf2 import Bits, Floats
from qiskit_cc.algebra.paulis import count_y
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Record, Request, Stage, Template

Counts = NDArray[np.int64]

PLAIN, MASKED = "bell sampling", "masked bell sampling"
"""The names of the Bell circuit's templates."""


class Inputs(NamedTuple):
    """The shape of a job's inputs.

    Attributes:
        offsets: Their number.
        dimension: That of the subspace.
        masked: Each input runs under a random flip of the outcomes and under its complement, so
            that a detector's preference for 0 dims all inputs alike.
    """

    offsets: int
    dimension: int
    masked: bool

    @property
    def sets(self) -> int:
        """The parameter sets of a job."""
        return self.offsets * 2**self.dimension * (2 if self.masked else 1)

    def stage(self, task: Task, shots: int) -> Stage:
        """A job with so many shots for each set."""
        template = Template(MASKED if self.masked else PLAIN, 2, 2 * len(task.measured))
        return Stage(template, self.sets, shots)

    def request(self, task: Task, shots: int, rng: np.random.Generator, **details: Any) -> Request:
        """Draw the inputs. They come offset by offset, and h counts up within each."""
        width = 2 * task.num_qubits
        offsets = [gf2.random_vector(width, rng) for _ in range(self.offsets)]
        basis = gf2.Echelon()
        while len(basis) < self.dimension:
            basis.add(gf2.random_vector(width, rng))
        subspace = [gf2.combine(basis.basis(), mask) for mask in range(2**self.dimension)]
        bits = gf2.to_bits([offset ^ h for offset in offsets for h in subspace], width)
        if self.masked:
            masks = rng.integers(2, size=(len(bits), 2 * len(task.measured)), dtype=bool)
            both = np.stack([np.hstack([bits, masks]), np.hstack([bits, ~masks])], axis=1)
            bits = both.reshape(self.sets, -1)
        half_turns = 2 * bits.astype(np.uint8)
        return Request(self.stage(task, shots).template, half_turns, shots, details=details)


@dataclass(frozen=True, eq=False)
class BellSamples:
    """The shots of some jobs, sorted by input.

    A shot *misses* a pair if a·Q + b·P is not what a preserved pair gives, and else *hits* it.

    Attributes:
        observed: The qubits whose XX and ZZ are bits 2i and 2i + 1 of an outcome.
        inputs: The a, a row each.
        dimension: That of the subspace.
        input_of: For each shot, the index of its input.
        outcomes: For each shot its b, with the mask taken off.
        expected: For each input, the shots that its sums are divided by. That is how many it has,
            but after post-selection it is how many it would have by the mean share kept.
        has_swap_test: Every output was observed, so that ``odd`` shows errors.
    """

    observed: tuple[int, ...]
    inputs: Bits
    dimension: int
    input_of: Counts
    outcomes: Bits
    expected: Floats
    has_swap_test: bool

    @classmethod
    def pooled(cls, task: Task, records: Sequence[Record]) -> "BellSamples":
        """The shots of some jobs. Those with the same inputs share them."""
        request, width = records[0].request, 2 * task.num_qubits
        distinct = {record.request.turns.tobytes(): record.request.turns for record in records}
        first_set = dict(zip(distinct, accumulate([0, *map(len, distinct.values())]), strict=False))
        turns = np.vstack(list(distinct.values()))
        sets = np.concatenate([r.sets + first_set[r.request.turns.tobytes()] for r in records])
        outcomes, sets_per_input = np.concatenate([record.bits for record in records]), 1
        if request.template.name == MASKED:
            sets_per_input = 2
            outcomes = outcomes ^ (turns[:, width:] > 0)[sets]
        order = np.argsort(sets, kind="stable")
        input_of = sets[order] // sets_per_input
        return cls(
            observed=task.measured,
            inputs=turns[::sets_per_input, :width] > 0,
            dimension=request.details.get("subspace", 0),
            input_of=input_of,
            outcomes=outcomes[order],
            expected=np.bincount(input_of).astype(float),
            has_swap_test=len(task.measured) == task.num_qubits,
        )

    def __len__(self) -> int:
        return len(self.input_of)

    @property
    def num_qubits(self) -> int:
        """The scrambler's width."""
        return self.inputs.shape[1] // 2

    @cached_property
    def offsets(self) -> list[int]:
        """The o, packed."""
        return gf2.from_bits(self.inputs[:: 2**self.dimension])

    @cached_property
    def subspace(self) -> list[int]:
        """A basis of the h, packed."""
        return gf2.from_bits(self.inputs[2 ** np.arange(self.dimension)] ^ self.inputs[0])

    @cached_property
    def counts(self) -> Counts:
        """The shots of each input."""
        return np.bincount(self.input_of, minlength=len(self.inputs))

    @cached_property
    def total(self) -> float:
        """The number of shots that, spread evenly over the inputs, would be as precise."""
        return len(self.expected) ** 2 / float((1 / self.expected).sum())

    def first_offsets(self, count: int) -> "BellSamples":
        """The shots of so many offsets."""
        inputs = count * 2**self.dimension
        shots = self.counts[:inputs].sum()
        return replace(
            self,
            inputs=self.inputs[:inputs],
            input_of=self.input_of[:shots],
            outcomes=self.outcomes[:shots],
            expected=self.expected[:inputs],
        )

    @cached_property
    def odd(self) -> Bits:
        """For each shot, whether it fails the swap test.

        Two copies of any unitary commute with their exchange, whose eigenvalue is the parity of the
        singlets. So a shot that changes that parity had an error, and half of all errors change it.
        """
        if not self.has_swap_test:
            return np.zeros(len(self), dtype=bool)
        before, after = (
            np.logical_xor.reduce(bits[:, 0::2] & bits[:, 1::2], axis=1)
            for bits in (self.inputs, self.outcomes)
        )
        return np.asarray(after ^ before[self.input_of])

    @property
    def swap_signs(self) -> Counts:
        """1 for an even shot and -1 for an odd one. In a sum of these, errors cancel."""
        return 1 - 2 * self.odd.astype(np.int64)

    def where(self, kept: Bits) -> "BellSamples":
        """Some of the shots."""
        if kept.all():
            return self
        return replace(
            self,
            input_of=self.input_of[kept],
            outcomes=self.outcomes[kept],
            expected=self.expected * max(kept.sum(), 1) / max(len(self), 1),
        )

    def passes(self, group: Sequence[int]) -> Bits:
        """For each shot, whether it hits all of these pairs."""
        return ~self.unpacked(reduce(or_, map(self.misses, group), 0))

    def misses(self, pair: int) -> int:
        """A bit for each shot: 1 where it misses the pair."""
        parities = gf2.combine(self._columns, pair)
        # Transposing turns the sign of Y, so a preserved pair has the parity of its Y factors.
        return parities ^ (1 << len(self)) - 1 if count_y(pair) % 2 else parities

    def unpacked(self, shots: int) -> Bits:
        """A bit for each shot, as an array."""
        return gf2.to_bits([shots], len(self))[0]

    def signal(self, pair: int) -> float:
        """The pair's signal over all shots."""
        return 1 - 2 * self.misses(pair).bit_count() / max(len(self), 1)

    def signal_by_input(self, pair: int) -> Floats:
        """Its signal on each input, by offset and h."""
        missed = self.input_of[self.unpacked(self.misses(pair))]
        misses = np.bincount(missed, minlength=len(self.inputs))
        return ((self.counts - 2 * misses) / self.expected).reshape(len(self.offsets), -1)

    def buckets(self, pauli: int) -> Floats:
        """By offset and j, the sum of the terms whose Q has the products j with the subspace."""
        means = self.signal_by_input(pairs.join(pauli, 0, self.num_qubits))
        return gf2.walsh_hadamard(means) / means.shape[1]

    def parities(self, paulis: Sequence[int]) -> Bits:
        """For each shot and each Pauli, b·P."""
        return gf2.to_bits([gf2.combine(self._columns, pauli) for pauli in paulis], len(self)).T

    def syndromes(self, group: Sequence[int]) -> NDArray[Any]:
        """For each shot, the integer whose bit i says that it misses ``group[i]``."""
        return as_integers(gf2.to_bits([self.misses(pair) for pair in group], len(self)).T)

    @cached_property
    def _columns(self) -> list[int]:
        """For each bit of a pair, the bit that it is multiplied with on every shot."""
        on_outputs = [0] * (2 * self.num_qubits)
        places = [2 * qubit + bit for qubit in self.observed for bit in (0, 1)]
        for place, column in zip(places, gf2.from_bits(self.outcomes.T), strict=True):
            on_outputs[place] = column
        return on_outputs + gf2.from_bits(np.repeat(self.inputs.T, self.counts, axis=1))


def as_integers(bits: Bits) -> NDArray[Any]:
    """Each row as an integer, with column 0 lowest: in NumPy's type if it fits, else Python's."""
    if bits.shape[1] > 63:
        return np.array(gf2.from_bits(bits), dtype=object)
    integers = np.zeros(len(bits), dtype=np.int64)
    for place, column in enumerate(bits.T):
        integers |= column.astype(np.int64) << place
    return integers
