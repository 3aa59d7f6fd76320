"""What a learned decoder is held against: the informed and the optimal fidelity, and the OTOC.

``analyze`` and sweeps show these unasked, so each is given only seconds. One that would take longer
is missing, with the reason. See docs/chaos.md.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from qiskit_cc.compression.matrices import MAX_DENSE_QUBITS, work_of_unitary
from qiskit_cc.errors import InputError
from qiskit_cc.exact.optimal import (
    EXACT_GAP,
    PRODUCTS_A_SECOND,
    Bracket,
    bracket,
    decided_by_group,
    step_work,
)
from qiskit_cc.exact.otocs import exact_otoc, otoc_of_state
from qiskit_cc.exact.problem import DecodingProblem, ReducedScrambler, reduced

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
    certificate, reason = decided_by_group(problem), ""
    if certificate or (reason := _out_of_reach(form := reduced(problem, problem.readout))):
        best = Bracket(certificate, certificate) if certificate else None
        otoc = otoc_within_reach(problem, problem.readout)
    else:
        state = form.choi_state()
        best = bracket(state, EXACT_GAP, patience=_BUDGET / step_work(form))
        otoc = otoc_of_state(state)
    informed = min(4.0 ** -len(problem.message) / otoc, 1.0) if otoc else None
    return Baselines(otoc, informed, best, reason)


def otoc_within_reach(problem: DecodingProblem, outputs: Sequence[int]) -> float | None:
    """The OTOC between the message and any outputs, or None if it would take long."""
    with suppress(InputError):
        return float(exact_otoc(problem, outputs, _out_of_reach))
    return None


def _out_of_reach(form: ReducedScrambler) -> str:
    """Why the form's matrix is not worked through unasked, or nothing."""
    if form.width > MAX_DENSE_QUBITS:
        return f"it needs a matrix of {form.width} qubits, and the limit is {MAX_DENSE_QUBITS}"
    if step_work(form) > _BUDGET or work_of_unitary(form.gates, form.width) > _MATRIX_BUDGET:
        return "it takes minutes at these sizes; optimal_fidelity computes the optimum"
    return ""
