"""The robust method's analysis: which Paulis keep one signal over all Bell inputs.

Pure statistics on bit arrays. ``docs/method.md`` explains the tests.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits

Floats = NDArray[np.float64]

_LEAST_SIGNAL = 3.0
"""A signal under so many standard errors of one input is not read at all."""
_PLAIN = 0.2
"""An incoherence above this is put down to the scrambler, and not to the device. A T gives 1."""


@dataclass(frozen=True)
class Analysis:
    """Generators from the most significant down, as Paulis on the readout alone.

    Attributes:
        signals: The two-copy signal of each.
        resolution: The smallest tolerance that the spread of the generators supports.
    """

    paulis: list[int]
    images: list[int]
    signals: list[float]
    resolution: float
    doubts: list[str]


def parity_means(outcomes: Bits) -> Floats:
    """By input and packed Pauli P, the mean over shots of (-1)^(b·P)."""
    return gf2.walsh_hadamard(gf2.histograms(outcomes)) / outcomes.shape[1]


def analyse(
    inputs: Bits, outcomes: Bits, tolerance: float, failure: float, *, noiseless: bool
) -> Analysis:
    """Find the preserved group. The inputs are zero, the unit vectors, then random ones."""
    from scipy import special

    means, shots = parity_means(outcomes), outcomes.shape[1]
    fitted = 1 + inputs.shape[1]
    level = failure / means.shape[1]
    sigma = 1 / math.sqrt(shots)
    allowance = (tolerance / (1 - tolerance)) ** 2 / 4

    images = (means[1:fitted] < 0) != (means[0] < 0)
    flips = gf2.matmul(inputs[fitted:], images) != (means[0] < 0)
    aligned = np.where(flips, -means[fitted:], means[fitted:])
    signal, spread = aligned.mean(axis=0), aligned.var(axis=0, ddof=1)
    noise = (1 - signal**2 + 1 / shots) / shots
    freedom = len(aligned) - 1

    def excessive(variance: Floats, size: Floats, count: int, slack: float) -> Bits:
        """Whether a spread surely exceeds shot noise and this incoherence."""
        allowed = (1 - size**2 + 1 / shots) / shots + slack * size**2
        return np.asarray(variance * count > allowed * special.chdtri(count, level))

    # A misread image inflates the signed spread, so that counts against P only if every
    # sign was plain. The spread of the sizes needs no image.
    sizes = np.abs(means)
    legible = sizes[:fitted].min(axis=0) > -special.ndtri(level / fitted) * sigma

    def rejected(slack: float) -> Bits:
        by_size = excessive(sizes.var(axis=0, ddof=1), sizes.mean(axis=0), len(sizes) - 1, slack)
        dimmed = noiseless & (signal < 1 - tolerance / 2)  # Only the scrambler can have done it.
        return dimmed | by_size | legible & excessive(spread, signal, freedom, slack)

    refuted, plainly_refuted = rejected(allowance), rejected(max(allowance, _PLAIN))
    accepted = (
        (signal > _LEAST_SIGNAL * sigma) & ~excessive(spread, signal, freedom, allowance) & ~refuted
    )

    span, paulis = gf2.Echelon(), []
    for pauli in np.flatnonzero(accepted)[np.argsort(-signal[accepted], kind="stable")].tolist():
        if span.add(pauli):
            paulis.append(pauli)
    ceiling = spread[paulis] * freedom / special.chdtri(freedom, 1 - failure) - noise[paulis]
    root = math.sqrt(np.max(ceiling / signal[paulis] ** 2, initial=0))
    resolution = max(root / (1 + root), tolerance / (2 - tolerance))

    doubts = _closure_doubts(paulis, images, accepted, refuted)
    cosets = gf2.span(span.reduce(1 << bit) for bit in range(outcomes.shape[2]))
    others = set(cosets.tolist()) - {0}
    dark = others - set(cosets[refuted].tolist())
    marginal = others - dark - set(cosets[plainly_refuted].tolist())
    if dark:
        doubts.append(
            f"for {len(dark)} of the {len(others)} classes of Paulis outside the group the signal "
            "is lost in the noise, so the group may be larger; use more shots, a shallower "
            "circuit or a better device"
        )
    if marginal:
        doubts.append(
            f"{len(marginal)} classes of Paulis were rejected narrowly, which a coherent error "
            "can cause, so the group may be larger; use twirling or a larger tolerance"
        )
    if resolution > tolerance:
        doubts.append(
            f"these shots resolve a tolerance of {resolution:.2g}, not {tolerance:g}, so a Pauli "
            "that is only roughly preserved may have been accepted; use more shots"
        )
    found = gf2.from_bits(images[:, paulis].T)
    return Analysis(paulis, found, signal[paulis].tolist(), resolution, doubts)


def _closure_doubts(paulis: list[int], images: Bits, accepted: Bits, refuted: Bits) -> list[str]:
    """Check that products of the generators are not refuted, and have the products' images."""
    members = gf2.span(paulis)
    factors = gf2.to_bits(range(len(members)), len(paulis))
    differs = (gf2.matmul(factors, images[:, paulis].T) != images[:, members].T).any(axis=1)
    broken = int((refuted[members] | accepted[members] & differs).sum())
    if not broken:
        return []
    return [
        f"{broken} products of the generators do not behave as preserved Paulis, so the group "
        "may be wrong; use more shots or twirling"
    ]
