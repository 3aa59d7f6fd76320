"""Hold a parsed OpenQASM 3 program to the limits, before any loop or gate is expanded.

docs/formats.md lists the limits, and how loops are counted.
"""

from typing import Any

from openqasm3 import ast
from qiskit_qasm3_import.data import Scope
from qiskit_qasm3_import.state import GateScope, LocalScope, State

from qiskit_cc.files.limits import Extent, check_gates, check_nesting, check_registers
from qiskit_cc.files.qasm.qasm3_constants import (
    ConstantVisitor,
    descendants,
    located,
    measured,
    mentions,
)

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
        with GateScope(context) as inner:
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
        """The qubits in each operand. Inside a definition, an operand is one qubit."""
        tables = context.symbol_table
        if any(tables[level].scope is Scope.GATE for level in range(len(tables))):
            return [1]
        return [len(self.operand(operand, context)) for operand in operands]


def _sizing_parts(block: list[Any]) -> list[Any]:
    nodes = list(descendants(block))
    return [
        *(node for node in nodes if isinstance(node, _SIZING)),
        *(node.set_declaration for node in nodes if isinstance(node, ast.ForInLoop)),
        *(node.condition for node in nodes if isinstance(node, ast.BranchingStatement)),
    ]
