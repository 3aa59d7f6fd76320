"""What the jobs of the spectral or the robust method show, read from their bits alone."""

import math
from dataclasses import replace

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.learning import bell, one_copy, signs
from qiskit_cc.learning.clean_shots.preservation_test import Evidence, examine
from qiskit_cc.learning.findings import Findings, Signals, Survey
from qiskit_cc.learning.fourier import bell_samples
from qiskit_cc.learning.one_copy import Reading
from qiskit_cc.learning.spectral import entries
from qiskit_cc.learning.spectral.analysis import Sighting, follows_bell
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History, Record

SIGNS, CHECK = "signs", "check"
"""The purposes of a one-copy job: to choose a decoder, and to measure the chosen one."""
_MANY_REFUTED = 8


def one_copy_jobs(
    history: History, purpose: str | None = None, *, latest: bool = False
) -> list[Record]:
    """Those after the first job of the search, or with ``latest`` after its last."""
    rounds = bell_samples.records_of(history)
    if not rounds:
        return []
    later = history.records[history.records.index(rounds[-1 if latest else 0]) :]
    return [
        record
        for record in later
        if record.request.template.name in one_copy.NAMES
        and purpose in (None, record.request.details.get("purpose", SIGNS))
    ]


def analyse(task: Task, history: History) -> Findings:
    """G, and for the spectral method the entries outside it."""
    if not bell_samples.records_of(history):
        return bell.analyse(task, history)
    sighting, n = Sighting.of(task, history), task.num_qubits
    rows = signs.measured_rows(
        task, one_copy_jobs(history, SIGNS), sighting.generators, sighting.shots.signal
    )
    readings = one_copy.pool(rows)
    if follows_bell(task):
        findings = bell.analyse(task, history, sighting.generators)
    else:
        findings = _noisy_group(task, sighting, readings)
    if task.method != "robust":
        group = pairs.from_group(findings.group)
        found = history.remember(
            "entries",
            (sighting, len(rows)),
            lambda: entries.signed_entries(sighting.sizes, group, readings, n),
        )
        checks = one_copy.pool(signs.measured_rows(task, one_copy_jobs(history, CHECK), []))
        findings = replace(findings, entries=entries.with_checks(found, group, checks, n))
    return replace(findings, survey=_survey(task, sighting, findings))


def _noisy_group(task: Task, sighting: Sighting, readings: dict[int, Reading]) -> Findings:
    classes, shots, n = sighting.classes, sighting.shots, task.num_qubits
    clear = {pair: r for pair, r in readings.items() if r.sign_risk < task.failure_probability}
    generators = signs.signed_generators(clear, sighting.generators)
    evidence = [examine(shots, pair, task.failure_probability) for pair, _ in generators]
    caveats = []
    if lost := len(sighting.generators) - len(generators):
        caveats.append(
            f"{lost} of the {len(sighting.generators)} generators had a sign that is lost in the "
            "noise, and had to be dropped; use more shots"
        )
    if classes.dark:
        caveats.append(
            "the signal of some Paulis outside the group is lost in the noise, so the group may "
            "be larger; use more shots, a shallower circuit or a better device"
        )
    if classes.narrow:
        caveats.append(
            "some Paulis were rejected narrowly, which a coherent error of the device can cause, "
            "so the group may be larger; use twirling or a larger tolerance"
        )
    if len(sighting.spectra) > 1 and len(generators) < 2 * len(task.readout):
        caveats.append(
            f"the readout was searched in windows of {len(sighting.spectra[0].window) // 2} "
            "qubits, so a preserved Pauli that fits in none may be missing from the group"
        )

    def confidence(member: Evidence) -> float:
        # A wrong image would have had to reach this signal by chance, out of 4^n tries.
        image_risk = math.exp(min(n * math.log(4) - shots.total * member.signal**2 / 2, 0))
        return max(1 - image_risk - clear[member.pair].sign_risk, 0.0)

    def floor(member: Evidence) -> float:
        # Many weak rotations hide behind little incoherence. Then only the signal bounds R².
        least_signal = max(min(member.signal, classes.mean_signal), 0)
        return math.sqrt(least_signal if classes.faint else 1 - member.resolution)

    resolved = [task.tolerance / (2 - task.tolerance), *(m.resolution for m in evidence)]
    signals = Signals(
        tuple(member.signal for member in evidence),
        tuple(map(confidence, evidence)),
        tuple(map(floor, evidence)),
        max(resolved),
    )
    group = pairs.to_group(generators, n)
    return Findings(group, doubts=classes.doubts, caveats=tuple(caveats), signals=signals)


def _survey(task: Task, sighting: Sighting, findings: Findings) -> Survey:
    n, classes = task.num_qubits, sighting.classes
    reached = {bit // 2 for pair in sighting.seen for bit in gf2.ones(pairs.parts(pair, n)[1])}
    # Where many classes are seen and refuted, it is the scrambler that hides the others.
    unexplained = classes.dark > 0 and classes.refuted < max(_MANY_REFUTED, len(classes.undecided))
    unsigned = len(findings.group) < len(sighting.generators)
    limit = sighting.certifiable(sighting.shots.total) if unexplained or unsigned else None
    strongest = max(
        map(sighting.shots.signal, sighting.seen[: len(sighting.generators) + 1]), default=0.0
    )
    return Survey(tuple(sorted(reached)), sighting.hidden, limit, strongest)
