"""Prepare OpenQASM text for Qiskit's parsers, and size it up before they allocate anything.

docs/formats.md gives the rules for includes, and the limits.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from qiskit_cc.arguments import MAX_NESTING, MAX_QUBITS, check_nesting
from qiskit_cc.errors import InputError, about
from qiskit_cc.files.limits import Extent, before_expanding, check_gates, check_registers
from qiskit_cc.files.text import MAX_FILE_BYTES, MissingFileError, read_text

_MAX_INCLUDES = 1000  # A budget: files that each include the next twice would multiply for ever.
_BUILT_IN = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")
# A string, a pragma or an annotation is matched too, since a /* in it begins no comment.
_COMMENT = re.compile(
    r'"[^"\n]*"|(?:\bpragma\b|@\w)(?:(?!//)[^\n])*|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL
)
_INCLUDE = re.compile(r"""\binclude\s*["']([^"'\n]*)["']\s*;""")
_DEFINITION = re.compile(r"\bgate\s+(\w++)(?:(?!\bgate\b)[^{};])*+\{([^{}]*+)\}")
_REGISTER = re.compile(r"\b([qc])reg\s+(\w+)\s*\[\s*([0-9]+)")
_LINE_STATEMENT = re.compile(r"^[ \t]*(#?pragma\b|@\w)", re.MULTILINE)
# A physical qubit, or an index past the 18 digits that always fit Qiskit's 64-bit integers.
_QUBIT_NUMBER = re.compile(r"\$([0-9]+)|\[\s*([0-9]{19,})")
_WORD = re.compile(r"(?<![\w.])([^\W\d]\w*+)(?!\s*\[)")


@dataclass
class Names:
    """The names in a program: those that it declares, and all that it uses."""

    declared: set[str] = field(default_factory=set)
    used: set[str] = field(default_factory=set)


def flatten(text: str, name: str, folder: Path) -> str:
    """The text without comments and with its own includes inlined. Line numbers are kept."""
    num_includes, length = 0, len(text)

    def expand(source: str, where: Path, chain: tuple[Path, ...]) -> str:
        def inline(match: re.Match[str]) -> str:
            nonlocal num_includes, length
            if match[1] in _BUILT_IN:
                return match[0]
            place = f"{chain[-1] if chain else name}, line {_line(match)}"
            path = (where / match[1].replace("\\", "/")).resolve()
            if path in chain:
                raise InputError(f"{place}: {match[1]!r} includes itself; break the cycle")
            if not path.is_file():
                raise MissingFileError(
                    f"{place}: the included file {match[1]!r} is missing; put it beside the circuit"
                )
            is_blank = path.stat().st_size <= len("\r\n")  # ``read_text`` would refuse it.
            body = "" if is_blank else read_text(path)
            num_includes, length = num_includes + 1, length + len(body)
            if num_includes > _MAX_INCLUDES or length > MAX_FILE_BYTES or len(chain) >= MAX_NESTING:
                raise InputError(f"{place}: the includes pass the limits on a file; flatten them")
            body = re.sub(r"\bOPENQASM\s+[\d.]+\s*;", "", expand(body, path.parent, (*chain, path)))
            if _LINE_STATEMENT.search(body):  # It would swallow the rest of the inlined text.
                raise InputError(
                    f"{place}: {match[1]!r} holds a pragma or an annotation; move it to the circuit"
                )
            return body.replace("\n", " ") + blanked(match)

        source = source.replace("“", '"').replace("”", '"')
        source = _COMMENT.sub(lambda m: blanked(m) if m[0][0] == "/" else m[0], source)
        return _INCLUDE.sub(inline, source)

    return expand(text, folder, ())


def blanked(match: re.Match[str]) -> str:
    """What to put in a match's place to remove it, and keep the numbers of the lines after it."""
    return " " + "\n" * match[0].count("\n")


def check_text(text: str, name: str) -> None:
    """Refuse what would stall either version's parser: deep brackets, and huge qubit numbers."""
    codes = np.frombuffer(text.encode(), np.uint8)
    depth_change = np.zeros(256, np.int8)  # For each value of a byte.
    depth_change[list(b"([{")] = 1
    depth_change[list(b")]}")] = -1
    brackets = np.flatnonzero(depth_change[codes])
    depths = np.cumsum(depth_change[codes[brackets]], dtype=np.int32)
    try:
        check_nesting(depths.max(initial=0), "brackets")
    except InputError as error:
        line = np.count_nonzero(codes[: brackets[depths.argmax()]] == ord("\n")) + 1
        raise InputError(f"{name}, line {line}: {error}") from None
    for match in _QUBIT_NUMBER.finditer(text):
        if int((match[1] or match[2])[:18]) >= MAX_QUBITS:
            raise InputError(
                f"{name}, line {_line(match)}: {match[0][:20]} passes the limit of "
                f"{MAX_QUBITS:,} qubits; number the qubits from 0"
            )


def size_up_qasm2(text: str, name: str) -> Names:
    """Hold OpenQASM 2 to the limits and the memory without expanding it, and collect its names."""
    registers = _registers(text, name)
    names = Names(declared={*registers, *re.findall(r"\bopaque\s+(\w+)", text)})
    extents: dict[str, Extent] = {}
    depths: dict[str, int] = {}

    def count(body: str, widths: dict[str, int]) -> tuple[Extent, int]:
        """The extent of some statements, and how deep their definitions nest."""
        total, depth = Extent(), 0
        for statement, repeats in Counter(body.split(";")).items():
            words = _WORD.findall(statement)
            if not words:
                continue
            names.used.update(words)
            called = (extents[word] for word in words if word in extents)
            call = max(called, key=lambda extent: extent.gates, default=Extent(gates=1))
            depth = max(depth, *(depths.get(word, 0) for word in words))
            # A gate on a whole register is applied to each of its qubits.
            total += call * (repeats * max(widths.get(word, 1) for word in words))
        return total, depth

    for match in _DEFINITION.finditer(text):
        body, depth = count(match[2], {})
        depths[match[1]] = depth + 1
        # Past the limit on nesting a call is refused, and its extent could grow without bound.
        extents[match[1]] = body.as_call() if depth < MAX_NESTING else Extent()
    names.declared.update(extents)
    total, depth = count(_DEFINITION.sub("", text), registers)
    with about(name):
        check_nesting(depth, "gate definitions")
        check_gates(total.gates)
    before_expanding(name, total)
    return names


def _registers(text: str, name: str) -> dict[str, int]:
    sizes: dict[str, int] = {}
    totals: Counter[str] = Counter()
    for match in _REGISTER.finditer(text):
        kind, label, written = match.groups()
        sizes[label] = int(written.lstrip("0")[:18] or 0)
        totals[kind] += sizes[label]
        try:
            check_registers(totals[kind], quantum=kind == "q")
        except InputError as error:
            raise InputError(f"{name}, line {_line(match)}: {error}") from None
    return sizes


def _line(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1
