"""The journal's file format, which ``docs/formats.md`` describes."""

import base64
import hashlib
import json
import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.arguments.values import fraction, whole_number
from qiskit_cc.execution.journal import version_1
from qiskit_cc.execution.journal.journal import Job, Journal
from qiskit_cc.files.store import read_record, typed, write_record
from qiskit_cc.files.text import PathLike
from qiskit_cc.requests import History, Record, Request, Template, Turns

VERSION = 3
_OPTIONAL_TEXT = (str, type(None))


def digest(value: Any) -> str:
    """A digest of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def write_journal(path: PathLike, journal: Journal) -> None:
    """Write the whole journal atomically."""
    fields = {
        "scrambler": journal.scrambler,
        "settings": journal.settings,
        "entropy": f"{journal.history.entropy:x}",
        "seed": journal.seed,
        "versions": journal.versions,
        "device": journal.device,
        "finished": journal.history.finished,
        "cut_short": journal.history.cut_short,
        "jobs": [_write_job(job) for job in journal.jobs],
    }
    write_record(path, "journal", VERSION, fields)


def read_journal(path: PathLike) -> Journal:
    """Read a journal of any version, and check that it is whole."""
    with read_record(path, "journal", VERSION) as record:
        version = record["version"]
        for stored in typed(record["jobs"], list, "jobs"):
            if version == 1 and stored["result"] is not None:
                _check_sum(stored["check"], stored["result"])
            elif version > 1:
                _check_sum(stored["check"], [stored["request"], stored["result"]])
        fields = version_1.upgrade(record) if version == 1 else record
        jobs = [_read_job(stored) for stored in fields["jobs"]]
        if any(job.record is None for job in jobs[:-1]):
            raise ValueError("a job before the last has no result")
        history = History(
            int(fields["entropy"], 16),
            [job.record for job in jobs if job.record is not None],
            typed(fields["finished"], bool, "finished"),
            typed(fields["cut_short"], _OPTIONAL_TEXT, "cut_short"),
        )
        return Journal(
            typed(fields["scrambler"], _OPTIONAL_TEXT, "scrambler"),
            typed(fields["settings"], dict, "settings"),
            history,
            jobs,
            typed(fields["device"], _OPTIONAL_TEXT, "device"),
            version,
            typed(fields.get("seed"), (int, type(None)), "seed"),
            typed(fields.get("versions", {}), dict, "versions"),
        )


def _checksum(value: Any) -> str:
    """JSON does not tell 1 from 1.0, so neither does this."""
    return digest(json.loads(json.dumps(value), parse_int=float))[:16]


def _check_sum(stored: str, value: Any) -> None:
    if stored not in (_checksum(value), digest(value)[:16]):
        raise ValueError("a job does not match its checksum")


def _write_job(job: Job) -> dict[str, Any]:
    request = {
        "template": asdict(job.request.template),
        "inputs": [row.tobytes().decode() for row in job.request.turns + np.uint8(ord("0"))],
        "shots": job.request.shots,
        "labels": list(job.request.labels),
        "precision": job.request.precision,
        "details": job.request.details,
    }
    result = None if job.record is None else _write_result(job.record)
    place = {"tag": job.tag, "id": job.id, "told": job.told, "executions": job.executions}
    place["provenance"] = job.provenance
    return {"request": request, **place, "result": result, "check": _checksum([request, result])}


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
    executions = stored.get("executions") and whole_number("executions", stored["executions"], 1)
    record = stored["result"] and _read_result(request, stored["result"])
    return Job(
        request,
        typed(stored["tag"], _OPTIONAL_TEXT, "tag"),
        typed(stored["id"], _OPTIONAL_TEXT, "id"),
        typed(stored["told"], bool, "told"),
        executions,
        replace(record, executions=executions) if record else None,
        typed(stored.get("provenance", {}), dict, "provenance"),
    )


def _read_turns(inputs: list[str]) -> Turns:
    digits = np.frombuffer("".join(inputs).encode(), dtype=np.uint8) - np.uint8(ord("0"))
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
