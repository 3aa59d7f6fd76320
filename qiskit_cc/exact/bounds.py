"""The paper's closed formulas, most from its section "Main Result". They need only sizes."""

import math
import sys

from qiskit_cc.arguments import fraction, whole_number


def scrambler_otoc(message_size: int, readout_size: int, *, nullity: int = 0) -> float:
    """The OTOC expected of a scrambler: 1/a + 1/g - 1/(a g), with a = 4^|A| and g = 4^|D|.

    These are the paper's equations (10) and (21), the second as docs/paper.md corrects it.

    Args:
        message_size: |A|.
        readout_size: |D|.
        nullity: For the truncated OTOC, the dimensions ν that G lacks: g = 4^|D| / 2^ν.

    Example:
        >>> scrambler_otoc(1, 2)
        0.296875
    """
    message_size, readout_size = _sizes(message_size, readout_size)
    message = 4.0**-message_size
    group = 2.0 ** (whole_number("nullity", nullity, 0, 2 * readout_size) - 2 * readout_size)
    return message + group - message * group


def fidelity_bound(message_size: int, readout_size: int, t: int) -> float:
    """1 / (1 + 2^(2|A| + t - 2|D|)), a bound on the mean fidelity over random scramblers.

    This is the paper's equation (27). One scrambler gives a power of 1/2, which can lie below it.

    Args:
        message_size: |A|.
        readout_size: |D|.
        t: The number of T gates.

    Example:
        >>> fidelity_bound(1, 4, 6)
        0.5
    """
    message_size, readout_size = _sizes(message_size, readout_size)
    exponent = 2 * message_size + whole_number("t", t, 0) - 2 * readout_size
    return 1 / (1 + 2.0**exponent) if exponent < sys.float_info.max_exp else 0.0


def success_bound(num_qubits: int, readout_size: int, t: int) -> float:
    """1 - 2^(t - 2(n - |D|)), the paper's bound on the chance that a completion has R = 0.

    This is its equation (25). Where that is negative it says nothing, and the result is 0.

    Args:
        num_qubits: n.
        readout_size: |D|.
        t: The number of T gates.

    Example:
        >>> success_bound(8, 4, 6)
        0.75
    """
    n = whole_number("num_qubits", num_qubits, 1)
    exponent = whole_number("t", t, 0) - 2 * (n - whole_number("readout_size", readout_size, 1, n))
    return 1 - 2.0 ** min(exponent, 0)


def required_readout(message_size: int, t: int, fidelity: float = 0.99) -> int:
    """The smallest |D| for which ``fidelity_bound`` reaches the target.

    Args:
        message_size: |A|.
        t: The number of T gates.
        fidelity: The target, for the mean over random scramblers.

    Example:
        >>> required_readout(1, 6)
        8
    """
    fidelity = fraction("fidelity", fidelity)
    bits = 2 * whole_number("message_size", message_size, 1) + whole_number("t", t, 0)
    size = (bits + math.log2(fidelity / (1 - fidelity))) / 2
    return max(1, math.ceil(size - 1e-9))  # Rounding must not lift a whole number to the next.


def resolution_bound(t: int) -> float:
    """The paper's finite resolution, (1 - 1/√2)^t / (6 √2^(t - 1)).

    With t T gates, two Choi-state expectations that differ do so by at least this. See its
    appendix "Finite resolution Lemma".

    Example:
        >>> round(resolution_bound(2), 4)
        0.0101
    """
    t = whole_number("t", t, 0)
    return ((1 - 0.5**0.5) * 0.5**0.5) ** t * 2**0.5 / 6


def _sizes(message_size: int, readout_size: int) -> tuple[int, int]:
    message_size = whole_number("message_size", message_size, 1)
    return message_size, whole_number("readout_size", readout_size, 1)
