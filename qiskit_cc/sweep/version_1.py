"""Rows of results version 1. See docs/formats.md, "Upgrading".

Two labels meant something else there. The method ``auto`` was bell on an exact backend and robust
on any other, and the noise of a fake backend had no idle decay. Such rows are given labels that
say so, and they still count as done.
"""

from collections.abc import Iterable, Mapping

from qiskit_cc.errors import warn
from qiskit_cc.sweep.grid import Instance, Outcome, first_qubits, is_exact, last_qubits

ORIGIN, ORIGIN_AUTO = "version 1", "auto of version 1"
_NO_DECAY = " (no idle decay)"
_LACKING = (
    *("circuit", "fingerprint", "protocol", "rank", "exact_deterministic_fidelity"),
    *("exact_success_probability", "recovery_fidelity", "recovery_stderr", "recovery_kept"),
    *("method_used", "fidelity_stderr", "doubtful"),
)


def upgrade(row: Mapping[str, str]) -> dict[str, str]:
    """The cells of a row of version 1, as those of version 2."""
    n, backend = int(row["n"]), row["backend"]
    was_auto = row["method"] == "auto"
    method = _old_auto(backend) if was_auto else row["method"]
    cells = {
        **dict.fromkeys(_LACKING, ""),
        **row,
        "method": method,
        "backend": backend if is_exact(backend) else backend + _NO_DECAY,
        "message": first_qubits(int(row["message_size"]), n),
        "readout": last_qubits(int(row["readout_size"]), n),
        "recovery_shots": "0",
        "origin": ORIGIN_AUTO if was_auto else ORIGIN,
    }
    if row["status"] == "ok":
        # The fidelity was always the certificate, and every note a doubt.
        cells.update(
            method_used=method, fidelity_stderr="0.0", doubtful="1" if row["note"] else "0"
        )
    return cells


def with_old_auto(instances: list[Instance], rows: Mapping[Instance, Outcome]) -> list[Instance]:
    """In a folder that version 1 began with ``auto``, the word keeps the meaning it had."""
    began = any(outcome["origin"] == ORIGIN_AUTO for outcome in rows.values())
    if not began or all(instance.method != "auto" for instance in instances):
        return instances
    warn(
        "this folder was begun by results version 1, where method auto meant bell on an exact "
        "backend and robust on a noisy one, so it goes on that way and under those names; for "
        'the spectral search, use method = "spectral" or another folder'
    )
    named = (
        i._replace(method=_old_auto(i.backend)) if i.method == "auto" else i for i in instances
    )
    return list(dict.fromkeys(named))


def without_decay(instance: Instance) -> Instance:
    """The key that a noisy instance's row has if version 1 ran it."""
    return instance._replace(backend=instance.backend + _NO_DECAY)


def note_old_noise(instances: Iterable[Instance]) -> None:
    """Say so if some of these keys are of rows that ran without idle decay."""
    if count := sum(instance.backend.endswith(_NO_DECAY) for instance in instances):
        warn(
            f"{count:,} rows are from results version 1, whose noise had no idle decay. Their "
            f"backend is marked '{_NO_DECAY.strip()}', and they are averaged apart from any new "
            "rows; to run them all with idle decay, use another folder"
        )


def inherited(replaced: Outcome | None) -> str | None:
    """The origin of a row that takes another's place. The folder must not forget its ``auto``."""
    return ORIGIN_AUTO if replaced and replaced["origin"] == ORIGIN_AUTO else None


def _old_auto(backend: str) -> str:
    return "bell" if is_exact(backend) else "robust"
