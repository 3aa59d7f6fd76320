"""Stim's unitary gates, and those that Tsim and Clifft add to the format, in Qiskit's gates.

docs/formats.md has the table of the additions.
"""

import functools
import itertools
from math import pi

import stim
from qiskit.circuit import Gate

from qiskit_cc.files.qasm.vendor_gates import QISKIT

PlacedGate = tuple[Gate, tuple[int, ...]]
"""A standard gate and its qubits."""

# Angles are in half turns, as in the files.
NEAR_CLIFFORD = {
    **{"T": "t", "T_DAG": "tdg", "CH": "ch", "CCX": "ccx", "CCZ": "ccz", "U3": "u", "U": "u"},
    **{f"R_{axis}": f"r{axis.lower()}" for axis in ("X", "Y", "Z", "XX", "YY", "ZZ")},
}
PRODUCT_TURNS = {"SPP": 0.5, "SPP_DAG": -0.5, "TPP": 0.25, "TPP_DAG": -0.25, "R_PAULI": None}
"""The gates that rotate about a product of Paulis, and by how much if that is fixed."""

_CLIFFORD = {
    **{name: name.lower() for name in ("X", "Y", "Z", "H", "S", "CX", "CY", "CZ", "SWAP", "ISWAP")},
    **{"I": "id", "S_DAG": "sdg", "SQRT_X": "sx", "SQRT_X_DAG": "sxdg"},
}
_TO_Z = {"X": ("h", "h"), "Y": ("sx", "sxdg")}


def gate_parts(name: str, turns: list[float]) -> tuple[int, list[PlacedGate]]:
    """A gate's width, and its parts on the qubits 0, 1, ... up to a global phase.

    Args:
        name: Its name in the file, in capitals.
        turns: Its angles, in half turns.
    """
    standard = _CLIFFORD.get(name) or NEAR_CLIFFORD.get(name)
    check_angles(name, turns, QISKIT[standard].num_params if standard else 0)
    if standard is None:
        return _decomposed(name)
    gate = QISKIT[standard].build(*(pi * turn for turn in turns))
    return gate.num_qubits, [(gate, tuple(range(gate.num_qubits)))]


def check_angles(name: str, turns: list[float], wanted: int) -> None:
    """Refuse a wrong number of arguments."""
    if len(turns) != wanted:
        raise ValueError(f"{name} takes {wanted} arguments in parentheses, not {len(turns)}")


def product_parts(factors: list[tuple[str, int]], turn: float) -> list[PlacedGate]:
    """The rotation exp(-iπ turn P / 2), where P is the product of Paulis such as ("X", 3)."""
    letters: dict[int, stim.PauliString] = {}
    for letter, qubit in factors:
        letters[qubit] = letters.get(qubit, stim.PauliString(1)) * stim.PauliString(letter)
    sign = functools.reduce(lambda total, pauli: total * pauli.sign, letters.values(), 1 + 0j)
    if sign.imag:
        raise ValueError("the product of Paulis is not Hermitian")
    axes = {qubit: "IXYZ"[pauli[0]] for qubit, pauli in letters.items() if pauli[0]}
    if not axes:
        return []
    into, back = (
        [(_gate(_TO_Z[axis][side]), (qubit,)) for qubit, axis in axes.items() if axis != "Z"]
        for side in range(2)
    )
    # The ladder gathers the parity of all the qubits on the last one.
    ladder = [(_gate("cx"), pair) for pair in itertools.pairwise(axes)]
    rotation = QISKIT["rz"].build(pi * turn * sign.real), (list(axes)[-1],)
    return [*into, *ladder, rotation, *reversed(ladder), *back]


@functools.cache
def _decomposed(name: str) -> tuple[int, list[PlacedGate]]:
    width = 2 if stim.gate_data(name).is_two_qubit_gate else 1
    circuit = stim.Circuit()
    circuit.append(name, range(width))
    parts: list[PlacedGate] = []
    for item in circuit.decomposed():
        gate = _gate(_CLIFFORD[item.name])
        qubits = [target.value for target in item.targets_copy()]
        parts += [(gate, group) for group in groups(qubits, gate.num_qubits)]
    return width, parts


def groups(qubits: list[int], width: int) -> list[tuple[int, ...]]:
    """A line's targets, cut into those of each gate."""
    return [tuple(qubits[start : start + width]) for start in range(0, len(qubits), width)]


def _gate(name: str) -> Gate:
    return QISKIT[name].build()
