"""Atomic writes, and JSON records that carry a format and a version.

docs/formats.md describes the records, and the promise that old versions keep opening.
"""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qiskit_cc.errors import InputError, one_line
from qiskit_cc.files.text import PathLike, display_name, read_text


def check_writable(path: PathLike) -> Path:
    """Refuse an output path now, so that no work is done for nothing."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"{path}: this is a folder; name a file")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist; create it")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write there; choose another place")
    return target


def write_atomic(path: PathLike, data: bytes) -> None:
    """Replace a file in one step: a reader or a crash sees the old content or the new."""
    target = check_writable(path)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # A pipe or a device has to be written to, not replaced.
        else:
            _replace(target.resolve(), data)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def write_record(path: PathLike, kind: str, version: int, fields: dict[str, Any]) -> None:
    """Write a JSON object that names its format."""
    record = {"format": f"qiskit-cc {kind}", "version": version, **fields}
    write_atomic(path, (json.dumps(record, indent=1) + "\n").encode())


@contextmanager
def read_record(path: PathLike, kind: str, version: int) -> Iterator[dict[str, Any]]:
    """Yield the fields of a record up to this version. What the block finds wrong is damage.

    Args:
        path: The file.
        kind: What it should be, such as ``"decoder"``.
        version: The newest version that this release reads.

    Raises:
        InputError: It is of another kind or a newer version. A missing key or a wrong type or
            value that the ``with`` block meets is also turned into this.
    """
    name = display_name(path)
    text = read_text(path)
    try:
        record = json.loads(text, parse_float=_number)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: not a qiskit-cc {kind}, or a damaged one "
            f"({error.msg}); check the path or restore the file"
        ) from None
    except (RecursionError, ValueError):
        record = None
    if not isinstance(record, dict) or record.get("format") != f"qiskit-cc {kind}":
        raise InputError(f"{name}: this is not a qiskit-cc {kind}; check the path")
    found = record.get("version")
    if isinstance(found, int) and found > version:
        raise InputError(
            f"{name}: {kind} format version {found} is newer than the {version} that this "
            "release reads; upgrade qiskit-cc"
        )
    try:
        if isinstance(found, bool) or found not in range(1, version + 1):
            raise ValueError(f"its version is {found!r}")
        yield record
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else one_line(error)
        raise InputError(f"{name}: the {kind} is damaged ({cause}); restore the file") from None


def _number(text: str) -> float:
    """JSON has one kind of number, and some tools rewrite 2 as 2.0."""
    value = float(text)
    return int(value) if value.is_integer() else value


def typed(value: Any, kind: type | tuple[type, ...], name: str) -> Any:
    """Return a stored value if it has the expected type."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} holds {value!r:.60}")
    return value
