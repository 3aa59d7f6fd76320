"""The Bell shots of the spectral search: their inputs, and the signal that a pair has in them.

With input a and outcome b, the mean of (-1)^(b·P) is Σ_Q ±R(P,Q)² (-1)^(a·Q), dimmed by noise.
The inputs are o + h, for some *offsets* o and every h of a subspace. A pair's *signal* is its
own term R², dimmed likewise.
"""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.paulis import count_y
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History, Record, Request, Stage, Template

Floats = NDArray[np.float64]

MASKED = "masked bell sampling"
_ROBUST_RANDOM_OFFSETS = 48


class Inputs(NamedTuple):
    """The shape of a search's inputs.

    Attributes:
        offsets: Their number.
        dimension: That of the subspace, d.
        masked: Each input runs under a random flip of the outcomes and under its complement, so
            that a detector's preference for 0 dims all inputs alike.
    """

    offsets: int
    dimension: int
    masked: bool

    @classmethod
    def for_task(cls, task: Task, dimension: int, most_sets: float) -> "Inputs":
        """With the largest subspace, up to this dimension, that keeps to so many sets."""
        n = task.num_qubits
        if task.method == "robust":
            return cls(robust_offsets(n), 0, masked=True)
        # Where two Q of equal weight share a bucket, half of the offsets show neither.
        inputs = cls(4 * n + 12, min(dimension, 2 * n), masked=not task.noiseless)
        while inputs.dimension and inputs.sets > most_sets:
            inputs = inputs._replace(dimension=inputs.dimension - 1)
        return inputs

    @property
    def sets(self) -> int:
        """The parameter sets of a job."""
        return self.offsets << self.dimension + self.masked

    def stage(self, task: Task, shots: int) -> Stage:
        """A job with so many shots for each set."""
        name = MASKED if self.masked else "bell sampling"
        return Stage(Template(name, uses=2, num_bits=2 * len(task.readout)), self.sets, shots)

    def request(self, task: Task, shots: int, rng: np.random.Generator) -> Request:
        """Draw the inputs. They come offset by offset, and h counts up within each."""
        width = 2 * task.num_qubits
        offsets = [gf2.random_vector(width, rng) for _ in range(self.offsets)]
        if task.method == "robust":
            offsets[: width + 1] = [0, *(1 << bit for bit in range(width))]
        basis = gf2.Echelon()
        while len(basis) < self.dimension:
            basis.add(gf2.random_vector(width, rng))
        subspace = [gf2.combine(basis.basis(), mask) for mask in range(1 << self.dimension)]
        bits = gf2.to_bits([offset ^ h for offset in offsets for h in subspace], width)
        if self.masked:
            masks = rng.integers(2, size=(len(bits), 2 * len(task.readout)), dtype=bool)
            both = np.stack([np.hstack([bits, masks]), np.hstack([bits, ~masks])], axis=1)
            bits = both.reshape(self.sets, -1)
        template = self.stage(task, shots).template
        turns = 2 * bits.astype(np.uint8)
        return Request(template, turns, shots, details={"subspace": self.dimension})


def robust_offsets(num_qubits: int) -> int:
    """The inputs of the robust method: zero, the unit vectors and some random ones."""
    return 1 + 2 * num_qubits + _ROBUST_RANDOM_OFFSETS


def records_of(history: History) -> list[Record]:
    """The search's jobs. All have the same inputs."""
    return [
        record
        for record in history.records
        if record.request.template.name == MASKED or "subspace" in record.request.details
    ]


class Shots:
    """The search's jobs pooled, with the shots sorted by input.

    Attributes:
        offsets: The o, as packed vectors.
        subspace: A basis of the h.
        counts: The shots of each input.
        total: The number of shots that, spread evenly, would be as precise.
    """

    def __init__(self, task: Task, records: Sequence[Record]) -> None:
        request, n = records[0].request, task.num_qubits
        self.num_qubits = n
        copies = 1 + (request.template.name == MASKED)
        inputs = request.turns[::copies, : 2 * n] > 0
        dimension = request.details.get("subspace", 0)
        labels = gf2.from_bits(inputs)
        self.offsets = labels[:: 1 << dimension]
        self.subspace = [labels[1 << bit] ^ labels[0] for bit in range(dimension)]

        outcomes = np.concatenate([record.bits for record in records])
        sets = np.concatenate([record.sets for record in records])
        if copies == 2:
            outcomes = outcomes ^ (request.turns[sets, 2 * n :] > 0)
        outcomes = outcomes[np.argsort(sets, kind="stable")]
        self.counts = np.bincount(sets // copies)
        self.total = len(self.counts) ** 2 / float((1 / self.counts).sum())
        self._length = len(sets)
        self._starts = np.cumsum(self.counts) - self.counts
        # For each bit of a pair, the bit that it is multiplied with on every shot.
        self._columns = [0] * (2 * n) + gf2.from_bits(np.repeat(inputs.T, self.counts, axis=1))
        places = [2 * qubit + bit for qubit in task.readout for bit in (0, 1)]
        for place, column in zip(places, gf2.from_bits(outcomes.T), strict=True):
            self._columns[place] = column

    def misses(self, pair: int) -> int:
        """A bit for each shot: 1 where a·Q + b·P is not what a preserved pair gives."""
        return gf2.combine(self._columns, pair) ^ ((1 << self._length) - 1) * (count_y(pair) % 2)

    def signal(self, pair: int) -> float:
        """The pair's signal over all shots."""
        return 1 - 2 * self.misses(pair).bit_count() / self._length

    def by_input(self, pair: int) -> Floats:
        """Its signal on each input, by offset and h."""
        return 1 - 2 * self._shares(self.misses(pair))

    def faultless(self, group: Sequence[int]) -> Floats:
        """On each input, the share of shots that miss none of these pairs."""
        return 1 - self._shares(reduce(or_, map(self.misses, group), 0))

    def _shares(self, marked: int) -> Floats:
        bits = gf2.to_bits([marked], self._length)[0]
        shares = np.add.reduceat(bits, self._starts, dtype=np.int64) / self.counts
        return shares.reshape(len(self.offsets), -1)

    def buckets(self, pauli: int) -> Floats:
        """By offset and j, the sum of the terms whose Q has the products j with the subspace."""
        means = self.by_input(pairs.join(pauli, 0, self.num_qubits))
        return gf2.walsh_hadamard(means) / means.shape[1]

    def outcomes(self, paulis: Sequence[int]) -> NDArray[np.int64]:
        """For each shot, the integer whose bit i is b·``paulis[i]``."""
        bits = gf2.to_bits([gf2.combine(self._columns, pauli) for pauli in paulis], self._length)
        return (1 << np.arange(len(paulis))) @ bits
