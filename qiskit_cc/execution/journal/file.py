"""A journal on disk: its name, its lock, and whether it is the run's own.

See ``docs/formats.md``, "Journal".
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from qiskit_cc.errors import InputError, RunError
from qiskit_cc.execution.journal.format import digest, read_journal, write_journal
from qiskit_cc.execution.journal.journal import Job, Journal
from qiskit_cc.files.store import check_writable
from qiskit_cc.files.text import PathLike

WAY_OUT = "repeat the call that it was made with, or name another journal for a new run"
"""Ends a message that refuses the journal of another run."""


def automatic_name(scrambler: str, settings: dict[str, Any], entropy: int | None) -> Path:
    """A name in the working folder that the same run finds again. It is stored format.

    Args:
        scrambler: Its digest.
        settings: Those that decide the bits.
        entropy: The root of the random choices, or None for a run with no seed.
    """
    identity = {"scrambler": scrambler, "settings": settings}
    return Path(f"qiskit-cc-{digest([identity, entropy])[:12]}.journal.json")


@contextmanager
def locked(path: PathLike) -> Iterator[Path]:
    """Keep other runs away from a journal. The system frees the lock if this process dies."""
    from filelock import FileLock, Timeout

    target = Path(path).expanduser()
    if not target.is_file():
        check_writable(path)
    real = target.resolve()
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(real.with_name(f".{real.name}.lock"), timeout=0))
        except Timeout:
            raise RunError(
                f"{path}: this journal is locked, because another run is using it; wait for that "
                "run to end, and then repeat the command"
            ) from None
        except OSError:
            # Where no lock can be made nothing can be written either, and reading is safe.
            if os.access(real.parent, os.W_OK):
                raise
        yield target


def check_settings(path: PathLike, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    """Refuse a journal that differs in any of the wanted settings, and name all that do."""
    differences = [
        f"{key} is {stored.get(key)!r} there and {value!r} here"
        for key, value in wanted.items()
        if stored.get(key) != value
    ]
    if differences:
        raise InputError(
            f"{path}: this journal has other settings: {', '.join(differences)}; {WAY_OUT}"
        )


def save_copy(path: PathLike, journal: Journal) -> None:
    """Write a journal that no run holds open, unless that would lose jobs of a device."""
    with locked(path) as target:
        stored = None
        if target.is_file():
            with suppress(InputError):  # Any other file is the caller's to overwrite.
                stored = read_journal(target)
        if stored is not None and (lost := _first_lost(stored, journal)):
            raise InputError(
                f"{path}: this journal holds {lost}, which saving would overwrite; name another "
                "file, or go on from this one with Experiment.load"
            )
        write_journal(target, journal)


def _first_lost(stored: Journal, new: Journal) -> str | None:
    """What a device gave to the stored journal, and the new one lacks."""
    noisy = not stored.settings.get("noiseless")
    for number, old in enumerate(stored.jobs + stored.set_aside, 1):
        from_device = old.tag or (old.told and noisy)
        if from_device and not any(_holds(job, old) for job in new.jobs + new.set_aside):
            if old.tag:
                return f"the device job {old.id or old.tag}"
            return f"the counts of job {number}"
    return None


def _holds(job: Job, old: Job) -> bool:
    """Whether a job has all that the old one has. The order in which bits were read may differ."""
    if job.tag != old.tag or old.record is None:
        return job.tag == old.tag
    if job.record is None:
        return False
    bits = job.record.bits if job.reverse_bits == old.reverse_bits else job.record.bits[:, ::-1]
    return np.array_equal(bits, old.record.bits)
