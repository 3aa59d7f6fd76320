"""The two jobs by which the paper tests a candidate: learn its image, and verify that.

See "Map" in ``docs/paper.md``.
"""

import math
from typing import NamedTuple

import numpy as np

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.algebra.paulis import digits, embed, from_label, label
from qiskit_cc.errors import InputError
from qiskit_cc.learning import one_copy
from qiskit_cc.learning.circuits import measurement_turns, parity
from qiskit_cc.learning.paper.subroutines import learning_turns
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History, Record, Request, Stage, Template, shots_for_precision

_MAX_SHOTS = 10**8
"""For one candidate. Its bits alone would fill gigabytes, and a device would run for 11 hours."""
_FINEST_PRECISION = 1e-9
"""An Estimator is asked for no less, since its own rounding would then decide the test."""


class Verdict(NamedTuple):
    """A pair that was verified, and whether it passed."""

    pair: int
    passed: bool


class Tester:
    """The paper's constants for a task, and the requests that use them.

    Attributes:
        retries: The most candidates in one search.
    """

    def __init__(self, task: Task) -> None:
        self._task, options = task, task.options
        n, size = task.num_qubits, len(task.measured)
        max_t = 2 * size if options.max_t is None else options.max_t
        # The paper's n 2^(t+2) / 3, rounded up in integers, since t may be in the hundreds.
        self.retries = options.retries or (n * 2 ** (min(max_t, 2 * size) + 2) + 2) // 3
        # Half of the failure probability is spread over the tests of the 2|D| generators,
        # and half over the verification of every Pauli on the readout.
        share = task.failure_probability / 2
        self._pauli_shots = options.pauli_shots or 1 + math.ceil(math.log2(4 * n * size / share))
        # Minus the logarithm of the chance that is allowed for each of the 4^|D| Paulis.
        surprise = size * math.log(4) + math.log(2 / share)
        gap = 1 - math.sqrt(1 - task.tolerance)  # The least 1 - |R| that has to be caught.
        sigmas = math.sqrt(2 * surprise)
        given = 4.0**-max_t if options.precision == "paper" else options.precision
        self._precision = max(float(given or gap / (2 * sigmas)), _FINEST_PRECISION)
        # However coarse the precision, an estimate has to be nearer to 1 than to 0.
        self._threshold = max(1 - sigmas * self._precision, 0.5)
        self._shots = math.ceil(surprise / -math.log1p(-gap / 2))
        if given or task.estimator:
            self._shots = shots_for_precision(self._precision)
        if self._shots > _MAX_SHOTS and not task.estimator:
            raise InputError(
                f"that precision needs {self._shots:.1e} or more shots for each candidate, and "
                f"the limit is {_MAX_SHOTS:.0e}; lower max_t, or leave precision out to use the "
                "tolerance"
            )
        self._learning = Template("pauli learning", uses=2, num_bits=2 * size)
        self._verification = Template("verification", uses=1, num_bits=size + n)

    def stages(self, candidates: int, batches: int) -> list[Stage]:
        """What so many candidates cost."""
        tests = 2 * self._task.num_qubits * candidates
        verifying = Stage(self._verification, candidates, self._shots, batches)
        if self._task.estimator:
            verifying = verifying._replace(template=one_copy.CHOI, precision=self._precision)
        return [Stage(self._learning, tests, self._pauli_shots, batches), verifying]

    def learn(self, candidates: list[int]) -> Request:
        """Ask for the would-be images of Paulis on the readout."""
        size = len(self._task.measured)
        turns = learning_turns(digits(candidates, size), self._task.num_qubits)
        labels = tuple(label(candidate, size) for candidate in candidates)
        return Request(self._learning, turns, self._pauli_shots, labels)

    def verify(self, learned: Record) -> Request:
        """Ask whether the images that a learning job suggests are right."""
        task, n = self._task, self._task.num_qubits
        candidates = [from_label(text) for text in learned.request.labels]
        claims = list(map(self.claim, candidates, self.changes(learned)))
        if task.estimator:
            return one_copy.estimate(task, claims, self._precision)
        letters = self._letters(claims)
        labels = tuple(one_copy.choi_label(claim, n) for claim in claims)
        turns = measurement_turns(letters, letters < 0)
        return Request(self._verification, turns, self._shots, labels)

    def verdicts(self, verified: Record) -> list[list[Verdict]]:
        """For each candidate of a batch, on each pair that its label lists."""
        labels = verified.request.labels
        claims = [list(map(one_copy.from_choi_label, text.split())) for text in labels]
        if verified.values is not None:
            passed = (np.abs(verified.values) > self._threshold).tolist()
            return [[Verdict(claim[0], ok)] for claim, ok in zip(claims, passed, strict=True)]

        def judge(claim: int, bits: Bits) -> Verdict:
            odd = parity(bits, self._letters([claim]))
            return Verdict(claim, bool((odd == odd[0]).all()))

        by_set = zip(claims, _by_set(verified), strict=True)
        return [[judge(claim, bits) for claim in row] for row, bits in by_set]

    def changes(self, learned: Record) -> list[list[Bits]]:
        """By candidate and test: where the two copies' joint outcome differs from shot 0."""
        size, tests = len(self._task.measured), 2 * self._task.num_qubits
        joint = [bits[:, :size] ^ bits[:, size:] for bits in _by_set(learned)]
        changes = [bits ^ bits[0] for bits in joint]
        return [changes[start : start + tests] for start in range(0, len(changes), tests)]

    def claim(self, candidate: int, changes: list[Bits]) -> int:
        """The candidate with its suggested image: a varying Z test reveals an x bit."""
        task = self._task
        letters = digits([candidate], len(task.measured))
        image = gf2.from_bits(np.array([[parity(bits, letters).any() for bits in changes]]))[0]
        return pairs.join(embed(candidate, task.measured), image, task.num_qubits)

    def _letters(self, claims: list[int]) -> np.ndarray:
        """The factors of each claim in the order of the verification's bits."""
        n = self._task.num_qubits
        return digits(claims, 2 * n)[:, [*self._task.measured, *range(n, 2 * n)]]


def batches(history: History) -> list[tuple[Record, Record | None]]:
    """Each learning job with its verification, which the last may lack."""
    learning = history.named("pauli learning")
    verifying: list[Record | None] = [*history.named("verification", one_copy.CHOI.name), None]
    return list(zip(learning, verifying, strict=False))


def _by_set(record: Record) -> list[Bits]:
    return np.split(record.bits, np.cumsum(record.shots)[:-1])
