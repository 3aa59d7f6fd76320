"""Rewrite the fields of a version 1 journal as those of version 2.

Version 1 left out whatever could be had by running the learner again. Sizes and circuits follow
from the shape of its inputs. Which Pauli a row was about does not, and is worked out from the
bits by ``learning/version_1.py``. See "Upgrading" in ``docs/formats.md``.
"""

from typing import Any

from qiskit_cc.execution.journal.journal import EXACT_BACKENDS, Journal
from qiskit_cc.requests import shots_for_precision

_TWO_COPIES = ("bell sampling", "masked bell sampling", "pauli learning")


def checked_part(job: dict[str, Any]) -> Any:
    """What a job's checksum covers. A job with no result has none."""
    return job["result"]


def completed_settings(settings: dict[str, Any], known: dict[str, Any]) -> dict[str, Any]:
    """A learning journal's settings, with what version 1 left out taken from ``known``."""
    exact = settings.get("backend") in EXACT_BACKENDS
    return {"message": None, "noiseless": exact, **known, **settings}


def comparable_settings(journal: Journal, wanted: dict[str, Any]) -> dict[str, Any]:
    """Those of a call's settings that the journal can disagree with.

    Version 1 took every angle as written, and its bits serve under any ``angle_tolerance``.
    """
    if journal.version != 1:
        return wanted
    return {key: value for key, value in wanted.items() if key != "angle_tolerance"}


def upgrade(record: dict[str, Any]) -> dict[str, Any]:
    """The same journal in version 2."""
    settings, scrambler = dict(record["settings"]), record["scrambler"]
    jobs = [_upgrade_job(job, settings) for job in record["jobs"]]
    if "protocol" in settings:
        # The digest is that of the whole recovery circuit, so it belongs to the job.
        for job in jobs:
            job["request"]["template"]["details"] = {"circuit": scrambler}
        del settings["protocol"], settings["shots"]
        settings["method"], scrambler = "recovery", None
    elif jobs:
        # A Bell input has two angles for each qubit, and other methods add two for each one read.
        angles = len(jobs[0]["request"]["inputs"][0])
        on_readout = 0 if settings["method"] == "bell" else 2 * len(settings["readout"])
        settings["num_qubits"] = (angles - on_readout) // 2
    # Every method ended with its signs. The paper's method used the Estimator before that.
    last = {"signs", "tomography", "fidelity check"}
    if settings["method"] != "paper":
        last.add("choi state")
    finished = any(job["result"] and job["request"]["template"]["name"] in last for job in jobs)
    kept = {key: record[key] for key in ("entropy", "device")}
    ending = {"finished": finished, "cut_short": None}
    return {"scrambler": scrambler, "settings": settings, "jobs": jobs, **kept, **ending}


def _upgrade_job(job: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    old, result = job["request"], job["result"]
    name, inputs, precision = old["circuit"], old["inputs"], old.get("precision")
    if name == "bell sampling" and settings["method"] == "robust":
        name = "masked bell sampling"
    registers = {
        "deterministic recovery": ["check"],
        "yoshida-kitaev recovery": ["check", "herald"],
    }
    template = {
        "name": name,
        "uses": 2 if name in _TWO_COPIES else 1,
        "num_bits": _num_bits(name, len(inputs[0]), len(settings.get("readout", ()))),
        "registers": registers.get(name, ["bits"]),
        "details": {},
    }
    shots = old["shots"] if precision is None else shots_for_precision(precision)
    request = {
        "template": template,
        "inputs": inputs if precision is None else [""] * len(inputs),
        "shots": shots,
        "labels": [] if precision is None else inputs,
        "precision": precision,
        "details": {},
    }
    if result is not None and precision is None:
        sets, shots, width = result["shape"]
        if sets != len(inputs):
            raise ValueError(f"a job has {len(inputs)} inputs but results for {sets}")
        result = {"shots": shots, "width": width, "bits": result["bits"]}
    elif result is not None:
        result = {"shots": shots, "values": result["values"]}
    return {"request": request, "tag": job["tag"], "id": job["id"], "told": False, "result": result}


def _num_bits(name: str, angles: int, readout_size: int) -> int | None:
    if name in (*_TWO_COPIES, "fidelity check"):
        return 2 * readout_size
    by_name = {"signs": readout_size, "verification": angles // 2, "tomography": angles // 4}
    return by_name.get(name, 0 if name == "choi state" else None)
