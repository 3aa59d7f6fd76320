"""The record to publish: where and how a run's bits were taken.

It holds no credential, and nothing that names an account. See "The record" in ``docs/hardware.md``.
"""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

from qiskit_cc.run.compiler import DEFAULT
from qiskit_cc.run.journal.journal import Job, Journal

_JOB_FIELDS = (
    "device",
    "calibration_date",
    "physical_qubits",
    "couplers",
    "layout",
    "two_qubit_gates",
    "depth",
    "clean_share",
    "twirling",
    "dynamical_decoupling",
    "noise_scale",
    "runtime_options",
    "charged_seconds",
    "charged_resource_units",
    "versions",
)
"""What a job's provenance may hold. It has versions only where they differ from its journal's."""


def provenance(journal: Journal, jobs: Sequence[Job] | None = None) -> dict[str, Any]:
    """The record of a run, as plain data, from its journal alone.

    Args:
        journal: The run's journal.
        jobs: The jobs that a result rests on. By default, all that are answered.

    Returns:
        A summary, and under ``"jobs"`` the same for each job. The summary has the last device and
        calibration, every qubit that was used, the gates and depth of the largest circuit, and the
        sum of the charges. What is not known, or does not apply, is None.
    """
    jobs = [*journal.jobs, *journal.set_aside] if jobs is None else jobs
    rows = [_row(job) for job in jobs if job.record is not None]

    def known(name: str) -> list[Any]:
        return [row[name] for row in rows if row[name] is not None]

    def last(name: str) -> Any:
        return next(reversed(known(name)), None)

    # Counts that were told may come from anywhere, so the default simulator is not named for them.
    named = journal.settings.get("backend")
    if named == DEFAULT and any(job.told for job in jobs):
        named = None

    def total(name: str) -> float | None:
        charges = known(name)
        return sum(charges) if charges and len(charges) == len(known("id")) else None

    record = {
        "device": last("device") or journal.device or named,
        "calibration_date": last("calibration_date"),
        "physical_qubits": sorted(set().union(*known("physical_qubits"))) or None,
        "two_qubit_gates": max(known("two_qubit_gates"), default=None),
        "depth": max(known("depth"), default=None),
        "job_ids": known("id"),
        "charged_seconds": total("charged_seconds"),
        "charged_resource_units": total("charged_resource_units"),
        "options": journal.settings,
        "seed": journal.seed,
        "versions": last("versions") or journal.versions,
        "jobs": rows,
    }
    return deepcopy(record)


def _row(job: Job) -> dict[str, Any]:
    assert job.record is not None
    usage = job.record.usage
    return {
        "id": job.id,
        "circuit": job.request.template.name,
        "circuits": usage.circuits,
        "shots": usage.shots,
        "run_elsewhere": job.told,
        **{name: job.provenance.get(name) for name in _JOB_FIELDS},
    }
