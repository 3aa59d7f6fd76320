"""Give signs to the pairs that a method found preserved."""

from collections.abc import Callable, Sequence

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.learning import one_copy, version_1
from qiskit_cc.learning.one_copy import Reading, Row
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import Record

CONTRADICTION = (
    "some learned images contradict the others and were dropped, which no unitary can cause; "
    "the run is noisy or the tolerance is too large"
)


def consistent(found: Sequence[int], num_qubits: int) -> tuple[list[int], tuple[str, ...]]:
    """The pairs that one Clifford can share with the earlier ones, and a doubt if any cannot."""
    kept = pairs.CliffordPairs(num_qubits, found).pairs
    return kept, () if len(kept) == len(gf2.Echelon(found)) else (CONTRADICTION,)


def measured_rows(
    task: Task,
    records: Sequence[Record],
    generators: Sequence[int],
    merit: Callable[[int], float] | None = None,
) -> list[Row]:
    """The rows of one-copy jobs. See ``version_1.measured_pairs`` for the last two arguments."""
    rows: list[Row] = []
    for record in records:
        named = None
        if not record.request.labels:
            named = version_1.measured_pairs(task, record, generators, merit)
        rows += one_copy.read_rows(task, record, named)
    return rows


def signed_generators(readings: dict[int, Reading], found: Sequence[int]) -> list[pairs.Signed]:
    """Independent members of the found group that were measured, each with its sign."""
    group, span = gf2.Echelon(found), gf2.Echelon()
    return [
        (pair, reading.sign)
        for pair, reading in readings.items()
        if not group.reduce(pair) and span.add(pair)
    ]
