"""The exact fidelity of a given V: as a copy of U, and in the Yoshida-Kitaev protocol.

The second is the paper's equation (17); see docs/chaos.md. Write T(W) for the mean of
tr(W†PW P) / 2^n over the Paulis P on the readout. The share kept is the mean of T(V Q U†) over the
Paulis Q on the message, and the term with Q = I is the part of that in which the message returns.
With V = U the share kept is the OTOC. For a Clifford V these sums are Pauli algebra, at any width
if the core is narrow.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np
import stim
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.quantum_info import Clifford, Operator

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import to_tableau
from qiskit_cc.algebra.paulis import local_generators, pack, support_mask, unpack
from qiskit_cc.arguments import Qubits
from qiskit_cc.compression.known_circuit import KnownCircuit
from qiskit_cc.compression.matrices import (
    MAX_DENSE_CORE,
    MAX_DENSE_QUBITS,
    choi_state,
    circuit_on,
    placed_gates,
    unitary_of,
)
from qiskit_cc.errors import DoubtWarning, InputError, warn
from qiskit_cc.exact.otocs import share_kept
from qiskit_cc.exact.problem import CoreFrame, DecodingProblem
from qiskit_cc.results import Compression
from qiskit_cc.scrambler.gates import has_dense_gate
from qiskit_cc.scrambler.prepare import PreparedScrambler, Scrambler, prepare_scrambler
from qiskit_cc.scrambler.wires import WireMap

_ZERO_CORRECTION = 1e-10
"""A correction below this is rounding: it is a difference of sums of order 1."""


_MOST_MESSAGE_QUBITS = 4
"""It bounds the time for a wide scrambler, which takes 4^|A| compressions."""
_NEVER_KEPT = 1e-13
"""A share kept below this is rounding: it is a sum of terms of order 1."""


class PostSelected(NamedTuple):
    """What the protocol gives.

    Attributes:
        fidelity: The paper's equation (17). It is nan if no run is kept.
        kept: The share of runs in which D and D′ are found in EPR pairs.
    """

    fidelity: float
    kept: float

    @classmethod
    def of(cls, passed: float | Fraction, kept: float | Fraction) -> "PostSelected":
        """From the shares of all runs that are kept and return the message, and that are kept."""
        return cls(min(float(passed / kept), 1.0) if kept else float("nan"), float(kept))


class Comparison:
    """A scrambler made ready to be compared with many Cliffords V, each given as V†.

    Raises:
        InputError: The core is too wide.
    """

    def __init__(self, problem: DecodingProblem) -> None:
        self._problem, self._frame = problem, problem.frame
        n = problem.scrambler.num_qubits
        self._on_readout = [unpack(pauli, n) for pauli in local_generators(problem.readout)]

    def post_selected(self, inverse: stim.Tableau) -> PostSelected:
        """The fidelity and the share kept."""
        whole, quiet = self._sums(self._on_readout, inverse)
        count = 4 ** len(self._problem.readout)
        return PostSelected.of(whole / count / 4 ** len(self._problem.message), quiet / count)

    def mean_entry(
        self, paulis: Sequence[stim.PauliString], images: Sequence[stim.PauliString]
    ) -> float:
        """The mean of the signed R(P,Q) over all products of these commuting pairs."""
        return float(self._frame.overlap_sum(paulis, images) / 2 ** len(paulis))

    def corrections(self, inverse: stim.Tableau) -> tuple[float, float]:
        """R and R′ of the paper's equation (24)."""
        preserved = self._problem.group.generators
        whole, quiet = self._sums(self._on_readout, inverse)
        inside, quiet_inside = self._sums(preserved, inverse)
        order = 2 ** len(preserved)
        r = (whole - inside) / order
        r_prime = (quiet - quiet_inside) * 4 ** len(self._problem.message) / order
        return _unless_rounding(r), _unless_rounding(r_prime)

    def _sums(
        self, generators: Sequence[stim.PauliString], inverse: stim.Tableau
    ) -> tuple[Fraction, Fraction]:
        """Σ tr(U†PU V†PV) / 2^n over a group, and over its P for which V†PV is trivial on A.

        Those are the P that survive the average over the message's Paulis in equation (17).
        """
        n, on_message = self._frame.num_qubits, support_mask(self._problem.message)
        packed = [pack(pauli) for pauli in generators]
        masks = gf2.relations([pack(inverse(pauli)) & on_message for pauli in generators])
        quiet = [unpack(gf2.combine(packed, mask), n) for mask in masks]
        whole_sum, quiet_sum = (
            self._frame.overlap_sum(paulis, [inverse(pauli) for pauli in paulis])
            for paulis in (generators, quiet)
        )
        return whole_sum, quiet_sum


def _unless_rounding(correction: Fraction) -> float:
    return float(correction) if abs(correction) > _ZERO_CORRECTION else 0.0


def post_selected(problem: DecodingProblem, decoder: PreparedScrambler) -> PostSelected:
    """The fidelity and the share kept, with a circuit of the scrambler's width as V.

    Raises:
        InputError: Over 12 qubits are in use, and the circuits' joint core is over 10 wide or the
            message has over 4 qubits.
    """
    circuits = problem.scrambler.circuit, decoder.circuit
    wires = problem.scrambler.wire_map(problem.message + problem.readout + decoder.wire_map().wires)
    fits = wires.width <= MAX_DENSE_QUBITS
    if wires.width > MAX_DENSE_CORE and not (fits and any(map(has_dense_gate, circuits))):
        try:
            return _by_cores(problem, decoder.circuit)
        except InputError as error:
            if not fits:
                raise InputError(
                    f"the scrambler and V use {wires.width} qubits, over the {MAX_DENSE_QUBITS} "
                    f"that always work, and taken together {error}"
                ) from None
    return _by_matrices(problem, decoder.circuit, wires)


def _by_matrices(problem: DecodingProblem, decoder: QuantumCircuit, wires: WireMap) -> PostSelected:
    subsystems = wires.narrow_qubits(problem.message), wires.narrow_qubits(problem.readout)
    ours, theirs = (
        choi_state(unitary_of(placed_gates(circuit), wires.wires), *subsystems)
        for circuit in (problem.scrambler.circuit, decoder)
    )
    lost, sent, _ = ours.shape
    on_lost = theirs.reshape(lost, -1) @ ours.reshape(lost, -1).conj().T  # tr_D(VU†) / 2^n
    passed = float(np.vdot(on_lost, on_lost).real) * lost / sent**2
    kept = share_kept(ours, theirs)
    return PostSelected.of(passed, kept if kept > _NEVER_KEPT else 0.0)


def _by_cores(problem: DecodingProblem, decoder: QuantumCircuit) -> PostSelected:
    """Compress each V Q U†. If V was learned from U, its core is about as narrow as U's."""
    message, n = problem.message, problem.scrambler.num_qubits
    if len(message) > _MOST_MESSAGE_QUBITS:
        raise InputError(f"they serve a message of at most {_MOST_MESSAGE_QUBITS} qubits")
    undo = circuit_on(placed_gates(problem.scrambler.circuit), range(n)).inverse()
    on_readout = [unpack(pauli, n) for pauli in local_generators(problem.readout)]
    terms: list[Fraction] = []
    for letters in product("IXYZ", repeat=len(message)):
        joined = undo.copy()
        joined.pauli("".join(letters), message)
        joined.compose(decoder, inplace=True)
        frame = CoreFrame(problem.read_alike(joined))
        terms.append(frame.overlap_sum(on_readout, on_readout) / 4 ** len(problem.readout))
    return PostSelected.of(terms[0] / len(terms), sum(terms) / len(terms))


def recovery_fidelity(
    scrambler: Scrambler,
    clifford: Scrambler | Compression,
    message: Qubits,
    readout: Qubits,
    *,
    angle_tolerance: float | None = None,
) -> float:
    """The exact fidelity of the Yoshida-Kitaev protocol, which is post-selected.

    This is the paper's equation (17). It works up to 12 qubits, and at any width if the cores of
    the scrambler and of V fit in 10 qubits together.

    Args:
        scrambler: U. Its gates are read.
        clifford: V. It need not be a Clifford: any circuit serves, as does the result of
            ``learn_unitary``. The scrambler itself gives the informed fidelity, 4^-|A| / OTOC.
        message: The input qubits A.
        readout: The output qubits D.
        angle_tolerance: As in ``learn_decoder``.

    Raises:
        InputError: The sizes are past those limits.

    Warns:
        DoubtWarning: The projection never succeeds. The result is then nan.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(30, 6, seed=1)
        >>> decoder = cc.learn_decoder(scrambler, [0], "20-29", seed=1)
        >>> round(recovery_fidelity(scrambler, decoder.clifford, [0], "20-29"), 9)
        1.0
        >>> chaotic = cc.haar_brickwork(5, 15, seed=1)
        >>> recovery_fidelity(chaotic, chaotic, [0], "2-4") > 0.95
        True
    """
    problem = DecodingProblem.of(scrambler, message, readout, angle_tolerance)
    fidelity = _post_selected(problem, _checked(clifford, problem.scrambler)).fidelity
    if math.isnan(fidelity):
        warn("with this V the projection never succeeds, so there is no fidelity", DoubtWarning)
    return fidelity


def fidelity_corrections(
    scrambler: Scrambler,
    clifford: Clifford | QuantumCircuit,
    message: Qubits,
    readout: Qubits,
    *,
    angle_tolerance: float | None = None,
) -> tuple[float, float]:
    """The paper's R and R′: what the Paulis outside G add to the fidelity's two sums.

    For a Clifford V that agrees with U on G, the fidelity is (1 + R) / (4^|A| Ω_G + R′), with Ω_G
    the truncated OTOC: the paper's equations (23) and (24). A completion has failed if either is
    not zero. The arguments are those of ``recovery_fidelity``. Cores of up to 10 qubits.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=2)
        >>> decoder = cc.learn_decoder(scrambler, [0], "4-7", seed=1)
        >>> fidelity_corrections(scrambler, decoder.clifford, [0], "4-7")
        (0.0, 0.0)
    """
    problem = DecodingProblem.of(scrambler, message, readout, angle_tolerance)
    return Comparison(problem).corrections(_inverse_of_clifford(clifford, problem.scrambler))


def gate_fidelity(
    scrambler: Scrambler,
    clifford: Clifford | QuantumCircuit,
    *,
    angle_tolerance: float | None = None,
) -> float:
    """|tr(V†U)|² / 4^n for a Clifford V, and a scrambler with a core of up to 10 qubits.

    It can be tiny for a perfect decoder, which has to agree with U on G alone.

    Example:
        >>> from qiskit.circuit.library import TGate
        >>> round(gate_fidelity(TGate(), QuantumCircuit(1)), 3)
        0.854
    """
    prepared = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance)
    frame, n = CoreFrame(KnownCircuit(prepared)), prepared.num_qubits
    everything = [unpack(pauli, n) for pauli in local_generators(range(n))]
    inverse = _inverse_of_clifford(clifford, prepared)
    return float(frame.overlap_sum(everything, [inverse(pauli) for pauli in everything]) / 4**n)


def _post_selected(problem: DecodingProblem, decoder: Clifford | PreparedScrambler) -> PostSelected:
    """By Pauli algebra if V is a Clifford and U's core is narrow, and else as for any circuit."""
    tableau = _as_tableau(decoder)
    if tableau is not None and not _is_wide_matrix(problem.scrambler):
        try:
            return Comparison(problem).post_selected(tableau.inverse())
        except InputError:
            if problem.scrambler.wire_map().width > MAX_DENSE_QUBITS:
                raise
    return post_selected(problem, prepare_scrambler(decoder))


def _is_wide_matrix(scrambler: PreparedScrambler) -> bool:
    """Whether it is too wide to be its own core, and yet best left as the matrix that it holds."""
    fits = MAX_DENSE_CORE < scrambler.wire_map().width <= MAX_DENSE_QUBITS
    return fits and has_dense_gate(scrambler.circuit)


def _checked(given: object, scrambler: PreparedScrambler) -> Clifford | PreparedScrambler:
    """A caller's V, which has to be as wide as the scrambler."""
    decoder: Clifford | PreparedScrambler
    if isinstance(given, Clifford):
        decoder = given
    elif isinstance(given, Compression):  # Its angles were measured, and so are not rounded ones.
        decoder = prepare_scrambler(given.to_circuit(), angle_tolerance=0)
    elif isinstance(given, QuantumCircuit | Instruction | Operator):
        tolerance = scrambler.angle_tolerance
        decoder = prepare_scrambler(given, angle_tolerance=tolerance, name="circuit")
    else:
        raise InputError(
            f"clifford must be a Clifford or a circuit, not {type(given).__name__}; for a Decoder "
            "pass its .clifford, and for an InformedDecoder its .circuit"
        )
    if decoder.num_qubits != scrambler.num_qubits:
        raise InputError(
            f"V has {decoder.num_qubits} qubits but the scrambler has {scrambler.num_qubits}; "
            "make them agree"
        )
    return decoder


def _as_tableau(decoder: Clifford | PreparedScrambler) -> stim.Tableau | None:
    """V as a tableau, or None if it is no Clifford."""
    if isinstance(decoder, Clifford):
        return to_tableau(decoder)
    if _is_wide_matrix(decoder):
        return None
    known = KnownCircuit(decoder)
    before, core, after = known.quickest_split.on_all_wires(known.wire_map)
    return None if core.num_qubits else before.then(after)


def _inverse_of_clifford(given: object, scrambler: PreparedScrambler) -> stim.Tableau:
    tableau = _as_tableau(_checked(given, scrambler))
    if tableau is None:
        raise InputError(
            "the circuit given as clifford has non-Clifford gates; remove them, or use "
            "recovery_fidelity, which takes any circuit"
        )
    return tableau.inverse()
