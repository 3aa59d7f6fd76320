"""Which wires a circuit uses, and the renumbering between those and the user's qubits.

A file written for a whole device has a wire for each of its qubits, most of them idle. Methods,
recoveries and exact figures work on the wires in use, numbered from 0, and results keep the
user's numbers. See ``docs/scramblers.md``.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.circuit import Barrier, QuantumCircuit, Qubit
from qiskit.quantum_info import Clifford

from qiskit_cc.algebra.paulis import embed, restrict
from qiskit_cc.inputs.gates import instructions, is_idle


@dataclass(frozen=True)
class WireMap:
    """The renumbering in which the user's qubit ``wires[i]`` is qubit i.

    ``narrow_*`` goes from the user's numbers to those in use, and takes only what leaves the other
    wires alone. ``widen_*`` is the way back, with the identity on the other wires.

    Attributes:
        wires: The user's qubits that are in use.
        num_qubits: How many qubits the user has, idle ones included.
    """

    wires: tuple[int, ...]
    num_qubits: int

    @classmethod
    def of(cls, wires: Iterable[int] | None, num_qubits: int) -> "WireMap":
        """The map of these wires, where None stands for all of them, as it does in files."""
        return cls(tuple(range(num_qubits) if wires is None else wires), num_qubits)

    @classmethod
    def in_use(cls, circuit: QuantumCircuit, also: Iterable[int] = ()) -> "WireMap":
        """The wires that gates act on and those in ``also``, or wire 0 if there is none."""
        return cls(busy_wires(circuit, also) or (0,), circuit.num_qubits)

    @property
    def width(self) -> int:
        """How many wires are in use."""
        return len(self.wires)

    @property
    def stored(self) -> tuple[int, ...] | None:
        """The wires as ``of`` takes them: None if nothing is renumbered."""
        return None if self.wires == tuple(range(self.num_qubits)) else self.wires

    def narrow_qubits(self, qubits: Iterable[int]) -> tuple[int, ...]:
        """The numbers of the user's qubits among those in use."""
        return tuple(self._position[qubit] for qubit in qubits)

    def widen_qubits(self, qubits: Iterable[int]) -> tuple[int, ...]:
        """The user's numbers of qubits in use."""
        return tuple(self.wires[qubit] for qubit in qubits)

    def narrow_circuit(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit on the wires in use. Barriers shrink, and delays elsewhere are dropped."""
        return on_wires(circuit, self.wires)

    def widen_circuit(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit on the user's qubits."""
        return QuantumCircuit(self.num_qubits).compose(circuit, self.wires)

    def narrow_pair(self, pair: int) -> int:
        """A packed pair (see ``algebra.pairs``) on the wires in use. Its sign does not change."""
        return restrict(pair, self._pair_wires)

    def widen_pair(self, pair: int) -> int:
        """A packed pair on the user's qubits."""
        return embed(pair, self._pair_wires)

    def narrow_clifford(self, clifford: Clifford) -> Clifford:
        """The Clifford on the wires in use."""
        return clifford_part(clifford, self.wires, self.wires)

    def widen_clifford(self, clifford: Clifford) -> Clifford:
        """The Clifford on the user's qubits."""
        size = 2 * self.num_qubits
        tableau = np.eye(size, size + 1, dtype=bool)  # The last column holds the signs.
        tableau[np.ix_(self._pair_wires, [*self._pair_wires, size])] = clifford.tableau
        return Clifford(tableau, validate=False)

    @cached_property
    def _position(self) -> dict[int, int]:
        return {wire: index for index, wire in enumerate(self.wires)}

    @cached_property
    def _pair_wires(self) -> list[int]:
        """The wires in both halves of a pair, and so the X and the Z rows of a tableau."""
        return [*self.wires, *(self.num_qubits + wire for wire in self.wires)]


def clifford_part(clifford: Clifford, inputs: Sequence[int], outputs: Sequence[int]) -> Clifford:
    """What a Clifford does to some inputs, which reach just these outputs.

    Returns:
        A Clifford whose qubit i is ``inputs[i]`` before it, and ``outputs[i]`` after it.
    """
    n = clifford.num_qubits
    rows = [*inputs, *(n + qubit for qubit in inputs)]
    columns = [*outputs, *(n + qubit for qubit in outputs), 2 * n]
    return Clifford(clifford.tableau[np.ix_(rows, columns)], validate=False)


def busy_wires(circuit: QuantumCircuit, also: Iterable[int] = ()) -> tuple[int, ...]:
    """In order, the wires that more than barriers and delays act on, and those in ``also``."""
    qubits = circuit.qubits
    used: set[Qubit] = {qubits[wire] for wire in also}
    for instruction in instructions(circuit):
        if len(used) == len(qubits):
            break
        if not is_idle(instruction):
            used.update(instruction.qubits)
    return tuple(wire for wire, qubit in enumerate(qubits) if qubit in used)


def on_wires(circuit: QuantumCircuit, wires: Sequence[int]) -> QuantumCircuit:
    """The circuit whose qubit i is ``wires[i]``. The wires left out have to be idle."""
    if list(wires) == list(range(circuit.num_qubits)):
        return circuit
    result = QuantumCircuit(len(wires), global_phase=circuit.global_phase)
    new = {circuit.qubits[wire]: qubit for wire, qubit in zip(wires, result.qubits, strict=True)}
    for instruction in instructions(circuit):
        qubits = [new[qubit] for qubit in instruction.qubits if qubit in new]
        if len(qubits) == len(instruction.qubits):
            result._append(instruction.replace(qubits=qubits))
        elif qubits:
            result.append(Barrier(len(qubits), instruction.label), qubits)
    return result
