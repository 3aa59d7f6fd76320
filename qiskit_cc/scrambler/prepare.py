"""Turn whatever a caller gives as a scrambler into a unitary circuit, or refuse it.

``docs/scramblers.md`` says what is done to it, and why.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from qiskit.circuit import (
    CircuitInstruction,
    Gate,
    Instruction,
    Measure,
    QuantumCircuit,
    Qubit,
    Reset,
)
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Clifford, Operator

from qiskit_cc.algebra.convert import STANDARD_GATES
from qiskit_cc.arguments import MAX_QUBITS, Qubits, format_qubits, qubit_set
from qiskit_cc.errors import InputError, warn
from qiskit_cc.scrambler.delays import has_no_length, is_scheduled, without_schedule
from qiskit_cc.scrambler.digest import fingerprint
from qiskit_cc.scrambler.evolution import is_evolution, settle_evolutions
from qiskit_cc.scrambler.gates import definition_of, instructions, is_idle, nearest_unitary, unroll
from qiskit_cc.scrambler.nested import unroll_loops, with_parameters
from qiskit_cc.scrambler.rounding import is_plainly_exact, snap, stored_tolerance, tolerance_of
from qiskit_cc.scrambler.wires import WireMap, WirePaths, busy_wires, undo_layout, wire_paths

# Check that a circuit is unitary, and copy its gates onto one register.
#
# ``docs/scramblers.md`` lists what is refused.

_NAMES_SHOWN = 5
"""Bounds the length of the message on unbound parameters."""


def gates_as_given(circuit: QuantumCircuit, name: str) -> tuple[QuantumCircuit, int]:
    """The gates on one register with no classical bits, and how many qubits were measured.

    Stored journals hold the digest of this circuit, so what it contains must not change.

    Args:
        circuit: As the caller gave it. Its fixed loops are unrolled and final measurements dropped.
        name: What messages call it.

    Raises:
        InputError: It is not unitary, has unbound parameters, or has too many qubits or none.
    """
    if not 1 <= circuit.num_qubits <= MAX_QUBITS:
        raise InputError(
            f"the {name} has {circuit.num_qubits:,} qubits; it needs 1 to {MAX_QUBITS:,}"
        )
    circuit = unroll_loops(circuit, name)
    if circuit.num_parameters:
        names = ", ".join(parameter.name for parameter in list(circuit.parameters)[:_NAMES_SHOWN])
        raise InputError(f"the {name} has unbound parameters ({names}); assign values to them")

    result = QuantumCircuit(circuit.num_qubits, global_phase=circuit.global_phase)
    if _has_only_standard_gates(circuit):
        result.compose(circuit, inplace=True, copy=False)
        result.global_phase = circuit.global_phase
        return result, 0
    wire = dict(zip(circuit.qubits, result.qubits, strict=True))
    renamed = list(circuit.qubits) != list(result.qubits)
    measured: set[Qubit] = set()
    append = instructions(result).append
    for instruction in instructions(circuit):
        standard = instruction.is_standard_gate()
        if not standard:
            if isinstance(instruction.operation, Measure):
                measured.update(instruction.qubits)
                continue
            if has_no_length(instruction, name):
                continue
            _check_unitary(instruction, name)
        if measured and not is_idle(instruction) and not measured.isdisjoint(instruction.qubits):
            qubit = next(qubit for qubit in instruction.qubits if qubit in measured)
            raise InputError(
                f"the {name} has a mid-circuit measurement: qubit {circuit.find_bit(qubit).index} "
                f"is measured before {instruction.name!r} acts on it; remove that measure"
            )
        placed = instruction
        if renamed:
            placed = instruction.replace(qubits=[wire[qubit] for qubit in instruction.qubits])
        if standard:
            append(placed)
        elif instruction.name in STANDARD_GATES and not is_idle(instruction):
            _append_definition(result, placed, name)
        else:
            result._append(placed)
    return result, len(measured)


def _has_only_standard_gates(circuit: QuantumCircuit) -> bool:
    classical = circuit.num_clbits or circuit.num_vars or circuit.num_stretches
    return not classical and all(map(CircuitInstruction.is_standard_gate, instructions(circuit)))


def _append_definition(circuit: QuantumCircuit, namesake: CircuitInstruction, name: str) -> None:
    """Simulators go by names, and would run the standard gate in place of its namesake."""
    single = QuantumCircuit(circuit.qubits)
    single._append(namesake)
    body = _with_matrices_synthesised(single)
    circuit.global_phase += body.global_phase
    for part in instructions(body):
        if part.name == namesake.name and not part.is_standard_gate():
            raise InputError(
                f"the {name} has an opaque gate named {part.name!r}, which would be taken "
                "for the standard one; rename or define it"
            )
        circuit._append(part)


def _with_matrices_synthesised(circuit: QuantumCircuit) -> QuantumCircuit:
    """Like ``unroll``, with every matrix as Qiskit's own gates, which digests depend on."""
    opened = unroll(circuit, keep_matrices=True)
    result = opened.copy_empty_like()
    for part in instructions(opened):
        if isinstance(part.operation, UnitaryGate):
            body = _with_matrices_synthesised(part.operation.definition)
            result.compose(body, part.qubits, inplace=True)
        else:
            result._append(part)
    return result


def _check_unitary(instruction: CircuitInstruction, name: str) -> None:
    """A ``Gate`` is unitary by its type, so its definition is not opened."""
    operation = instruction.operation
    if isinstance(operation, Gate) or not isinstance(operation, Instruction):
        return
    if is_idle(instruction):
        return
    if instruction.is_control_flow() or operation.name in ("break_loop", "continue_loop"):
        found = f"control flow ({operation.name!r})"
    elif isinstance(operation, Reset) or operation.name == "initialize":
        found = "a reset" if isinstance(operation, Reset) else "'initialize', which is a reset"
    elif isinstance(operation, Measure) or operation.num_clbits:
        found = f"a mid-circuit measurement or classical bits in {operation.name!r}"
    elif definition_of(operation) is None:
        found = f"the instruction {operation.name!r}"
    else:
        for inner in operation.definition.data:
            _check_unitary(inner, name)
        return
    raise InputError(f"the {name} contains {found}, so it is not unitary; remove that instruction")


Scrambler: TypeAlias = QuantumCircuit | Gate | Clifford | Operator


@dataclass(frozen=True, eq=False)
class PreparedScrambler:
    """A scrambler that has been checked and cleaned. Only ``prepare_scrambler`` makes one.

    Attributes:
        circuit: The unitary on one register, with the user's numbers. Nobody may alter it.
        written: The gates as the caller gave them: no angle is snapped and no layout applied.
        layout: Where transpiling put each qubit, or None.
        angle_tolerance: What angles were snapped with. None is the default rule.
    """

    circuit: QuantumCircuit
    written: QuantumCircuit
    layout: WirePaths | None
    angle_tolerance: float | None

    @property
    def num_qubits(self) -> int:
        """All of the user's qubits, idle ones included."""
        return self.circuit.num_qubits

    @cached_property
    def digest(self) -> str:
        """What a journal knows it by: its gates as written, and its layout if it has one."""
        return self.digest_of(fingerprint(self.written))

    def digest_of(self, gates: str) -> str:
        """The same, given the digest of the gates."""
        if self.layout is None:
            return gates
        return hashlib.sha256(json.dumps([gates, self.layout]).encode()).hexdigest()

    def wire_map(self, also: Iterable[int] = ()) -> WireMap:
        """The wires that its gates act on, and those in ``also``."""
        return WireMap.in_use(self.circuit, also)

    def subsystems(
        self, message: Qubits, readout: Qubits
    ) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """A caller's message and readout, checked, with a note if no gate acts on some of them."""
        inputs = qubit_set("message", message, self.num_qubits)
        outputs = qubit_set("readout", readout, self.num_qubits)
        self._note_idle({"message": inputs, "readout": outputs})
        return inputs, outputs

    def _note_idle(self, subsystems: dict[str, tuple[int, ...]]) -> None:
        busy = busy_wires(self.circuit)
        found = [
            f"{name} {'qubits' if len(idle) > 1 else 'qubit'} {format_qubits(idle)}"
            for name, qubits in subsystems.items()
            if (idle := sorted(set(qubits).difference(busy)))
        ]
        if not found:
            return
        text = f"the scrambler leaves {' and '.join(found)} idle; "
        text += f"its gates are on qubits {format_qubits(busy)}" if busy else "it has no gates"
        if busy and self.layout is None:
            text += (
                ". If it was transpiled, give it with its layout (in Python or as QPY), or name "
                "the device's qubits"
            )
        warn(text)


def prepare_scrambler(
    scrambler: Scrambler | PreparedScrambler,
    *,
    angle_tolerance: float | None = None,
    name: str = "scrambler",
) -> PreparedScrambler:
    """Check and clean a scrambler, once, where it enters the package.

    Final measurements and a schedule's delays are dropped, loops unrolled, a layout is applied,
    evolution gates are replaced and rounded angles snapped. A note tells of whatever may surprise.
    A named gate keeps its name, and an opaque one is not touched.

    Args:
        scrambler: A circuit, gate, Clifford or Operator. A prepared one is returned as it is.
        angle_tolerance: As in ``learn_decoder``.
        name: What messages call it.

    Raises:
        InputError: It is not a unitary on qubits.
    """
    if isinstance(scrambler, PreparedScrambler):
        return scrambler
    given = _as_circuit(scrambler, name, tolerance_of(angle_tolerance))
    written, measured = gates_as_given(given, name)
    if measured:
        warn(f"dropped the final measurements of {measured} qubits from the {name}")
    layout = wire_paths(given, name)
    circuit = without_schedule(written, name) if is_scheduled(given) else written
    if layout is not None:
        circuit = undo_layout(circuit, layout, name)
    circuit = _with_exact_gates(circuit, angle_tolerance, name)
    return PreparedScrambler(circuit, written, layout, stored_tolerance(angle_tolerance))


def _with_exact_gates(
    circuit: QuantumCircuit, angle_tolerance: float | None, name: str
) -> QuantumCircuit:
    """The circuit with its evolution gates replaced, and its rounded values snapped."""
    if is_plainly_exact(circuit, tolerance_of(angle_tolerance)):
        return circuit
    found = with_parameters(circuit)
    if any(is_evolution(instruction) for instruction, _ in found):
        circuit = settle_evolutions(circuit, name)
        found = with_parameters(circuit)
    return snap(circuit, found, angle_tolerance, name)


def _as_circuit(scrambler: Scrambler, name: str, tolerance: float) -> QuantumCircuit:
    """An ``Operator`` has to be unitary within the tolerance."""
    if isinstance(scrambler, QuantumCircuit):
        return scrambler
    if isinstance(scrambler, Clifford):
        return scrambler.to_circuit()
    if isinstance(scrambler, Operator):
        if scrambler.num_qubits is None or not (
            scrambler.is_unitary() or nearest_unitary(scrambler.data, tolerance) is not None
        ):
            raise InputError(
                f"the {name} is an Operator that is not a unitary on qubits; it needs 2^n rows and "
                f"columns, and entries within angle_tolerance, here {tolerance:g}, of a unitary's"
            )
        # The digest is of the entries as given, and ``snap`` puts them right afterwards.
        scrambler = UnitaryGate(scrambler.data, check_input=False)
    if not isinstance(scrambler, Instruction):
        raise InputError(
            f"the {name} must be a QuantumCircuit, Gate, Clifford or Operator, not "
            f"{type(scrambler).__name__}; read a file with load_circuit"
        )
    circuit = QuantumCircuit(scrambler.num_qubits, scrambler.num_clbits)
    circuit.append(scrambler, circuit.qubits, circuit.clbits, copy=False)
    return circuit
