"""Prepare OpenQASM text for Qiskit's parsers, and size it up before they allocate anything."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from qiskit_cc.errors import InputError
from qiskit_cc.files.text import MAX_FILE_BYTES, MissingFileError, read_text
from qiskit_cc.inputs.values import MAX_GATES, MAX_NESTING, MAX_QUBITS

MAX_CLBITS = 100_000
_MAX_INCLUDES = 1000
_MAX_POWER_WIDTH = 10
_BUILT_IN = ("qelib1.inc", "stdgates.inc")
_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_INCLUDE = re.compile(r"""\binclude\s*["']([^"'\n]*)["']\s*;""")
_DEFINITION = re.compile(r"\bgate\s+(\w++)(?:(?!\bgate\b)[^{};])*+\{([^{}]*+)\}")
_REGISTER = re.compile(
    r"\b(?:(?P<old>[qc])reg\s+(?P<name>\w+)\s*\[(?P<size>[^\]]{0,200})\]"
    r"|(?P<new>qu)?bit\s*\[(?P<count>[^\]]{0,200})\]\s*(?P<label>\w+))"
)
_WORD = re.compile(r"(?<![\w.])([^\W\d]\w*+)(?!\s*\[)")
_POWER = re.compile(r"\bpow\s*\(\s*-?\s*([0-9]+)?")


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
            return body.replace("\n", " ") + "\n" * match[0].count("\n")

        source = source.replace("“", '"').replace("”", '"')
        source = _COMMENT.sub(
            lambda m: m[0] if m[0][0] == '"' else " " + "\n" * m[0].count("\n"), source
        )
        return _INCLUDE.sub(inline, source)

    return expand(text, folder, ())


def survey(text: str, name: str) -> Survey:
    """Refuse a program past the limits on qubits, gates or nesting, without expanding it."""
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
            for power in _POWER.findall(statement):
                if statement.count(",") >= _MAX_POWER_WIDTH:
                    raise InputError(
                        f"{name}: pow works on gates of up to {_MAX_POWER_WIDTH} qubits; "
                        "repeat the gate instead"
                    )
                size *= max(int(power[:18] or 1), 1)
            total += repeats * size * max(broadcast.get(word, 1) for word in words)
        return total, depth

    for match in _DEFINITION.finditer(text):
        size, depth = count(match[2], {})
        sizes[match[1]], depths[match[1]] = min(max(size, 1), MAX_GATES + 1), depth + 1
    found.declared.update(sizes)
    total, depth = count(_DEFINITION.sub("", text), registers)
    if total > MAX_GATES:
        raise InputError(
            f"{name}: the circuit expands to more than the limit of {MAX_GATES:,} gates; split it"
        )
    if depth > MAX_NESTING:
        raise InputError(
            f"{name}: gate definitions nest deeper than the limit of {MAX_NESTING}; flatten them"
        )
    return found


def _registers(text: str, name: str) -> dict[str, int]:
    sizes: dict[str, int] = {}
    totals = {True: 0.0, False: 0.0}
    for match in _REGISTER.finditer(text):
        written = (match["size"] or match["count"] or "").strip().replace("_", "")
        if not re.fullmatch(r"[0-9]+(\s*[*+]\s*[0-9]+)*", written):
            raise InputError(
                f"{name}, line {_line(match)}: cannot read the register size {written!r}; "
                "write it as a plain number"
            )
        size = sum(math.prod(map(int, term.split("*"))) for term in written.split("+"))
        quantum = match["old"] == "q" or bool(match["new"])
        totals[quantum] += min(size, 10**18)
        limit = MAX_QUBITS if quantum else MAX_CLBITS
        if totals[quantum] > limit:
            raise InputError(
                f"{name}, line {_line(match)}: a register of {size:,} passes the limit of "
                f"{limit:,} {'qubits' if quantum else 'classical bits'} in all; make it smaller"
            )
        sizes[match["name"] or match["label"]] = size
    for match in re.finditer(r"\$([0-9]+)|\[\s*([0-9]{19,})", text):
        if int((match[1] or match[2])[:18]) >= MAX_QUBITS:
            raise InputError(
                f"{name}, line {_line(match)}: {match[0][:20]} passes the limit of "
                f"{MAX_QUBITS:,} qubits; number the qubits from 0"
            )
    return sizes


def _line(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1
