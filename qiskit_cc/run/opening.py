"""Find, lock and open the journal of a run, and check that its bits are of this scrambler.

Learning and recovery share this. See ``docs/formats.md``, "Journal".
"""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

from qiskit_cc.algebra.gf2 import random_vector
from qiskit_cc.arguments import Seed, make_rng
from qiskit_cc.errors import InputError
from qiskit_cc.files.text import PathLike
from qiskit_cc.migrate import digests
from qiskit_cc.requests import History
from qiskit_cc.run.journal.file import WAY_OUT, automatic_name, held, read_journal
from qiskit_cc.run.journal.journal import Journal, library_versions
from qiskit_cc.run.machine import Machine
from qiskit_cc.scrambler.prepare import PreparedScrambler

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
    seed: Seed,
    named_by: dict[str, Any],
) -> Iterator[tuple[Journal, Path | None]]:
    """Lock and read the journal that ``journal=`` asks for, or begin one with these settings.

    Args:
        machine: Its options say whether a journal is kept, and where. By default one is kept,
            under its automatic name, if the machine is paid for.
        scrambler: What a stored journal has to belong to.
        settings: Those of a new journal.
        seed: As the caller gave it. None goes on with any stored journal.
        named_by: The settings that the automatic name is made of.

    Yields:
        The journal and its file, which is None if none is kept. A journal that was read has a
        ``version``, and the caller has to compare its settings.

    Raises:
        InputError: The file belongs to another scrambler or seed.
    """
    new, choice = new_journal(settings, seed), machine.options.journal
    if choice is None:
        choice = machine.paid
    if choice is False:
        if not machine.options.wait:
            raise InputError(
                "not waiting needs a journal to collect the job from; name one, or wait"
            )
        yield new, None
        return
    if choice is True:
        entropy = None if seed is None else new.history.entropy
        # The name holds what was asked for, so that it does not change with a default.
        asked = {"dynamical_decoupling": bool(machine.options.dynamical_decoupling)}
        choice = automatic_name(scrambler.digest, named_by | asked, entropy)
    with held(choice) as path:
        if not path.exists():
            new.scrambler = scrambler.digest
            yield new, path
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
        yield stored, path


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
