"""The exact fidelity of a given V: in the Yoshida-Kitaev protocol, and as a copy of U."""

import math

import stim
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.quantum_info import Clifford, Operator

from qiskit_cc.algebra.convert import to_tableau
from qiskit_cc.algebra.paulis import local_generators, unpack
from qiskit_cc.arguments import Qubits
from qiskit_cc.compression.dense import MAX_DENSE_CORE
from qiskit_cc.compression.known_circuit import KnownCircuit
from qiskit_cc.compression.matrices import MAX_DENSE_QUBITS
from qiskit_cc.errors import DoubtWarning, InputError, warn
from qiskit_cc.exact.comparison import Comparison, PostSelected, post_selected
from qiskit_cc.exact.frames import CoreFrame
from qiskit_cc.exact.problem import DecodingProblem
from qiskit_cc.results import Compression
from qiskit_cc.scrambler.gates import has_dense_gate
from qiskit_cc.scrambler.prepare import PreparedScrambler, Scrambler, prepare_scrambler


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
    prepared = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance)
    problem = DecodingProblem.of(prepared, message, readout)
    fidelity = _post_selected(problem, _checked(clifford, prepared)).fidelity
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
    prepared = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance)
    comparison = Comparison(DecodingProblem.of(prepared, message, readout))
    return comparison.corrections(_inverse_of_clifford(clifford, prepared))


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
