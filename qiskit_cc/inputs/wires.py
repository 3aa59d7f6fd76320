"""Which wires a circuit uses, and the circuit on those alone."""

from collections.abc import Iterable, Sequence

import numpy as np
import stim
from qiskit.circuit import Barrier, QuantumCircuit, Qubit

from qiskit_cc.arguments.qubits import format_qubits
from qiskit_cc.errors import warn
from qiskit_cc.inputs.gates import instructions, is_idle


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


def wires_in_use(circuit: QuantumCircuit, also: Iterable[int]) -> tuple[int, ...] | None:
    """``busy_wires``, or None if that is all of them."""
    wires = busy_wires(circuit, also)
    return wires if len(wires) < circuit.num_qubits else None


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


def note_idle(circuit: QuantumCircuit, message: Sequence[int], readout: Sequence[int]) -> None:
    """Say so if the message or the readout has wires that no gate acts on."""
    busy = busy_wires(circuit)
    used = set(busy)
    found = [
        f"{name} qubit{'s' * (len(idle) > 1)} {format_qubits(idle)}"
        for name, qubits in (("message", message), ("readout", readout))
        if (idle := sorted(set(qubits) - used))
    ]
    if found:
        where = f"its gates are on qubits {format_qubits(busy)}" if busy else "it has no gates"
        warn(
            f"the scrambler leaves {' and '.join(found)} idle; {where}. If it was transpiled, "
            "give it with its layout (in Python or as QPY), or name the device's qubits"
        )


def positions(qubits: Iterable[int], wires: Sequence[int]) -> tuple[int, ...]:
    """The numbers that these qubits have in ``on_wires(circuit, wires)``."""
    place = {wire: index for index, wire in enumerate(wires)}
    return tuple(place[qubit] for qubit in qubits)


def widen_pauli(pauli: stim.PauliString, wires: Sequence[int], num_qubits: int) -> stim.PauliString:
    """The Pauli with its factor i on ``wires[i]``, and I on the other wires."""
    xs, zs = np.zeros((2, num_qubits), dtype=bool)
    xs[list(wires)], zs[list(wires)] = pauli.to_numpy()
    return stim.PauliString.from_numpy(xs=xs, zs=zs, sign=pauli.sign)
