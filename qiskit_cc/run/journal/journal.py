"""A run's jobs and their answers, from which it resumes or is analysed again, and their file.

See "Journal" in ``docs/formats.md``.
"""

import base64
import json
import math
import platform
import uuid
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.arguments import fraction, whole_number
from qiskit_cc.files.store import digest, from_fields, read_record, typed, write_record
from qiskit_cc.files.text import PathLike
from qiskit_cc.migrate import records
from qiskit_cc.requests import History, Record, Request, Turns
from qiskit_cc.results import Usage

VERSION = 5
_ZERO = np.uint8(ord("0"))
"""Adding it turns a quarter turn into its digit."""
_CHECK_DIGITS = 16
"""A checksum's hexadecimal digits. Damage goes unnoticed with a chance of 2^-64."""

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
        path: The file that a run holds open for it, if any.
    """

    scrambler: str | None
    settings: dict[str, Any]
    history: History
    jobs: list[Job] = field(default_factory=list)
    device: str | None = None
    version: int | None = None
    seed: int | None = None
    versions: dict[str, Any] = field(default_factory=dict)
    blind_digest: bool | None = False
    set_aside: list[Job] = field(default_factory=list)
    has_uniform_v: bool = False
    path: Path | None = None

    @property
    def usage(self) -> Usage:
        """What all answered jobs consumed, those set aside included."""
        return sum((job.record.usage for job in self.set_aside if job.record), self.history.usage)

    @property
    def open_job(self) -> Job | None:
        """The job that has no answer yet."""
        return self.jobs[-1] if self.jobs and self.jobs[-1].record is None else None

    @property
    def is_run_elsewhere(self) -> bool:
        """Whether any of its jobs was handed to the caller to run."""
        return any(job.told or not (job.record or job.tag) for job in self.jobs)

    def save(self) -> None:
        """Write the file that is held open, if there is one."""
        if self.path is not None:
            write_journal(self.path, self)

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


def write_journal(path: PathLike, journal: Journal) -> None:
    """Write the whole journal atomically, in the newest version."""
    fields = {
        "scrambler": journal.scrambler,
        "blind_digest": journal.blind_digest,
        "uniform_v": journal.has_uniform_v,
        "settings": journal.settings,
        "seed": None if journal.seed is None else str(journal.seed),  # JSON tools round big ones.
        "entropy": f"{journal.history.entropy:x}",
        "versions": journal.versions,
        "device": journal.device,
        "finished": journal.history.finished,
        "cut_short": journal.history.cut_short,
        "num_jobs": len(journal.jobs),
        "jobs": [_write_job(job) for job in journal.jobs],
        "set_aside": [_write_job(job) for job in journal.set_aside],
    }
    write_record(path, "journal", VERSION, fields)


def read_journal(path: PathLike) -> Journal:
    """Read a journal of any version.

    Raises:
        InputError: The file is no journal, is damaged, or is of a later release.
    """
    with read_record(path, "journal", VERSION) as fields:
        for stored in typed(fields["jobs"], list, "jobs") + fields.get("set_aside", []):
            if (covered := records.checked_part(stored, fields["version"])) is None:
                continue
            if stored["check"] not in (_checksum(covered), digest(covered)[:_CHECK_DIGITS]):
                raise ValueError("a job does not match its checksum")
        return _read_fields({**records.journal(fields), "version": fields["version"]})


def _read_fields(fields: dict[str, Any]) -> Journal:
    jobs = [_read_job(stored) for stored in fields["jobs"]]
    if any(job.record is None for job in jobs[:-1]):
        raise ValueError("a job before the last has no result")
    if fields.get("num_jobs", len(jobs)) != len(jobs) or (fields["finished"] and not jobs):
        raise ValueError("some of its jobs are gone")
    history = History(
        entropy=int(fields["entropy"], 16),
        records=[job.record for job in jobs if job.record is not None],
        finished=typed(fields["finished"], bool, "finished"),
        cut_short=typed(fields["cut_short"], str | None, "cut_short"),
    )
    return from_fields(
        Journal,
        {**fields, "has_uniform_v": fields["uniform_v"]},
        history=history,
        jobs=jobs,
        seed=None if fields["seed"] is None else int(fields["seed"]),
        set_aside=[_read_job(stored) for stored in fields["set_aside"]],
        path=None,
    )


def _checksum(value: Any) -> str:
    """JSON does not tell 1 from 1.0, so neither does this."""
    return digest(json.loads(json.dumps(value), parse_int=float))[:_CHECK_DIGITS]


def _write_job(job: Job) -> dict[str, Any]:
    stored, request = dict(vars(job)), dict(vars(job.request))
    inputs = [row.tobytes().decode() for row in request.pop("turns") + _ZERO]
    stored["request"] = {**request, "template": asdict(job.request.template), "inputs": inputs}
    stored["result"] = (record := stored.pop("record")) and _write_result(record)
    return {**stored, "check": _checksum(records.checked_part(stored, VERSION))}


def _write_result(record: Record) -> dict[str, Any]:
    shots = record.shots.tolist()
    result = {"shots": shots[0] if len(set(shots)) == 1 else shots}
    if record.values is not None:
        return {**result, "values": record.values.tolist()}
    packed = np.packbits(record.bits, axis=None, bitorder="little").tobytes()
    return {**result, "width": record.bits.shape[1], "bits": base64.b64encode(packed).decode()}


def _read_job(stored: dict[str, Any]) -> Job:
    asked = stored["request"]
    request = from_fields(Request, asked, turns=_read_turns(asked["inputs"]))
    job = from_fields(Job, stored, request=request, record=None)
    counts = {"shots": request.shots, "uses": request.template.uses, "executions": job.executions}
    for name, count in counts.items():
        whole_number(name, 1 if count is None else count, 1)
    if request.precision is not None:
        fraction("precision", request.precision)
    if stored["result"] is not None:
        job.record = replace(_read_result(request, stored["result"]), executions=job.executions)
    return job


def _read_turns(inputs: list[str]) -> Turns:
    digits = np.frombuffer("".join(inputs).encode(), dtype=np.uint8) - _ZERO
    if len(set(map(len, inputs))) != 1 or (digits > 3).any():
        raise ValueError("a job's inputs are not rows of the digits 0 to 3")
    return digits.reshape(len(inputs), len(inputs[0]))


def _read_result(request: Request, result: dict[str, Any]) -> Record:
    shots = np.broadcast_to(np.array(result["shots"], dtype=np.int64), len(request.turns))
    if request.precision is not None:
        return Record(request, shots, values=np.array(result["values"], float).reshape(len(shots)))
    if request.template.num_bits not in (None, result["width"]):
        raise ValueError("a job's result has another number of bits than its circuit")
    return Record(request, shots, _read_bits(result["bits"], (shots.sum(), result["width"])))


def _read_bits(text: str, shape: tuple[int, int]) -> Bits:
    packed = np.frombuffer(base64.b64decode(text), dtype=np.uint8)
    return np.unpackbits(packed, bitorder="little")[: math.prod(shape)].reshape(shape).astype(bool)
