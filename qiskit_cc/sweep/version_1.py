"""Rows of version 1 in today's terms.

Two labels meant something else there. The method ``auto`` was bell on an exact backend and robust
on any other, and the noise of a fake backend had no idle decay. Such rows are given labels that
say so, and they still count as done.
"""

from collections.abc import Mapping

from qiskit_cc.errors import warn
from qiskit_cc.sweep.grid import Instance, Outcome, first_qubits, last_qubits

ORIGIN, ORIGIN_AUTO = "version 1", "auto of version 1"
_NO_DECAY = " (no idle decay)"
_EXACT_BACKENDS = ("compressed", "aer")
_LACKING = (
    *("circuit", "fingerprint", "protocol", "rank", "exact_deterministic_fidelity"),
    *("exact_success_probability", "recovery_fidelity", "recovery_stderr", "recovery_kept"),
)


def is_exact(backend: str) -> bool:
    """Whether a sweep's backend has no noise."""
    return backend in _EXACT_BACKENDS


def upgrade(row: Mapping[str, str]) -> dict[str, str]:
    """The cells of a row of version 1, as those of version 2."""
    n, backend, ok = int(row["n"]), row["backend"], row["status"] == "ok"
    was_auto = row["method"] == "auto"
    method = _old_auto(backend) if was_auto else row["method"]
    return {
        **dict.fromkeys(_LACKING, ""),
        **row,
        "method": method,
        "backend": backend if is_exact(backend) else backend + _NO_DECAY,
        "message": first_qubits(int(row["message_size"]), n),
        "readout": last_qubits(int(row["readout_size"]), n),
        "recovery_shots": "0",
        "method_used": method * ok,
        "fidelity_stderr": "0.0" * ok,  # The fidelity was always the certificate.
        "doubtful": str(int(bool(row["note"]))) * ok,
        "origin": ORIGIN_AUTO if was_auto else ORIGIN,
    }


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


def with_old_noise(
    instances: list[Instance], rows: Mapping[Instance, Outcome], retry_failed: bool
) -> tuple[list[Instance], dict[Instance, Instance]]:
    """The instances, with each that ran under the old noise replaced by that row's.

    Returns:
        Those instances, and for each that is to be retried the failed old row that it replaces.
    """
    wanted, retried = [], {}
    for instance in instances:
        old = instance._replace(backend=instance.backend + _NO_DECAY)
        if old not in rows or instance in rows:
            wanted.append(instance)
        elif retry_failed and rows[old]["status"] != "ok":
            wanted.append(instance)
            retried[instance] = old
        else:
            wanted.append(old)
    if count := sum(instance.backend.endswith(_NO_DECAY) for instance in wanted):
        warn(
            f"{count:,} rows are from results version 1, whose noise had no idle decay. Their "
            f"backend is marked '{_NO_DECAY.strip()}', and they are averaged apart from any new "
            "rows; to run them all with today's noise, use another folder"
        )
    return wanted, retried


def inherited(replaced: Outcome | None) -> str | None:
    """The origin of a row that takes another's place. The folder must not forget its ``auto``."""
    return ORIGIN_AUTO if replaced and replaced["origin"] == ORIGIN_AUTO else None


def _old_auto(backend: str) -> str:
    return "bell" if is_exact(backend) else "robust"
