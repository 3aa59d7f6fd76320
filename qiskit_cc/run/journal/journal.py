"""A run's jobs and their answers, from which it resumes or is analysed again.

``docs/formats.md`` describes the file.
"""

import platform
import uuid
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import metadata
from typing import Any

from qiskit_cc.requests import History, Record, Request
from qiskit_cc.results import Usage

_LIBRARIES = ("qiskit-cc", "qiskit", "qiskit-aer", "qiskit-ibm-runtime", "stim", "numpy", "scipy")
"""The packages whose release can change a run's circuits, bits or analysis."""


@dataclass(eq=False)
class Job:
    """A request on its way. It is saved before it is posted, so that its tag outlives a crash.

    Attributes:
        tag: What the job can be found by at IBM's service. None if it never went there.
        id: None until the service has answered.
        told: The caller ran the circuits, and handed in the answer.
        executions: The shots that IBM's Estimator makes of the request.
        provenance: Where and how it ran, as plain data with no credential or account name.
        reverse_bits: The told answer had bit 0 first. ``record`` is in Qiskit's order all the same.
    """

    request: Request
    tag: str | None = None
    id: str | None = None
    told: bool = False
    executions: int | None = None
    record: Record | None = None
    provenance: dict[str, Any] = field(default_factory=dict)
    reverse_bits: bool = False

    def make_tag(self) -> str:
        """Give the job its tag."""
        self.tag = self.tag or f"qiskit-cc-{uuid.uuid4().hex}"
        return self.tag


@dataclass
class Journal:
    """Everything that is stored of a run.

    Attributes:
        scrambler: A digest of its gates. None where the file does not tell.
        settings: What was asked for, and where it ran, as plain data.
        history: The answered jobs, as methods see them.
        jobs: Those jobs, and then at most one that is open.
        device: The device that the jobs went to.
        version: The format version of the file that it was read from.
        seed: The caller's seed, if that was a number.
        versions: The release of this package, and of each library, that began the run.
        blind_digest: Whether ``scrambler`` fits other scramblers too (see ``migrate.digests``).
            None for an older file that has not been compared with a scrambler.
        set_aside: Jobs that were chosen from misread bits, and have run. No method sees them.
        has_uniform_v: It began before version 5, and keeps the V of its day.
    """

    scrambler: str | None
    settings: dict[str, Any]
    history: History
    jobs: list[Job] = field(default_factory=list)
    device: str | None = None
    version: int | None = None
    seed: int | None = None
    versions: dict[str, str] = field(default_factory=dict)
    blind_digest: bool | None = False
    set_aside: list[Job] = field(default_factory=list)
    has_uniform_v: bool = False

    @property
    def usage(self) -> Usage:
        """What all answered jobs consumed, those set aside included."""
        return sum((job.record.usage for job in self.set_aside if job.record), self.history.usage)

    @property
    def open_job(self) -> Job | None:
        """The job that has no answer yet."""
        return self.jobs[-1] if self.jobs and self.jobs[-1].record is None else None

    def close_job(self, record: Record) -> None:
        """Answer the open job. It notes its library releases if they are not the journal's."""
        job = self.jobs[-1]
        if (versions := library_versions()) != self.versions:
            job.provenance["versions"] = versions
        job.record = record = replace(record, executions=job.executions)
        self.history.records.append(record)

    def restart_with(self, jobs: list[Job]) -> None:
        """Hold these jobs in a new history, so that the method is asked again what they lack."""
        self.jobs = list(jobs)
        records = [job.record for job in jobs if job.record]
        self.history = History(self.history.entropy, records, accepted=self.history.accepted)


def library_versions() -> dict[str, str]:
    """The releases of Python, of this package, and of the libraries that are installed."""
    return dict(_installed_versions())


@cache
def _installed_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
