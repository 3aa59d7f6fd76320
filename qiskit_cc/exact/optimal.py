"""The optimal fidelity: that of the best of all channels on D and B′. See docs/chaos.md.

By Uhlmann's theorem it depends only on the state ρ of the reference R and the lost outputs C. It is
the largest squared fidelity of ρ with I/d ⊗ σ over the states σ of C, where d = 2^|A|. With
ρ = XX† and σ = S†S, that is the largest ‖(S ⊗ I)X‖₁² / d over the S of Frobenius norm 1.

One step of the search takes Z = √(X†σX) and the gradient Γ = tr_R(X Z⁻¹ X†), and moves S to SΓ.
It also brackets the optimum, whatever S is, so no result rests on the search having converged:

* From below by ‖SΓ‖² / d, which the decoder made of the contraction (S ⊗ I)X Z⁻¹ reaches.
* From above by tr Z · λ_max(Γ) / d, which is Hölder's inequality for X = X Z^(-1/2) · Z^(1/2).
"""

import math
from typing import NamedTuple

import numpy as np

from qiskit_cc.arguments import Qubits, fraction
from qiskit_cc.compression.matrices import MAX_DENSE_CORE, MAX_DENSE_QUBITS, gram
from qiskit_cc.errors import DoubtWarning, InputError, warn
from qiskit_cc.exact.problem import DecodingProblem, ReducedScrambler, reduced
from qiskit_cc.progress import LONG_SECONDS, LongWait
from qiskit_cc.scrambler.gates import Matrix, has_dense_gate
from qiskit_cc.scrambler.prepare import Scrambler

EXACT_GAP = 1e-7
"""The usual width of the bracket. Z is the root of a matrix that is known to 2e-16, so a few
times √2e-16 = 1.5e-8 is the least that can always be certified."""
ROUGH_GAP = 1e-3
"""The width that is accepted once a budget of work is spent. The lower end converges twice as
fast as the upper: for a Haar unitary of 7 qubits it was then within 2e-6 of the optimum."""
EXACT_DIGITS = 12
"""The decimals of a figure from a matrix. The rest is rounding, and would spoil a power of 1/2."""

PRODUCTS_A_SECOND = 1.5e9
"""Complex products in a matrix multiplication, measured on one core of an AMD EPYC with AVX2."""
_BUDGET = 120 * PRODUCTS_A_SECOND
"""The work after which ``optimal_fidelity`` settles for ``ROUGH_GAP``."""
_MOST_STEPS = 10_000
"""It ends a search whose gap is below what rounding allows."""


class Bracket(NamedTuple):
    """Bounds on the optimal fidelity. Some decoder reaches ``lower``, and none passes ``upper``."""

    lower: float
    upper: float

    @property
    def gap(self) -> float:
        """How far the optimum can lie above ``lower``."""
        return self.upper - self.lower


def optimal_fidelity(
    scrambler: Scrambler,
    message: Qubits,
    readout: Qubits,
    *,
    precision: float | None = None,
    angle_tolerance: float | None = None,
) -> float:
    """The highest entanglement fidelity of any decoder on D and B′, without post-selection.

    It serves every scrambler of up to 12 qubits. Wider ones work if the preserved group decides,
    or if 12 qubits are left by the light cones of the message and the readout, or by the core.
    The cost grows as 8^(n - ||D| - |A||), so it is highest for a readout of the message's size.

    Args:
        scrambler: U. Its gates are read.
        message: The input qubits A.
        readout: The output qubits D.
        precision: How far the optimum may lie above the result, which is proven and not
            estimated. By default 1e-7, or 1e-3 with a note once about two minutes are spent.
        angle_tolerance: As in ``learn_decoder``.

    Raises:
        InputError: More than 12 qubits are left.

    Warns:
        DoubtWarning: The precision was not reached. The text gives the proven bounds.

    Example:
        >>> import qiskit_cc as cc
        >>> from qiskit.circuit.library import SwapGate, TGate
        >>> optimal_fidelity(SwapGate(), [0], [0]), optimal_fidelity(TGate(), [0], [0])
        (0.25, 1.0)
        >>> optimal_fidelity(cc.haar_brickwork(5, 15, seed=1), [0], "2-4") > 0.98
        True
    """
    wanted = EXACT_GAP if precision is None else fraction("precision", precision)
    problem = DecodingProblem.of(scrambler, message, readout, angle_tolerance).in_use()
    form = reduced(problem, problem.readout)
    if not _matrix_is_quicker(problem, form) and (certificate := decided_by_group(problem)):
        return certificate
    _check_width(form)
    if (seconds := step_work(form) / PRODUCTS_A_SECOND) > LONG_SECONDS:
        warn(
            f"the optimal fidelity takes several steps of about {seconds:.0f} s on one core; each "
            "further readout qubit beyond the message's size makes them 8 times quicker",
            LongWait,
        )
    budget = _BUDGET if precision is None else math.inf
    found = bracket(form.choi_state(), wanted, budget / step_work(form))
    if found.gap > wanted:
        proven = f"the optimal fidelity lies between {found.lower:.9f} and {found.upper:.9f}"
        if precision is None and found.gap <= ROUGH_GAP:
            warn(f"{proven}; for a longer search, give a precision such as {found.gap / 10:.0e}")
        else:
            warn(f"{proven}, and {_MOST_STEPS:,} steps did not narrow that", DoubtWarning)
    return found.lower


def decided_by_group(problem: DecodingProblem) -> float | None:
    """The optimum 2^(r - 2|A|) if G holds the whole message or all Paulis of the readout.

    It is None otherwise, and if G is out of reach.
    """
    try:
        certificate = problem.group.certificate(problem.message)
    except InputError:
        return None
    is_whole = len(problem.group) == 2 * len(problem.readout)
    return certificate if certificate == 1 or is_whole else None


def _matrix_is_quicker(problem: DecodingProblem, form: ReducedScrambler) -> bool:
    """Whether G is more work: it needs a matrix too, or a wide one taken apart into gates."""
    if form.width <= MAX_DENSE_CORE:
        return True
    return form.width <= MAX_DENSE_QUBITS and has_dense_gate(problem.scrambler.circuit)


def _check_width(form: ReducedScrambler) -> None:
    """Refuse a form that is too wide for a matrix."""
    if form.width > MAX_DENSE_QUBITS:
        raise InputError(
            f"the light cones of the message and the readout share {form.width} qubits, the core "
            f"does not bring that down, and the limit is {MAX_DENSE_QUBITS}; use a narrower or "
            "shallower circuit. Any fidelity that run_recovery measures without post-selection "
            "is a lower bound on the optimum"
        )


def step_work(form: ReducedScrambler) -> float:
    """The complex products of one step, with an eigendecomposition as three multiplications."""
    lost, sent, held = form.shape
    rows = lost * sent
    rank = min(rows, held)
    return 3 * rank**3 + 2 * rows * rank * (rank + lost) + 2 * lost**3


def bracket(choi: Matrix, gap: float, patience: float) -> Bracket:
    """Narrow the bounds on the optimal fidelity.

    Args:
        choi: The amplitudes of ``matrices.choi_state``.
        gap: The width at which to stop.
        patience: The number of steps after which ``ROUGH_GAP`` is enough. If not even one is
            allowed, single precision is used, whose rounding of 1e-5 that gap can bear.
    """
    lost, sent, held = choi.shape
    if patience < 1:
        choi = choi.astype(np.complex64)
    factor = _thin_factor(choi)
    # Z = I gives this upper bound, (2^|D| / 2^|A|)², which a large message nearly reaches.
    lower, upper = 0.0, min(1.0, held / (lost * sent))
    point = previous = np.eye(lost, dtype=factor.dtype) / math.sqrt(lost)
    run = 0  # The steps since the momentum was last dropped.
    for steps in range(1, _MOST_STEPS + 1):
        moved, found = _step(factor, point)
        fell = found.lower < lower
        lower, upper = max(lower, found.lower), min(upper, found.upper)
        if upper - lower <= (gap if steps < patience else max(gap, ROUGH_GAP)):
            break
        # Nesterov's momentum, dropped whenever it has overshot. A message that barely reaches the
        # readout leaves directions so flat that plain steps would take thousands.
        if fell or np.vdot(moved - point, moved - previous).real < 0:
            run = 0
        point = moved + run / (run + 3) * (moved - previous)
        point /= np.linalg.norm(point)
        previous, run = moved, run + 1
    lower = round(min(lower, upper), EXACT_DIGITS)
    return Bracket(lower, max(lower, upper))


def _thin_factor(choi: Matrix) -> Matrix:
    """An X with XX† = ρ that has no more columns than rows, with its rows as the axes C and R.

    It is a QR factor. The root of ρ would turn a rounding of 1e-16 into amplitudes of 1e-8.
    """
    from scipy.linalg import qr

    lost, sent, held = choi.shape
    if held <= lost * sent:
        return choi
    _, triangle = qr(choi.reshape(lost * sent, held).T, mode="raw", check_finite=False)
    return np.asarray(triangle.T.reshape(lost, sent, -1))


def _step(factor: Matrix, point: Matrix) -> tuple[Matrix, Bracket]:
    """From X and S, the next S and the two bounds."""
    from scipy.linalg import eigh, eigvalsh

    lost, sent, rank = factor.shape
    weighted = (point @ factor.reshape(lost, -1)).reshape(-1, rank)
    squares, vectors = eigh(gram(weighted.T).T, overwrite_a=True)
    del weighted
    # The bounds hold for any Z at least this large, so a little is added to make it invertible.
    roots = np.sqrt(squares.clip(0) + np.finfo(squares.dtype).eps * squares[-1])
    vectors /= np.sqrt(roots)
    gradient = gram((factor.reshape(-1, rank) @ vectors).reshape(lost, -1))
    moved = point @ gradient
    squared_norm = float(np.sum(np.abs(moved) ** 2, dtype=float))
    upper = float(roots.sum(dtype=float) * eigvalsh(gradient, overwrite_a=True)[-1])
    return moved / math.sqrt(squared_norm), Bracket(squared_norm / sent, upper / sent)
