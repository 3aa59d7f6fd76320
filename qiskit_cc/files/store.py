"""Atomic writes, and JSON records that carry a format and a version.

docs/formats.md describes the records, and the promise that old versions keep opening.
"""

import hashlib
import json
import os
import re
import shutil
import uuid
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from qiskit_cc.errors import InputError, RunError, one_line
from qiskit_cc.files.text import MAX_FILE_BYTES, PathLike, display_name, read_text

Built = TypeVar("Built")

_JOURNAL_MARK = re.compile(rb'"format"\s*:\s*"qiskit-cc journal"')


def check_writable(path: PathLike, *, as_journal: bool = False) -> Path:
    """Refuse an output path now, so that no work is done for nothing.

    Args:
        as_journal: The caller has read the journal that is there, and writes all of it back. Nobody
            else may replace one, since its counts may have been paid for.
    """
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"{path}: this is a folder; name a file")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist; create it")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write there; choose another place")
    if not as_journal and is_journal(target):
        raise InputError(
            f"{path}: this is a journal, whose counts would be lost; name another file"
        )
    return target


def is_journal(path: Path) -> bool:
    """Whether a file says that it is a journal, of whatever version and however damaged."""
    if not path.is_file():
        return False
    with path.open("rb") as file:  # Without its zeros, UTF-16 reads like UTF-8.
        return bool(_JOURNAL_MARK.search(file.read(MAX_FILE_BYTES).replace(b"\0", b"")))


@contextmanager
def locked(path: Path, what: str) -> Iterator[None]:
    """Keep other runs away from a file. The system frees the lock if this process dies."""
    from filelock import FileLock, Timeout

    real = path.resolve()
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(real.with_name(f".{real.name}.lock"), timeout=0))
        except Timeout:
            raise RunError(
                f"{path}: this {what} is locked, because another run is using it; wait for that "
                "run to end, and then repeat the command"
            ) from None
        except OSError:
            # Where no lock can be made nothing can be written either, and reading is safe.
            if os.access(real.parent, os.W_OK):
                raise
        yield


def write_atomic(path: PathLike, data: bytes, *, as_journal: bool = False) -> None:
    """Replace a file in one step: a reader or a crash sees the old content or the new."""
    target = check_writable(path, as_journal=as_journal)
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
    write_atomic(path, (json.dumps(record, indent=1) + "\n").encode(), as_journal=kind == "journal")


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
    wanted = f"a qiskit-cc {kind}, or is a damaged one"
    record = parse_json(read_text(path), name, wanted, "check the path or restore the file")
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


def parse_json(text: str, name: str, wanted: str, way_out: str) -> Any:
    """The data of a JSON text, or None if its brackets or digits have no end.

    Raises:
        InputError: It is no JSON. Or it has a key twice, of which JSON would drop one unseen.
    """

    def without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(items)) < len(items):
            key, _ = Counter(key for key, _ in items).most_common(1)[0]
            raise InputError(f"{name}: the key {key!r:.60} stands twice; {way_out}")
        return found

    try:
        return json.loads(text, parse_float=_number, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: this is not {wanted} ({error.msg}); {way_out}"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        return None


def _number(text: str) -> float:
    """JSON has one kind of number, and some tools rewrite 2 as 2.0."""
    value = float(text)
    return int(value) if value.is_integer() else value


def typed(value: Any, kind: Any, name: str) -> Any:
    """A stored value as the type that it should have, such as ``tuple[str, ...]``."""
    try:
        return _validator(kind).validate_json(json.dumps(value), strict=True)
    except ValueError:
        raise TypeError(f"{name} holds {value!r:.60}") from None


def from_fields(kind: type[Built], stored: Mapping[str, Any], **given: Any) -> Built:
    """A dataclass or named tuple from the stored values of those fields that are not given."""
    hints = get_type_hints(kind).items()
    return kind(**{n: typed(stored[n], hint, n) for n, hint in hints if n not in given}, **given)


@cache
def _validator(kind: Any) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(kind)


def digest(value: Any) -> str:
    """A digest of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
