"""Give signs to the pairs that a method found preserved. See "Signs" in ``docs/method.md``."""

from collections.abc import Sequence

from qiskit_cc import observations
from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.learning.one_copy import Estimate


def consistent(found: Sequence[int], num_qubits: int) -> tuple[list[int], tuple[str, ...]]:
    """The pairs that one Clifford can share with the earlier ones, and a doubt if any cannot."""
    kept = pairs.CliffordPairs(num_qubits, found).pairs
    return kept, () if len(kept) == len(gf2.Echelon(found)) else (
        observations.CONTRADICTORY_IMAGES,
    )


def signed_generators(estimates: dict[int, Estimate], found: Sequence[int]) -> list[pairs.Signed]:
    """Independent members of the found group that were measured, each with its sign."""
    group, span = gf2.Echelon(found), gf2.Echelon()
    return [
        (pair, estimate.sign)
        for pair, estimate in estimates.items()
        if not group.reduce(pair) and span.add(pair)
    ]
