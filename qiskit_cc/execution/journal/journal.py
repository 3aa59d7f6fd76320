"""A run's jobs and their answers, from which it resumes or is analysed again."""

import uuid
from dataclasses import dataclass, field, replace
from typing import Any

from qiskit_cc.requests import History, Record, Request


@dataclass
class Job:
    """A request on its way. It is saved before it is posted, so that its tag outlives a crash.

    Attributes:
        tag: What the job can be found by at IBM's service. None if it never went there.
        id: None until the service has answered.
        told: The caller ran the circuits, and handed in the answer.
        executions: The shots that IBM's Estimator makes of the request.
        provenance: Where and how it ran, as plain data with no credential or account name.
    """

    request: Request
    tag: str | None = None
    id: str | None = None
    told: bool = False
    executions: int | None = None
    record: Record | None = None
    provenance: dict[str, Any] = field(default_factory=dict)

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
    """

    scrambler: str | None
    settings: dict[str, Any]
    history: History
    jobs: list[Job] = field(default_factory=list)
    device: str | None = None
    version: int | None = None
    seed: int | None = None
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def open_job(self) -> Job | None:
        """The job that has no answer yet."""
        return self.jobs[-1] if self.jobs and self.jobs[-1].record is None else None

    def close_job(self, record: Record) -> None:
        """Answer the open job."""
        job = self.jobs[-1]
        job.record = record = replace(record, executions=job.executions)
        self.history.records.append(record)
