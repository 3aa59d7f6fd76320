"""The fidelity of the best deterministic Clifford decoder, by exhaustive search.

Such a decoder measures 2|A| commuting signed pairs (P, Q) whose Q carry the message, and its
fidelity is the mean of the entries R(P,Q) over all their products (docs/method.md). G supplies r of
the pairs, with entries 1. The others are searched for among the cosets of G. A decoder that is no
Clifford can do better: see ``optimal``.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Indices
from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.paulis import local_generators, pack, product_phases, restrict, unpack
from qiskit_cc.arguments import Qubits
from qiskit_cc.compression.matrices import pauli_spectrum
from qiskit_cc.errors import InputError
from qiskit_cc.exact.problem import CoreFrame, DecodingProblem
from qiskit_cc.scrambler.prepare import Scrambler

Member = tuple[int, int]
"""The index of an entry, and the sign that a decoder gives it."""

_MAX_BITS = 24
"""The base-2 logarithm of the most entries. It bounds the memory: 134 MB for each array of them."""
_MAX_WORK = 10**8
"""The most entries that a search may look up. It bounds the time."""
_CALL_WORK = 3000
"""What one round of NumPy calls is charged, in entries, so that many small rounds count too."""
_FIRST_PASS = 500
"""The largest entries, which a first pass searches. Their number affects only the time."""
_EPSILON = 1e-9
"""Entries and sums that differ by less are equal. It is far above their rounding."""
_WAY_OUT = "learn_decoder gives a lower bound, and optimal_fidelity an upper one"


def best_decoder_fidelity(
    scrambler: Scrambler, message: Qubits, readout: Qubits, *, angle_tolerance: float | None = None
) -> float:
    """The highest fidelity that a deterministic Clifford decoder can have, read from the gates.

    This is what ``learn_decoder`` tries to reach from bits. It is found by trying every set of
    pairs that could be the best. That works at any width if the preserved group carries the whole
    message, and otherwise while twice the core's width, plus the dimensions that the group lacks,
    is at most 24: for instance 8 qubits with a readout of 4. ``optimal_fidelity`` gives the best
    of all decoders, Clifford or not.

    Args:
        scrambler: U. Its gates are read.
        message: The input qubits A.
        readout: The output qubits D.
        angle_tolerance: As in ``learn_decoder``.

    Raises:
        InputError: The search is past that limit, or would take minutes.

    Example:
        >>> from qiskit.circuit.library import TGate
        >>> round(best_decoder_fidelity(TGate(), [0], [0]), 3)
        0.854
    """
    return best_clifford_fidelity(
        DecodingProblem.of(scrambler, message, readout, angle_tolerance).in_use()
    )


def best_clifford_fidelity(problem: DecodingProblem) -> float:
    """``best_decoder_fidelity`` for a checked scrambler."""
    group, message, readout = problem.group, problem.message, problem.readout
    missing = 2 * len(message) - group.rank_on(message)
    if not missing or len(group) == 2 * len(readout):
        return group.certificate(message)
    search = _Search(_Entries(problem.frame, group, message, readout), missing)
    return min(search.best() / 2**missing, 1.0)


class _Entries:
    """All entries R(P,Q), one for each coset of G.

    Outside the core, Q is fixed by P. So an entry's index holds the core's part of Q in its low
    bits and a choice of P above them, and multiplying pairs adds their indices.

    Attributes:
        values: R, by index.
    """

    def __init__(
        self,
        frame: CoreFrame,
        group: PreservedGroup,
        message: Sequence[int],
        readout: Sequence[int],
    ) -> None:
        n, self._bits = frame.num_qubits, 2 * frame.width
        spanned = gf2.Echelon(group.packed_generators)
        others = [pauli for pauli in local_generators(readout) if spanned.add(pauli)]
        if len(others) + self._bits > _MAX_BITS:
            raise InputError(
                f"the search for the best Clifford decoder needs 2^{len(others) + self._bits} "
                f"entries (a core of {frame.width} qubits), and the limit is 2^{_MAX_BITS}; "
                f"{_WAY_OUT}"
            )
        paulis = [pack(frame.undo_after(unpack(pauli, n))) for pauli in others]
        self._core = (1 << self._bits) - 1
        self._paulis = gf2.span(pauli & self._core for pauli in paulis)
        evolved = (frame.factor(unpack(int(p), frame.width), frame.matrix) for p in self._paulis)
        self.values = np.concatenate([pauli_spectrum(part.core) for part in evolved])
        self.values /= 2**frame.width

        carried = gf2.Echelon(restrict(image, message) for image in group.packed_images)
        images = [*local_generators(range(frame.width)), *(p & ~self._core for p in paulis)]
        undo_before = frame.before.inverse()
        operators = [
            carried.reduce(restrict(pack(undo_before(unpack(image, n))), message))
            for image in images
        ]
        basis = [operators[index] for index in gf2.independent(operators)]
        self._operators = [gf2.solve(basis, operator) or 0 for operator in operators]

    def operator(self, indices: Indices) -> Indices:
        """What each pair carries of the message that G does not."""
        total = np.zeros_like(indices)
        for bit, operator in enumerate(self._operators):
            total ^= (indices >> bit & 1) * operator
        return total

    def phase(self, left: int, right: Indices) -> Indices:
        """0 or 2 if the product's entry has the sign + or -, and odd if the pairs anticommute."""
        outputs = self._paulis[left >> self._bits], self._paulis[right >> self._bits]
        images = left & self._core, right & self._core
        return (product_phases(*outputs) - product_phases(*images)) % 4


class _Search:
    """Branch and bound. Each step adds the coset with the largest sum among those still to come."""

    def __init__(self, entries: _Entries, missing: int) -> None:
        self._entries, self._size = entries, 2**missing
        large = np.flatnonzero(np.abs(entries.values) > _EPSILON)
        large = large[entries.operator(large) != 0]
        self._ranked = large[np.argsort(-np.abs(entries.values[large]), kind="stable")]
        self._descending = -np.abs(entries.values[self._ranked])
        self._best, self._work, self._limit = 1.0, 0, _FIRST_PASS

    def best(self) -> float:
        """The largest sum of signed entries. A first pass over the largest sets the bar."""
        self._extend([(0, 1)], 1.0, np.inf)
        if len(self._ranked) > self._limit:
            self._limit = len(self._ranked)
            self._extend([(0, 1)], 1.0, np.inf)
        return self._best

    def _extend(self, members: list[Member], total: float, ceiling: float) -> None:
        """Try each coset of the signed group so far whose sum is at most ``ceiling``."""
        self._best = max(self._best, total)
        cosets = self._size // len(members) - 1
        if not cosets:
            return
        # To beat the best, some entry that is still to come has to be at least this.
        least = (self._best - total) / (self._size - len(members))
        count = min(int(np.searchsorted(self._descending, -least)), self._limit)
        indices, gains = self._gains(members, self._ranked[:count])
        for place in np.argsort(-np.abs(gains)):
            gain = abs(float(gains[place]))
            if total + cosets * gain <= self._best + _EPSILON:
                break
            if gain <= ceiling + _EPSILON:
                index, sign = int(indices[place]), 1 if gains[place] > 0 else -1
                new = [self._product(member, (index, sign)) for member in members]
                # A coset of the doubled group is two of the present ones.
                self._extend(members + new, total + gain, 2 * gain)

    def _product(self, left: Member, right: Member) -> Member:
        """The product of two signed entries that commute."""
        phase = self._entries.phase(left[0], np.array([right[0]]))[0]
        return left[0] ^ right[0], left[1] * right[1] * (-1 if phase else 1)

    def _gains(
        self, members: list[Member], indices: Indices
    ) -> tuple[Indices, NDArray[np.float64]]:
        """The cosets that can join the group, and the sum of each one's signed entries."""
        entries = self._entries
        self._work += (len(indices) + _CALL_WORK) * len(members)
        if self._work > _MAX_WORK:
            raise InputError(
                f"too many Clifford decoders come close for an exhaustive search; {_WAY_OUT}"
            )
        group = np.array([member for member, _ in members])
        indices = indices[~np.isin(entries.operator(indices), entries.operator(group))]
        for bit in range(len(members).bit_length() - 1):  # Members 1, 2, 4, ... generate all.
            indices = indices[entries.phase(members[1 << bit][0], indices) % 2 == 0]
        indices = np.unique((indices[:, None] ^ group).min(axis=1))
        gains = np.zeros(len(indices))
        for member, sign in members:
            product_signs = 1 - entries.phase(member, indices)  # The phase is 0 or 2.
            gains += sign * product_signs * entries.values[indices ^ member]
        return indices, gains
