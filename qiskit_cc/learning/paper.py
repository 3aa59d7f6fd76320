"""The paper's adaptive Clifford Completion loop."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.diagonalizer import diagonalize
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import digits, embed, local_generators, pack, restrict, unpack
from qiskit_cc.errors import InputError
from qiskit_cc.execution.runner import Runner, Stage, shots_for_precision
from qiskit_cc.learning.circuits import measurement_angles, parity
from qiskit_cc.learning.pairs import canonical, consistent
from qiskit_cc.learning.settings import Learned, Task
from qiskit_cc.learning.signs import EntryMeter, Pair, signed_group
from qiskit_cc.learning.subroutines import (
    learned_images,
    learning_angles,
    learning_template,
    verification_template,
)

_MAX_BATCH = 64
_MAX_SHOTS = 10**8


class Tester:
    """Learns the would-be image of candidates in one job, and verifies them in a second."""

    def __init__(self, task: Task, runner: Runner, max_t: int) -> None:
        self._task, self._runner = task, runner
        n, size = task.scrambler.num_qubits, len(task.readout)
        # Half of the failure probability is spread over the tests of the 2|D| generators,
        # and half over the verification of every Pauli on the readout.
        share = task.failure_probability / 2
        self._pauli_shots = task.pauli_shots or 1 + math.ceil(math.log2(4 * n * size / share))
        surprise = size * math.log(4) + math.log(2 / share)
        gap = 1 - math.sqrt(1 - task.tolerance)
        sigmas = math.sqrt(2 * surprise)
        given = 4.0**-max_t if task.precision == "paper" else task.precision
        self._precision = float(given or gap / (2 * sigmas))
        self._threshold = max(1 - sigmas * self._precision, 0.5)
        self._meter = EntryMeter(task, runner)
        self._shots = math.ceil(surprise / -math.log1p(-gap / 2))
        if given or self._meter.estimates:
            self._shots = shots_for_precision(max(self._precision, 1e-150))
        if self._shots > _MAX_SHOTS and not self._meter.estimates:
            raise InputError(
                f"that precision needs {self._shots:.1e} shots for each candidate, and the limit "
                f"is {_MAX_SHOTS:.0e}; lower max_t, or leave precision out to use the tolerance"
            )
        self._learning = learning_template(task.scrambler, task.readout)
        self._verification = self._meter.template
        if not self._meter.estimates:
            self._verification = verification_template(task.scrambler, task.readout)

    def stages(self, candidates: int, batches: int) -> list[Stage]:
        """What so many candidates cost."""
        tests = 2 * self._task.scrambler.num_qubits * candidates
        return [
            Stage(self._learning, tests, self._pauli_shots, batches),
            Stage(self._verification, candidates, self._shots, batches),
        ]

    def test(self, candidates: list[int]) -> list[Pair]:
        """The preserved ones among Paulis on the readout, with their unsigned images."""
        n, readout = self._task.scrambler.num_qubits, self._task.readout
        letters = digits(candidates, len(readout))
        bits = self._runner.sample(self._learning, learning_angles(letters, n), self._pauli_shots)
        images = learned_images(bits, letters)
        pairs = [Pair(embed(p, readout), q) for p, q in zip(candidates, images, strict=True)]
        if self._meter.estimates:
            passed = np.abs(self._meter.estimate(pairs, self._precision)) > self._threshold
        else:
            bases = np.hstack([letters, digits(images, n)])
            angles = measurement_angles(bases, bases < 0)
            odd = parity(self._runner.sample(self._verification, angles, self._shots), bases)
            passed = (odd == odd[:, :1]).all(axis=1)
        return [pair for pair, ok in zip(pairs, passed, strict=True) if ok]


class Search:
    """The state of the loop. Paulis here are on the readout alone.

    Attributes:
        found: Independent preserved Paulis, with their images.
        steps: The candidates tested.
    """

    def __init__(self, task: Task, tester: Tester, retries: int, rng: np.random.Generator) -> None:
        self._readout, self._size = task.readout, len(task.readout)
        self._tester, self._retries, self._rng = tester, retries, rng
        self._group = gf2.Echelon()
        self._rejected: list[int] = []
        self._unpaired: list[int] = []
        self.found: list[Pair] = []
        self.steps = 0

    def advance(self) -> bool:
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
        if self._find(self._candidates(partners[0] if waiting else 0, partners[1:] + free)):
            return True
        self._unpaired += waiting[:1]
        return bool(waiting)

    def _candidates(self, offset: int, generators: list[int]) -> Iterator[int]:
        """The members of an affine space in random order, except those known to fail."""
        failed = {self._group.reduce(pauli) for pauli in self._rejected} | {0}
        drawn: set[int] = set()
        while len(drawn) < 1 << len(generators):
            mask = gf2.random_vector(len(generators), self._rng)
            if mask not in drawn:
                drawn.add(mask)
                pauli = offset ^ gf2.combine(generators, mask)
                if self._group.reduce(pauli) not in failed:
                    yield pauli

    def _find(self, candidates: Iterator[int]) -> bool:
        """Test batches, which grow with the misses so that few candidates are wasted."""
        tried = 0
        while batch := list(
            islice(candidates, min(1 + tried // 2, _MAX_BATCH, self._retries - tried))
        ):
            tried += len(batch)
            self.steps += len(batch)
            hits = {restrict(pair.pauli, self._readout): pair for pair in self._tester.test(batch)}
            self._rejected += [pauli for pauli in batch if pauli not in hits]
            self.found += [pair for pauli, pair in hits.items() if self._group.add(pauli)]
            if hits:
                return True
        return False

    @property
    def contradicted(self) -> bool:
        """Whether a Pauli that failed its test turned out to lie in the group."""
        return any(self._group.reduce(pauli) == 0 for pauli in self._rejected)


def learn(task: Task, runner: Runner) -> Learned:
    """Run the method."""
    n, size = task.scrambler.num_qubits, len(task.readout)
    max_t = 2 * size if task.max_t is None else task.max_t
    retries = task.retries or -(-(n << min(max_t, 2 * size) + 2) // 3)
    tester = Tester(task, runner, max_t)
    phases = EntryMeter(task, runner, use_estimator=False)
    most = min(4**size - 1, (2 * size + 1) * retries, 10**15)
    batches = min(most, (2 * size + 1) * 12 + most // _MAX_BATCH)
    runner.announce(
        [*tester.stages(most, batches), Stage(phases.template, 2 * size, 1)],
        "the method is adaptive, and these are its worst-case shots and jobs",
        certain=tester.stages(1, 1),
    )
    search = Search(task, tester, retries, runner.rng)
    while search.advance():
        pass
    pairs, doubts = consistent(search.found, n)
    if search.contradicted:
        doubts.append(
            "a product of the generators failed its own test, so the group may be incomplete; "
            "raise pauli_shots, or under noise use method='robust'"
        )
    pairs = canonical(pairs, n)
    entries = phases.sample(pairs)[:, 0].tolist() if pairs else []
    return Learned(signed_group(pairs, entries, n), doubts, steps=search.steps)
