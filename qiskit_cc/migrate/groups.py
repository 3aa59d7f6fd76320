"""What an old journal's decoder keeps: its V, and under noise its group.

Before version 4, only the readout was observed.
Today's test may certify less from those shots. The pairs whose signs were paid for still stand,
unless they leave a peak as high as a T gate's.
"""

from collections import Counter
from dataclasses import replace

from qiskit_cc.algebra import pairs
from qiskit_cc.algebra.convert import to_clifford
from qiskit_cc.decoder.decoder import Decoder, evidence_of
from qiskit_cc.learning.bell_samples import BellSamples
from qiskit_cc.learning.noisy.certificate import background
from qiskit_cc.learning.noisy.group import GROUP, rounds_of
from qiskit_cc.learning.one_copy import labelled_pairs, with_purpose
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History
from qiskit_cc.run.journal.journal import Journal

_LIKE_A_T_GATE = 0.31
"""Among 70 runs on five snapshots, false pairs made peaks from 0.36, and errors up to 0.30."""


def uphold(task: Task, history: History) -> None:
    """Note in the history what stands of the group that the last sign job measured."""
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
