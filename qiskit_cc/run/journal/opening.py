"""Find, lock and open the journal of a run, and keep other runs from taking or replacing it.

Learning and recovery share this. See "Journal" in ``docs/formats.md``.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from qiskit_cc.algebra.gf2 import random_vector
from qiskit_cc.arguments import Seed, make_rng
from qiskit_cc.errors import InputError
from qiskit_cc.files.store import check_writable, digest, is_journal, locked
from qiskit_cc.files.text import PathLike
from qiskit_cc.migrate import digests
from qiskit_cc.migrate.records import MACHINE_DETAILS, unrecorded_settings
from qiskit_cc.requests import History
from qiskit_cc.run.journal.journal import (
    VERSION,
    Job,
    Journal,
    library_versions,
    read_journal,
    write_journal,
)
from qiskit_cc.run.machine import Machine
from qiskit_cc.scrambler.prepare import PreparedScrambler

WAY_OUT = "repeat the call that it was made with, or name another journal for a new run"
"""Ends a message that refuses the journal of another run."""

_ENTROPY_BITS = 128
"""As much as NumPy's ``SeedSequence`` draws. A seeded run's automatic name depends on it."""


def new_journal(settings: dict[str, Any], seed: Seed) -> Journal:
    """An empty journal, in memory, that does not name its scrambler yet."""
    return Journal(
        scrambler=None,
        settings=settings,
        history=History(random_vector(_ENTROPY_BITS, make_rng(seed))),
        seed=int(seed) if isinstance(seed, Real) else None,
        versions=library_versions(),
    )


@contextmanager
def open_journal(
    machine: Machine,
    scrambler: PreparedScrambler,
    settings: dict[str, Any],
    named_by: dict[str, Any],
) -> Iterator[Journal]:
    """Lock and read the journal that ``journal=`` asks for, or begin one with these settings.

    Args:
        machine: Its options say whether a journal is kept, and where. By default one is kept,
            under its automatic name, if the machine is paid for. A seed of None fits any journal.
        scrambler: What a stored journal has to belong to.
        settings: Those of a new journal.
        named_by: The settings that the automatic name is made of.

    Yields:
        The journal. One that was read has a ``version``, and the caller compares its settings.

    Raises:
        InputError: The file belongs to another scrambler or seed.
    """
    seed, choice = machine.options.seed, machine.options.journal
    new = new_journal(settings, seed)
    if choice is None:
        choice = machine.paid
    if choice is False:
        if not machine.options.wait:
            raise InputError(
                "not waiting needs a journal to collect the job from; name one, or wait"
            )
        yield new
        return
    if choice is True:
        entropy = None if seed is None else new.history.entropy
        # The name holds what was asked for, so that it does not change with a default.
        asked = {"dynamical_decoupling": bool(machine.options.dynamical_decoupling)}
        choice = _automatic_name(scrambler.digest, named_by | asked, entropy)
    with _held(choice) as path:
        if not path.exists():
            yield replace(new, scrambler=scrambler.digest, path=path)
            return
        stored = read_journal(path)
        check_kind(choice, stored, settings["method"])
        match_scrambler(choice, stored, scrambler)
        if seed is not None and stored.history.entropy != new.history.entropy:
            raise InputError(
                f"{choice}: this journal has another seed; leave the seed out, {WAY_OUT}"
            )
        if stored.seed is None:
            stored.seed = new.seed
        machine.stay_on(stored.device, bool(stored.settings.get("dynamical_decoupling")))
        yield replace(stored, path=path)


def check_kind(path: PathLike, journal: Journal, method: str) -> None:
    """Refuse a journal of learning for a recovery, and the reverse."""
    if method == "recovery" != journal.settings.get("method"):
        raise InputError(f"{path}: this journal holds learning, not recoveries; {WAY_OUT}")
    if method != "recovery" == journal.settings.get("method"):
        raise InputError(
            f"{path}: this is the journal of a recovery, and holds no learning; name the "
            "journal that the decoder was learned with"
        )


def match_scrambler(path: PathLike, journal: Journal, scrambler: PreparedScrambler) -> None:
    """Refuse the journal of another scrambler."""
    if digests.match(path, journal, scrambler):
        return
    raise InputError(
        f"{path}: this journal belongs to another scrambler, or to this one in other gates (the "
        f"digest begins with {journal.scrambler!s:.8} there and {scrambler.digest:.8} here); give "
        "the circuit that it was made with, or name another journal for a new run"
    )


def _automatic_name(scrambler: str, settings: dict[str, Any], entropy: int | None) -> Path:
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
def _held(path: PathLike) -> Iterator[Path]:
    """A journal's path, which no other run may use meanwhile."""
    target = Path(path).expanduser()
    if not target.is_file():
        check_writable(path)
    with locked(target, "journal"):
        yield target


def check_settings(journal: Journal, wanted: dict[str, Any]) -> None:
    """Refuse a journal that differs in any of the wanted settings, and name all that do."""
    stored, unknown = journal.settings, unrecorded_settings(journal.version or VERSION)
    differences = [
        f"{key} is {stored.get(key)!r} there and {value!r} here"
        for key, value in wanted.items()
        if stored.get(key) != value and key not in unknown
    ]
    if differences:
        raise InputError(
            f"{journal.path}: this journal has other settings: {', '.join(differences)}; {WAY_OUT}"
        )


def save_copy(path: PathLike, journal: Journal) -> None:
    """Write a journal that no run holds open, unless the file is a journal that has more."""
    with _held(path) as target:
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
