"""The Yoshida-Kitaev protocol with a given V: the paper's equation (17). See docs/chaos.md.

Write T(W) for the mean of tr(W†PW P) / 2^n over the Paulis P on the readout. The share kept is
the mean of T(V Q U†) over the Paulis Q on the message, and the term with Q = I is the part of
that in which the message returns. With V = U the share kept is the OTOC. For a Clifford V these
sums are Pauli algebra, at any width if the core is narrow.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np
import stim
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.paulis import local_generators, pack, support_mask, unpack
from qiskit_cc.compression.dense import MAX_DENSE_CORE
from qiskit_cc.compression.matrices import (
    MAX_DENSE_QUBITS,
    choi_state,
    circuit_on,
    placed_gates,
    unitary_of,
)
from qiskit_cc.errors import InputError
from qiskit_cc.exact.frames import CoreFrame
from qiskit_cc.exact.otocs import share_kept
from qiskit_cc.exact.problem import DecodingProblem
from qiskit_cc.scrambler.gates import has_dense_gate
from qiskit_cc.scrambler.prepare import PreparedScrambler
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
