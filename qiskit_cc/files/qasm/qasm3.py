"""Read OpenQASM 3: Qiskit's importer, with loops unrolled and with Braket's and Cirq's gates.

The importer keeps a loop's variable symbolic, so that it cannot index a register. Nothing public
changes that, and so its visitor is subclassed here. docs/formats.md says what a file may hold, and
which files get a note because tools disagree on their meaning.
"""

import contextlib
import io
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from math import pi
from typing import Any

import numpy as np
import openqasm3
from openqasm3 import ast
from qiskit.circuit import Clbit, Gate, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator
from qiskit_qasm3_import import types
from qiskit_qasm3_import.data import Symbol
from qiskit_qasm3_import.state import LocalScope, State

from qiskit_cc.errors import InputError, one_line, warn
from qiskit_cc.files.limits import (
    QASM3_STATEMENT,
    before_expanding,
    before_parsing,
    check_gates,
    check_registers,
)
from qiskit_cc.files.qasm import vendor_gates
from qiskit_cc.files.qasm.qasm3_constants import (
    ConstantVisitor,
    LineError,
    descendants,
    extent_of,
    gate_scope,
    line_of,
    measured,
    mentions,
)
from qiskit_cc.files.qasm.vendor_gates import VendorGate, composite
from qiskit_cc.files.text import reraise_exits

# The global phases on which OpenQASM 3 and Qiskit disagree, and whether a file can show them.
#
# With Qiskit's matrices on the right, the language and its stdgates.inc define
#
# U(θ, φ, λ) = exp(iθ/2) u(θ, φ, λ), u3(θ, φ, λ) = exp(-i(φ + λ)/2) u(θ, φ, λ),
#
# and u2(φ, λ) = u3(π/2, φ, λ). Qiskit, Braket and drafts of the language have no such factors. A
# control turns a global phase into a relative one, and a fractional power can too. A file that does
# neither to these gates is read in Qiskit's own, which is how Qiskit's exports come back unchanged.


def _u(circuit: QuantumCircuit, theta: Any, phi: Any, lam: Any) -> None:
    circuit.u(theta, phi, lam, 0)
    circuit.global_phase = theta / 2


def _u3(circuit: QuantumCircuit, theta: Any, phi: Any, lam: Any) -> None:
    circuit.u(theta, phi, lam, 0)
    circuit.global_phase = -(phi + lam) / 2


def _u2(circuit: QuantumCircuit, phi: Any, lam: Any) -> None:
    _u3(circuit, pi / 2, phi, lam)


# Qiskit adds controls by a gate's name, so these must not be called u, u2 or u3.
LANGUAGE_GATES: dict[str, VendorGate] = {
    "U": composite("phased_u", 3, 1, _u),
    "u3": composite("phased_u3", 3, 1, _u3),
    "u2": composite("phased_u2", 2, 1, _u2),
}
"""The three gates as the language defines them."""

# Where the angles stand on which each gate's factor depends.
_PHASE_ANGLES = {"U": slice(0, 1), "u3": slice(1, 3), "u2": slice(0, 2)}
_CONTROLS = (ast.GateModifierName.ctrl, ast.GateModifierName.negctrl)


def line_that_shows_phase(program: ast.Program) -> int | None:
    """The line of a control or a fractional power on which the two conventions differ, if any.

    A definition that the program never calls does not count.
    """
    carries: dict[str, bool] = {}  # Defined gates, and whether their own global phase differs.
    shows: dict[str, int | None] = {}  # The line in each at which a difference becomes visible.

    def differs(call: ast.QuantumGate) -> bool:
        name = call.name.name
        if name in carries:
            return carries[name]
        return name in _PHASE_ANGLES and not all(map(_is_zero, call.arguments[_PHASE_ANGLES[name]]))

    def first_line(calls: list[ast.QuantumGate]) -> int | None:
        lines = [line_of(call) for call in calls if differs(call) and _exposes(call)]
        lines += filter(None, (shows.get(call.name.name) for call in calls))
        return min(lines, default=None)

    for statement in program.statements:
        calls = [node for node in descendants(statement) if isinstance(node, ast.QuantumGate)]
        if not isinstance(statement, ast.QuantumGateDefinition):
            if line := first_line(calls):
                return line
        elif not is_qiskits_cx(statement):
            shows[statement.name.name] = first_line(calls)
            carries[statement.name.name] = any(map(differs, calls))
    return None


def is_qiskits_cx(statement: ast.Statement) -> bool:
    """Whether it is ``gate cx c, t { ctrl @ U(pi, 0, pi) c, t; }``, which means a CNOT.

    Qiskit exports that when it includes nothing, and stdgates.inc defines ``CX`` so, although the
    language's phase would put an S on the control.
    """
    match statement:
        case ast.QuantumGateDefinition(
            name=ast.Identifier(name="cx" | "CX"),
            qubits=[_, _] as qubits,
            body=[
                ast.QuantumGate(
                    modifiers=[ast.QuantumGateModifier(modifier=ast.GateModifierName.ctrl)],
                    name=ast.Identifier(name="U"),
                    arguments=[
                        ast.Identifier(name="pi" | "π"),
                        ast.IntegerLiteral(value=0),
                        ast.Identifier(name="pi" | "π"),
                    ],
                ) as call
            ],
        ):
            return call.qubits == qubits
    return False


def _is_zero(angle: ast.Expression) -> bool:
    return isinstance(angle, ast.IntegerLiteral | ast.FloatLiteral) and angle.value == 0


def _exposes(call: ast.QuantumGate) -> bool:
    """Whether the call has a control, or a power that is not written as a whole number."""
    for modifier in call.modifiers:
        exponent = modifier.argument
        if isinstance(exponent, ast.UnaryExpression):
            exponent = exponent.expression
        is_power = modifier.modifier is ast.GateModifierName.pow
        if modifier.modifier in _CONTROLS:
            return True
        if is_power and not isinstance(exponent, ast.IntegerLiteral):
            return True
    return False


# Drafts of the language, and the Qiskit of their time, gave a loop's variable no type.
_UNTYPED_LOOP = re.compile(r"\bfor(?=\s+\w+\s+in\b)")
_BRAKET_MATRIX = re.compile(r"braket\s+unitary\s*\(([^()]*)\)(.*)")
_PHASE_NOTE = (
    "a control or a fractional power acts on U, u2 or u3, whose global phase differs between "
    "tools; they are read {}. Write them as rz, ry and gphase, on which all tools agree"
)
_AS_LANGUAGE = "as OpenQASM 3 defines them, and not as Qiskit and Braket do"
_AS_BRAKET = (
    "as Braket and Qiskit do, since the file looks like Braket's, and not as OpenQASM 3 does"
)


def read_qasm3(text: str, name: str) -> QuantumCircuit:
    """The circuit of a text that has been through ``flatten``. Messages call it ``name``."""
    num_statements = text.count(";")
    with _errors_in(name):
        check_gates(num_statements)
    before_parsing(name, num_statements, "statements of OpenQASM 3", QASM3_STATEMENT)
    # The parser prints its own complaints, which our error replaces.
    with _errors_in(name), contextlib.redirect_stderr(io.StringIO()):
        program = openqasm3.parse(_UNTYPED_LOOP.sub("for int", text))
        extent = extent_of(program)
    before_expanding(name, extent)
    with _errors_in(name):
        reader = _Reader(program)
        circuit = reader.convert(program).circuit
    for line, note in sorted(reader.notes.items()):
        warn(f"{name}, line {line}: {note}")
    if reader.inexact:
        warn(_remainder_note(name, reader.inexact))
    circuit._layout = None  # The importer makes one up for physical qubits.
    return circuit


@contextlib.contextmanager
def _errors_in(name: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        reraise_exits(error)
        line, cause = _line_and_cause(error)
        place = name if line is None else f"{name}, line {line}"
        raise InputError(f"{place}: cannot read this OpenQASM 3: {cause}") from None


def _remainder_note(name: str, divisions: dict[int, ast.BinaryExpression]) -> str:
    first, *later = sorted(divisions)
    more = f" (and {len(later):,} more)" if later else ""
    written = openqasm3.dumps(divisions[first])
    return (
        f"{name}, line {first}{more}: {written} divides two integers, so its remainder is dropped "
        "from an angle or a power; write the divisor as a float, such as 2.0, to keep it, or put "
        "the division inside int(...) if that is meant"
    )


class _Reader(ConstantVisitor):
    """Builds the circuit.

    Attributes:
        supplied: The gates that the file may call without defining them.
        notes: By line, where another tool would read the file in another way.
        defining: Whether the body of a gate is being read.
    """

    def __init__(self, program: ast.Program) -> None:
        super().__init__()
        self.notes: dict[int, str] = {}
        self.defining = False
        definitions = [
            node for node in program.statements if isinstance(node, ast.QuantumGateDefinition)
        ]
        own = {node.name.name for node in definitions}
        # Braket includes nothing. In other files, names such as xy may follow other conventions.
        includes = any(isinstance(node, ast.Include) for node in program.statements)
        offered = vendor_gates.OPENQASM3 | ({} if includes else vendor_gates.BRAKET)
        if line := line_that_shows_phase(program):
            calls = (node for node in descendants(program) if isinstance(node, ast.QuantumGate))
            # With no include, the language has no gate but U. Only Braket's files call others.
            is_braket = not includes and any(call.name.name not in {"U", *own} for call in calls)
            self.notes[line] = _PHASE_NOTE.format(_AS_BRAKET if is_braket else _AS_LANGUAGE)
            if not is_braket:
                offered |= LANGUAGE_GATES
                own -= {node.name.name for node in definitions if is_qiskits_cx(node)}
        self.supplied = {name: gate for name, gate in offered.items() if name not in own}

    def visit_Include(self, node: ast.Include, context: State) -> State:
        if node.filename != "stdgates.inc":
            raise ValueError(f"{node.filename} is for OpenQASM 2; include stdgates.inc instead")
        return context

    def visit_QuantumGateDefinition(self, node: ast.QuantumGateDefinition, context: State) -> State:
        """The body is read anew for each set of angles, so that its modifiers act on numbers."""
        name, width = node.name.name, len(node.qubits)
        if name in self.supplied:
            return context
        known = context.symbol_table[0].symbols
        used = {item.name for item in descendants(node.body) if isinstance(item, ast.Identifier)}
        body = cache(partial(self._body, node, {each: known[each] for each in used & known.keys()}))
        if not node.arguments:
            body()

        def build(*angles: Any) -> Gate:
            if len(angles) != len(node.arguments):
                raise ValueError(f"{name!r} takes {len(node.arguments)} angles, not {len(angles)}")
            gate = Gate(name, width, list(angles))
            gate.definition = body(*angles)
            return gate

        return self._define_gate(name, build, len(node.arguments), width, node, context)

    def _body(
        self, node: ast.QuantumGateDefinition, visible: dict[str, Symbol], *angles: Any
    ) -> QuantumCircuit:
        outer, was_defining, self.defining = State(), self.defining, True
        outer.symbol_table[0].symbols.update(visible)
        with gate_scope(node, angles, outer) as inner:
            for statement in node.body:
                self.visit(statement, inner)
        self.defining = was_defining
        return inner.circuit

    def visit_QuantumPhase(self, node: ast.QuantumPhase, context: State) -> State:
        """Without a control, the phase is global whichever qubits are named."""
        is_controlled = any(each.modifier in _CONTROLS for each in node.modifiers)
        return super().visit_QuantumPhase(
            node if is_controlled else replace(node, qubits=[]), context
        )

    def visit_QuantumGate(self, node: Any, context: State) -> State:
        gate = self._gate(node, context)
        for modifier in reversed(node.modifiers):
            gate = self._apply_gate_modifier(modifier, gate, context)
        if len(node.qubits) != gate.num_qubits:
            raise ValueError(
                f"{node.name.name!r} takes {gate.num_qubits} qubits here, not {len(node.qubits)}"
            )
        operands = [self._resolve_qarg(operand, context) for operand in node.qubits]
        for qubits in self._broadcast_gate(operands, node):
            context.circuit.append(gate, qubits)
        return context

    def visit_ForInLoop(self, node: ast.ForInLoop, context: State) -> State:
        jumps = ast.BreakStatement | ast.ContinueStatement
        if any(isinstance(item, jumps) for item in descendants(node.block)):
            try:
                return super().visit_ForInLoop(node, context)
            except LineError:
                raise ValueError("a loop with break or continue cannot be unrolled") from None
        values, circuit = self.loop_values(node, context), context.circuit
        # Where all turns are alike, copying the first is far quicker than reading each.
        alike = not (circuit._control_flow_scopes or mentions(node.block, node.identifier))
        start, phase = len(circuit.data), circuit.global_phase
        for value in values[:1] if alike else values:
            with self.turn(node, value, context) as inner:
                for statement in node.block:
                    self.visit(statement, inner)
        if alike and len(values) > 1:
            circuit.global_phase += (circuit.global_phase - phase) * (len(values) - 1)
            for instruction in circuit.data[start:] * (len(values) - 1):
                circuit._append(instruction)
        return context

    def visit_Box(self, node: ast.Box, context: State) -> State:
        return self._inline(node.body, context)

    def visit_BranchingStatement(self, node: ast.BranchingStatement, context: State) -> State:
        taken = self.fixed_branch(node, context)
        if taken is None:
            return super().visit_BranchingStatement(node, context)
        return self._inline(taken, context)

    def visit_QuantumMeasurementStatement(
        self, node: ast.QuantumMeasurementStatement, context: State
    ) -> State:
        if node.target is not None:
            return super().visit_QuantumMeasurementStatement(node, context)
        qubits = self.operand(measured(node), context)
        bits = [Clbit() for _ in qubits]
        check_registers(context.circuit.num_clbits + len(bits), quantum=False)
        context.circuit.add_bits(bits)
        context.circuit.measure(qubits, bits)
        return context

    def visit_Pragma(self, node: ast.Pragma, context: State) -> State:
        """Braket writes matrices and noise as pragmas. All others leave the circuit as it is."""
        words = re.findall(r"\w+", node.command)
        if words[:2] == ["braket", "noise"]:
            raise ValueError(f"the noise {''.join(words[2:3])!r} is not unitary; remove it")
        if words[:2] == ["braket", "unitary"]:
            matrix, operands = _braket_unitary(node.command.strip())
            qubits = [self._resolve_qarg(operand, context) for operand in operands]
            # Braket's first qubit is the highest bit of an index, and Qiskit's the lowest.
            context.circuit.unitary(matrix, qubits[::-1])
        return context

    def _gate(self, node: ast.QuantumGate, context: State) -> Gate:
        name = node.name.name
        if node.duration is not None:
            raise ValueError("a gate with a duration is not supported")
        angles = [self._resolve_angle(argument, context) for argument in node.arguments]
        if name in self.supplied:
            known = self.supplied[name]
            if len(angles) != known.num_params:
                raise ValueError(f"{name!r} takes {known.num_params} angles, not {len(angles)}")
            return known.build(*angles)
        # Only the global table is searched, since a loop's variable may share a gate's name.
        symbol = context.symbol_table[0].symbols.get(name)
        if symbol is None or not isinstance(symbol.type, types.Gate):
            raise ValueError(f"gate {name!r} is not defined")
        gate = symbol.data(*angles)
        if name in vendor_gates.QISKIT and (node.modifiers or self.defining):
            gate.name = f"own_{name}"  # Qiskit adds controls by name, as if to its own gate.
        return gate

    def _apply_gate_modifier(
        self, modifier: ast.QuantumGateModifier, gate: Gate, context: State
    ) -> Gate:
        """For a fractional power Qiskit scales a rotation's angle, however large that is.

        The language takes the principal power, with the eigenvalues' angles in (-π, π].
        """
        result = super()._apply_gate_modifier(modifier, gate, context)
        is_power = modifier.modifier is ast.GateModifierName.pow
        if not is_power or modifier.argument is None or gate.is_parameterized():
            return result
        exponent = self._resolve_constant_float(modifier.argument, context)
        if isinstance(exponent, int) or isinstance(result, UnitaryGate):
            return result
        principal = Operator(gate).power(exponent, assume_unitary=True)
        if principal == Operator(result):
            return result
        self.notes[line_of(modifier)] = (
            f"pow({exponent:g}) is read as the principal power, as the language defines it, where "
            "Qiskit would scale the gate's angle; to mean that, write the scaled angle"
        )
        return UnitaryGate(principal)

    def _inline(self, statements: list[Any], context: State) -> State:
        with LocalScope(context) as inner:
            for statement in statements:
                self.visit(statement, inner)
        return context


def _braket_unitary(command: str) -> tuple[np.ndarray, list[Any]]:
    """The matrix and the operands of ``braket unitary([[0, 1im], [1im, 0]]) q[0]``."""
    try:
        match = _BRAKET_MATRIX.fullmatch(command)
        if match is None:
            raise ValueError
        entries = re.sub(r"[\s\[\]]", "", match[1]).replace("im", "j").split(",")
        side = math.isqrt(len(entries))
        matrix = np.array([complex(entry) for entry in entries]).reshape(side, side)
        barrier: Any = openqasm3.parse(f"barrier {match[2]};").statements[0]
    except (ValueError, openqasm3.parser.QASM3ParsingError):
        raise ValueError("a unitary pragma needs a square matrix and then its qubits") from None
    if side != 2 ** len(barrier.qubits):
        raise ValueError(f"a matrix of {side} rows does not fit {len(barrier.qubits)} qubits")
    return matrix, barrier.qubits


def _line_and_cause(error: BaseException) -> tuple[int | None, str]:
    """What an error of the parser, the importer or this reader says, with its line if known."""
    if isinstance(error, LineError):
        return error.line, error.cause
    if isinstance(error, RecursionError):
        return None, "an expression or a block is too long or nests too deeply; simplify it"
    if located := re.match(r"L([0-9]+):C[0-9]+: (.*)", one_line(error)):
        return int(located[1]), located[2]
    inner: BaseException | None = error
    while inner is not None:
        for source in (inner, *inner.args):
            if token := getattr(source, "offendingToken", None):
                ended = token.type < 0
                return (
                    token.line,
                    "the file ends too soon" if ended else f"unexpected {token.text!r}",
                )
        inner = inner.__cause__
    return None, one_line(error)
