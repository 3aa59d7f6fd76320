"""The results file: CSV that grows by whole rows and survives a kill."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, get_type_hints

from qiskit_cc.errors import InputError
from qiskit_cc.files.store import write_atomic
from qiskit_cc.files.text import read_text
from qiskit_cc.sweep.config import Instance
from qiskit_cc.sweep.instance import Outcome

VERSION = 1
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
    "note": str,
}
_KEYS = get_type_hints(Instance)
COLUMNS = ("format_version", *_KEYS, *_RESULTS)


class Table:
    """The rows of a results file, one for each instance.

    Attributes:
        rows: The outcome of each instance that has finished.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.rows: dict[Instance, Outcome] = {}
        if path.exists() and path.stat().st_size:
            self._read()

    def append(self, instance: Instance, outcome: Outcome) -> None:
        """Add a row, and see it onto the disk."""
        self.rows[instance] = {key: outcome.get(key) for key in _RESULTS}
        with self._path.open("ab") as file:
            file.write(csv_bytes([self._cells(instance)]))
            file.flush()
            os.fsync(file.fileno())

    def rewrite(self) -> None:
        """Write all rows in order, so that the file does not tell which finished first."""
        write_atomic(self._path, csv_bytes([COLUMNS, *map(self._cells, sorted(self.rows))]))

    def _cells(self, instance: Instance) -> list[Any]:
        return [VERSION, *instance, *self.rows[instance].values()]

    def _read(self) -> None:
        lines = read_text(self._path).split("\n")
        records = [next(csv.reader([line]), []) for line in lines]
        way_out = "choose another output folder"
        if records[0][:1] != ["format_version"]:
            raise InputError(f"{self._path}: this is not a file of sweep results; {way_out}")
        for number, cells in enumerate(records[1:], start=2):
            # A last line with no line end was being written at a kill. It is run again.
            if not any(cells) or number == len(lines):
                continue
            if cells[0].isdigit() and int(cells[0]) > VERSION:
                raise InputError(
                    f"{self._path}: results format version {cells[0]} is newer than the "
                    f"{VERSION} that this release reads; upgrade qiskit-cc"
                )
            try:
                row = dict(zip(records[0], cells, strict=True))
                instance = Instance(*(kind(row[key]) for key, kind in _KEYS.items()))
                outcome = {k: kind(row[k]) if row[k] else None for k, kind in _RESULTS.items()}
            except (ValueError, KeyError):
                raise InputError(
                    f"{self._path}, line {number}: the row is damaged; delete it, or {way_out}"
                ) from None
            self.rows[instance] = outcome


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """Rows of one line each, in which no text can be taken for a spreadsheet formula."""

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = " ".join(value.split())
        return "'" + text if text.startswith(("=", "+", "-", "@")) else text

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([map(cell, row) for row in rows])
    return buffer.getvalue().encode()
