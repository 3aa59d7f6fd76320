"""The two decoders of Yoshida and Kitaev, "Efficient decoding for the Hayden-Preskill protocol".

Both run V* on a *mirror* of the scrambler's inputs: the partners B′, and the halves A′ of fresh
EPR pairs A′R′. If the readout D and its mirror image D′ are then in EPR pairs, the message is on
R′. One decoder measures whether they are: see the paper, section "Recovery algorithm after a
scrambling dynamics". The other brings it about by amplitude amplification.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import ClassicalRegister, Gate, QuantumCircuit
from qiskit.circuit.library import UGate, UnitaryGate

from qiskit_cc.errors import InputError
from qiskit_cc.learning.circuits import add_bell_basis, add_pairs
from qiskit_cc.scrambler.gates import expand, is_idle

MAX_AMPLIFIED_MESSAGE = 3
"""A budget on depth: the rounds double with each message qubit, and 3 already run V 12 times."""

Wrap = Callable[[QuantumCircuit, str], QuantumCircuit]
"""Gives a named part of a circuit the form in which it is to be appended."""


@dataclass(frozen=True)
class Mirror:
    """The wires of these decoders. Wire q is system qubit q, and wire n + q its partner.

    Attributes:
        num_qubits: The scrambler's width n.
        message: A.
        readout: D.
    """

    num_qubits: int
    message: Sequence[int]
    readout: Sequence[int]

    @property
    def fresh(self) -> list[int]:
        """A′, which takes the message's place among the inputs of V*."""
        return [2 * self.num_qubits + index for index in range(len(self.message))]

    @property
    def outputs(self) -> list[int]:
        """R′, the other halves of A′, where the message comes out."""
        return [wire + len(self.message) for wire in self.fresh]

    @property
    def wires(self) -> list[int]:
        """For each qubit of the scrambler, the wire on which V* has it."""
        fresh = dict(zip(self.message, self.fresh, strict=True))
        return [fresh.get(qubit, self.num_qubits + qubit) for qubit in range(self.num_qubits)]

    @property
    def mirrored_readout(self) -> list[int]:
        """D′."""
        wires = self.wires
        return [wires[qubit] for qubit in self.readout]


def add_post_selection(
    circuit: QuantumCircuit, mirror: Mirror, conjugate: QuantumCircuit, wrap: Wrap
) -> None:
    """Run V*, and measure DD′ into a new register ``herald``, which is all zero for EPR pairs."""
    add_pairs(circuit, mirror.fresh, mirror.outputs)
    circuit.compose(wrap(conjugate, "V*"), mirror.wires, inplace=True)
    add_bell_basis(circuit, mirror.readout, mirror.mirrored_readout)
    herald = ClassicalRegister(2 * len(mirror.readout), "herald")
    circuit.add_register(herald)
    circuit.measure([*mirror.readout, *mirror.mirrored_readout], herald)


def add_amplification(
    circuit: QuantumCircuit, mirror: Mirror, conjugate: QuantumCircuit, wrap: Wrap
) -> None:
    """Run rounds of V*, the reflection about the pairs DD′, Vᵀ and the reflection about A′R′.

    Yoshida and Kitaev end with one more V*. It does not act on R′, so it is left out.
    """
    add_pairs(circuit, mirror.fresh, mirror.outputs)
    one_round = [
        (wrap(conjugate, "V*"), mirror.wires),
        (
            wrap(_reflection(len(mirror.readout)), "reflect DD'"),
            [*mirror.readout, *mirror.mirrored_readout],
        ),
        (wrap(conjugate.inverse(), "V^T"), mirror.wires),
        (wrap(_reflection(len(mirror.message)), "reflect A'R'"), mirror.fresh + mirror.outputs),
    ]
    for _ in range(amplification_rounds(len(mirror.message))):
        for gates, wires in one_round:
            circuit.compose(gates, wires, inplace=True)


def amplification_rounds(message_size: int) -> int:
    """The best number of rounds where all of the message reaches the readout: 1, 3, 6, ...

    The wanted part then starts with the amplitude sin θ = 2^-|A|, and has sin((2m + 1) θ) after
    m rounds. The best m brings that angle nearest to π/2.
    """
    theta = math.asin(2.0**-message_size)
    return round(math.pi / (4 * theta) - 1 / 2)


def amplified_fidelity(message_size: int) -> float:
    """The fidelity after those rounds, where all of the message reaches the readout."""
    theta = math.asin(2.0**-message_size)
    return math.sin((2 * amplification_rounds(message_size) + 1) * theta) ** 2


def _reflection(num_pairs: int) -> QuantumCircuit:
    """1 - 2Π, where Π projects each wire i and wire ``num_pairs`` + i on an EPR pair."""
    circuit = QuantumCircuit(2 * num_pairs)
    left, right = range(num_pairs), range(num_pairs, 2 * num_pairs)
    *controls, target = range(2 * num_pairs)
    # The pairs become |0...0> and then |1...1>, whose sign a controlled Z turns.
    add_bell_basis(circuit, left, right)
    circuit.x(circuit.qubits)
    circuit.h(target)
    circuit.mcx(controls, target)
    circuit.h(target)
    circuit.x(circuit.qubits)
    add_pairs(circuit, left, right)
    return circuit


_ROUNDING = 1e-14
"""The entries of a standard gate's matrix are a few roundings of 1e-16 from exact."""


def conjugate(circuit: QuantumCircuit) -> QuantumCircuit:
    """V*, up to a global phase, in standard gates and matrices. Barriers and delays are dropped.

    Each gate is replaced by one like it, so V* costs what V does and fits the same couplers.

    Raises:
        InputError: A gate has neither a definition nor a matrix.
    """
    result = QuantumCircuit(circuit.num_qubits)
    for instruction, qubits in expand(circuit, keep_matrices=True):
        gate = instruction.operation
        if is_idle(instruction) or not qubits:
            continue
        if isinstance(gate, UnitaryGate):
            result.append(UnitaryGate(gate.to_matrix().conj(), check_input=False), qubits)
        elif not instruction.is_standard_gate():
            raise InputError(
                f"the decoder's circuit holds the opaque gate {gate.name!r}, whose conjugate is "
                "not known; give it a definition, or learn the circuit with learn_unitary"
            )
        elif (mirrored := _conjugate_gate(gate)) is not None:
            result.append(mirrored, qubits, copy=False)
        else:
            result.compose(conjugate(gate.definition), qubits, inplace=True)
    return result


def _conjugate_gate(gate: Gate) -> Gate | None:
    """One gate that is a standard gate's conjugate, or None if its definition has to serve."""
    if isinstance(gate, UGate):
        theta, phi, lam = gate.params
        return UGate(theta, -phi, -lam)
    matrix = gate.to_matrix()
    if np.abs(matrix.imag).max() < _ROUNDING or np.abs(matrix.real).max() < _ROUNDING:
        return gate
    if np.abs(matrix - matrix.T).max() < _ROUNDING:
        return gate.inverse()  # G* is the transpose of G†, and G is symmetric.
    return None
