"""Read one circuit's counts or shots, however a toolkit or a vendor's backend writes them."""

import re
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from qiskit_cc.errors import InputError

_PRINTED_LIST = re.compile(r"[(\[]([01],)*[01],?[)\]]")  # As ``str`` writes a tuple of bits.


class Histogram(NamedTuple):
    """One circuit's outcomes, each as a number or a string of bits, and how often each came."""

    values: list[int | str]
    counts: list[int]

    @property
    def numbers(self) -> list[int]:
        """Each outcome as the number whose bit i is classical bit i."""
        return [int(value, 2) if isinstance(value, str) else value for value in self.values]

    @property
    def widths(self) -> list[int]:
        """The bits that each outcome is written with, or for a number the bits that it needs."""
        return [len(v) if isinstance(v, str) else v.bit_length() for v in self.values]


def read_outcomes(part: Any, what: str) -> Histogram:
    """The outcomes of a dict of counts, or of a list of shots. Errors call it ``what``."""
    if isinstance(part, Mapping):
        counts = [_count(key, count, what) for key, count in part.items()]
    elif isinstance(part, list | tuple):
        counts = [1] * len(part)
    else:
        raise InputError(
            f"{what} is of the type {type(part).__name__}; give one item for each circuit: a "
            "dict of its counts, or a list of its shots"
        )
    return Histogram([_outcome(outcome, what) for outcome in part], counts)


def _count(outcome: Any, count: Any, what: str) -> int:
    if isinstance(count, bool) or not isinstance(count, int | float | np.integer | np.floating):
        cause = f"counts are numbers, and this is of the type {type(count).__name__}"
    elif count < 0:
        cause = "counts are whole numbers of shots, with no correction for measurement errors"
    elif count % 1 != 0:
        cause = "counts are whole numbers of shots, not probabilities or corrected counts"
    else:
        return int(count)
    raise InputError(f"{what} counts {outcome!r:.60} {count!r:.60} times; {cause}")


def _outcome(given: Any, what: str) -> int | str:
    """A number as an int, and bits as a string, whose width is still to be checked."""
    if isinstance(given, Integral) and int(given) >= 0:
        return int(given)
    if isinstance(given, Sequence | np.ndarray) and not isinstance(given, str):
        if len(given) and all(isinstance(bit, Real | np.bool_) and bit in (0, 1) for bit in given):
            return "".join("1" if bit else "0" for bit in given)
        raise InputError(
            f"{what} has the shot {given!r:.60}; write one 0 or 1 for each classical bit, with 0 "
            "for the eigenvalue +1 and 1 for -1"
        )
    text = "".join(given.split()).replace("_", "").lower() if isinstance(given, str) else ""
    if re.fullmatch("[01]+", text):
        return text
    if _PRINTED_LIST.fullmatch(text):
        return text[1:-1].replace(",", "")
    if re.fullmatch("0x[0-9a-f]+|0b[01]+", text):
        return int(text, 0)
    if text.isdigit():
        raise InputError(
            f"{what} has the outcome {given!r:.60}, a decimal number as text, among which '10' "
            "could be two or ten; write each outcome k as hex(k), or as bits such as '0110'"
        )
    raise InputError(
        f"{what} has the outcome {given!r:.60}; write bits such as '0110', or a hexadecimal "
        "number such as '0x6'"
    )
