"""The paper's adaptive Clifford Completion loop. See "Map" in ``docs/paper.md``."""

import math
from collections.abc import Generator, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from qiskit_cc import observations
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.diagonalizer import diagonalize, symplectic_basis
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import (
    anticommute,
    digits,
    embed,
    from_label,
    label,
    local_generators,
    pack,
    restrict,
    unpack,
)
from qiskit_cc.errors import InputError
from qiskit_cc.learning import one_copy
from qiskit_cc.learning.circuits import measurement_turns, parity
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.subroutines import learning_turns
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import (
    Conditions,
    Forecast,
    History,
    Record,
    Request,
    Stage,
    Steps,
    Template,
    shots_for_precision,
)

# The two jobs by which the paper tests a candidate: learn its image, and verify that.
#
# See "Map" in ``docs/paper.md``.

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
        self._task = task
        n, size = task.num_qubits, len(task.measured)
        max_t = 2 * size if task.max_t is None else task.max_t
        # The paper's n 2^(t+2) / 3, rounded up in integers, since t may be in the hundreds.
        self.retries = task.retries or (n * 2 ** (min(max_t, 2 * size) + 2) + 2) // 3
        # Half of the failure probability is spread over the tests of the 2|D| generators,
        # and half over the verification of every Pauli on the readout.
        share = task.failure_probability / 2
        self._pauli_shots = task.pauli_shots or 1 + math.ceil(math.log2(4 * n * size / share))
        # Minus the logarithm of the chance that is allowed for each of the 4^|D| Paulis.
        surprise = (0 if task.candidate else size * math.log(4)) + math.log(2 / share)
        gap = 1 - math.sqrt(1 - task.tolerance)  # The least 1 - |R| that has to be caught.
        sigmas = math.sqrt(2 * surprise)
        given = 4.0**-max_t if task.precision == "paper" else task.precision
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


_MAX_BATCH = 64
"""Bounds the candidates of one job, each of which takes 2n circuits."""
_GROWING_BATCHES = 12
"""A batch is half of the misses so far, so it takes so many to reach ``_MAX_BATCH``."""
_COUNTLESS = 10**15
"""The most candidates that a plan counts, so that its figures stay within a float's range."""


class _Space(NamedTuple):
    """The candidates of one search: ``offset`` times any product of the generators.

    Attributes:
        lonely: The generator whose partner is sought, or None if a new generator is.
    """

    offset: int
    generators: list[int]
    lonely: int | None

    def member(self, mask: int) -> int:
        return self.offset ^ gf2.combine(self.generators, mask)


class Search:
    """The state of the loop. Paulis here are on the readout alone.

    It follows from the tests so far, so a run that was saved and loaded goes on as any other.

    Attributes:
        found: The independent preserved pairs.
        steps: The candidates tested.
    """

    def __init__(self, task: Task, history: History) -> None:
        self._n, self._readout, self._size = task.num_qubits, task.measured, len(task.measured)
        self._tester, self._history, self._only = Tester(task), history, task.candidate
        self._group = gf2.Echelon()
        self._rejected: list[int] = []
        self._unpaired: list[int] = []
        self._misses = 0
        self.found: list[int] = []
        self.steps = 0
        self._space = self._next_space()
        for _, verified in batches(history):
            if verified is not None:
                self._take(self._tester.verdicts(verified))

    def run(self) -> Generator[Request, None, None]:
        """Test candidates until no generator and no partner is left to find."""
        if any(verified is None for _, verified in batches(self._history)):
            yield from self._verify()
        while not self._given_up():
            # Batches grow with the misses, so that few candidates are wasted.
            size = min(1 + self._misses // 2, _MAX_BATCH, self._tester.retries - self._misses)
            yield self._tester.learn(list(islice(self._candidates(), size)))
            yield from self._verify()

    @property
    def generators(self) -> tuple[list[int], tuple[str, ...]]:
        """Canonical generators, and any doubts about them."""
        kept, doubts = one_copy.consistent(self.found, self._n)
        return pairs.canonical(kept, self._n), doubts

    @property
    def contradicted(self) -> bool:
        """Whether a Pauli that failed its test turned out to lie in the group."""
        return any(self._group.reduce(pauli) == 0 for pauli in self._rejected)

    def _next_space(self) -> _Space:
        """Look for the partner of a generator that lacks one, or else for a new generator."""
        if self._only is not None:
            return _Space(from_label(self._only), [], None)
        basis = symplectic_basis(self._group.basis(), self._size)
        settled = gf2.Echelon(self._unpaired)
        waiting = [row for row in basis.unpaired if settled.add(row)]
        rows = [row for pair in basis.pairs for row in pair] + self._unpaired + waiting
        # The diagonalizer puts the group on the first qubits, each unpaired generator as an X.
        # Candidates are drawn on the other qubits, where they commute with all that is settled.
        frame, used = diagonalize([unpack(row, self._size) for row in rows], self._size)
        partners = [pack(frame.z_output(qubit)) for qubit in range(used - len(waiting), used)]
        free = [
            pack(frame(unpack(v, self._size))) for v in local_generators(range(used, self._size))
        ]
        if waiting:
            return _Space(partners[0], partners[1:] + free, waiting[0])
        return _Space(0, free, None)

    def _known(self) -> set[int]:
        """The cosets of the group that need no test: its own, and those that failed one."""
        return {self._group.reduce(pauli) for pauli in self._rejected} | {0}

    def _given_up(self) -> bool:
        """Whether the search has used up its retries or its candidates."""
        known, members = self._known(), range(1 << len(self._space.generators))
        return self._misses >= self._tester.retries or all(
            self._group.reduce(self._space.member(mask)) in known for mask in members
        )

    def _candidates(self) -> Iterator[int]:
        """The members of the space that need a test, in random order."""
        known, dimension = self._known(), len(self._space.generators)
        rng, drawn = self._history.input_rng(), set[int]()
        while len(drawn) < 1 << dimension:
            mask = gf2.random_vector(dimension, rng)
            if mask not in drawn:
                drawn.add(mask)
                pauli = self._space.member(mask)
                if self._group.reduce(pauli) not in known:
                    yield pauli

    def _verify(self) -> Generator[Request, None, None]:
        learned, _ = batches(self._history)[-1]
        yield self._tester.verify(learned)
        self._take(self._tester.verdicts(self._history.records[-1]))

    def _take(self, batch: list[list[Verdict]]) -> None:
        """Count a batch in, and move on to the next search if this one has ended."""
        self.steps += len(batch)
        self._misses += len(batch)
        for pair, passed in (verdict for candidate in batch for verdict in candidate):
            pauli = restrict(pair, self._readout)
            if not passed:
                self._rejected.append(pauli)
            elif self._group.add(pauli):
                self.found.append(pair)
                # A partner may turn up after the search for it was given up.
                self._unpaired = [row for row in self._unpaired if not anticommute(row, pauli)]
                self._misses, self._space = 0, self._next_space()
        while self._space.lonely is not None and self._given_up():
            self._unpaired.append(self._space.lonely)
            self._misses, self._space = 0, self._next_space()


def forecast(task: Task, history: History, conditions: Conditions) -> Forecast:
    """The worst case."""
    size, tester = len(task.measured), Tester(task)
    searches = 2 * size + 1  # One for each generator, and the last one, which fails.
    most = 1 if task.candidate else min(4**size - 1, searches * tester.retries, _COUNTLESS)
    checks = _phase_checks(task) * (1 if task.candidate else 2 * size)
    jobs = min(most, searches * _GROWING_BATCHES + most // _MAX_BATCH)
    return Forecast(
        certain=[] if history.records else tester.stages(1, 1),
        most=[*tester.stages(most, jobs), Stage(one_copy.template(task), checks, 1)],
        note="the method is adaptive, and these are its worst-case shots and jobs",
    )


def jobs(task: Task, history: History, conditions: Conditions) -> Steps:
    """Search for the generators, and then check their phases."""
    if history.named("signs", "parity"):
        return None
    search = Search(task, history)
    yield from search.run()
    if generators := search.generators[0]:
        yield one_copy.sample(task, generators * _phase_checks(task), 1, history.input_rng())
    return None


def _phase_checks(task: Task) -> int:
    """The paper takes one. A lone candidate gets enough for ``failure_probability``.

    One check of a pair with R² = 1 - τ errs with the chance p = (1 - R)/2. A majority of k errs
    with at most (4p(1 - p))^(k/2) = τ^(k/2).
    """
    needed = math.ceil(2 * math.log(task.failure_probability) / math.log(task.tolerance))
    return needed | 1 if task.candidate else 1


def analyse(task: Task, history: History) -> Findings:
    """The group that the tests found, with the signs of the phase checks."""
    n, search = task.num_qubits, Search(task, history)
    found, doubts = search.generators
    means = one_copy.means(task, history.named("signs", "parity"))
    caveats = []
    if search.contradicted:
        caveats.append(observations.PRODUCT_FAILED)
    if any((record.shots < record.request.shots).any() for record in history.records):
        doubts += (observations.SHOTS_MISSING,)
    group = PreservedGroup(n, tuple(one_copy.signed_generators(one_copy.pool(means), found)))
    return Findings(group, task.measured, doubts=doubts, caveats=tuple(caveats), steps=search.steps)
