"""What every exact figure starts from: a scrambler's gates, a message and a readout.

Each is computed on one of two small stand-ins for U: a ``CoreFrame``, or a ``ReducedScrambler``.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import to_clifford
from qiskit_cc.algebra.diagonalizer import Projection, diagonalize, symplectic_basis
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import local_generators, pack, product, syndrome_of, unpack
from qiskit_cc.arguments import Qubits
from qiskit_cc.compression.known_circuit import KnownCircuit
from qiskit_cc.compression.matrices import (
    MAX_DENSE_CORE,
    MAX_DENSE_QUBITS,
    choi_state,
    circuit_on,
    pauli_matrix,
    placed_gates,
    unitary_of,
)
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.errors import InputError
from qiskit_cc.scrambler.gates import Matrix, Placed, has_dense_gate
from qiskit_cc.scrambler.prepare import PreparedScrambler, prepare_scrambler
from qiskit_cc.scrambler.wires import WireMap

_ROUNDING = 1e-13
"""A mean of matrix entries of size up to 1 is taken for 0 below this, 500 times their rounding."""


class Factored(NamedTuple):
    """The operator ``core ⊗ rest``."""

    core: Matrix
    rest: stim.PauliString


class CoreFrame:
    """U = after · (K ⊗ I) · before, with operators written just after ``before``.

    This is the paper's Theorem 2, with two Cliffords and a core K. A trace over n qubits is then
    one over the core, times a Pauli's, which is 0 or a phase.

    Attributes:
        before: The Clifford that takes a Pauli on the inputs into this frame.
        undo_after: The one that takes a Pauli on the outputs there, up to K.
        width: The number of core qubits, which come first.
        matrix: K.

    Raises:
        InputError: The core is wider than ``MAX_DENSE_CORE``.
    """

    def __init__(self, known: KnownCircuit) -> None:
        self.num_qubits = known.num_qubits
        self.before, core, after = known.quickest_split.on_all_wires(known.wire_map)
        self.undo_after = after.inverse()
        self.width = core.num_qubits
        if self.width > MAX_DENSE_CORE:
            raise InputError(
                f"the core has {self.width} qubits, and this figure is computed for at most "
                f"{MAX_DENSE_CORE}; run_recovery measures a fidelity, and with an InformedDecoder "
                f"the OTOC{known.advice}"
            )
        self.matrix = unitary_of(placed_gates(core), range(self.width))

    def factor(self, pauli: stim.PauliString, unitary: Matrix | None = None) -> Factored:
        """A Pauli of this frame, its core part conjugated as unitary† · part · unitary."""
        part = pauli_matrix(pauli[: self.width]) * pauli.sign
        if unitary is not None:
            part = unitary.conj().T @ part @ unitary
        return Factored(part, pauli[self.width :])

    def overlap_sum(
        self, generators: Sequence[stim.PauliString], images: Sequence[stim.PauliString]
    ) -> Fraction:
        """Σ tr(U†PU Q†) / 2^n over all products of pairs (P, Q), such as those with Q = V†PV.

        Only the P on whose non-core part both agree contribute. On that subgroup the map
        X → U†PU · X · Q† is a representation, so the sum over the whole subgroup is a product
        of one factor for each generator. The result is a Fraction since it can pass 2^1024.

        Args:
            generators: Independent Paulis P on the outputs.
            images: For each a signed Q on the inputs. They must commute as the generators do.
        """
        ours = [self.undo_after(pauli) for pauli in generators]
        theirs = [self.before(image) for image in images]
        masks = gf2.relations(
            [(pack(a) ^ pack(b)) >> 2 * self.width for a, b in zip(ours, theirs, strict=True)]
        )
        mean = np.eye(2**self.width, dtype=complex)
        for mask in masks:
            left, right = (product(side, mask, self.num_qubits) for side in (ours, theirs))
            term = self.factor(left, self.matrix).core @ mean @ self.factor(right).core.conj().T
            mean = (mean + term) / 2
        trace = float(np.trace(mean).real) / 2**self.width
        return Fraction(trace if abs(trace) > _ROUNDING else 0) * 2 ** len(masks)


@dataclass(frozen=True)
class DecodingProblem:
    """A Hayden-Preskill experiment whose gates may be read. Each costly view is made once.

    Attributes:
        scrambler: U.
        message: A, already checked.
        readout: D, already checked.
        wires: The user's number of each qubit of those three.
    """

    scrambler: PreparedScrambler
    message: tuple[int, ...]
    readout: tuple[int, ...]
    wires: WireMap

    @classmethod
    def of(
        cls, given: Any, message: Qubits, readout: Qubits, angle_tolerance: float | None = None
    ) -> "DecodingProblem":
        """Check a caller's arguments. All qubits stay, as a V on all of them needs."""
        scrambler = prepare_scrambler(given, angle_tolerance=angle_tolerance)
        wires = WireMap.of(None, scrambler.num_qubits)
        return cls(scrambler, *scrambler.subsystems(message, readout), wires)

    def in_use(self) -> "DecodingProblem":
        """The same without the idle qubits that are neither message nor readout."""
        wires = self.scrambler.wire_map(also=self.message + self.readout)
        narrow = replace(self.scrambler, circuit=wires.narrow_circuit(self.scrambler.circuit))
        message, readout = wires.narrow_qubits(self.message), wires.narrow_qubits(self.readout)
        return DecodingProblem(narrow, message, readout, wires)

    @cached_property
    def gates(self) -> KnownCircuit:
        """The rotations and the compression."""
        return KnownCircuit(self.scrambler)

    @cached_property
    def frame(self) -> CoreFrame:
        """The core's matrix between its Cliffords. Past its limit, an ``InputError``."""
        return CoreFrame(self.gates)

    @cached_property
    def whole_group(self) -> PreservedGroup:
        """G(U), on all outputs. Past its limit, an ``InputError``."""
        return exact_group(self.gates)

    @cached_property
    def group(self) -> PreservedGroup:
        """G, the preserved Paulis on the readout: the paper's equation (19)."""
        return self.whole_group.within(self.readout)

    def read_alike(self, circuit: QuantumCircuit) -> KnownCircuit:
        """A circuit made from the scrambler's gates, read with the same tolerance."""
        return KnownCircuit(replace(self.scrambler, circuit=circuit))


# The narrowest circuit that decodes as well, and as badly, as a given scrambler.
#
# The OTOC and the optimal fidelity depend only on how two algebras lie to each other: the operators
# on the message, and those on the readout evolved back by U. Two things leave that unchanged:
#
# * Dropping gates that can be moved out of U and then act within one of A, B, C and D. What is left
#   lies in the light cones of both the message and the readout.
# * Replacing the Cliffords around the core by narrower ones with the same commutation relations.
#
# So a wide scrambler that is shallow, or that has a small core, becomes a matrix of few qubits.

_NARROW_ENOUGH = 6
"""A matrix of so many qubits has 4,096 entries, which is less work than a compression."""
_DIAGONAL = {"rzz", "cz", "cp", "crz", "rz", "p", "z", "s", "sdg", "t", "tdg"}
"""These commute, so the couplings of an Ising chain widen a cone by one site, in any order."""


@dataclass(frozen=True)
class ReducedScrambler:
    """Gates that serve in a scrambler's place.

    Attributes:
        gates: Each with its qubits, which are among ``wires``.
        wires: The qubits that count.
        message: Those of them that are the message. It keeps its size.
        readout: Those that are the readout, which may be fewer than before, or none.
    """

    gates: Sequence[Placed]
    wires: tuple[int, ...]
    message: tuple[int, ...]
    readout: tuple[int, ...]

    @property
    def width(self) -> int:
        """The number of qubits."""
        return len(self.wires)

    @property
    def shape(self) -> tuple[int, int, int]:
        """That of ``choi_state``: the dimensions of C, R and DB′."""
        n, sent, read = self.width, len(self.message), len(self.readout)
        return 2 ** (n - read), 2**sent, 2 ** (read + n - sent)

    def choi_state(self) -> Matrix:
        """The amplitudes of ``matrices.choi_state``."""
        return choi_state(unitary_of(self.gates, self.wires), *self.subsystems())

    def subsystems(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The message and the readout, as positions in ``wires``."""
        numbers = WireMap(self.wires, max(self.wires) + 1)
        return numbers.narrow_qubits(self.message), numbers.narrow_qubits(self.readout)


def reduced(problem: DecodingProblem, readout: Sequence[int]) -> ReducedScrambler:
    """The narrowest form that is found. It can still be too wide for a matrix.

    Args:
        problem: The scrambler and its message.
        readout: Its readout, or any other outputs to take for that.
    """
    circuit = problem.scrambler.circuit
    cone = _light_cone(placed_gates(circuit), problem.message, readout)
    fits = cone.width <= MAX_DENSE_QUBITS
    if cone.width <= _NARROW_ENOUGH or (fits and has_dense_gate(circuit)):
        return cone
    # The whole circuit comes first, since rotations may cancel against gates outside the cone.
    narrower = _around_core(problem.gates, problem.message, readout, below=cone.width)
    if narrower is None and not fits and cone.width < problem.scrambler.num_qubits:
        inside = problem.read_alike(circuit_on(cone.gates, cone.wires))
        narrower = _around_core(inside, *cone.subsystems(), below=cone.width)
    return narrower or cone


def _light_cone(
    gates: Sequence[Placed], message: Sequence[int], readout: Sequence[int]
) -> ReducedScrambler:
    """Without the first gates that act within A or B, and the last that act within C or D."""
    later = _from_first_crossing(gates, set(message))
    inner = _from_first_crossing(reversed(later), set(readout))[::-1]
    wires = set(message).union(*(qubits for _, qubits in inner))
    read = tuple(qubit for qubit in readout if qubit in wires)
    return ReducedScrambler(inner, tuple(sorted(wires)), tuple(message), read)


def _from_first_crossing(gates: Iterable[Placed], side: set[int]) -> list[Placed]:
    """The gates that join ``side`` to the other qubits, and those that cannot pass such a one."""
    kept = []
    reached: set[int] = set()  # The qubits of the gates that are kept.
    rotated: set[int] = set()  # Those of the ones that are not diagonal.
    for instruction, qubits in gates:
        on_one_side = side.issuperset(qubits) or side.isdisjoint(qubits)
        diagonal = instruction.is_standard_gate() and instruction.name in _DIAGONAL
        if on_one_side and (rotated if diagonal else reached).isdisjoint(qubits):
            continue
        kept.append((instruction, qubits))
        reached.update(qubits)
        if not diagonal:
            rotated.update(qubits)
    return kept


def _around_core(
    known: KnownCircuit, message: Sequence[int], readout: Sequence[int], below: int
) -> ReducedScrambler | None:
    """The core between the narrowest Cliffords, if that is under ``below`` and fits a matrix."""
    n = known.num_qubits
    before, core, after = known.split.on_all_wires(known.wire_map)
    undo_after, core_bits = after.inverse(), 2 * core.num_qubits
    # Signs can go, since a Pauli on A or on D changes no figure.
    sent = [pack(before(unpack(pauli, n))) for pauli in local_generators(message)]
    read = [pack(undo_after(unpack(pauli, n))) for pauli in local_generators(readout)]
    read = _without_spectators(read, sent, core_bits, n)

    outside = [pauli >> core_bits for pauli in sent + read]
    outer_width = n - core.num_qubits
    width = core.num_qubits + symplectic_basis(outside, outer_width).width
    if width >= below or width > MAX_DENSE_QUBITS:
        return None
    gathered = _gathered(outside, outer_width)
    paulis = [
        pauli & ((1 << core_bits) - 1) | part << core_bits
        for pauli, part in zip(sent + read, gathered, strict=True)
    ]
    circuit = QuantumCircuit(width)
    circuit.compose(_spreading(paulis[: len(sent)], width), inplace=True)
    circuit.compose(core, range(core.num_qubits), inplace=True)
    circuit.compose(_spreading(paulis[len(sent) :], width).inverse(), inplace=True)
    wires = tuple(range(width))
    return ReducedScrambler(
        placed_gates(circuit), wires, wires[: len(message)], wires[: len(read) // 2]
    )


def _without_spectators(read: list[int], sent: list[int], core_bits: int, n: int) -> list[int]:
    """X and Z of each qubit of the readout that matters, after a change of its basis.

    A qubit whose X and Z miss the core and commute with the message is merely half of an EPR pair
    with the partners.
    """
    involvement = [
        pauli & ((1 << core_bits) - 1) | syndrome_of(pauli, sent) << core_bits for pauli in read
    ]
    uninvolved = [gf2.combine(read, mask) for mask in gf2.relations(involvement)]
    project = Projection(symplectic_basis(uninvolved, n).pairs)
    return symplectic_basis([project(pauli) for pauli in read], n).rows


def _gathered(paulis: list[int], num_qubits: int) -> list[int]:
    """The Paulis after a Clifford that moves them all onto the first qubits."""
    if not any(paulis):
        return paulis
    strings = [unpack(pauli, num_qubits) for pauli in paulis]
    gather = diagonalize(strings, num_qubits)[0].inverse()
    return [pack(gather(pauli)) for pauli in strings]


def _spreading(pairs: list[int], width: int) -> QuantumCircuit:
    """A Clifford that turns X and Z of qubit j into ``pairs[2j]`` and ``pairs[2j + 1]``."""
    strings = [unpack(pauli, width) for pauli in pairs]
    tableau = diagonalize(strings, width)[0] if strings else stim.Tableau(width)
    return to_clifford(tableau).to_circuit()
