"""A user's own circuits. Each is read once, so a file that changes midway changes no row."""

import glob
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc.compression.known_circuit import KnownCircuit
from qiskit_cc.errors import InputError, warn
from qiskit_cc.files.circuits import load_circuit
from qiskit_cc.inputs.digest import fingerprint
from qiskit_cc.inputs.gates import unroll
from qiskit_cc.inputs.scrambler import prepare_scrambler
from qiskit_cc.sweep.notes import collected_notes

_DIGITS = 16
"""Those of the digest that a row stores. Two circuits share them with a chance of 2^-64."""
_NUMBER = re.compile(r"([0-9]+(?:\.[0-9]+)?)")


class UserCircuit(NamedTuple):
    """A checked circuit, with its number of non-Clifford rotations and a digest of its gates."""

    name: str
    circuit: QuantumCircuit
    t: int
    fingerprint: str


def read_circuits(given: Any, folder: Path) -> list[UserCircuit]:
    """The value of the key ``circuits``. Paths start from ``folder``."""
    found: dict[str, UserCircuit] = {}
    for label, source in _named(given, folder):
        name = printable(label)
        if not name.strip():
            raise InputError("a circuit has an empty name; give it one")
        read = _read(name, source)
        if found.setdefault(name, read).fingerprint != read.fingerprint:
            raise InputError(
                f"two different circuits are called {name!r}; name them in a table, as in "
                "circuits = { first = ..., second = ... }"
            )
    if not found:
        raise InputError("circuits is empty; give at least one file")
    return list(found.values())


def numbers_in_names(names: Sequence[str]) -> dict[str, float]:
    """The number that tells each name from the others, or nothing if no number does.

    Example:
        >>> numbers_in_names(["n7/step_2.qasm", "n7/step_10.qasm"])
        {'n7/step_2.qasm': 2.0, 'n7/step_10.qasm': 10.0}
    """
    try:
        numbers = [float(name) for name in names]
    except ValueError:
        numbers = _differing_numbers(names)
    if len(set(numbers)) < len(names) or not all(map(math.isfinite, numbers)):
        return {}
    return dict(zip(names, numbers, strict=True))


def printable(text: str) -> str:
    """Text on one line, with whatever cannot be shown written as an escape."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _differing_numbers(names: Sequence[str]) -> list[float]:
    """The numbers at the one place where the names differ, if they are otherwise the same."""
    parts = [_NUMBER.split(name) for name in names]  # Text and numbers in turn.
    if len(set(map(len, parts))) > 1:
        return []
    differing = [column for column in zip(*parts, strict=True) if len(set(column)) > 1]
    if len(differing) != 1 or not all(map(_NUMBER.fullmatch, differing[0])):
        return []
    return [float(number) for number in differing[0]]


def _named(given: Any, folder: Path) -> Iterator[tuple[str, Any]]:
    if isinstance(given, Mapping):
        for name, item in given.items():
            yield str(name), _locate(item, folder) if _is_path(item) else item
        return
    for place, item in enumerate(given if isinstance(given, list | tuple) else [given], start=1):
        if _is_path(item):
            for name in _matches(Path(item), folder):
                yield name.as_posix(), _locate(name, folder)
        else:
            # The names that Qiskit makes up differ from one run to the next.
            name = getattr(item, "name", "")
            yield f"circuit {place}" if re.fullmatch(r"(circuit-.*)?", name) else name, item


def _is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def _locate(path: str | os.PathLike[str], folder: Path) -> Path:
    located = folder / os.path.expanduser(path)
    return located.absolute() if str(located) == "-" else located  # Not standard input.


def _matches(path: Path, folder: Path) -> list[Path]:
    """The file of that name or, if there is none, those that it matches as a pattern."""
    if os.path.lexists(_locate(path, folder)) or not re.search(r"[*?]", str(path)):
        return [path]
    names = glob.glob(os.path.expanduser(path), root_dir=folder)
    if not names:
        raise InputError(f"no file matches {_locate(path, folder)}; check the pattern")
    return [Path(name) for name in sorted(names, key=_natural_order)]


def _natural_order(name: str) -> list[Any]:
    """The key that puts step_2 before step_10."""
    parts = _NUMBER.split(name)  # Text and numbers in turn.
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]


def _read(name: str, source: Any) -> UserCircuit:
    if isinstance(source, dict):  # TOML reads the key 0.5 as the table 0 with the key 5.
        raise InputError(
            f'circuits holds a table under {name}; put a name with a dot in quotes, as in "0.5"'
        )
    if isinstance(source, int | float | list | None):
        raise InputError(f"circuits holds {source!r}; give file names in quotes, or circuits")
    loaded = load_circuit(source) if isinstance(source, Path) else source
    try:
        with collected_notes() as notes:
            prepared = prepare_scrambler(loaded)
        # Standard gates reach any worker, which a class from the user's script would not.
        circuit = unroll(prepared.circuit, keep_matrices=True)
        t = len(KnownCircuit(prepared).form.rotations)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    for note in notes:
        warn(f"{name}: {note}", type(note))
    return UserCircuit(name, circuit, t, fingerprint(circuit)[:_DIGITS])
