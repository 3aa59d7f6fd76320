"""Turn whatever a caller gives as a scrambler into a unitary circuit, or refuse it.

``docs/scramblers.md`` says what is done to it, and why.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Clifford, Operator

from qiskit_cc.arguments.qubits import Qubits, format_qubits, qubit_set
from qiskit_cc.errors import InputError, warn
from qiskit_cc.inputs.delays import is_scheduled, without_schedule
from qiskit_cc.inputs.digest import fingerprint
from qiskit_cc.inputs.evolution import is_evolution, settle_evolutions
from qiskit_cc.inputs.layouts import WirePaths, undo_layout, wire_paths
from qiskit_cc.inputs.matrices import nearest_unitary
from qiskit_cc.inputs.nested import with_parameters
from qiskit_cc.inputs.rounding import is_plainly_exact, snap, stored_tolerance, tolerance_of
from qiskit_cc.inputs.unitarity import gates_as_given
from qiskit_cc.inputs.wires import WireMap, busy_wires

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
