"""What an old journal of learning leaves to be worked out: its labels, its group and its V.

Version 1 stored angles alone, and the angles for I are those for Z. So a row tells where a Pauli
has X and Y, and leaves open which of the other qubits have Z.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.convert import to_clifford
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.algebra.paulis import embed, from_label, label, x_part
from qiskit_cc.decoder.decoder import Decoder, evidence_of
from qiskit_cc.learning import bell, circuits
from qiskit_cc.learning.bell_samples import MASKED, PLAIN, BellSamples
from qiskit_cc.learning.noisy.certificate import background
from qiskit_cc.learning.noisy.group import GROUP, NoisyGroup, rounds_of
from qiskit_cc.learning.one_copy import choi_label, labelled_pairs, with_purpose
from qiskit_cc.learning.paper import Search, Tester
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History, Record, Turns
from qiskit_cc.run.journal.journal import Job, Journal

_STATES = {"bell": 3, "robust": 8, "paper": 1}
"""The rows that version 1 spent on each generator's sign."""
_MOST_FREE = 10
"""A budget on time: up to 2^10 Paulis that fit a row are all listed."""


def add_labels(task: Task, journal: Journal) -> None:
    """Give each job the labels that it lacks."""
    task, jobs = task.narrowed(), list[Job]()
    for job in journal.jobs:
        so_far = History(journal.history.entropy, [each.record for each in jobs if each.record])
        if not job.request.labels and (labels := _labels(task, job, so_far)):
            job.request = replace(job.request, labels=tuple(labels))
            job.record = job.record and replace(job.record, request=job.request)
        jobs.append(job)
    journal.history.records[:] = [job.record for job in jobs if job.record]


def _labels(task: Task, job: Job, history: History) -> list[str]:
    n, size, request = task.num_qubits, len(task.measured), job.request
    match request.template.name:
        case "pauli learning":
            return [
                label(bases, size) for bases in _measured_bases(request.turns[:: 2 * n, 2 * n :])
            ]
        case "verification":
            images = _measured_bases(request.turns[:, 2 * size :])
            claims = _possible_claims(task, history.records[-1], images)
            return [" ".join(choi_label(claim, n) for claim in row) for row in claims]
        case "signs":
            return [choi_label(pair, n) for pair in _measured_pairs(task, request.turns, history)]
    return []


def _possible_claims(task: Task, learned: Record, images: list[int]) -> Iterator[list[int]]:
    """For each candidate of the paper's method, the pairs that it may have verified."""
    tester, candidates = Tester(task), map(from_label, learned.request.labels)
    for bases, image, changes in zip(candidates, images, tester.changes(learned), strict=True):
        claims = (tester.claim(pauli, changes) for pauli in _tested_paulis(bases, image, changes))
        yield [claim for claim in claims if _fits(image, pairs.parts(claim, task.num_qubits)[1])]


def _measured_pairs(task: Task, turns: Turns, history: History) -> list[int]:
    """For each row of a sign job, a member of the group that its angles measure, or else 0.

    Any such member gets a valid sign. Where several fit, this prefers one that is new, then one
    of the generators or the highest signal, which is how version 1 chose them.
    """
    n, merit = task.num_qubits, None
    if history.named(MASKED):
        noisy = NoisyGroup.of(task, history)
        method, generators, merit = "robust", noisy.generators, noisy.samples.signal
    elif history.named(PLAIN):
        method, generators = "bell", bell.unsigned_generators(task, history)[0]
    else:
        method, generators = "paper", Search(task, history).generators[0]
    states = _STATES[method]
    images = _packed(circuits.read_preparation(turns[:, : 2 * n])[0])
    paulis = _measured_bases(turns[:, 2 * n :])
    span, measured = gf2.Echelon(), list[int]()
    for row, (pauli, image) in enumerate(zip(paulis, images, strict=True)):
        bases = pairs.join(embed(pauli, task.measured), image, n)
        if row % states and _fits(bases, measured[-1]):
            measured.append(measured[-1])
            continue
        fixed = [_fixed(bases, generator) for generator in generators]
        options = [gf2.combine(generators, m) for m in _solutions(fixed, _fixed(bases, bases))]
        expected = generators[row // states :][:1]
        options += [pair for pair in expected if _fits(bases, pair)]

        def preference(pair: int, expected: Sequence[int] = expected) -> tuple[bool, float]:
            return span.reduce(pair) != 0, merit(pair) if merit else pair in expected

        options.sort(key=lambda pair: pairs.parts(pair, n)[0])
        measured.append(max(options, key=preference, default=0))
        span.add(measured[-1])
    return measured


def _tested_paulis(bases: int, image_bases: int, changes: Sequence[Bits]) -> list[int]:
    """The Paulis on the readout that a test of the paper's method may have been about.

    Args:
        bases: What the readout was measured in.
        image_bases: What the image was then verified in.
        changes: For each of the 2n tests, by shot and readout qubit, whether the two copies'
            joint outcome differs from the first shot's.
    """
    size, image_fixed = changes[0].shape[1], _spread(image_bases)
    # A bit of the image that is known to be 0 belongs to a test that never changed.
    steady = [
        rows
        for bit, rows in enumerate(changes)
        if (bit % 2 == 0 or image_fixed >> bit & 1) and not image_bases >> bit & 1
    ]
    columns = gf2.from_bits(np.vstack([np.zeros((0, size), dtype=bool), *steady]).T)
    known = [qubit for qubit in range(size) if bases >> 2 * qubit & 1]
    open_ = [qubit for qubit in range(size) if qubit not in known]
    target = gf2.combine(columns, sum(1 << qubit for qubit in known))
    masks = _solutions([columns[qubit] for qubit in open_], target)
    paulis = [_fixed(bases, bases) | sum(2 << 2 * open_[i] for i in gf2.ones(m)) for m in masks]
    return [pauli for pauli in paulis if pauli]


def _measured_bases(turns: Turns) -> list[int]:
    """For each row of measurement angles, the bases as a packed Pauli with Z for I."""
    return _packed(circuits.read_measurement(turns)[0])


def _fits(bases: int, pauli: int) -> bool:
    """Whether measuring in these bases gives the Pauli's value."""
    return _fixed(bases, pauli) == _fixed(bases, bases)


def _spread(bases: int) -> int:
    """Both bits of each qubit that has X or Y."""
    return 3 * x_part(bases)


def _fixed(bases: int, pauli: int) -> int:
    """The bits of a Pauli that the bases pin down: every x, and z where there is X or Y."""
    return x_part(pauli) | pauli & _spread(bases)


def _solutions(vectors: Sequence[int], target: int) -> list[int]:
    """Masks that select vectors with this sum: all, or enough to span them if they are many."""
    first = gf2.solve(vectors, target)
    if first is None:
        return []
    free = gf2.relations(vectors)
    if len(free) > _MOST_FREE:
        return [first, *(first ^ mask for mask in free)]
    return [first ^ mask for mask in gf2.sums(free)]


def _packed(letters: np.ndarray) -> list[int]:
    bits = np.stack([letters & 1, letters >> 1], axis=-1).reshape(len(letters), -1)
    return gf2.from_bits(bits.astype(bool))


_LIKE_A_T_GATE = 0.31
"""Among 70 runs on five snapshots, false pairs made peaks from 0.36, and errors up to 0.30."""


def uphold_group(task: Task, history: History) -> None:
    """Note in the history what stands of the noisy group that the last sign job measured.

    Before version 4, only the readout was observed, and today's test may certify less from those
    shots. The pairs whose signs were paid for still stand, unless they leave a peak as high as a
    T gate's.
    """
    task, rounds = task.narrowed(), rounds_of(history)
    if not rounds or "on_all" in rounds[0].request.details:
        return
    later = history.records[history.records.index(rounds[-1]) :]
    if not (jobs := [record for record in with_purpose(history, GROUP) if record in later]):
        return
    samples = BellSamples.pooled(task, rounds)
    generators = pairs.CliffordPairs(task.num_qubits, labelled_pairs(jobs[-1])).pairs
    while generators:
        syndromes = samples.syndromes(generators)
        shots, level = Counter(syndromes.tolist()), background(syndromes, len(generators))
        clean = shots.pop(0, 0)
        syndrome, highest = max(sorted(shots.items()), key=lambda peak: peak[1], default=(0, 0))
        if not syndrome or highest - level <= _LIKE_A_T_GATE * (clean - level):
            break
        generators = pairs.unharmed(generators, syndrome)
    history.accepted = generators


def with_its_v(decoder: Decoder, journal: Journal) -> Decoder:
    """Up to version 4, V was uniform on all qubits. A recovery's journal knows it by that V."""
    if not journal.has_uniform_v:
        return decoder
    evidence = evidence_of(decoder)
    uniform = to_clifford(evidence.mapped_in_use.complete(journal.history.completion_rng()))
    return replace(decoder, _completion=evidence.findings.wire_map.widen_clifford(uniform))
