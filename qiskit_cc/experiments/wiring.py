"""From a caller's keywords to a loop with its journal open."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.gf2 import random_vector
from qiskit_cc.arguments.values import Seed, make_rng
from qiskit_cc.compression.known_circuit import without_leftovers
from qiskit_cc.errors import InputError
from qiskit_cc.execution.backends import BackendChoice
from qiskit_cc.execution.journal.file import WAY_OUT, automatic_name, locked
from qiskit_cc.execution.journal.format import digest, read_journal
from qiskit_cc.execution.journal.journal import Journal
from qiskit_cc.execution.options import RunOptions
from qiskit_cc.execution.primitives import Primitives, check_runnable
from qiskit_cc.execution.pubs import Compiler
from qiskit_cc.files.text import PathLike
from qiskit_cc.inputs.layouts import WITHOUT_LAYOUT, wire_paths
from qiskit_cc.inputs.scrambler import PreparedScrambler, Scrambler, circuit_as_given, fingerprint
from qiskit_cc.requests import History

Identity = tuple[str, dict[str, Any]]
"""A digest of gates and some settings, from which a journal gets its automatic name."""


class Place(NamedTuple):
    """Where and how a caller's circuits run."""

    compiler: Compiler
    primitives: Primitives
    options: RunOptions

    @classmethod
    def of(
        cls,
        backend: Any,
        sampler: Any,
        estimator: Any,
        pass_manager: Any,
        options: RunOptions,
        width: int,
    ) -> "Place":
        """Check the keywords. ``width`` is what the least busy device has to have."""
        check_runnable(sampler=sampler, estimator=estimator, pass_manager=pass_manager)
        choice = BackendChoice(backend, width, options.timeout)
        primitives = Primitives(
            choice,
            sampler,
            estimator,
            twirling=bool(options.twirling),
            dynamical_decoupling=bool(options.dynamical_decoupling),
        )
        return cls(Compiler(choice, pass_manager), primitives, options)

    def to_run(self, circuit: QuantumCircuit, angle_tolerance: float | None) -> QuantumCircuit:
        """The scrambler as it goes into circuits. Only our exact simulator gets other gates."""
        is_ours = not self.compiler.active and self.primitives.is_exact_engine
        return without_leftovers(circuit, angle_tolerance) if is_ours else circuit

    @property
    def noiseless(self) -> bool:
        """Whether the run is declared, or else known, to be exact."""
        declared = self.options.noiseless
        return self.primitives.noiseless if declared is None else bool(declared)


def new_journal(settings: dict[str, Any], seed: Seed) -> Journal:
    """An empty journal, in memory. Its scrambler is named once it has a file."""
    return Journal(None, settings, History(random_vector(128, make_rng(seed))))


@contextmanager
def open_journal(
    place: Place,
    scrambler: Scrambler,
    settings: dict[str, Any],
    seed: Seed,
    identities: Callable[[str], Sequence[Identity]],
) -> Iterator[tuple[Journal, Path | None]]:
    """Lock and read the run's journal, or begin one with these settings.

    A journal that was read has a ``version``, and the caller has to compare its settings.

    Args:
        identities: Given the scrambler's digest, what the automatic name is made of. The first
            names a new file. The others are how earlier releases named it.
    """
    journal, choice = new_journal(settings, seed), place.options.journal
    choice = place.primitives.paid if choice is None else choice
    if choice is False:
        if not place.options.wait:
            raise InputError("not waiting needs a journal to collect the job from; name one")
        yield journal, None
        return
    journal.scrambler = scrambler_digest(scrambler)
    if choice is True:
        entropy = None if seed is None else journal.history.entropy
        names = [automatic_name(*identity, entropy) for identity in identities(journal.scrambler)]
        choice = next((name for name in names if name.exists()), names[0])
    with locked(choice) as path:
        if path.exists():
            stored = read_journal(path)
            check_scrambler(choice, stored, scrambler, journal.scrambler)
            if seed is not None and stored.history.entropy != journal.history.entropy:
                raise InputError(
                    f"{choice}: this journal has another seed; leave the seed out, {WAY_OUT}"
                )
            stored.scrambler, journal = journal.scrambler, stored
            place.compiler.choice.stay_on(journal.device)
        yield journal, path


def scrambler_digest(scrambler: Scrambler) -> str:
    """What a journal knows a scrambler by: its gates as given, and its layout if it has one."""
    if isinstance(scrambler, PreparedScrambler):
        return scrambler.digest
    gates = fingerprint(circuit_as_given(scrambler))
    paths = wire_paths(scrambler, "scrambler") if getattr(scrambler, "layout", None) else None
    return gates if paths is None else digest([gates, paths])


def check_scrambler(path: PathLike, stored: Journal, scrambler: Scrambler, found: str) -> None:
    """Refuse a journal whose bits came from a scrambler with another digest."""
    if stored.scrambler in (None, found):
        return
    if stored.scrambler == fingerprint(circuit_as_given(scrambler)):
        raise InputError(
            f"{path}: this journal numbers the qubits as the wires of the transpiled scrambler, "
            f"without its layout; to use it, give the scrambler as {WITHOUT_LAYOUT}"
        )
    raise InputError(
        f"{path}: this journal belongs to another scrambler (the digest of its gates begins with "
        f"{stored.scrambler!s:.8} there and {found:.8} here); {WAY_OUT}"
    )
