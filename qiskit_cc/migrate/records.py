"""Rewrite the fields of an old decoder file or journal as those of the newest version.

Nothing is filled in that the file does not tell.
"""

import math
from typing import Any

from qiskit_cc.requests import shots_for_precision

EXACT_BACKENDS = ("compressed", "aer", "StatevectorSampler")
"""The values of the setting ``backend`` that show by themselves that a run had no noise."""
MACHINE_DETAILS = ("sampler", "noise", "pass_manager")
"""The settings that came with version 4. They are no part of a journal's automatic name, so a call
that differs in one is refused, and never pays for its jobs again."""
_TWO_COPIES = ("bell sampling", "masked bell sampling", "pauli learning")


def decoder(record: dict[str, Any]) -> dict[str, Any]:
    """A decoder's fields. Version 1 knew G alone, so its ``deterministic_pairs`` are None."""
    version, signals = record["version"], record["signals"]
    if version < 2:
        lacking = dict.fromkeys(("cut_short", "survey", "deterministic_pairs"))
        record = {**record, **lacking, "entries": [], "caveats": []}
    survey, readout = record["survey"], record["readout"]
    if version < 3:  # It has signals just where the run was noisy.
        survey = survey and {**survey, "accounted": 0.0}
        record = {**record, "noisy": signals is not None, "assumed_exact": False, "provenance": {}}
    if version < 4:  # It observed the readout alone. Noise only lowers a signal, which bounds R².
        is_faint = survey is not None and survey["noise_limit"] is not None
        record = {
            **record,
            "observed": readout,
            "complete_on": [] if is_faint else None,
            "clean_share": survey["strongest"] if is_faint else 0.0,
            "least_entry": math.sqrt(max(min(signals or [1]), 0)),
            "survey": survey and {**survey, "readout": readout},
        }
    if version < 5:  # It does not tell which entries share their shots.
        record = {**record, "entries": [[*entry, False] for entry in record["entries"]]}
    return record


def checked_part(job: dict[str, Any], version: int) -> Any:
    """What a job's checksum covers, or None if it has none."""
    return job["result"] if version == 1 else [job["request"], job["result"]]


def journal(fields: dict[str, Any]) -> dict[str, Any]:
    """A journal's fields. One of version 1 still needs ``add_labels`` and ``recoveries.adopt``."""
    version = fields["version"]
    if version < 2:
        fields = _journal_2(fields)
    if version < 3:
        unrecorded = {"provenance": {}, "reverse_bits": False}
        jobs = [{"executions": None, **job, **unrecorded} for job in fields["jobs"]]
        fields = {**fields, "jobs": jobs, "set_aside": [], "versions": {}}
        fields.update(seed=None, blind_digest=None)
    if version < 5:
        fields = {**fields, "uniform_v": True}
    return fields


def completed_settings(settings: dict[str, Any], known: dict[str, Any]) -> dict[str, Any]:
    """A learning journal's settings, with what version 1 left out taken from ``known``."""
    exact = settings.get("backend") in EXACT_BACKENDS
    return {"message": None, "noiseless": exact, **known, **settings}


def unrecorded_settings(version: int) -> tuple[str, ...]:
    """Those that a journal cannot disagree with. The bits of version 1 serve any snapped angles."""
    return MACHINE_DETAILS * (version < 4) + ("angle_tolerance",) * (version < 2)


def is_closed(version: int | None, method: str) -> bool:
    """Whether today's rounds could ask for more than a finished journal of this version has."""
    return method == "robust" and version in (1, 2)


def _journal_2(record: dict[str, Any]) -> dict[str, Any]:
    """Version 1 left out the sizes and the circuits, which follow from the shape of its inputs."""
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
