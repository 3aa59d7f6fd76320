"""Checks of seeds, numbers and names, and the size limits that ``docs/formats.md`` lists."""

import difflib
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from numbers import Integral, Real
from typing import cast

import numpy as np

from qiskit_cc.errors import InputError

Seed = int | np.random.Generator | None

MAX_QUBITS = 10_000
"""Bounds memory: a Clifford on n qubits takes 4n² bytes in Qiskit, and so 400 MB here."""
MAX_GATES = 10_000_000
"""Bounds the time and the memory that expanding loops and definitions can take."""
MAX_NESTING = 100
"""Keeps walks that recurse, a few frames a level, within Python's default limit of 1,000."""

_LEAST_LIKENESS = 0.5
"""A name is suggested if at least this share of the letters match, as ``difflib`` counts them."""


def make_rng(seed: Seed) -> np.random.Generator:
    """The generator for a caller's seed."""
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = whole_number("seed", seed, 0)
    return np.random.default_rng(seed)


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return ``value`` as an int, or say which range it has to lie in."""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    if is_whole or (isinstance(value, Integral) and not isinstance(value, bool)):
        number = int(cast(int, value))
        if least <= number and (most is None or number <= most):
            return number
    wanted = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number {wanted}, not {value!r}")


def fraction(name: str, value: object) -> float:
    """Return ``value`` as a float strictly between 0 and 1."""
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise InputError(f"{name} must be a number strictly between 0 and 1, not {value!r}")


def factor(name: str, value: object) -> float:
    """Return ``value`` as a float from 0 to 1,000."""
    if isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= 1000:
        return float(value)
    raise InputError(f"{name} must be a number from 0 to 1,000, such as 1.5, not {value!r}")


def radians(name: str, value: object) -> float:
    """Return ``value`` as a finite float."""
    with suppress(OverflowError):  # From an int that is too large for a float.
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise InputError(f"{name} must be an angle in radians, such as 1.5708, not {value!r}")


def check_nesting(depth: int, what: str) -> None:
    """Refuse a depth of brackets, blocks or definitions."""
    if depth > MAX_NESTING:
        raise InputError(f"{what} nest deeper than the limit of {MAX_NESTING}; flatten them")


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """Return ``value`` if it is among the choices."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(
        f"unknown {name} {value!r}{suggestion(value, choices)}; choose from {', '.join(choices)}"
    )


def suggestion(value: object, choices: Iterable[str]) -> str:
    """A clause that names the nearest choice, or nothing when none is near."""
    nearest = difflib.get_close_matches(
        str(value).lower(), list(choices), n=1, cutoff=_LEAST_LIKENESS
    )
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


# Qubit sets, as indices or as people type them. See ``docs/reference.md``.

Qubits = int | str | Iterable[int]

_BRACKETS = ("[]", "()", "{}")
_ITEM = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")
"""An index or a range. Nine digits are far beyond any circuit, and cheap to convert."""


def parse_qubits(text: str, name: str) -> list[int]:
    """Read a list such as ``4-7``, ``4 5``, ``0, 2-3`` or ``[4, 5]``. Ranges include both ends."""
    body = text.strip()
    if body[:1] + body[-1:] in _BRACKETS:
        body = body[1:-1]
    body = re.sub(r"\s*[-–]\s+|–", "-", body)  # An en dash, or a spaced hyphen, is a range.
    qubits: list[int] = []
    for item in body.replace(",", " ").split():
        match = _ITEM.fullmatch(item)
        if not match:
            raise InputError(
                f"{name}: cannot read {item!r} in {text!r}; "
                "write indices from 0 and ranges, such as 0,2,4-7"
            )
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise InputError(f"{name}: the range {item} runs backwards; write {last}-{first}")
        if len(qubits) + last - first >= MAX_QUBITS:
            raise InputError(f"{name}: {text!r} is out of range: over {MAX_QUBITS:,} qubits")
        qubits.extend(range(first, last + 1))
    return qubits


def format_qubits(qubits: Iterable[int]) -> str:
    """The shortest text that ``parse_qubits`` reads back in the same order."""
    runs: list[list[int]] = []
    for qubit in qubits:
        if runs and runs[-1][1] + 1 == qubit:
            runs[-1][1] = qubit
        else:
            runs.append([qubit, qubit])
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in runs)


def qubit_set(name: str, qubits: Qubits, num_qubits: int) -> tuple[int, ...]:
    """A caller's qubits as a tuple, in the order given.

    Args:
        name: What messages call them, such as "readout".
        qubits: One index, several, or text that ``parse_qubits`` reads.
        num_qubits: The scrambler's width.

    Raises:
        InputError: There is none, or one is repeated or out of range.
    """
    if isinstance(qubits, str):
        qubits = parse_qubits(qubits, name)
    seen: dict[int, None] = {}
    for qubit in qubits if isinstance(qubits, Iterable) else [qubits]:
        if not isinstance(qubit, Integral) or isinstance(qubit, bool):
            raise InputError(f"{name} holds {qubit!r}, which is not a qubit index; use ints")
        if not 0 <= int(qubit) < num_qubits:
            raise InputError(
                f"{name} qubit {qubit} is out of range; "
                f"the scrambler has {num_qubits} qubits, numbered 0 to {num_qubits - 1}"
            )
        if qubit in seen:
            raise InputError(f"{name} qubit {qubit} is repeated; list each qubit once")
        seen[int(qubit)] = None
    if not seen:
        raise InputError(f"{name} is empty; give at least one qubit")
    return tuple(seen)
