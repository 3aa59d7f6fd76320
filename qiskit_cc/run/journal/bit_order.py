"""Put right the counts that a caller told in the wrong bit order. See ``docs/elsewhere.md``.

Mirroring each shot restores the data. But a method chooses later jobs from earlier bits, so a job
that followed wrong bits may have measured Paulis that are of no use. Such a job stays in the
journal, set aside, and the method asks for the right one.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from qiskit_cc.errors import warn
from qiskit_cc.requests import Request
from qiskit_cc.run.journal.journal import Job, Journal

NextRequest: TypeAlias = Callable[[Journal], Request | None]
"""Gives what the method asks for after the jobs of a journal."""


def read_again(journal: Journal, reverse_bits: bool, next_request: NextRequest) -> None:
    """Make the journal what it would be had every told result been read in this order.

    A job that was set aside returns if it serves again, so a correction can be taken back.
    """
    first, *later = (_in_order(job, reverse_bits) for job in journal.jobs)
    spare = later + [_in_order(job, reverse_bits) for job in journal.set_aside]
    spare.sort(key=lambda job: job.record is None)  # An open job can only come last.
    trial = replace(journal)
    trial.restart_with([first])
    while trial.open_job is None and (job := _next_of_use(spare, trial, next_request)):
        spare.remove(job)
        trial.restart_with([*trial.jobs, job])
    journal.restart_with(trial.jobs)
    journal.set_aside = [job for job in spare if job.record is not None or job.tag is not None]

    text = f"read all counts told so far again, with reverse_bits={reverse_bits}"
    if names := [job.request.template.name for job in later if job in spare]:
        text += (
            f"; what was chosen from the misread bits ({', '.join(names)}) is set aside, so ask "
            "for the next job again, and run its new circuits"
        )
    warn(text)


def _in_order(job: Job, reverse_bits: bool) -> Job:
    if not job.told or job.record is None or job.reverse_bits == reverse_bits:
        return job
    record = replace(job.record, bits=job.record.bits[:, ::-1].copy())
    return replace(job, record=record, reverse_bits=reverse_bits)


def _next_of_use(jobs: list[Job], journal: Journal, next_request: NextRequest) -> Job | None:
    """The first of these jobs that can follow those of the journal."""
    for job in jobs:
        if job.record is not None and _is_another_round(job.request, journal.jobs[0].request):
            return job
    wanted = next_request(journal) if jobs else None
    return next((job for job in jobs if _asks_the_same(job.request, wanted)), None)


def _is_another_round(request: Request, first: Request) -> bool:
    """The first job followed no bits, so more random inputs of its kind serve as well."""
    return not request.labels and _asks_the_same(request, first)


def _asks_the_same(request: Request, other: Request | None) -> bool:
    """Whether two jobs differ in their random inputs and their shots alone."""
    if other is None:
        return False
    same_circuit = request.template == other.template and request.details == other.details
    return same_circuit and set(request.labels) == set(other.labels)
