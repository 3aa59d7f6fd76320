"""Checks of seeds, numbers and names, and the size limits that ``docs/formats.md`` lists."""

import difflib
import math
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


def radians(name: str, value: object) -> float:
    """Return ``value`` as a finite float."""
    with suppress(OverflowError):  # From an int that is too large for a float.
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise InputError(f"{name} must be an angle in radians, such as 1.5708, not {value!r}")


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
