"""Read files as editors and shells really save them: any Unicode form, and any line ends.

docs/formats.md states the rule for users.
"""

import os
import sys
from pathlib import Path

from charset_normalizer import from_bytes

from qiskit_cc.errors import InputError

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 256 * 2**20  # A budget: room for the most gates of a circuit, at 26 bytes a line.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


class MissingFileError(InputError, FileNotFoundError):
    """Bad input that is also Python's usual error for a missing file."""


def display_name(path: PathLike) -> str:
    """How messages call the file."""
    return "standard input" if str(path) == "-" else str(path)


def read_bytes(path: PathLike) -> bytes:
    """The content of a file that is neither empty nor huge. The path ``-`` is standard input."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a file path, not {type(path).__name__}")
    name = display_name(path)
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with Path(path).expanduser().open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                data = b"" if size > MAX_FILE_BYTES else file.read(MAX_FILE_BYTES + 1)
                _check_size(name, size)
    except FileNotFoundError:
        raise MissingFileError(f"{name}: no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{name}: cannot read it ({error.strerror}); check the path") from None
    _check_size(name, len(data))
    if not data:
        raise InputError(f"{name}: the file is empty; save it again")
    return data


def decode_text(data: bytes, name: str) -> str:
    """Text with plain newlines and no byte-order mark."""
    found = from_bytes(data, cp_isolation=_ENCODINGS, threshold=1, language_threshold=1).best()
    text = "\0" if found is None else str(found).rstrip("\x1a\0")  # DOS's end mark, and padding.
    if "\0" in text:
        raise InputError(
            f"{name}: it is cut short, or is a binary file of an unknown kind; check it"
        )
    for old, new in (("\ufeff", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\xa0", " ")):
        text = text.replace(old, new)
    if not text.strip():
        raise InputError(f"{name}: the file is empty; save it again")
    return text


def read_text(path: PathLike) -> str:
    """``read_bytes`` and then ``decode_text``."""
    return decode_text(read_bytes(path), display_name(path))


def reraise_exits(error: BaseException) -> None:
    """A panic in Qiskit's Rust code is no ``Exception``, so readers have to catch everything."""
    if isinstance(error, KeyboardInterrupt | SystemExit):
        raise error


def _check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name}: the file is over the limit of {MAX_FILE_BYTES >> 20} MiB; check the path"
        )
