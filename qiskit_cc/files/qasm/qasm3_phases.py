"""The global phases on which OpenQASM 3 and Qiskit disagree, and whether a file can show them.

With Qiskit's matrices on the right, the language and its stdgates.inc define

    U(θ, φ, λ) = exp(iθ/2) u(θ, φ, λ),    u3(θ, φ, λ) = exp(-i(φ + λ)/2) u(θ, φ, λ),

and u2(φ, λ) = u3(π/2, φ, λ). Qiskit, Braket and drafts of the language have no such factors. A
control turns a global phase into a relative one, and a fractional power can too. A file that does
neither to these gates is read in Qiskit's own, which is how Qiskit's exports come back unchanged.
"""

from math import pi
from typing import Any

from openqasm3 import ast
from qiskit.circuit import QuantumCircuit

from qiskit_cc.files.qasm.qasm3_constants import descendants, line_of
from qiskit_cc.files.qasm.vendor_gates import VendorGate, composite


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
