"""The results file: CSV that grows by whole rows and survives a kill.

Its columns are stored format: see docs/formats.md, "Sweep results".
"""

import csv
import io
import math
import os
import re
from collections import UserString
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, get_type_hints

from qiskit_cc.errors import InputError
from qiskit_cc.files.store import write_atomic
from qiskit_cc.files.text import read_text
from qiskit_cc.migrate import sweeps
from qiskit_cc.sweep.grid import Instance, Outcome, Sweep, instance_order

VERSION = 5
_ROUNDING = 1e-9
"""A spreadsheet saves 15 digits of a number, or the 10 that it shows."""


def _optional(kind: type) -> Callable[[str], Any]:
    return lambda cell: kind(cell) if cell else None


_KEYS: dict[str, Callable[[str], Any]] = {
    **get_type_hints(Instance),
    "t": _optional(int),
    "checks": lambda cell: cell if cell == "auto" else int(cell),
    **dict.fromkeys(("coupling", "kick", "field"), _optional(float)),
}
"""How to read the cell of each field of an instance."""
_RESULTS: dict[str, type] = {
    "status": str,
    "dimension": int,
    "fidelity": float,
    "exact_fidelity": float,
    "correct": int,
    "failed_completions": int,
    "queries": int,
    "shots": int,
    "circuits": int,
    "jobs": int,
    "steps": int,
    "method_used": str,
    "rank": int,
    "fidelity_stderr": float,
    "exact_deterministic_fidelity": float,
    "exact_success_probability": float,
    "recovery_fidelity": float,
    "recovery_stderr": float,
    "recovery_kept": int,
    "recovery_success_probability": float,
    "recovery_success_stderr": float,
    "checks_used": int,
    "unchecked_fidelity": float,
    "unchecked_stderr": float,
    "otoc": float,
    "informed_fidelity": float,
    "optimal_fidelity": float,
    "origin": str,
    "doubtful": int,
    "note": str,
}
COLUMNS = ("format_version", *_KEYS, *_RESULTS)
_NEEDS_QUOTE = re.compile(r"\s*[=+\-@']")
"""What a spreadsheet would evaluate, and text that already starts with the quote that stops it."""


class ResultsFile:
    """The rows of a results file, one for each instance. Columns that a user added are kept.

    Args:
        grid: The instances at hand, whose numbers a spreadsheet may have rounded in the file.

    Attributes:
        path: The file, which need not exist yet.
        rows: The outcome of each instance that has finished.
        is_old: The file is still of an earlier version.
    """

    def __init__(self, path: Path, grid: Sequence[Instance] = ()) -> None:
        self.path = path
        self.rows: dict[Instance, Outcome] = {}
        self.is_old = False
        self._exact = {value for each in grid for value in each if isinstance(value, float)}
        self._own_columns: list[str] = []
        self._own_cells: dict[Instance, list[str]] = {}
        if path.exists() and path.stat().st_size:
            self._read()

    def append(self, instance: Instance, outcome: Outcome) -> None:
        """Add a row to a file that ``rewrite`` has written, and see it onto the disk."""
        cells = {key: outcome.get(key) for key in _RESULTS}
        self.rows[instance] = {key: None if cell == "" else cell for key, cell in cells.items()}
        with self.path.open("ab") as file:
            file.write(csv_bytes([self._line(instance)]))
            file.flush()
            os.fsync(file.fileno())

    def rewrite(self) -> None:
        """Write all rows in order, so that the file does not tell which finished first."""
        lines = map(self._line, sorted(self.rows, key=instance_order))
        write_atomic(
            self.path, csv_bytes([[*COLUMNS, *map(UserString, self._own_columns)], *lines])
        )
        self.is_old = False

    def _line(self, instance: Instance) -> list[Any]:
        """The user's own cells are not ``str``, so that they are written back as they were."""
        own = self._own_cells.get(instance, [""] * len(self._own_columns))
        return [*self.record(instance).values(), *map(UserString, own)]

    def record(self, instance: Instance) -> dict[str, Any]:
        """A whole row, by column."""
        return {"format_version": VERSION, **instance._asdict(), **self.rows[instance]}

    def needs_run(self, instance: Instance, retry_failed: bool) -> bool:
        """Whether the instance has no row, or a failed one that is to be tried again."""
        return instance not in self.rows or (retry_failed and self.rows[instance]["status"] != "ok")

    def check_fit(self, sweep: Sweep) -> None:
        """Refuse to add rows that would look like the file's, and mean something else."""
        digests = {instance.circuit: instance.fingerprint for instance in sweep.instances}
        for done, outcome in self.rows.items():
            for key in ("seed", "tolerance", "completions"):
                if getattr(done, key) != getattr(sweep.instances[0], key):
                    raise InputError(
                        f"{self.path}: its rows have another {key}; choose another output folder"
                    )
            has_changed = digests.get(done.circuit, done.fingerprint) != done.fingerprint
            if has_changed and not sweeps.is_before_version_3(outcome["origin"]):
                raise InputError(
                    f"{self.path}: the gates of {done.circuit} have changed since its rows were "
                    "made; give the new circuit another name, or choose another output folder"
                )

    def _read(self) -> None:
        text, way_out = read_text(self.path), "choose another output folder"
        reader = csv.reader(io.StringIO(text))
        try:
            header, *lines = [(reader.line_num, cells) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{self.path}: it is damaged ({error}); {way_out}") from None
        names = header[1]
        if "format_version" not in names:
            cause = f"this is not a file of sweep results; {way_out}"
            if separator := re.search(r"format_version\"?([;\t|])", text):
                cause = f"its cells are separated by {separator[1]!r}; save it again with commas"
            raise InputError(f"{self.path}: {cause}")
        ours = {name: names.index(name) for name in COLUMNS if name in names}
        own = [place for place in range(len(names)) if place not in ours.values()]
        self._own_columns = [names[place] for place in own]
        for number, cells in filter(lambda line: any(line[1]), lines):
            is_short = len(cells) <= max(ours.values())
            is_cut = number == reader.line_num and not text.endswith("\n") and cells[0].isdecimal()
            if is_short and is_cut:
                break  # It was being written at a kill, and is run again.
            cells += [""] * (len(names) - len(cells))
            row = {name: _cell(name, cells[place]) for name, place in ours.items()}
            if (version := row["format_version"]).isdecimal() and float(version) > VERSION:
                raise InputError(
                    f"{self.path}: results format version {version} is newer than the "
                    f"{VERSION} that this release reads; upgrade qiskit-cc"
                )
            try:
                if is_short or len(cells) > len(names):
                    raise ValueError
                self._add(row, [cells[place] for place in own])
            except (ValueError, KeyError):
                raise InputError(
                    f"{self.path}, line {number}: the row is damaged; delete it, or {way_out}"
                ) from None

    def _unrounded(self, value: Any) -> Any:
        if not isinstance(value, float) or value in self._exact:
            return value
        return next(
            (each for each in self._exact if math.isclose(each, value, rel_tol=_ROUNDING)), value
        )

    def _add(self, row: dict[str, str], own_cells: list[str]) -> None:
        self.is_old |= int(row["format_version"]) < VERSION
        row = sweeps.upgrade(row)
        instance = Instance(*(self._unrounded(kind(row[key])) for key, kind in _KEYS.items()))
        if any(own_cells):
            self._own_cells[instance] = own_cells
        outcome = {key: kind(row[key]) if row[key] else None for key, kind in _RESULTS.items()}
        if self.needs_run(instance, retry_failed=True):  # An interrupted retry leaves two rows.
            self.rows[instance] = outcome


def _cell(column: str, text: str) -> str:
    """A cell without the quote that ``csv_bytes`` put in front, or the ".0" that pandas adds."""
    if text.startswith("'") and _NEEDS_QUOTE.match(text, 1):
        return text[1:]
    return text if {**_KEYS, **_RESULTS}.get(column) is str else text.removesuffix(".0")


def csv_bytes(rows: Iterable[Iterable[Any]]) -> bytes:
    """Rows of one line each, in which no text can be taken for a spreadsheet formula."""

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = re.sub(r"\s", " ", value)
        return "'" + text if _NEEDS_QUOTE.match(text) else text

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([map(cell, row) for row in rows])
    return buffer.getvalue().encode(errors="backslashreplace")
