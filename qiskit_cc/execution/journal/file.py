"""A journal on disk: its name, its lock, and whether it is the run's own.

See ``docs/formats.md``, "Journal".
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from qiskit_cc.errors import InputError
from qiskit_cc.execution.journal.format import VERSION, digest, read_journal, write_journal
from qiskit_cc.execution.journal.journal import Job, Journal
from qiskit_cc.files.store import check_writable, is_journal, locked
from qiskit_cc.files.text import PathLike
from qiskit_cc.migrate.records import MACHINE_DETAILS, unrecorded_settings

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
