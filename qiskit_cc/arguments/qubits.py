"""Qubit sets, as indices or as people type them. See ``docs/reference.md``."""

import re
from collections.abc import Iterable
from numbers import Integral

from qiskit_cc.arguments.values import MAX_QUBITS
from qiskit_cc.errors import InputError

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
