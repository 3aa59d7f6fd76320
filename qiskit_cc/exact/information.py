"""How much of the message reaches the readout: the OTOC, and the mutual informations.

See the paper, section "Information scrambling and decoupling theorem".
"""

import math
from fractions import Fraction
from typing import NamedTuple

from qiskit_cc.arguments import Qubits
from qiskit_cc.compression.matrices import MAX_DENSE_QUBITS
from qiskit_cc.errors import InputError
from qiskit_cc.exact.baselines import otoc_of_state
from qiskit_cc.exact.optimal import decided_by_group
from qiskit_cc.exact.otocs import mean_otoc
from qiskit_cc.exact.problem import DecodingProblem, reduced
from qiskit_cc.scrambler.prepare import Scrambler, prepare_scrambler


class MutualInformation(NamedTuple):
    """Rényi-2 mutual informations of the reference R, in bits. They sum to 2|A|.

    Attributes:
        lost: I(R : C), with the output that cannot be reached.
        recoverable: I(R : B'D), with what the decoder holds.
    """

    lost: float
    recoverable: float


def otoc(
    scrambler: Scrambler,
    message: Qubits,
    readout: Qubits,
    *,
    truncated: bool = False,
    angle_tolerance: float | None = None,
) -> float:
    """The four-point OTOC tr(P_A U†P_D U P_A U†P_D U) / 2^n, averaged over both Paulis.

    This is the paper's equation (9). It is 1 if the message does not reach the readout, and near
    ``scrambler_otoc`` if it is scrambled. It works wherever ``optimal_fidelity`` does, on cores of
    up to 7 qubits, and on those of up to 10 if the message or the readout has at most 5.

    Args:
        scrambler: U. Its gates are read.
        message: The input qubits A.
        readout: The output qubits D.
        truncated: Average P_D over the preserved group G alone, equation (20). That gives 2^-r.
        angle_tolerance: As in ``learn_decoder``.

    Raises:
        InputError: The scrambler is past those limits.

    Example:
        >>> from qiskit.circuit.library import SwapGate
        >>> otoc(SwapGate(), [0], [0]), otoc(SwapGate(), [0], [1])
        (1.0, 0.25)
    """
    prepared = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance)
    problem = DecodingProblem.in_use(prepared, message, readout)
    if truncated:
        return 2.0 ** -problem.group.rank_on(problem.message)
    return float(_exact_otoc(problem))


def mutual_information(
    scrambler: Scrambler, message: Qubits, readout: Qubits, *, angle_tolerance: float | None = None
) -> MutualInformation:
    """The two sides of the decoupling theorem, with the arguments and the limits of ``otoc``.

    Returns:
        ``lost`` and ``recoverable``, in bits. The second is -log₂ of the OTOC, by the paper's
        equation (13).

    Example:
        >>> from qiskit.circuit.library import SwapGate
        >>> mutual_information(SwapGate(), [0], [1])
        MutualInformation(lost=0.0, recoverable=2.0)
    """
    prepared = prepare_scrambler(scrambler, angle_tolerance=angle_tolerance)
    problem = DecodingProblem.in_use(prepared, message, readout)
    mean = _exact_otoc(problem)
    recoverable = math.log2(mean.denominator) - math.log2(mean.numerator)
    return MutualInformation(2 * len(problem.message) - recoverable, recoverable)


def _exact_otoc(problem: DecodingProblem) -> Fraction:
    """From G if that decides, or else from the core, or else from the narrowest matrix."""
    if decided_by_group(problem):  # The Paulis outside G then add nothing.
        return Fraction(1, 2 ** problem.group.rank_on(problem.message))
    try:
        return mean_otoc(problem.frame, problem.message, problem.readout)
    except InputError as error:
        if (form := reduced(problem, problem.readout)).width <= MAX_DENSE_QUBITS:
            return Fraction(otoc_of_state(form.choi_state()))
        raise InputError(
            f"the light cones leave {form.width} qubits, over the {MAX_DENSE_QUBITS} of a "
            f"matrix, and {error}"
        ) from None
