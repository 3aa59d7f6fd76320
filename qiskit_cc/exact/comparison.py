"""The Yoshida-Kitaev protocol with a Clifford as V, at any width for a narrow core.

See the paper, sections "Recovery algorithm after a scrambling dynamics" and "Main Result".
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.paulis import local_generators, pack, support_mask, unpack
from qiskit_cc.exact.problem import DecodingProblem

_ZERO_CORRECTION = 1e-10
"""A correction below this is rounding: it is a difference of sums of order 1."""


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
