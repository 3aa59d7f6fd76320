"""Read Stim's circuit format. Stim's own parser knows no T gate, and gives no line numbers.

docs/formats.md lists the gates and tags that are read.
"""

import functools
import itertools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import pi

import stim
from qiskit.circuit import CircuitInstruction, ClassicalRegister, Gate, Measure, QuantumCircuit

from qiskit_cc.algebra.convert import STIM_NAMES
from qiskit_cc.arguments import check_nesting, suggestion
from qiskit_cc.errors import InputError, warn
from qiskit_cc.files.limits import (
    STIM_LINE,
    Extent,
    before_expanding,
    before_parsing,
    check_gates,
    check_registers,
)
from qiskit_cc.files.qasm.vendor_gates import QISKIT

# Stim's unitary gates, and those that Tsim and Clifft add to the format, in Qiskit's gates.
#
# docs/formats.md has the table of the additions.

PlacedGate = tuple[Gate, tuple[int, ...]]
"""A standard gate and its qubits."""

# Angles are in half turns, as in the files.
NEAR_CLIFFORD = {
    **{"T": "t", "T_DAG": "tdg", "CH": "ch", "CCX": "ccx", "CCZ": "ccz", "U3": "u", "U": "u"},
    **{f"R_{axis}": f"r{axis.lower()}" for axis in ("X", "Y", "Z", "XX", "YY", "ZZ")},
}
PRODUCT_TURNS = {"SPP": 0.5, "SPP_DAG": -0.5, "TPP": 0.25, "TPP_DAG": -0.25, "R_PAULI": None}
"""The gates that rotate about a product of Paulis, and by how much if that is fixed."""

_CLIFFORD = {theirs: ours for ours, theirs in STIM_NAMES.items()}
_TO_Z = {"X": ("h", "h"), "Y": ("sx", "sxdg")}


def gate_parts(name: str, turns: list[float]) -> tuple[int, list[PlacedGate]]:
    """A gate's width, and its parts on the qubits 0, 1, ... up to a global phase.

    Args:
        name: Its name in the file, in capitals.
        turns: Its angles, in half turns.
    """
    standard = _CLIFFORD.get(name) or NEAR_CLIFFORD.get(name)
    check_angles(name, turns, QISKIT[standard].num_params if standard else 0)
    if standard is None:
        return _decomposed(name)
    gate = QISKIT[standard].build(*(pi * turn for turn in turns))
    return gate.num_qubits, [(gate, tuple(range(gate.num_qubits)))]


def check_angles(name: str, turns: list[float], wanted: int) -> None:
    """Refuse a wrong number of arguments."""
    if len(turns) != wanted:
        raise ValueError(f"{name} takes {wanted} arguments in parentheses, not {len(turns)}")


def product_parts(factors: list[tuple[str, int]], turn: float) -> list[PlacedGate]:
    """The rotation exp(-iπ turn P / 2), where P is the product of Paulis such as ("X", 3)."""
    letters: dict[int, stim.PauliString] = {}
    for letter, qubit in factors:
        letters[qubit] = letters.get(qubit, stim.PauliString(1)) * stim.PauliString(letter)
    sign = functools.reduce(lambda total, pauli: total * pauli.sign, letters.values(), 1 + 0j)
    if sign.imag:
        raise ValueError("the product of Paulis is not Hermitian")
    axes = {qubit: "IXYZ"[pauli[0]] for qubit, pauli in letters.items() if pauli[0]}
    if not axes:
        return []
    into, back = (
        [(_gate(_TO_Z[axis][side]), (qubit,)) for qubit, axis in axes.items() if axis != "Z"]
        for side in range(2)
    )
    # The ladder gathers the parity of all the qubits on the last one.
    ladder = [(_gate("cx"), pair) for pair in itertools.pairwise(axes)]
    rotation = QISKIT["rz"].build(pi * turn * sign.real), (list(axes)[-1],)
    return [*into, *ladder, rotation, *reversed(ladder), *back]


@functools.cache
def _decomposed(name: str) -> tuple[int, list[PlacedGate]]:
    width = 2 if stim.gate_data(name).is_two_qubit_gate else 1
    circuit = stim.Circuit()
    circuit.append(name, range(width))
    parts: list[PlacedGate] = []
    for item in circuit.decomposed():
        gate = _gate(_CLIFFORD[item.name])
        qubits = [target.value for target in item.targets_copy()]
        parts += [(gate, group) for group in groups(qubits, gate.num_qubits)]
    return width, parts


def groups(qubits: list[int], width: int) -> list[tuple[int, ...]]:
    """A line's targets, cut into those of each gate."""
    return [tuple(qubits[start : start + width]) for start in range(0, len(qubits), width)]


def _gate(name: str) -> Gate:
    return QISKIT[name].build()


_STIM = {alias: gate for gate in stim.gate_data().values() for alias in gate.aliases}
_NAMES = {*_STIM, *NEAR_CLIFFORD, *PRODUCT_TURNS}
_ANNOTATIONS = {"TICK", "SHIFT_COORDS", "DETECTOR", "OBSERVABLE_INCLUDE", "MPAD", "EXP_VAL"}
_MORE_NOISE = {"DEPOLARIZE3", "PAULI_CHANNEL_3"}
_INSTRUCTION = re.compile(
    r"\s*(?P<name>[A-Za-z]\w*+)(?:\[(?P<tag>[^\]]*+)\])?(?:\s*+\((?P<arguments>[^()]*+)\))?"
    r"(?P<targets>[^#{}]*+)(?P<opens>\{)?"
)
_FIRST_CONTENT = re.compile(r"^[^\S\n]*+[^#\s].*", re.MULTILINE)
_ROTATION_TAG = re.compile(r"(R_[XYZ]|R_PAULI|U3)\((.*)\)")
_GATE_LIKE_TAG = re.compile(
    r"""
    # It begins with the name of a rotation,
    ^(C?R(_?[XYZ]+|_?PAULI|OT(ATE|ATION)?)|C?PHASE|U[123]|TPP|T_?DA?G)(?![A-Z])
    | ^[RUPT]\s*([(:]|$)
    # or holds an angle.
    | \b(THETA|PHI|LAMBDA|ANGLE)\s*[=:] | (?<![A-Z])PI\b | π | \(.*\d
    """,
    re.VERBOSE | re.IGNORECASE,
)

_Operation = tuple[Gate | str, tuple[int, ...], int]
"""A gate or the name of a measurement, its qubits, and its line."""


def is_stim(text: str) -> bool:
    """Whether the first line that is no comment looks like an instruction of Stim's."""
    first = _FIRST_CONTENT.search(text)
    match = first and _INSTRUCTION.match(first[0])
    if not match or ";" in match["targets"] or match["name"] == "OPENQASM":
        return False
    if match["name"].upper() in _NAMES:
        return bool(re.match(r"\s*($|[!-]?[XYZxyz]?\d|rec\[|sweep\[)", match["targets"]))
    return match["name"].isupper() and bool(re.fullmatch(r"[\d\s]*\d\s*", match["targets"]))


def read_stim(text: str, name: str) -> QuantumCircuit:
    """The circuit, with ``REPEAT`` unrolled, on the qubits from 0 to the highest one named."""
    before_parsing(name, text.count("\n"), "lines of Stim", STIM_LINE)
    program = _Program()
    with _errors_in(name, program):
        for content in text.split("\n"):
            program.line += 1
            program.read_line(content)
        if program.blocks:
            program.line = program.blocks[-1].line
            raise ValueError("this REPEAT has no closing }; the file may be cut short")
    before_expanding(name, Extent(program.num_gates))
    with _errors_in(name, program):
        circuit = program.build()
    if program.dropped:
        warn(f"dropped the final measurements ({', '.join(sorted(program.dropped))}) from {name}")
    return circuit


@contextmanager
def _errors_in(name: str, program: "_Program") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"{name}, line {program.line}: {error}") from None


@dataclass
class _Block:
    """A ``REPEAT``, whose items start at the index ``start``."""

    count: int
    start: int
    line: int


@dataclass
class _Program:
    """A file's items. A closed ``REPEAT`` stands after its body, as a ``_Block``.

    Attributes:
        blocks: The ``REPEAT`` blocks that are open.
        dropped: The kinds of final measurement that a Qiskit circuit cannot hold.
        line: The line at hand, for errors.
    """

    items: list[_Operation | _Block] = field(default_factory=list)
    blocks: list[_Block] = field(default_factory=list)
    dropped: set[str] = field(default_factory=set)
    line: int = 0
    num_qubits: int = 0
    num_bits: int = 0
    num_gates: int = 0

    def read_line(self, content: str) -> None:
        while (content := content.strip()) and content[0] != "#":
            if content[0] == "}":
                if not self.blocks:
                    raise ValueError("this } closes no REPEAT")
                self.items.append(self.blocks.pop())
                content = content[1:]
            elif match := _INSTRUCTION.match(content):
                self._instruction(match)
                content = content[match.end() :]
            else:
                raise ValueError(f"unexpected {content[:20]!r}")

    def build(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.num_qubits)
        if self.num_bits:
            circuit.add_register(ClassicalRegister(self.num_bits, "rec"))
        wires, bits = circuit.qubits, iter(circuit.clbits)
        measured: dict[int, str] = {}
        for operation, qubits, line in self._unrolled():
            placed = [wires[qubit] for qubit in qubits]
            if isinstance(operation, str):
                measured.update(dict.fromkeys(qubits, f"{operation} on line {line}"))
                if operation == "M":
                    circuit._append(CircuitInstruction(Measure(), placed, [next(bits)]))
                else:
                    self.dropped.add(operation)
            elif measured and (late := [qubit for qubit in qubits if qubit in measured]):
                self.line = line
                raise ValueError(
                    f"a gate follows a mid-circuit measurement of qubit {late[0]} "
                    f"({measured[late[0]]}), so the circuit is not unitary; remove that measurement"
                )
            else:
                circuit._append(CircuitInstruction(operation, placed))
        return circuit

    def _unrolled(self) -> list[_Operation]:
        unrolled: list[_Operation] = []
        starts = []
        for item in self.items:
            starts.append(len(unrolled))
            if not isinstance(item, _Block):
                unrolled.append(item)
            elif body := unrolled[starts[item.start] :]:
                unrolled += body * (item.count - 1)
        return unrolled

    def _instruction(self, match: re.Match[str]) -> None:
        name, targets = match["name"].upper(), match["targets"].strip()
        data = _STIM.get(name)
        name = data.name if data else name
        if (name == "REPEAT") != bool(match["opens"]):
            raise ValueError("a block is written as REPEAT, its count and {")
        if name == "REPEAT":
            if not re.fullmatch(r"0*[1-9][0-9]{0,99}", targets):
                raise ValueError(f"REPEAT needs a count of at least 1, not {targets[:20]!r}")
            self.blocks.append(_Block(int(targets), len(self.items), self.line))
            check_nesting(len(self.blocks), "REPEAT blocks")
        elif name == "QUBIT_COORDS":
            self._qubits(targets.split())
        elif name in _ANNOTATIONS:
            pass
        elif data and data.is_reset:
            raise ValueError(f"{name} is a reset, so the circuit is not unitary; remove it")
        elif data and data.produces_measurements and not name.startswith("HERALDED"):
            self._measurement(name, _numbers(match["arguments"]), targets)
        elif name in _MORE_NOISE or (data and not data.is_unitary):
            raise ValueError(f"{name} is noise, so the circuit is not unitary; remove it")
        elif name in _NAMES:
            tag = (match["tag"] or "").strip()
            gate, turns = _untagged(name, tag, _numbers(match["arguments"]))
            self._gates(gate, turns, targets)
        else:
            hint = suggestion(name, [known.lower() for known in _NAMES])
            raise ValueError(f"the gate {name[:40]!r} is unknown{hint}")

    def _gates(self, name: str, turns: list[float], targets: str) -> None:
        if re.search(r"\b(rec|sweep)\[", targets):
            raise ValueError(f"{name} under a classical bit is not unitary; remove it")
        if name in PRODUCT_TURNS:
            fixed = PRODUCT_TURNS[name]
            check_angles(name, turns, 0 if fixed else 1)
            for factors, sign in self._products(targets):
                for gate, qubits in product_parts(factors, sign * (fixed or turns[0])):
                    self._add(gate, qubits)
            return
        width, parts = gate_parts(name, turns)
        for group in groups(self._qubits(targets.split()), width):
            if len(set(group)) != width:
                raise ValueError(f"{name} needs its targets in groups of {width} different qubits")
            for gate, positions in parts:
                self._add(gate, tuple(group[position] for position in positions))

    def _measurement(self, name: str, chances: list[float], targets: str) -> None:
        """Qiskit measures Z alone. Others are only kept track of, to be dropped if final."""
        if any(chances):
            raise ValueError(f"{name} with a chance of error is noise; remove its argument")
        if name == "MPP":
            for factors, _ in self._products(targets):
                self._add(name, tuple(qubit for _, qubit in factors))
            return
        for word in targets.split():
            inverted = word.startswith("!")
            qubits = tuple(self._qubits([word.removeprefix("!")]))
            self._add(f"inverted {name}" if inverted else name, qubits)

    def _products(self, targets: str) -> list[tuple[list[tuple[str, int]], int]]:
        """The factors and the sign of each product, such as ``!X0*Z1``."""
        products = []
        for word in "*".join(part.strip() for part in targets.upper().split("*")).split():
            factors = [factor.removeprefix("!") for factor in word.split("*")]
            if not all(factor.startswith(("X", "Y", "Z")) for factor in factors):
                raise ValueError(f"{word[:20]!r} is not a product of Paulis, such as X0*Z1")
            qubits = self._qubits([factor[1:] for factor in factors])
            letters = [factor[0] for factor in factors]
            products.append(
                (list(zip(letters, qubits, strict=True)), -1 if word.count("!") % 2 else 1)
            )
        return products

    def _qubits(self, words: list[str]) -> list[int]:
        for word in words:
            if not (word.isascii() and word.isdigit()):
                raise ValueError(f"{word[:20]!r} is not the number of a qubit")
        # Python refuses to convert thousands of digits, and twenty are past the limit already.
        qubits = [int(word.lstrip("0")[:20] or 0) for word in words]
        self.num_qubits = max(self.num_qubits, max(qubits, default=-1) + 1)
        check_registers(self.num_qubits, quantum=True)
        return qubits

    def _add(self, operation: Gate | str, qubits: tuple[int, ...]) -> None:
        repeats = math.prod(block.count for block in self.blocks)
        self.num_gates += repeats
        check_gates(self.num_gates)
        if isinstance(operation, str) and operation == "M":
            self.num_bits += repeats
            check_registers(self.num_bits, quantum=False)
        self.items.append((operation, qubits, self.line))


def _numbers(arguments: str | None) -> list[float]:
    try:
        numbers = [float(word) for word in arguments.split(",")] if arguments else []
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise ValueError(f"the arguments {str(arguments)[:40]!r} are not plain numbers")
    return numbers


def _untagged(name: str, tag: str, turns: list[float]) -> tuple[str, list[float]]:
    """The gate that Tsim means by a tag: ``S[T]`` is T, and ``I[R_Z(theta=0.3*pi)]`` is R_Z(0.3).

    Tools hang the gates that Stim lacks on an identity, or give a rotation's name or angles in the
    tag. Such a tag is refused if it is not known. Any other is a remark, as it is to Stim.
    """
    if not tag:
        return name, turns
    if tag == "T" or tag.startswith("T:"):
        if name in ("S", "S_DAG", "SPP", "SPP_DAG"):
            return "T" + name[1:], turns
    elif rotation := _ROTATION_TAG.fullmatch(tag):
        gate, pairs = rotation[1], "".join(rotation[2].split()).split(",")
        given = dict(pair.partition("=")[::2] for pair in pairs if pair.endswith("*pi"))
        keys = ["theta", "phi", "lambda"] if gate == "U3" else ["theta"]
        carriers = ("SPP", "SPP_DAG") if gate == "R_PAULI" else ("I",)
        if name in carriers and len(pairs) == len(keys) and given.keys() == set(keys):
            angles = _numbers(",".join(given[key].removesuffix("*pi") for key in keys))
            return gate, [-angle for angle in angles] if name == "SPP_DAG" else angles
    elif name not in ("I", "II") and not _GATE_LIKE_TAG.search(tag):
        return name, turns
    raise ValueError(
        f"{name}[{tag[:60]}] seems to stand for a gate, but for none that is known; write the gate "
        "out, as in R_XX(0.1) 0 1, or remove the tag if it is only a remark"
    )
