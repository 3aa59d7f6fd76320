"""A journal on disk: its name, its lock, and whether it is the run's own.

See ``docs/formats.md``, "Journal".
"""

import base64
import hashlib
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.arguments import fraction, whole_number
from qiskit_cc.errors import InputError
from qiskit_cc.files.store import (
    check_writable,
    is_journal,
    locked,
    read_record,
    typed,
    write_record,
)
from qiskit_cc.files.text import PathLike
from qiskit_cc.migrate import records
from qiskit_cc.migrate.records import MACHINE_DETAILS, unrecorded_settings
from qiskit_cc.requests import History, Record, Request, Template, Turns
from qiskit_cc.run.journal.journal import Job, Journal

# The journal's file format, which ``docs/formats.md`` describes.

VERSION = 5
_OPTIONAL_TEXT = (str, type(None))
_ZERO = np.uint8(ord("0"))
"""Adding it turns a quarter turn into its digit."""
_CHECK_DIGITS = 16
"""A checksum's hexadecimal digits. Damage goes unnoticed with a chance of 2^-64."""


def digest(value: Any) -> str:
    """A digest of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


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
        version = fields["version"]
        for stored in typed(fields["jobs"], list, "jobs") + fields.get("set_aside", []):
            if (covered := records.checked_part(stored, version)) is not None:
                _verify(stored["check"], covered)
        return _read_fields(records.journal(fields), version)


def _read_fields(fields: dict[str, Any], version: int) -> Journal:
    jobs = [_read_job(stored) for stored in fields["jobs"]]
    if any(job.record is None for job in jobs[:-1]):
        raise ValueError("a job before the last has no result")
    if fields.get("num_jobs", len(jobs)) != len(jobs) or (fields["finished"] and not jobs):
        raise ValueError("some of its jobs are gone")
    history = History(
        entropy=int(fields["entropy"], 16),
        records=[job.record for job in jobs if job.record is not None],
        finished=typed(fields["finished"], bool, "finished"),
        cut_short=typed(fields["cut_short"], _OPTIONAL_TEXT, "cut_short"),
    )
    return Journal(
        scrambler=typed(fields["scrambler"], _OPTIONAL_TEXT, "scrambler"),
        settings=typed(fields["settings"], dict, "settings"),
        history=history,
        jobs=jobs,
        device=typed(fields["device"], _OPTIONAL_TEXT, "device"),
        version=version,
        seed=None if fields["seed"] is None else int(fields["seed"]),
        versions=typed(fields["versions"], dict, "versions"),
        blind_digest=typed(fields["blind_digest"], (bool, type(None)), "blind_digest"),
        set_aside=[_read_job(stored) for stored in fields["set_aside"]],
        has_uniform_v=typed(fields["uniform_v"], bool, "uniform_v"),
    )


def _checksum(value: Any) -> str:
    """JSON does not tell 1 from 1.0, so neither does this."""
    return digest(json.loads(json.dumps(value), parse_int=float))[:_CHECK_DIGITS]


def _verify(check: str, value: Any) -> None:
    if check not in (_checksum(value), digest(value)[:_CHECK_DIGITS]):
        raise ValueError("a job does not match its checksum")


def _write_job(job: Job) -> dict[str, Any]:
    request = {
        "template": asdict(job.request.template),
        "inputs": [row.tobytes().decode() for row in job.request.turns + _ZERO],
        "shots": job.request.shots,
        "labels": list(job.request.labels),
        "precision": job.request.precision,
        "details": job.request.details,
    }
    stored = {
        "request": request,
        "tag": job.tag,
        "id": job.id,
        "told": job.told,
        "reverse_bits": job.reverse_bits,
        "executions": job.executions,
        "provenance": job.provenance,
        "result": None if job.record is None else _write_result(job.record),
    }
    return {**stored, "check": _checksum(records.checked_part(stored, VERSION))}


def _write_result(record: Record) -> dict[str, Any]:
    shots = record.shots.tolist()
    result = {"shots": shots[0] if len(set(shots)) == 1 else shots}
    if record.values is not None:
        return {**result, "values": record.values.tolist()}
    packed = np.packbits(record.bits, axis=None, bitorder="little").tobytes()
    return {**result, "width": record.bits.shape[1], "bits": base64.b64encode(packed).decode()}


def _read_job(stored: dict[str, Any]) -> Job:
    asked, named = stored["request"], stored["request"]["template"]
    template = Template(
        typed(named["name"], str, "name"),
        whole_number("uses", named["uses"], 1),
        typed(named["num_bits"], (int, type(None)), "num_bits"),
        tuple(named["registers"]),
        typed(named["details"], dict, "details"),
    )
    request = Request(
        template,
        _read_turns(asked["inputs"]),
        whole_number("shots", asked["shots"], 1),
        tuple(typed(label, str, "labels") for label in asked["labels"]),
        None if asked["precision"] is None else fraction("precision", asked["precision"]),
        typed(asked["details"], dict, "details"),
    )
    executions, record = stored["executions"], None
    if executions is not None:
        executions = whole_number("executions", executions, 1)
    if stored["result"] is not None:
        record = replace(_read_result(request, stored["result"]), executions=executions)
    return Job(
        request,
        tag=typed(stored["tag"], _OPTIONAL_TEXT, "tag"),
        id=typed(stored["id"], _OPTIONAL_TEXT, "id"),
        told=typed(stored["told"], bool, "told"),
        executions=executions,
        record=record,
        provenance=typed(stored["provenance"], dict, "provenance"),
        reverse_bits=typed(stored["reverse_bits"], bool, "reverse_bits"),
    )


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


WAY_OUT = "repeat the call that it was made with, or name another journal for a new run"
"""Ends a message that refuses the journal of another run."""


def automatic_name(scrambler: str, settings: dict[str, Any], entropy: int | None) -> Path:
    """A name in the working folder that the same run finds again. It is stored format.

    Args:
        scrambler: Its digest.
        settings: Those that decide the bits.
        entropy: The root of the random choices, or None for a run with no seed.
    """
    named = {key: value for key, value in settings.items() if key not in MACHINE_DETAILS}
    identity = {"scrambler": scrambler, "settings": named}
    return Path(f"qiskit-cc-{digest([identity, entropy])[:12]}.journal.json")


@contextmanager
def held(path: PathLike) -> Iterator[Path]:
    """A journal's path, which no other run may use meanwhile."""
    target = Path(path).expanduser()
    if not target.is_file():
        check_writable(path)
    with locked(target, "journal"):
        yield target


def check_settings(path: PathLike, journal: Journal, wanted: dict[str, Any]) -> None:
    """Refuse a journal that differs in any of the wanted settings, and name all that do."""
    stored, unknown = journal.settings, unrecorded_settings(journal.version or VERSION)
    differences = [
        f"{key} is {stored.get(key)!r} there and {value!r} here"
        for key, value in wanted.items()
        if stored.get(key) != value and key not in unknown
    ]
    if differences:
        raise InputError(
            f"{path}: this journal has other settings: {', '.join(differences)}; {WAY_OUT}"
        )


def save_copy(path: PathLike, journal: Journal) -> None:
    """Write a journal that no run holds open, unless the file is a journal that has more."""
    with held(path) as target:
        if is_journal(target) and (lost := _first_lost(read_journal(target), journal)):
            raise InputError(
                f"{path}: this journal holds {lost}, which saving would overwrite; name another "
                "file, or go on from this one with Experiment.load"
            )
        write_journal(target, journal)


def _first_lost(stored: Journal, new: Journal) -> str | None:
    """What the stored journal has and the new one lacks. A run may drop its own open job."""
    is_same_run = stored.history.entropy == new.history.entropy
    for number, old in enumerate(stored.jobs + stored.set_aside, 1):
        if not (old.tag or old.record):
            if not is_same_run:
                return f"the inputs of job {number}, whose counts may be on their way"
        elif not any(_holds(job, old) for job in new.jobs + new.set_aside):
            return (
                f"the device job {old.id or old.tag}" if old.tag else f"the counts of job {number}"
            )
    return None


def _holds(job: Job, old: Job) -> bool:
    """Whether a job has all that the old one has. The order in which bits were read may differ."""
    if job.tag != old.tag or old.record is None:
        return job.tag == old.tag
    if job.record is None:
        return False
    bits = job.record.bits if job.reverse_bits == old.reverse_bits else job.record.bits[:, ::-1]
    return np.array_equal(bits, old.record.bits)
