"""Find, lock and open the journal of a run, and check that its bits are of this scrambler.

Learning and recovery share this. See ``docs/formats.md``, "Journal".
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from qiskit_cc.algebra.gf2 import random_vector
from qiskit_cc.arguments.values import Seed, make_rng
from qiskit_cc.errors import InputError, warn
from qiskit_cc.execution.journal.file import WAY_OUT, automatic_name, held
from qiskit_cc.execution.journal.format import read_journal
from qiskit_cc.execution.journal.journal import Journal, library_versions
from qiskit_cc.execution.machine import Machine
from qiskit_cc.files.text import PathLike
from qiskit_cc.inputs.digest import DigestRule, fingerprint
from qiskit_cc.inputs.layouts import WITHOUT_LAYOUT
from qiskit_cc.inputs.scrambler import PreparedScrambler
from qiskit_cc.inputs.version_2 import BLIND_SPOT, blind_doubt, blind_fingerprint
from qiskit_cc.requests import History

_ENTROPY_BITS = 128
"""As much as NumPy's ``SeedSequence`` draws. A seeded run's automatic name depends on it."""


class Identity(NamedTuple):
    """What a journal's automatic name is made of, beside the seed."""

    digest: str
    settings: dict[str, Any]


Identities: TypeAlias = Callable[[DigestRule], Sequence[Identity]]
"""Gives a run's identities, with every circuit in them digested by the rule. The first names a
new file. The others are how earlier releases named it."""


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
    identities: Identities,
) -> Iterator[tuple[Journal, Path | None]]:
    """Lock and read the journal that ``journal=`` asks for, or begin one with these settings.

    Args:
        machine: Its options say whether a journal is kept, and where. By default one is kept,
            under its automatic name, if the machine is paid for.
        scrambler: What a stored journal has to belong to.
        settings: Those of a new journal.
        seed: As the caller gave it. None goes on with any stored journal.
        identities: What the automatic name is made of.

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
        choice = _automatic_path(identities, None if seed is None else new.history.entropy)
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
        machine.stay_on(stored.device)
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
    """Refuse the journal of another scrambler, and note in this one's how sure the match is.

    A blind digest is never replaced by the sound one, so its doubt stays with the bits.
    """
    if journal.scrambler in (None, scrambler.digest):
        journal.scrambler = scrambler.digest
        if journal.blind_digest is None:
            journal.blind_digest = False
        return
    rule = fingerprint if journal.blind_digest is False else blind_fingerprint
    if journal.scrambler == scrambler.digest_by(rule):
        journal.blind_digest = True
        return
    if journal.scrambler == rule(scrambler.written):
        raise InputError(
            f"{path}: this journal numbers the qubits as the wires of the transpiled scrambler, "
            f"without its layout; to use it, give the scrambler as {WITHOUT_LAYOUT}"
        )
    raise InputError(
        f"{path}: this journal belongs to another scrambler, or to this one in other gates (the "
        f"digest begins with {journal.scrambler!s:.8} there and {scrambler.digest:.8} here); give "
        "the circuit that it was made with, or name another journal for a new run"
    )


def digest_doubts(journal: Journal) -> tuple[str, ...]:
    """The doubt, if any, that a result from this journal's stored bits has to carry."""
    if not journal.blind_digest:
        return ()
    return (blind_doubt("the journal", "name another journal for a new run"),)


def _automatic_path(identities: Identities, entropy: int | None) -> Path:
    """The run's file in the working folder. One named by a blind digest is only pointed to."""

    def names(rule: DigestRule) -> list[Path]:
        return [automatic_name(digest, settings, entropy) for digest, settings in identities(rule)]

    own = names(fingerprint)
    for name in own:
        if name.exists():
            return name
    for name in names(blind_fingerprint):
        if name.exists():
            warn(
                f"{name} may hold this run, but it {BLIND_SPOT}. So it is not used, and a new run "
                f"begins in {own[0]}; if it is of this scrambler, stop and pass journal='{name}' "
                f"(--journal {name})"
            )
            break
    return own[0]
