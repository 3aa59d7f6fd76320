"""The record of a run's jobs and raw results, from which it resumes or is analysed again."""

import base64
import hashlib
import json
import math
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.errors import InputError
from qiskit_cc.files.store import check_writable, read_record, typed, write_record
from qiskit_cc.files.text import PathLike

VERSION = 1
_START_ANEW = "name another journal, or delete this one to start anew"


@dataclass
class Entry:
    """One job. It is written before the job is posted, so that the tag outlives a crash.

    Attributes:
        request: What was asked for: the circuit, its inputs, and the shots or precision.
        tag: The job's tag at the service.
        job_id: None until the service has answered.
        result: Bits by set, shot and bit, or an Estimator's values. None until collected.
    """

    request: dict[str, Any]
    tag: str
    job_id: str | None = None
    result: NDArray | None = None


class Journal:
    """A run's identity and its jobs in order. With no path it is kept in memory only.

    Attributes:
        entropy: The root of all the run's randomness.
        device: The device that the first job went to.
    """

    def __init__(self, path: Path | None, identity: dict[str, Any], entropy: int) -> None:
        self.path, self.entropy = path, entropy
        self.device: str | None = None
        self._identity = identity
        self._entries: list[Entry] = []

    @classmethod
    def open(
        cls,
        path: PathLike | None,
        scrambler: str,
        settings: dict[str, Any],
        entropy: int,
        seeded: bool,
    ) -> "Journal":
        """Continue the journal at ``path``, or begin one. With no path the run names the file."""
        identity = json.loads(json.dumps({"scrambler": scrambler, "settings": settings}))
        if path is None:
            path = f"qiskit-cc-{digest([identity, entropy if seeded else None])[:12]}.journal.json"
        journal = cls(check_writable(path), identity, entropy)
        if not Path(path).expanduser().exists():
            return journal
        with read_record(path, "journal", VERSION) as record:
            stored = typed(record["settings"], dict, "settings")
            same_scrambler = typed(record["scrambler"], str, "scrambler") == scrambler
            journal.entropy = int(record["entropy"], 16)
            journal.device = typed(record["device"], (str, type(None)), "device")
            journal._entries = [_read_entry(job) for job in typed(record["jobs"], list, "jobs")]
        if not same_scrambler:
            raise InputError(f"{path}: this journal belongs to another scrambler; {_START_ANEW}")
        for key in sorted({*stored, *settings}):
            if stored.get(key) != identity["settings"].get(key):
                raise InputError(
                    f"{path}: this journal has other settings: {key} is {stored.get(key)!r} "
                    f"there and {settings.get(key)!r} here; {_START_ANEW}"
                )
        if seeded and journal.entropy != entropy:
            raise InputError(f"{path}: this journal has another seed; {_START_ANEW}")
        return journal

    def entry(self, index: int, request: dict[str, Any]) -> Entry | None:
        """The record of the run's job of this index, if it got that far before."""
        if index >= len(self._entries):
            return None
        if self._entries[index].request != request:
            raise InputError(
                f"{self.path}: job {index + 1} of this journal is not the one that the run now "
                f"asks for; {_START_ANEW}"
            )
        return self._entries[index]

    def begin(self, request: dict[str, Any]) -> Entry:
        """Record that a job is about to be posted."""
        self._entries.append(Entry(request, f"qiskit-cc-{uuid.uuid4().hex}"))
        self.save()
        return self._entries[-1]

    def forget_last(self) -> None:
        """Drop a job that ended without a result."""
        self._entries.pop()
        self.save()

    def save(self) -> None:
        """Write the whole journal atomically."""
        if self.path is not None:
            jobs = [_write_entry(entry) for entry in self._entries]
            fields = {"entropy": f"{self.entropy:x}", "device": self.device, "jobs": jobs}
            write_record(self.path, "journal", VERSION, {**self._identity, **fields})


def digest(value: Any) -> str:
    """A digest of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _write_entry(entry: Entry) -> dict[str, Any]:
    result: dict[str, Any] | None = None
    if entry.result is not None and entry.result.dtype == bool:
        packed = np.packbits(entry.result, axis=None, bitorder="little").tobytes()
        result = {"shape": list(entry.result.shape), "bits": base64.b64encode(packed).decode()}
    elif entry.result is not None:
        result = {"values": entry.result.tolist()}
    job = {"request": entry.request, "tag": entry.tag, "id": entry.job_id, "result": result}
    return job if result is None else {**job, "check": digest(result)[:16]}


def _read_entry(job: dict[str, Any]) -> Entry:
    entry = Entry(
        typed(job["request"], dict, "request"),
        typed(job["tag"], str, "tag"),
        typed(job["id"], (str, type(None)), "id"),
    )
    result = job["result"]
    if result is None:
        return entry
    if "values" in result:
        entry.result = np.array(result["values"], dtype=float)
    else:
        packed = np.frombuffer(base64.b64decode(result["bits"]), dtype=np.uint8)
        bits = np.unpackbits(packed, bitorder="little")[: math.prod(result["shape"])]
        entry.result = bits.reshape(result["shape"]).astype(bool)
    if job["check"] != _write_entry(entry)["check"]:
        raise ValueError("a job's result does not match its checksum")
    return entry
