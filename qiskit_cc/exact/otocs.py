"""Out-of-time-order correlators, and the mutual informations that follow from them.

See the paper, section "Information scrambling and decoupling theorem".
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import PaulisLike, read_paulis
from qiskit_cc.algebra.paulis import local_generators, pack, swap_xz, syndrome_of, unpack
from qiskit_cc.arguments import Qubits
from qiskit_cc.compression.known_circuit import KnownCircuit
from qiskit_cc.compression.matrices import MAX_DENSE_QUBITS, gram, pauli_spectrum
from qiskit_cc.errors import InputError
from qiskit_cc.exact.optimal import EXACT_DIGITS, decided_by_group
from qiskit_cc.exact.problem import CoreFrame, DecodingProblem, ReducedScrambler, reduced
from qiskit_cc.scrambler.gates import Matrix
from qiskit_cc.scrambler.prepare import Scrambler, prepare_scrambler

_MAX_WORK = 30
"""The base-2 logarithm of the most entries that one OTOC may need. It bounds the time: that many
are 1,024 Paulis evolved through a core of 10 qubits."""


def otoc8(
    scrambler: Scrambler, paulis: PaulisLike, *, angle_tolerance: float | None = None
) -> complex:
    """The eight-point OTOC tr(P1 P2(U) P3 P4(U) P1 P4(U) P3 P2(U)) / 2^n, with P(U) = U P U†.

    This is the paper's equation (5). It is ±1 for every Clifford, and so tells doped circuits
    from those. It can be complex for others. Cores of up to 10 qubits.

    Args:
        scrambler: U. Its gates are read.
        paulis: P1 to P4, each on all n qubits.
        angle_tolerance: As in ``learn_decoder``.

    Example:
        >>> from qiskit.circuit.library import SGate, TGate
        >>> [round(abs(otoc8(gate, list("XXXZ"))), 9) for gate in (SGate(), TGate())]
        [1.0, 0.0]
    """
    frame = CoreFrame(KnownCircuit(prepare_scrambler(scrambler, angle_tolerance=angle_tolerance)))
    strings = read_paulis(paulis, "paulis")
    if len(strings) != 4 or len(strings[0]) != frame.num_qubits:
        raise InputError(f"paulis must be four Paulis of {frame.num_qubits} qubits each")
    first, third = (frame.factor(frame.undo_after(pauli)) for pauli in strings[0::2])
    second, fourth = (frame.factor(frame.before(p), frame.matrix.conj().T) for p in strings[1::2])
    core = np.eye(2**frame.width, dtype=complex)
    rest = stim.PauliString(frame.num_qubits - frame.width)
    for factor in (first, second, third, fourth, first, fourth, third, second):
        core, rest = core @ factor.core, rest * factor.rest
    return complex(np.trace(core) * rest.sign / 2**frame.width)


def _on_core(frame: CoreFrame, message: Sequence[int], readout: Sequence[int]) -> Fraction:
    """The OTOC: the mean weight of one side's evolved Paulis on those commuting with the other.

    It is symmetric in the sides, so the one with fewer distinct core parts is evolved. The result
    is a Fraction since it can lie below the smallest float.
    """
    n, width = frame.num_qubits, frame.width
    own = (1 << 2 * width) - 1
    evolved = [pack(frame.undo_after(unpack(v, n))) for v in local_generators(readout)]
    probes = [pack(frame.before(unpack(v, n))) for v in local_generators(message)]
    unitary = frame.matrix
    if len(gf2.Echelon(v & own for v in probes)) < len(gf2.Echelon(v & own for v in evolved)):
        evolved, probes, unitary = probes, evolved, unitary.conj().T

    def parts(vectors: list[int]) -> tuple[list[int], list[int]]:
        """Generators with independent core parts, and those of the subgroup with none."""
        cores = [vector & own for vector in vectors]
        outside = [gf2.combine(vectors, mask) for mask in gf2.relations(cores)]
        return [vectors[index] for index in gf2.independent(cores)], outside

    def commuting(vectors: list[int], others: list[int]) -> tuple[list[int], int]:
        """The subgroup that commutes with the others, and the dimensions lost."""
        syndromes = [syndrome_of(v, others) for v in vectors]
        masks = gf2.relations(syndromes)
        return [gf2.combine(vectors, mask) for mask in masks], len(vectors) - len(masks)

    # Averaging over a Pauli that misses the core keeps just the other side's that commute.
    evolved, evolved_outside = parts(evolved)
    probes, lost_probes = commuting(probes, evolved_outside)
    probes, probes_outside = parts(probes)
    evolved, lost_evolved = commuting(evolved, probes_outside)
    if len(evolved) + 2 * width > _MAX_WORK:
        raise InputError(
            f"this OTOC needs 2^{len(evolved) + 2 * width} entries of a core of {width} qubits, "
            f"and the limit is 2^{_MAX_WORK}; use a smaller message, of at most "
            f"{_MAX_WORK // 2 - width} qubits"
        )
    syndromes = gf2.span(gf2.transpose([swap_xz(probe & own) for probe in probes], 2 * width))
    total = 0.0
    for mask in range(1 << len(evolved)):
        pauli = gf2.combine(evolved, mask)
        entries = pauli_spectrum(frame.factor(unpack(pauli, n), unitary).core) / 2**width
        wanted = syndrome_of(pauli & ~own, probes)
        total += float((entries[syndromes == wanted] ** 2).sum())
    return Fraction(total) / 2 ** (len(evolved) + lost_evolved + lost_probes)


def share_kept(ours: Matrix, theirs: Matrix) -> float:
    """The share kept, from the ``choi_state`` of U and of V: ‖X_U X_V†‖² 2^|C| / 2^|A|."""
    lost, sent, held = ours.shape
    left, right = ours.reshape(-1, held), theirs.reshape(-1, held)
    if len(left) <= held:  # The smaller of the two ways to multiply out.
        overlap = gram(left) if theirs is ours else left @ right.conj().T
        squared_norm = np.vdot(overlap, overlap)
    else:
        held_state = gram(left.T)
        squared_norm = np.vdot(held_state, held_state if theirs is ours else gram(right.T))
    return float(squared_norm.real) * lost / sent


def otoc_of_state(choi: Matrix) -> float:
    """The OTOC, from U's ``choi_state``."""
    return round(share_kept(choi, choi), EXACT_DIGITS)


class MutualInformation(NamedTuple):
    """Rényi-2 mutual informations of the reference R, in bits. They sum to 2|A|.

    Attributes:
        lost: I(R : C), with the output that cannot be reached.
        recoverable: I(R : B'D), with what the decoder holds.
    """

    lost: float
    recoverable: float


def otoc(
    scrambler: Scrambler,
    message: Qubits,
    readout: Qubits,
    *,
    truncated: bool = False,
    angle_tolerance: float | None = None,
) -> float:
    """The four-point OTOC tr(P_A U†P_D U P_A U†P_D U) / 2^n, averaged over both Paulis.

    This is the paper's equation (9). It is 1 if the message does not reach the readout, and near
    ``scrambler_otoc`` if it is scrambled. It works wherever ``optimal_fidelity`` does, on cores of
    up to 7 qubits, and on those of up to 10 if the message or the readout has at most 5.

    Args:
        scrambler: U. Its gates are read.
        message: The input qubits A.
        readout: The output qubits D.
        truncated: Average P_D over the preserved group G alone, equation (20). That gives 2^-r.
        angle_tolerance: As in ``learn_decoder``.

    Raises:
        InputError: The scrambler is past those limits.

    Example:
        >>> from qiskit.circuit.library import SwapGate
        >>> otoc(SwapGate(), [0], [0]), otoc(SwapGate(), [0], [1])
        (1.0, 0.25)
    """
    problem = DecodingProblem.of(scrambler, message, readout, angle_tolerance).in_use()
    if truncated:
        return 2.0 ** -problem.group.rank_on(problem.message)
    return float(exact_otoc(problem, problem.readout))


def mutual_information(
    scrambler: Scrambler, message: Qubits, readout: Qubits, *, angle_tolerance: float | None = None
) -> MutualInformation:
    """The two sides of the decoupling theorem, with the arguments and the limits of ``otoc``.

    Returns:
        ``lost`` and ``recoverable``, in bits. The second is -log₂ of the OTOC, by the paper's
        equation (13).

    Example:
        >>> from qiskit.circuit.library import SwapGate
        >>> mutual_information(SwapGate(), [0], [1])
        MutualInformation(lost=0.0, recoverable=2.0)
    """
    problem = DecodingProblem.of(scrambler, message, readout, angle_tolerance).in_use()
    mean = exact_otoc(problem, problem.readout)
    recoverable = math.log2(mean.denominator) - math.log2(mean.numerator)
    return MutualInformation(2 * len(problem.message) - recoverable, recoverable)


def exact_otoc(
    problem: DecodingProblem,
    outputs: Sequence[int],
    obstacle: Callable[[ReducedScrambler], str] = lambda _: "",
) -> Fraction:
    """The OTOC between the message and any outputs.

    It comes from G if that decides, or else from the core, or else from the narrowest matrix.
    ``obstacle`` can give a reason not to work through that.
    """
    if outputs == problem.readout and decided_by_group(problem):
        return Fraction(1, 2 ** problem.group.rank_on(problem.message))
    try:
        return _on_core(problem.frame, problem.message, outputs)
    except InputError as error:
        form = reduced(problem, outputs)
        if form.width <= MAX_DENSE_QUBITS and not obstacle(form):
            return Fraction(otoc_of_state(form.choi_state()))
        raise InputError(
            f"the light cones leave {form.width} qubits, over the {MAX_DENSE_QUBITS} of a "
            f"matrix, and {error}"
        ) from None
