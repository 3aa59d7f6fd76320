"""Delays that count a device's time steps, Qiskit's unit ``dt``.

A circuit does not say which device's steps it counts, and they differ: 0.22 ns on Manila, and
4 ns on Torino. Run elsewhere, such a delay stretches or shrinks, and the qubit's decay with it.
See ``docs/scramblers.md``.
"""

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.errors import warn
from qiskit_cc.inputs.gates import expand, instructions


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


def note_time_steps(circuit: QuantumCircuit) -> None:
    """Say so if a scrambler that may run under noise has delays in time steps."""
    if circuit.count_ops().keys() <= STANDARD_GATES.keys() - {"delay"}:
        return
    steps = [0] * circuit.num_qubits
    for instruction, qubits in expand(circuit, keep_matrices=True):
        if _counts_time_steps(instruction):
            steps[qubits[0]] += instruction.params[0]
    if max(steps):
        warn(
            f"the scrambler's delays count time steps (dt), up to {max(steps):,} on one qubit, and "
            "each device has its own step; if they were meant for another device they stretch or "
            "shrink here, and the noise with them: remove them, or give them in a unit such as 'us'"
        )


def _counts_time_steps(instruction: CircuitInstruction) -> bool:
    return instruction.name == "delay" and getattr(instruction.operation, "unit", None) == "dt"
