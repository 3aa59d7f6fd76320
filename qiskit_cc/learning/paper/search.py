"""The paper's adaptive Clifford Completion loop. See "Map" in ``docs/paper.md``."""

from collections.abc import Generator, Iterator
from itertools import islice
from typing import NamedTuple

from qiskit_cc import observations
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.diagonalizer import diagonalize
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import anticommute, local_generators, pack, restrict, unpack
from qiskit_cc.learning import one_copy, signs
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.paper.candidate_test import Tester, Verdict, batches
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Conditions, Forecast, History, Request, Stage, Steps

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
        self._tester, self._history = Tester(task), history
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
        kept, doubts = signs.consistent(self.found, self._n)
        return pairs.canonical(kept, self._n), doubts

    @property
    def contradicted(self) -> bool:
        """Whether a Pauli that failed its test turned out to lie in the group."""
        return any(self._group.reduce(pauli) == 0 for pauli in self._rejected)

    def _next_space(self) -> _Space:
        """Look for the partner of a generator that lacks one, or else for a new generator."""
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
    most = min(4**size - 1, searches * tester.retries, _COUNTLESS)
    jobs = min(most, searches * _GROWING_BATCHES + most // _MAX_BATCH)
    return Forecast(
        certain=[] if history.records else tester.stages(1, 1),
        most=[*tester.stages(most, jobs), Stage(one_copy.template(task), 2 * size, 1)],
        note="the method is adaptive, and these are its worst-case shots and jobs",
    )


def jobs(task: Task, history: History, conditions: Conditions) -> Steps:
    """Search for the generators, and then check their phases."""
    if history.named("signs", "parity"):
        return None
    search = Search(task, history)
    yield from search.run()
    if generators := search.generators[0]:
        yield one_copy.sample(task, generators, 1, history.input_rng())
    return None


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
    group = PreservedGroup(n, tuple(signs.signed_generators(one_copy.pool(means), found)))
    return Findings(group, task.measured, doubts=doubts, caveats=tuple(caveats), steps=search.steps)
