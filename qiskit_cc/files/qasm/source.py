"""Prepare OpenQASM text for Qiskit's parsers, and size it up before they allocate anything."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from qiskit_cc.arguments.values import MAX_GATES, MAX_NESTING, MAX_QUBITS
from qiskit_cc.errors import InputError
from qiskit_cc.files.limits import LimitError, check_gates, check_nesting, check_registers
from qiskit_cc.files.text import MAX_FILE_BYTES, MissingFileError, read_text

_MAX_INCLUDES = 1000
_BUILT_IN = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")
_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_INCLUDE = re.compile(r"""\binclude\s*["']([^"'\n]*)["']\s*;""")
_DEFINITION = re.compile(r"\bgate\s+(\w++)(?:(?!\bgate\b)[^{};])*+\{([^{}]*+)\}")
_REGISTER = re.compile(r"\b([qc])reg\s+(\w+)\s*\[\s*([0-9]+)")
_LINE_STATEMENT = re.compile(r"^[ \t]*(#?pragma\b|@\w)", re.MULTILINE)
_QUBIT_NUMBER = re.compile(r"\$([0-9]+)|\[\s*([0-9]{19,})")
_WORD = re.compile(r"(?<![\w.])([^\W\d]\w*+)(?!\s*\[)")


@dataclass
class Survey:
    """The names in a program: those that it declares, and all that it uses."""

    declared: set[str] = field(default_factory=set)
    used: set[str] = field(default_factory=set)


def flatten(text: str, name: str, folder: Path) -> str:
    """The text without comments and with its own includes inlined. Line numbers are kept."""
    budget = [_MAX_INCLUDES, MAX_FILE_BYTES - len(text)]

    def expand(source: str, where: Path, chain: tuple[Path, ...]) -> str:
        def inline(match: re.Match[str]) -> str:
            if match[1] in _BUILT_IN:
                return match[0]
            place = f"{chain[-1] if chain else name}, line {_line(match)}"
            path = (where / match[1].replace("\\", "/")).resolve()
            if path in chain or len(chain) >= MAX_NESTING:
                raise InputError(f"{place}: {match[1]!r} includes itself; break the cycle")
            if not path.is_file():
                raise MissingFileError(
                    f"{place}: the included file {match[1]!r} is missing; put it beside the circuit"
                )
            body = read_text(path) if path.stat().st_size > 2 else ""
            budget[:] = budget[0] - 1, budget[1] - len(body)
            if min(budget) < 0:
                raise InputError(f"{place}: the includes pass the limits on a file; flatten them")
            body = re.sub(r"\bOPENQASM\s+[\d.]+\s*;", "", expand(body, path.parent, (*chain, path)))
            if _LINE_STATEMENT.search(body):  # It would swallow the rest of the inlined text.
                raise InputError(
                    f"{place}: {match[1]!r} holds a pragma or an annotation; move it to the circuit"
                )
            return body.replace("\n", " ") + blanked(match)

        source = source.replace("“", '"').replace("”", '"')
        source = _COMMENT.sub(lambda m: m[0] if m[0][0] == '"' else blanked(m), source)
        return _INCLUDE.sub(inline, source)

    return expand(text, folder, ())


def blanked(match: re.Match[str]) -> str:
    """What to put in a match's place to remove it, and keep the numbers of the lines after it."""
    return " " + "\n" * match[0].count("\n")


def check_text(text: str, name: str) -> None:
    """Refuse what would stall either version's parser: deep brackets, and huge qubit numbers."""
    codes = np.frombuffer(text.encode(), np.uint8)
    steps = np.zeros(256, np.int8)
    steps[list(b"([{")], steps[list(b")]}")] = 1, -1
    brackets = np.flatnonzero(steps[codes])
    depths = np.cumsum(steps[codes[brackets]], dtype=np.int32)
    try:
        check_nesting(depths.max(initial=0), "brackets")
    except LimitError as error:
        line = np.count_nonzero(codes[: brackets[depths.argmax()]] == ord("\n")) + 1
        raise InputError(f"{name}, line {line}: {error}") from None
    for match in _QUBIT_NUMBER.finditer(text):
        if int((match[1] or match[2])[:18]) >= MAX_QUBITS:
            raise InputError(
                f"{name}, line {_line(match)}: {match[0][:20]} passes the limit of "
                f"{MAX_QUBITS:,} qubits; number the qubits from 0"
            )


def survey(text: str, name: str) -> Survey:
    """Refuse OpenQASM 2 past the limits on qubits, gates or nesting, without expanding it."""
    registers = _registers(text, name)
    found = Survey(declared={*registers, *re.findall(r"\bopaque\s+(\w+)", text)})
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}

    def count(body: str, broadcast: dict[str, int]) -> tuple[int, int]:
        total = depth = 0
        for statement, repeats in Counter(body.split(";")).items():
            words = _WORD.findall(statement)
            if not words:
                continue
            found.used.update(words)
            size = max(sizes.get(word, 1) for word in words)
            depth = max(depth, *(depths.get(word, 0) for word in words))
            total += repeats * size * max(broadcast.get(word, 1) for word in words)
        return total, depth

    for match in _DEFINITION.finditer(text):
        size, depth = count(match[2], {})
        sizes[match[1]], depths[match[1]] = min(max(size, 1), MAX_GATES + 1), depth + 1
    found.declared.update(sizes)
    total, depth = count(_DEFINITION.sub("", text), registers)
    try:
        check_gates(total)
        check_nesting(depth, "gate definitions")
    except LimitError as error:
        raise InputError(f"{name}: {error}") from None
    return found


def _registers(text: str, name: str) -> dict[str, int]:
    sizes: dict[str, int] = {}
    totals: Counter[str] = Counter()
    for match in _REGISTER.finditer(text):
        kind, label, written = match.groups()
        sizes[label] = int(written.lstrip("0")[:18] or 0)
        totals[kind] += sizes[label]
        try:
            check_registers(totals[kind], quantum=kind == "q")
        except LimitError as error:
            raise InputError(f"{name}, line {_line(match)}: {error}") from None
    return sizes


def _line(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1
