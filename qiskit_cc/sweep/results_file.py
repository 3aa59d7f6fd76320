"""The results file: CSV that grows by whole rows and survives a kill.

Its columns are stored format: see docs/formats.md, "Sweep results".
"""

import csv
import io
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, get_type_hints

from qiskit_cc.errors import InputError
from qiskit_cc.files.store import write_atomic
from qiskit_cc.files.text import read_text
from qiskit_cc.sweep import version_1, version_2
from qiskit_cc.sweep.grid import Instance, Outcome, instance_order

VERSION = 3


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
    """The rows of a results file, one for each instance.

    Attributes:
        path: The file, which need not exist yet.
        rows: The outcome of each instance that has finished.
        is_old: The file is still of an earlier version.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows: dict[Instance, Outcome] = {}
        self.is_old = False
        if path.exists() and path.stat().st_size:
            self._read()

    def append(self, instance: Instance, outcome: Outcome) -> None:
        """Add a row to a file that ``rewrite`` has written, and see it onto the disk."""
        cells = {key: outcome.get(key) for key in _RESULTS}
        self.rows[instance] = {key: None if cell == "" else cell for key, cell in cells.items()}
        with self.path.open("ab") as file:
            file.write(csv_bytes([self.record(instance).values()]))
            file.flush()
            os.fsync(file.fileno())

    def rewrite(self) -> None:
        """Write all rows in order, so that the file does not tell which finished first."""
        in_order = sorted(self.rows, key=instance_order)
        records = (self.record(instance).values() for instance in in_order)
        write_atomic(self.path, csv_bytes([COLUMNS, *records]))
        self.is_old = False

    def record(self, instance: Instance) -> dict[str, Any]:
        """A whole row, by column."""
        return {"format_version": VERSION, **instance._asdict(), **self.rows[instance]}

    def needs_run(self, instance: Instance, retry_failed: bool) -> bool:
        """Whether the instance has no row, or a failed one that is to be tried again."""
        return instance not in self.rows or (retry_failed and self.rows[instance]["status"] != "ok")

    def _read(self) -> None:
        lines = read_text(self.path).split("\n")
        way_out = "choose another output folder"
        header = _cells(lines[0])
        if header[:1] != ["format_version"]:
            raise InputError(f"{self.path}: this is not a file of sweep results; {way_out}")
        # A last line with no line end was being written at a kill. It is run again.
        for number, line in enumerate(lines[1:-1], start=2):
            cells = _cells(line)
            if not any(cells):
                continue
            if cells[0].isdecimal() and float(cells[0]) > VERSION:
                raise InputError(
                    f"{self.path}: results format version {cells[0]} is newer than the "
                    f"{VERSION} that this release reads; upgrade qiskit-cc"
                )
            try:
                self._add(dict(zip(header, cells, strict=True)))
            except (ValueError, KeyError):
                raise InputError(
                    f"{self.path}, line {number}: the row is damaged; delete it, or {way_out}"
                ) from None

    def _add(self, row: dict[str, str]) -> None:
        version = int(row["format_version"])
        if version == 1:
            row = version_1.upgrade(row)
        if version in (1, 2):
            row, self.is_old = version_2.upgrade(row), True
        instance = Instance(*(kind(row[key]) for key, kind in _KEYS.items()))
        outcome = {key: kind(row[key]) if row[key] else None for key, kind in _RESULTS.items()}
        if twin := self.rows.get(instance):
            # A retry was interrupted, or version 1 ran auto beside the method that it stood for,
            # from the same seed and so with the same results.
            origins = twin["origin"], outcome["origin"]
            outcome = twin if twin["status"] == "ok" else outcome
            if version_1.ORIGIN_AUTO in origins:
                outcome["origin"] = version_1.ORIGIN_AUTO
        self.rows[instance] = outcome


def _cells(line: str) -> list[str]:
    try:
        cells = next(csv.reader([line]), [])
    except csv.Error:
        return [line]
    return [_unquoted(cell) for cell in cells]


def _unquoted(cell: str) -> str:
    """A cell without the quote that ``csv_bytes`` put in front."""
    return cell[1:] if cell.startswith("'") and _NEEDS_QUOTE.match(cell, 1) else cell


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
