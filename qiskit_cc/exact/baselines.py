"""What a learned decoder is held against: the informed and the optimal fidelity, and the OTOC.

``analyze`` and sweeps show these unasked, so each is given only seconds. One that would take longer
is missing, with the reason. See docs/chaos.md.
"""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.paulis import local_generators, unpack
from qiskit_cc.compression.dense import MAX_DENSE_CORE, Matrix
from qiskit_cc.compression.matrices import (
    MAX_DENSE_QUBITS,
    choi_state,
    circuit_on,
    gram,
    placed_gates,
    unitary_of,
    work_of_unitary,
)
from qiskit_cc.errors import InputError
from qiskit_cc.exact.comparison import PostSelected
from qiskit_cc.exact.frames import CoreFrame
from qiskit_cc.exact.optimal import (
    EXACT_DIGITS,
    EXACT_GAP,
    PRODUCTS_A_SECOND,
    Bracket,
    bracket,
    decided_by_group,
    step_work,
)
from qiskit_cc.exact.otocs import mean_otoc
from qiskit_cc.exact.problem import DecodingProblem, ReducedScrambler, reduced
from qiskit_cc.scrambler.gates import has_dense_gate
from qiskit_cc.scrambler.prepare import PreparedScrambler
from qiskit_cc.scrambler.wires import WireMap

# The Yoshida-Kitaev protocol with any circuit as V: the paper's equation (17).
#
# Write T(W) for the mean of tr(W†PW P) / 2^n over the Paulis P on the readout. The share kept is
# the mean of T(V Q U†) over the Paulis Q on the message, and the term with Q = I is the part of
# that in which the message returns. With V = U the share kept is the OTOC. See docs/chaos.md.

_MOST_MESSAGE_QUBITS = 4
"""It bounds the time for a wide scrambler, which takes 4^|A| compressions."""
_NEVER_KEPT = 1e-13
"""A share kept below this is rounding: it is a sum of terms of order 1."""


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


_BUDGET = 10 * PRODUCTS_A_SECOND
"""The most work for one step towards the optimum, and that after which a rough one is enough."""
_MATRIX_BUDGET = 30 * PRODUCTS_A_SECOND
"""That for writing U out. It covers a brickwork of 12 qubits and depth 3n."""


class Baselines(NamedTuple):
    """Exact figures without noise. Each is None if it is out of reach.

    Attributes:
        otoc: The OTOC, which is also the share that the informed decoder keeps.
        informed: The Yoshida-Kitaev fidelity with V = U, post-selected.
        optimal: Bounds on the fidelity of the best of all decoders.
        reason: Why a figure is missing, and else empty.
    """

    otoc: float | None
    informed: float | None
    optimal: Bracket | None
    reason: str


def baselines(problem: DecodingProblem) -> Baselines:
    """The figures of one message and readout: from G if that decides, and else from a matrix."""
    best, reason = None, ""
    otoc: float | None
    if certificate := decided_by_group(problem):
        # Here the Paulis outside G add nothing, so the OTOC is the truncated one.
        best = Bracket(certificate, certificate)
        otoc = 2.0 ** -problem.group.rank_on(problem.message)
    elif reason := _out_of_reach(form := reduced(problem, problem.readout)):
        otoc = _otoc_on_core(problem, problem.readout)
    else:
        state = form.choi_state()
        best = bracket(state, EXACT_GAP, patience=_BUDGET / step_work(form))
        otoc = otoc_of_state(state)
    informed = min(4.0 ** -len(problem.message) / otoc, 1.0) if otoc else None
    return Baselines(otoc, informed, best, reason)


def otoc_within_reach(problem: DecodingProblem, outputs: Sequence[int]) -> float | None:
    """The OTOC between the message and any outputs, or None if it would take long."""
    otoc = _otoc_on_core(problem, outputs)
    if otoc is None and not _out_of_reach(form := reduced(problem, outputs)):
        return otoc_of_state(form.choi_state())
    return otoc


def _otoc_on_core(problem: DecodingProblem, outputs: Sequence[int]) -> float | None:
    with suppress(InputError):
        return float(mean_otoc(problem.frame, problem.message, outputs))
    return None


def otoc_of_state(choi: Matrix) -> float:
    """The OTOC, from U's ``choi_state``."""
    return round(share_kept(choi, choi), EXACT_DIGITS)


def _out_of_reach(form: ReducedScrambler) -> str:
    """Why the form's matrix is not worked through unasked, or nothing."""
    if form.width > MAX_DENSE_QUBITS:
        return f"it needs a matrix of {form.width} qubits, and the limit is {MAX_DENSE_QUBITS}"
    if step_work(form) > _BUDGET or work_of_unitary(form.gates, form.width) > _MATRIX_BUDGET:
        return "it takes minutes at these sizes; optimal_fidelity computes the optimum"
    return ""
