"""The record to publish: how and where a run's bits were taken."""

from collections.abc import Sequence
from typing import Any

from qiskit_cc.execution.journal.journal import Job, Journal


def provenance(journal: Journal, jobs: Sequence[Job] | None = None) -> dict[str, Any]:
    """The record of a journal's answered jobs, or of the given ones, as plain data."""
    answered = [job for job in (journal.jobs if jobs is None else jobs) if job.record is not None]
    return {
        "device": journal.device or journal.settings.get("backend"),
        "job_ids": [job.id for job in answered if job.id is not None],
        "options": dict(journal.settings),
    }
