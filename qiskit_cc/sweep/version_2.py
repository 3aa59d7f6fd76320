"""Rows of results version 2. See docs/formats.md, "Upgrading".

They lack the columns on checks and on the informed and the optimal decoder. And they know a user's
circuit by a digest that is blind to matrices.
"""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.errors import DoubtWarning, warn
from qiskit_cc.inputs.version_2 import blind_doubt, blind_fingerprint
from qiskit_cc.results import proportion
from qiskit_cc.sweep.grid import Instance

ORIGIN = "version 2"
_LACKING = (
    *("coupling", "kick", "field", "otoc", "informed_fidelity", "optimal_fidelity", "checks_used"),
    *("recovery_success_probability", "recovery_success_stderr"),
    *("unchecked_fidelity", "unchecked_stderr"),
)


def upgrade(row: Mapping[str, str]) -> dict[str, str]:
    """The cells of a row of version 2, as those of version 3."""
    cells = {**dict.fromkeys(_LACKING, ""), **row, "checks": "0", "origin": row["origin"] or ORIGIN}
    if not row["recovery_kept"]:
        return cells
    if row["protocol"] == "yoshida-kitaev":
        share, stderr = proportion(
            np.arange(int(row["recovery_shots"])) < int(row["recovery_kept"])
        )
    else:
        share, stderr = 1.0, 0.0
        cells["unchecked_fidelity"] = row["recovery_fidelity"]
        cells["unchecked_stderr"] = row["recovery_stderr"]
    cells["recovery_success_probability"] = str(share)
    cells["recovery_success_stderr"] = str(stderr)
    cells["checks_used"] = "0"
    return cells


def blind_keys(circuits: Mapping[str, QuantumCircuit]) -> Callable[[Instance], Instance]:
    """What turns an instance into the key that version 2 gave its row.

    That is the instance itself, unless its circuit holds something that the old digest misses.
    """
    blind_digest = cache(lambda name: blind_fingerprint(circuits[name]))

    def blind_key(instance: Instance) -> Instance:
        if not instance.circuit:
            return instance
        digits = len(instance.fingerprint)
        return instance._replace(fingerprint=blind_digest(instance.circuit)[:digits])

    return blind_key


def doubt_blind_rows(reused: Mapping[Instance, Instance], path: Path) -> dict[Instance, str]:
    """Warn of the rows that only the blind digest ties to their circuit.

    Args:
        reused: For each instance that an older row serves, the key of that row.
        path: The results file.

    Returns:
        The doubt, for the key of each such row.
    """
    blind = [old for new, old in reused.items() if old.fingerprint != new.fingerprint]
    if not blind:
        return {}
    names = ", ".join(sorted({instance.circuit for instance in blind}))
    doubt = blind_doubt(f"what {path} holds on {names}", "choose another output folder")
    warn(doubt, DoubtWarning)
    return dict.fromkeys(blind, doubt)
