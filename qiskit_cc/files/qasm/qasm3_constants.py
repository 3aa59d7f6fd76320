"""The part of OpenQASM 3 that is known before a circuit is built: its constants, and its size.

docs/formats.md says which expressions a file may use, lists the limits, and says how loops count.
"""

import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any

import openqasm3
from openqasm3 import ast
from qiskit.circuit import Qubit
from qiskit_qasm3_import import types
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.data import Scope, Symbol
from qiskit_qasm3_import.expression import ValueResolver
from qiskit_qasm3_import.state import GateScope, LocalScope, State

from qiskit_cc.arguments import check_nesting
from qiskit_cc.errors import one_line
from qiskit_cc.files.limits import Extent, check_gates, check_registers

Typed = tuple[Any, types.Type]

_NUMBERS = (types.Int, types.Uint, types.Float, types.Bool)
_BAD_RANGE = "a range needs a step that is not 0"
_WHOLE = (ast.IntType, ast.UintType)


class LineError(Exception):
    """A fault in one statement."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line, self.cause = line, cause


def line_of(node: ast.QASMNode) -> int:
    """Where a node begins in the file."""
    return node.span.start_line if node.span else 1


@contextmanager
def located(statement: ast.Statement) -> Iterator[None]:
    """Give any error the statement's line, unless a statement within it has given its own."""
    try:
        yield
    except (LineError, RecursionError):
        raise
    except Exception as error:
        cause = re.sub(r"^[0-9]+,[0-9]+: ", "", one_line(error))
        raise LineError(line_of(statement), cause) from None


def descendants(node: Any) -> Iterator[ast.QASMNode]:
    """A node, or a list of them, and all the nodes below."""
    pending = [node]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            pending += item
        elif isinstance(item, ast.QASMNode):
            yield item
            pending += vars(item).values()


def mentions(node: Any, variable: ast.Identifier) -> bool:
    """Whether a variable occurs anywhere below a node."""
    return any(isinstance(n, ast.Identifier) and n.name == variable.name for n in descendants(node))


def measured(node: Any) -> ast.Expression:
    """The operand of a measurement statement."""
    return node.measure.qubit


@contextmanager
def gate_scope(
    node: ast.QuantumGateDefinition, angles: Sequence[Any], context: State
) -> Iterator[State]:
    """The scope of a gate's body, with its qubits and with these values for its angles."""
    with GateScope(context) as inner:
        inner.circuit.add_bits([Qubit() for _ in node.qubits])
        for name, qubit in zip(node.qubits, inner.circuit.qubits, strict=True):
            inner.symbol_table.insert(Symbol(name.name, qubit, types.Qubit(), Scope.GATE, node))
        for name, angle in zip(node.arguments, angles, strict=True):
            typed = _typed(float(angle)) if isinstance(angle, Real) else (angle, types.Angle())
            inner.symbol_table.insert(Symbol(name.name, *typed, Scope.GATE, node))
        yield inner


class _Angle(float):
    """A constant of the type ``angle``, whose arithmetic is modulo 2π."""


def _power(base: float, exponent: float) -> float:
    try:
        value = math.pow(base, exponent)  # Floats overflow at once, where ints fill the memory.
    except OverflowError:
        raise ValueError("a power is too large") from None
    whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return base**exponent if whole else value


_OPERATORS: dict[str, Callable[..., Any]] = {
    "%": operator.mod,
    "**": _power,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "&&": lambda left, right: bool(left and right),
    "||": lambda left, right: bool(left or right),
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "floor": lambda value: float(math.floor(value)),
    "ceiling": lambda value: float(math.ceil(value)),
    "mod": operator.mod,
}


def _typed(value: float) -> Typed:
    if isinstance(value, bool):
        return value, types.Bool(const=True)
    return value, types.Int(const=True) if isinstance(value, int) else types.Float(const=True)


class _Values(ValueResolver):
    """Qiskit's importer knows + - * / alone. This adds what loops over qubits tend to use.

    Attributes:
        inexact: The divisions of two integers that dropped a remainder, such as ``1 / 2``.
    """

    def __init__(self, context: State, strict: bool = True) -> None:
        super().__init__(context, strict)
        self.inexact: list[ast.BinaryExpression] = []
        self._results: dict[int, Any] = {}

    def visit(self, node: Any, context: None = None) -> Typed:
        value, kind = super().visit(node)
        if isinstance(value, float) and self._gives_angle(node):
            value = _Angle(value % math.tau)
        self._results[id(node)] = value
        return value, kind

    def _gives_angle(self, node: Any) -> bool:
        """Sums and negatives of angles do, and so do their products and quotients by integers."""
        if isinstance(node, ast.UnaryExpression):
            return isinstance(self._results[id(node.expression)], _Angle)
        if not isinstance(node, ast.BinaryExpression):
            return False
        kinds = {type(self._results[id(side)]) for side in (node.lhs, node.rhs)}
        return _Angle in kinds if node.op.name in ("+", "-") else kinds == {_Angle, int}

    def whole(self, node: Any) -> int:
        """A constant that counts or indexes. ``floor`` gives a float, which may do that too."""
        if (value := self.number(node)) % 1:
            raise ValueError(f"whole numbers are needed here, not {value:g}")
        return int(value)

    def cast(self, value: float, kind: Any) -> float:
        """A number as a type of the language, of which only ``float`` has its size ignored."""
        if not abs(value) < 2**64:  # Repeated squaring of constants would fill the memory.
            raise ValueError("the number is too large")
        size = getattr(kind, "size", None)
        count = None if size is None else 2 ** min(self.whole(size), 64)
        if isinstance(kind, _WHOLE):
            least = -(count or 0) // 2 if isinstance(kind, ast.IntType) else 0
            if count and not least <= int(value) < least + count:
                raise ValueError(f"{int(value)} does not fit {openqasm3.dumps(kind)}; widen it")
            return int(value)
        if isinstance(kind, ast.AngleType):
            turn = value / math.tau
            return _Angle((round(turn * count) / count * math.tau if count else value) % math.tau)
        if isinstance(kind, ast.FloatType | ast.BoolType):
            return float(value) if isinstance(kind, ast.FloatType) else bool(value)
        raise ValueError("only int, uint, float, angle and bool values can be computed")

    def number(self, node: Any) -> Any:
        value, kind = self.visit(node)
        if not (isinstance(kind, _NUMBERS) and kind.const):
            raise ValueError(f"a constant number is needed here, not {kind.pretty()!r}")
        return value

    def visit_BinaryExpression(self, node: ast.BinaryExpression) -> Typed:
        if node.op.name in _OPERATORS:
            return _typed(_OPERATORS[node.op.name](self.number(node.lhs), self.number(node.rhs)))
        value, kind = super().visit_BinaryExpression(node)
        is_integer_division = node.op.name == "/" and isinstance(value, int)
        if is_integer_division and self._results[id(node.lhs)] % self._results[id(node.rhs)]:
            self.inexact.append(node)
        return value, kind

    def _index_collection(self, bits: Any, kind: Any, indexer: Any, base: Any) -> Typed:
        """The importer would slice as Python does, and find nothing in ``[0:-1]``."""
        match kind, indexer:
            case types.BitArray() | types.QubitArray(), [ast.RangeDefinition() as given]:
                start, step, end = (
                    None if part is None else self.whole(part)
                    for part in (given.start, given.step, given.end)
                )
                if step == 0:
                    raise ValueError(_BAD_RANGE)
                way, first, last = (-1, -1, 0) if step and step < 0 else (1, 0, -1)
                ends = first if start is None else start, last if end is None else end
                start, end = (index + len(bits) * (index < 0) for index in ends)
                if min(start, end) < 0:
                    raise IndexError
                chosen = [bits[place] for place in range(start, end + way, step or 1)]
                return chosen, type(kind)(len(chosen))
            case _, ast.DiscreteSet(values=values):
                indexer = ast.DiscreteSet([ast.IntegerLiteral(self.whole(each)) for each in values])
            case _, [index]:
                indexer = [ast.IntegerLiteral(self.whole(index))]
        return super()._index_collection(bits, kind, indexer, base)

    def visit_FunctionCall(self, node: ast.FunctionCall) -> Typed:
        if node.name.name not in _FUNCTIONS:
            raise ValueError(f"the function {node.name.name!r} is unknown")
        return _typed(_FUNCTIONS[node.name.name](*map(self.number, node.arguments)))

    def visit_Cast(self, node: ast.Cast) -> Typed:
        before = len(self.inexact)
        value = self.cast(self.number(node.argument), node.type)
        if isinstance(node.type, _WHOLE):  # The file asks for a whole number in so many words.
            del self.inexact[before:]
        return _typed(value)


class ConstantVisitor(ConvertVisitor):
    """Qiskit's importer, with constants and with a line number on every error.

    Attributes:
        inexact: The divisions that dropped a remainder on the way to a real number, by line.
    """

    def __init__(self) -> None:
        super().__init__()
        self.inexact: dict[int, ast.BinaryExpression] = {}

    def visit(self, node: Any, context: Any = None) -> Any:
        with located(node):
            return super().visit(node, context)

    def _resolve_generic(self, node: ast.Expression, context: State, strict: bool) -> Typed:
        try:
            return _Values(context, strict).resolve(node)
        except IndexError:
            raise ValueError("an index is outside its register") from None

    def _resolve_angle(self, node: ast.Expression, context: State) -> Any:
        values = _Values(context, strict=False)
        value, kind = values.resolve(node)
        if not isinstance(kind, types.Int | types.Uint | types.Float | types.Angle):
            raise ValueError(f"an angle is needed here, not {kind.pretty()!r}")
        self._note_inexact(values)
        return value

    def _resolve_constant_int(self, node: ast.Expression, context: State) -> int:
        return _Values(context).whole(node)

    def _resolve_constant_float(self, node: ast.Expression, context: State) -> float:
        exponent = self._constant(node, ast.FloatType(), context)
        return int(exponent) if exponent % 1 == 0 else exponent

    def _constant(self, node: Any, kind: ast.ClassicalType, context: State) -> float:
        values = _Values(context)
        value = values.cast(values.number(node), kind)
        if not isinstance(kind, _WHOLE):
            self._note_inexact(values)
        return value

    def _note_inexact(self, values: _Values) -> None:
        self.inexact.update((line_of(division), division) for division in values.inexact)

    def operand(self, node: Any, context: State) -> list[Qubit]:
        """The qubits that a register, a slice or one qubit stands for."""
        qubits = self._resolve_qarg(node, context)
        return [qubits] if isinstance(qubits, Qubit) else list(qubits)

    def visit_ConstantDeclaration(self, node: ast.ConstantDeclaration, context: State) -> State:
        self._declare(node, self._constant(node.init_expression, node.type, context), context)
        return context

    def loop_values(self, node: ast.ForInLoop, context: State) -> Sequence[float]:
        """The values of a loop's variable. A range includes both its ends."""
        values, given = _Values(context), node.set_declaration
        if isinstance(given, ast.DiscreteSet):
            return [self._constant(item, node.type, context) for item in given.values]
        if not isinstance(given, ast.RangeDefinition) or None in (given.start, given.end):
            raise ValueError("a loop needs a range with both ends, or a set of numbers")
        start, end = values.whole(given.start), values.whole(given.end)
        if (step := 1 if given.step is None else values.whole(given.step)) == 0:
            raise ValueError(_BAD_RANGE)
        return range(start, end + (1 if step > 0 else -1), step)

    @contextmanager
    def turn(self, node: ast.ForInLoop, value: float, context: State) -> Iterator[State]:
        """The scope of one turn of a loop, in which its variable is a constant."""
        with LocalScope(context) as inner:
            self._declare(node, _Values(inner).cast(value, node.type), inner)
            yield inner

    def fixed_branch(self, node: ast.BranchingStatement, context: State) -> list[Any] | None:
        """The block that an ``if`` takes, or None if that depends on measured bits."""
        for item in descendants(node.condition):
            symbol = isinstance(item, ast.Identifier) and context.symbol_table.get(item.name, item)
            if symbol and isinstance(symbol.type, types.Bit | types.BitArray):
                return None
        return node.if_block if _Values(context).number(node.condition) else node.else_block

    def _declare(self, node: Any, value: float, context: State) -> None:
        symbol = Symbol(node.identifier.name, *_typed(value), context.scope, node)
        context.symbol_table.insert(symbol)


_MAX_POWER_WIDTH = 10  # A budget: ``pow`` builds the gate's matrix, of 16 MiB at this width.
_DECLARATIONS = (ast.ConstantDeclaration, ast.IODeclaration, ast.AliasStatement)
# The only places through which a loop's variable can change how many gates a turn has.
_SIZING = (ast.RangeDefinition, ast.QuantumGateModifier, ast.ConstantDeclaration)


def extent_of(program: ast.Program) -> Extent:
    """What the program expands to. Raises ``LineError`` at the statement that passes a limit."""
    return _Sizer().count(program.statements, State())


class _Sizer(ConstantVisitor):
    """Runs a program's declarations, and only counts the rest."""

    def __init__(self) -> None:
        super().__init__()
        self.extents: dict[str, Extent] = {}
        self.depths: dict[str, int] = {}

    def count(self, statements: list[Any], context: State) -> Extent:
        total = Extent()
        for node in statements:
            with located(node):
                total += self._statement(node, context)
                check_gates(total.gates)
        return total

    def _statement(self, node: Any, context: State) -> Extent:
        if isinstance(node, ast.QuantumGate):
            return self._call(node, context)
        if isinstance(node, ast.ForInLoop):
            return self._loop(node, context)
        if isinstance(node, ast.BranchingStatement):
            taken = self.fixed_branch(node, context)
            blocks = [node.if_block, node.else_block] if taken is None else [taken]
            return sum((self._block(block, context) for block in blocks), Extent())
        if isinstance(node, ast.Box):
            return self._block(node.body, context)
        if isinstance(node, ast.WhileLoop):
            return self._block(node.block, context)
        if isinstance(node, ast.QuantumGateDefinition):
            self._definition(node, context)
        elif isinstance(node, ast.QubitDeclaration | ast.ClassicalDeclaration):
            self._register(node, context)
        elif isinstance(node, _DECLARATIONS):
            self.visit(node, context)
        elif isinstance(node, ast.QuantumMeasurementStatement):
            return Extent(self._broadcast([measured(node)], context))
        elif isinstance(node, ast.QuantumReset):
            return Extent(self._broadcast([node.qubits], context))
        elif isinstance(node, ast.QuantumBarrier | ast.DelayInstruction):
            widths = self._widths(node.qubits, context)
            return Extent(max(widths, default=context.circuit.num_qubits))
        elif isinstance(node, ast.QuantumPhase):
            return Extent(self._broadcast(node.qubits, context))
        return Extent()

    def _block(self, statements: list[Any], context: State) -> Extent:
        with LocalScope(context) as inner:
            return self.count(statements, inner)

    def _call(self, node: ast.QuantumGate, context: State) -> Extent:
        extent = self.extents.get(node.name.name, Extent(gates=1))
        if node.modifiers:
            extent = extent.as_call()
        for modifier in node.modifiers:
            if modifier.argument is None:
                continue
            count = int(abs(self._resolve_constant_float(modifier.argument, context)))
            if modifier.modifier is not ast.GateModifierName.pow:
                if count > len(node.qubits):
                    raise ValueError(f"{node.name.name!r} has more controls than qubits")
            elif len(node.qubits) > _MAX_POWER_WIDTH:
                raise ValueError(
                    f"pow works on gates of up to {_MAX_POWER_WIDTH} qubits; repeat the gate"
                )
            else:
                extent *= max(count, 1)
        return extent * self._broadcast(node.qubits, context)

    def _loop(self, node: ast.ForInLoop, context: State) -> Extent:
        values = self.loop_values(node, context)
        if not values:
            return Extent()
        # ``len`` overflows on a range past 2^63, and ``index`` does not.
        turns = values.index(values[-1]) + 1 if isinstance(values, range) else len(values)
        check_gates(turns)
        alike = not mentions(_sizing_parts(node.block), node.identifier)
        total = Extent()
        for value in values[:1] if alike else values:
            with self.turn(node, value, context) as inner:
                total += self.count(node.block, inner).at_least_one() * (turns if alike else 1)
            check_gates(total.gates)
        return total

    def _definition(self, node: ast.QuantumGateDefinition, context: State) -> None:
        with gate_scope(node, [1.0] * len(node.arguments), context) as inner:
            self.extents[node.name.name] = self.count(node.body, inner).as_call()
        called = [item.name.name for item in descendants(node) if isinstance(item, ast.QuantumGate)]
        depth = 1 + max((self.depths.get(name, 0) for name in called), default=0)
        check_nesting(depth, "gate definitions")
        self.depths[node.name.name] = depth

    def _register(self, node: Any, context: State) -> None:
        quantum = isinstance(node, ast.QubitDeclaration)
        if quantum or isinstance(node.type, ast.BitType):
            written = node.size if quantum else node.type.size
            size = 1 if written is None else self._resolve_constant_int(written, context)
            circuit = context.circuit
            check_registers(size + (circuit.num_qubits if quantum else circuit.num_clbits), quantum)
        self.visit(node, context)

    def _broadcast(self, operands: list[Any], context: State) -> int:
        return max(self._widths(operands, context), default=1)

    def _widths(self, operands: list[Any], context: State) -> list[int]:
        """The qubits in each operand."""
        return [len(self.operand(operand, context)) for operand in operands]


def _sizing_parts(block: list[Any]) -> list[Any]:
    nodes = list(descendants(block))
    return [
        *(node for node in nodes if isinstance(node, _SIZING)),
        *(node.set_declaration for node in nodes if isinstance(node, ast.ForInLoop)),
        *(node.condition for node in nodes if isinstance(node, ast.BranchingStatement)),
    ]
