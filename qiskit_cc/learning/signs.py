"""Give signs to the pairs that a method found preserved. See "Signs" in ``docs/method.md``."""

from collections.abc import Callable, Sequence

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.learning import one_copy, version_1
from qiskit_cc.learning.one_copy import Estimate, StateMean
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Record

CONTRADICTION = (
    "some learned images contradict the others and were dropped, which no unitary can cause; "
    "the run is noisy or the tolerance is too large"
)
REVERSE_THE_BITS = (
    "if your tool writes bit 0 first, give the counts with reverse_bits=True (--reverse-bits)"
)
JOBS_DISAGREE = (
    "the signs contradict each other or the Bell job. Check that the results come in the order of "
    f"their circuits, and are of the same scrambler; {REVERSE_THE_BITS}"
)


def consistent(found: Sequence[int], num_qubits: int) -> tuple[list[int], tuple[str, ...]]:
    """The pairs that one Clifford can share with the earlier ones, and a doubt if any cannot."""
    kept = pairs.CliffordPairs(num_qubits, found).pairs
    return kept, () if len(kept) == len(gf2.Echelon(found)) else (CONTRADICTION,)


def measured_means(
    task: Task,
    records: Sequence[Record],
    generators: Sequence[int],
    merit: Callable[[int], float] | None = None,
) -> list[StateMean]:
    """The means of jobs on one copy. The last two arguments serve ``version_1.measured_pairs``."""
    means: list[StateMean] = []
    for record in records:
        named = None
        if not record.request.labels:
            named = version_1.measured_pairs(task, record, generators, merit)
        means += one_copy.read_means(task, record, named)
    return means


def signed_generators(estimates: dict[int, Estimate], found: Sequence[int]) -> list[pairs.Signed]:
    """Independent members of the found group that were measured, each with its sign."""
    group, span = gf2.Echelon(found), gf2.Echelon()
    return [
        (pair, estimate.sign)
        for pair, estimate in estimates.items()
        if not group.reduce(pair) and span.add(pair)
    ]
