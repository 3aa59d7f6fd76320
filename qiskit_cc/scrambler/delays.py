"""Delays that count a device's time steps, Qiskit's unit ``dt``.

A circuit does not say which device's steps it counts, and they differ: 0.22 ns on Manila, and
4 ns on Torino. Run elsewhere, such a delay stretches or shrinks, and the qubit's decay with it.
See ``docs/scramblers.md``.
"""

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.classical import expr

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.errors import InputError, warn
from qiskit_cc.scrambler.gates import expand, instructions


def is_scheduled(circuit: QuantumCircuit) -> bool:
    """Whether Qiskit's transpiler has scheduled the circuit. No file format keeps that mark."""
    try:
        return circuit.op_start_times is not None
    except AttributeError:
        return False


def without_schedule(circuit: QuantumCircuit, name: str) -> QuantumCircuit:
    """A scheduled circuit less its delays in time steps, with a note if it had any.

    They fill the gaps between gates on the qubits that it was scheduled for. The scrambler is
    placed anew inside larger circuits, where the gaps are others.
    """
    result = circuit.copy_empty_like()
    for instruction in instructions(circuit):
        if not _counts_time_steps(instruction):
            result._append(instruction)
    if dropped := len(circuit) - len(result):
        warn(
            f"dropped the delays of the scheduled {name} ({dropped:,} in all), which count the "
            "time steps (dt) of the device that it was scheduled for; a delay that you add after "
            "scheduling, in a unit such as 'us', is kept"
        )
    return result


def refuse_time_steps(circuit: QuantumCircuit) -> None:
    """Refuse delays in time steps, in a circuit that is to run under noise."""
    if circuit.count_ops().keys() <= STANDARD_GATES.keys() - {"delay"} | {"barrier"}:
        return
    if any(_counts_time_steps(part) for part, _ in expand(circuit, keep_matrices=True)):
        raise InputError(
            "the scrambler's delays count time steps (dt), and each device has its own step; give "
            "them in a unit such as 'us', or remove them if a transpiler's schedule put them there"
        )


def has_no_length(instruction: CircuitInstruction, name: str) -> bool:
    """Whether it is a delay that only fills a gap: one whose duration is made of stretches.

    Raises:
        InputError: Its duration is an expression with a time in it.
    """
    duration = getattr(instruction.operation, "duration", None)
    if instruction.name != "delay" or not isinstance(duration, expr.Expr):
        return False
    if "Duration." in repr(duration):
        raise InputError(
            f"the {name} has a delay whose duration is an expression, beyond a multiple of a "
            "stretch; give it as a number with a unit such as 'us'"
        )
    return True


def _counts_time_steps(instruction: CircuitInstruction) -> bool:
    return instruction.name == "delay" and getattr(instruction.operation, "unit", None) == "dt"
