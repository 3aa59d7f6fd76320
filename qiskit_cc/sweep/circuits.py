"""A user's own circuits. Each is read once, so a file that changes midway changes no row."""

import glob
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc.compression.known_circuit import WhiteBox
from qiskit_cc.errors import InputError, warn
from qiskit_cc.files.circuits import load_circuit
from qiskit_cc.inputs.gates import unroll
from qiskit_cc.inputs.scrambler import fingerprint, unitary_circuit

_DIGITS = 16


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


def printable(text: str) -> str:
    """Text on one line, with whatever cannot be shown written as an escape."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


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
    return [Path(name) for name in sorted(names)]


def _read(name: str, source: Any) -> UserCircuit:
    if isinstance(source, int | float | list | dict | None):
        raise InputError(f"circuits holds {source!r}; give file names in quotes, or circuits")
    loaded = load_circuit(source) if isinstance(source, Path) else source
    try:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always", UserWarning)
            # Standard gates reach any worker, which a class from the user's script would not.
            circuit = unroll(unitary_circuit(loaded), keep_matrices=True)
        t = len(WhiteBox(circuit).form.rotations)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    for note in notes:
        warn(f"{name}: {note.message}", note.category)
    return UserCircuit(name, circuit, t, fingerprint(circuit)[:_DIGITS])
