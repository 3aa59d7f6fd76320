"""Put right the counts that a caller told in the wrong bit order. See ``docs/elsewhere.md``.

Mirroring each shot restores the data. But a method chooses later jobs from earlier bits, so a job
that followed wrong bits may have measured Paulis that are of no use. Such a job stays in the
journal, set aside, and the method asks for the right one.
"""

from collections.abc import Callable
from dataclasses import replace

from qiskit_cc.errors import warn
from qiskit_cc.execution.journal.journal import Job, Journal
from qiskit_cc.requests import Request


def read_again(
    journal: Journal, reverse_bits: bool, next_request: Callable[[Journal], Request | None]
) -> None:
    """Make the journal what it would be had every told result been read in this order.

    Args:
        next_request: What the method asks for after the jobs of a journal.
    """
    first, *later = (_in_order(job, reverse_bits) for job in journal.jobs)
    kept, useless = [first], []
    for job in later:
        serves = _is_another_round(job.request, first.request)
        if not serves:
            trial = replace(journal)
            trial.restart_with(kept)
            serves = _asks_the_same(job.request, next_request(trial))
        (kept if serves else useless).append(job)
    journal.restart_with(kept)
    journal.set_aside += [job for job in useless if job.record is not None]

    text = f"read all counts told so far again, with reverse_bits={reverse_bits}"
    if useless:
        names = ", ".join(job.request.template.name for job in useless)
        text += (
            f"; what was chosen from the misread bits ({names}) is set aside, so ask for the next "
            "job again, and run its new circuits"
        )
    warn(text)


def note_change_of_order(journal: Journal) -> None:
    """Say so if the last two told results were read in different orders."""
    orders = [job.reverse_bits for job in journal.jobs if job.told]
    if len(orders) > 1 and orders[-1] != orders[-2]:
        warn(
            f"these counts were read with reverse_bits={orders[-1]}, and the ones before with "
            f"reverse_bits={orders[-2]}; if both came from the same tool, "
            "experiment.retell(reverse_bits=...) reads all of them in one order"
        )


def _in_order(job: Job, reverse_bits: bool) -> Job:
    if not job.told or job.record is None or job.reverse_bits == reverse_bits:
        return job
    record = replace(job.record, bits=job.record.bits[:, ::-1].copy())
    return replace(job, record=record, reverse_bits=reverse_bits)


def _is_another_round(request: Request, first: Request) -> bool:
    """The first job followed no bits, so more random inputs of its kind serve as well."""
    return not request.labels and _asks_the_same(request, first)


def _asks_the_same(request: Request, other: Request | None) -> bool:
    """Whether two jobs differ in their random inputs and their shots alone."""
    if other is None:
        return False
    same_circuit = request.template == other.template and request.details == other.details
    return same_circuit and set(request.labels) == set(other.labels)
