"""The one place where Qiskit's Paulis, Cliffords and circuits meet stim's.

Both libraries store C σ C†. The paper's tableaus hold C† σ C, the inverse (see its section
"Technical Preliminaries"). Qiskit writes qubit 0 last in a label, and stim writes it first.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import stim
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Pauli, PauliList

from qiskit_cc.errors import InputError

PaulisLike: TypeAlias = PauliList | Pauli | str | Iterable[Pauli | str]

CliffordGate = tuple[str, tuple[int, ...]]
"""A key of ``STIM_NAMES`` and the qubits that the gate acts on."""

STIM_NAMES = {
    "id": "I",
    "x": "X",
    "y": "Y",
    "z": "Z",
    "h": "H",
    "s": "S",
    "sdg": "S_DAG",
    "sx": "SQRT_X",
    "sxdg": "SQRT_X_DAG",
    "cx": "CX",
    "cy": "CY",
    "cz": "CZ",
    "swap": "SWAP",
    "iswap": "ISWAP",
}
"""The Clifford gates that both libraries have, by Qiskit's name."""
STANDARD_GATES = get_standard_gate_name_mapping()


def read_paulis(paulis: PaulisLike, name: str) -> list[stim.PauliString]:
    """Check and convert a caller's Hermitian Paulis, with their signs.

    Args:
        paulis: One Pauli or several, as objects or as Qiskit labels.
        name: That of the caller's argument, for messages.

    Raises:
        InputError: One is no Hermitian Pauli, or their widths differ.
    """
    items = [paulis] if isinstance(paulis, str | Pauli) else paulis
    if not isinstance(items, Iterable | PauliList):
        raise InputError(f"{name} must be a PauliList or a list of labels such as '-XZ'")
    result: list[stim.PauliString] = []
    for index, item in enumerate(items):
        try:
            pauli = Pauli(item)
        except QiskitError:
            raise InputError(
                f"{name}[{index}] = {item!r} is not a Pauli; write a label such as '-XZ'"
            ) from None
        if pauli.phase % 2:
            raise InputError(f"{name}[{index}] is not Hermitian; its sign must be + or -, not ±i")
        if result and pauli.num_qubits != len(result[0]):
            raise InputError(
                f"{name}[{index}] has {pauli.num_qubits} qubits but {name}[0] has "
                f"{len(result[0])}; pad the shorter one with I"
            )
        sign = -1 if pauli.phase else 1
        result.append(stim.PauliString.from_numpy(xs=pauli.x.copy(), zs=pauli.z.copy(), sign=sign))
    return result


def read_pauli(pauli: Pauli | str, name: str, num_qubits: int) -> stim.PauliString:
    """Check and convert one Pauli that has to act on the whole scrambler."""
    result = read_paulis([pauli], name)[0]
    if len(result) != num_qubits:
        raise InputError(
            f"{name} has {len(result)} qubits but the scrambler has {num_qubits}; "
            "give one letter for each qubit"
        )
    return result


def to_label(pauli: stim.PauliString) -> str:
    """The signed Qiskit label of a Hermitian Pauli."""
    text = str(pauli)
    sign, letters = text[0], text[1:].replace("_", "I")
    return sign.removeprefix("+") + letters[::-1]


def to_pauli_list(paulis: Sequence[stim.PauliString], num_qubits: int) -> PauliList:
    """A ``PauliList`` that knows its width even when empty."""
    if paulis:
        return PauliList([to_label(pauli) for pauli in paulis])
    nothing = np.zeros((0, num_qubits), dtype=bool)
    return PauliList.from_symplectic(nothing, nothing)


def to_clifford(tableau: stim.Tableau) -> Clifford:
    """The same operator as a Qiskit ``Clifford``."""
    x2x, x2z, z2x, z2z, x_signs, z_signs = tableau.to_numpy()
    rows = np.block([[x2x, x2z, x_signs[:, None]], [z2x, z2z, z_signs[:, None]]])
    return Clifford(rows, validate=False)


def to_tableau(clifford: Clifford) -> stim.Tableau:
    """The same operator as a ``stim.Tableau``."""
    return stim.Tableau.from_numpy(
        x2x=clifford.destab_x.copy(),
        x2z=clifford.destab_z.copy(),
        z2x=clifford.stab_x.copy(),
        z2z=clifford.stab_z.copy(),
        x_signs=clifford.destab_phase.copy(),
        z_signs=clifford.stab_phase.copy(),
    )


def gates_to_stim(gates: Iterable[CliffordGate]) -> stim.Circuit:
    """A stim circuit. Parsing text is far quicker than appending gate by gate."""
    return stim.Circuit("\n".join(map(stim_line, gates)))


@lru_cache(maxsize=1 << 16)  # Holds a CNOT on every ordered pair of 256 qubits.
def stim_line(gate: CliffordGate) -> str:
    """The gate in stim's text format."""
    name, qubits = gate
    return f"{STIM_NAMES[name]} {' '.join(map(str, qubits))}"


def gates_to_tableau(gates: Iterable[CliffordGate], num_qubits: int) -> stim.Tableau:
    """The operator of a gate list."""
    tableau = stim.Tableau.from_circuit(gates_to_stim(gates))
    return tableau + stim.Tableau(num_qubits - len(tableau))


def append_gates(circuit: QuantumCircuit, gates: Iterable[CliffordGate]) -> None:
    """Append a gate list to a Qiskit circuit, through its unchecked fast path."""
    wires = circuit.qubits
    for name, qubits in gates:
        circuit._append(CircuitInstruction(STANDARD_GATES[name], [wires[q] for q in qubits]))
