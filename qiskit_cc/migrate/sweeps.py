"""Rewrite a row of old sweep results as one of the newest version.

In version 1 the method ``auto`` was bell on an exact backend and robust on any other, and noise had
no idle decay. Such rows get labels that say so. Version 3 had another learner for noisy runs,
and version 4 another noise model.
"""

import numpy as np

from qiskit_cc.results import proportion
from qiskit_cc.sweep.grid import first_qubits, is_exact, last_qubits, meets_noise

_NEW_IN_2 = (
    *("circuit", "fingerprint", "protocol", "rank", "exact_deterministic_fidelity"),
    *("exact_success_probability", "recovery_fidelity", "recovery_stderr", "recovery_kept"),
    *("method_used", "fidelity_stderr", "doubtful"),
)
_NEW_IN_3 = (
    *("coupling", "kick", "field", "otoc", "informed_fidelity", "optimal_fidelity", "checks_used"),
    *("recovery_success_probability", "recovery_success_stderr"),
    *("unchecked_fidelity", "unchecked_stderr"),
)


def upgrade(row: dict[str, str]) -> dict[str, str]:
    """The cells of a row. Its ``origin`` names its version, if today's row would differ."""
    version = int(row["format_version"])
    if version == 1:
        row = _version_2(row)
    if version in (1, 2):
        row = _version_3(row)
    if version == 3 and meets_noise(row["backend"], row["method"]):
        row["origin"] = row["origin"] or "version 3"
    if version == 4 and not is_exact(row["backend"]):
        row["origin"] = row["origin"] or "version 4"
    return {**row, "noise_scale": "1"} if version < 5 else row


def is_before_version_3(origin: str | None) -> bool:
    """Whether a row lacks the baselines, and knows its circuit by a digest blind to matrices."""
    return origin not in (None, "version 3", "version 4")


def _version_2(row: dict[str, str]) -> dict[str, str]:
    n, backend, method = int(row["n"]), row["backend"], row["method"]
    if method == "auto":
        method = "bell" if is_exact(backend) else "robust"
    cells = {
        **dict.fromkeys(_NEW_IN_2, ""),
        **row,
        "method": method,
        "backend": backend if is_exact(backend) else f"{backend} (no idle decay)",
        "message": first_qubits(int(row["message_size"]), n),
        "readout": last_qubits(int(row["readout_size"]), n),
        "recovery_shots": "0",
        "origin": "auto of version 1" if row["method"] == "auto" else "version 1",
    }
    if row["status"] == "ok":  # The fidelity was always the certificate, and every note a doubt.
        cells.update(
            method_used=method, fidelity_stderr="0.0", doubtful=str(int(bool(row["note"])))
        )
    return cells


def _version_3(row: dict[str, str]) -> dict[str, str]:
    cells = {**dict.fromkeys(_NEW_IN_3, ""), **row, "checks": "0"}
    cells["origin"] = row["origin"] or "version 2"
    if not row["recovery_kept"]:
        return cells
    if row["protocol"] == "yoshida-kitaev":
        kept = np.arange(int(row["recovery_shots"])) < int(row["recovery_kept"])
        share, stderr = proportion(kept)
    else:
        share, stderr = 1.0, 0.0
        cells["unchecked_fidelity"] = row["recovery_fidelity"]
        cells["unchecked_stderr"] = row["recovery_stderr"]
    cells["recovery_success_probability"] = str(share)
    cells["recovery_success_stderr"] = str(stderr)
    cells["checks_used"] = "0"
    return cells
