"""What a compiled recovery will measure under its device's calibration. See docs/recovery.md.

Each Pauli error flips a definite set of the measured bits, and errors are independent. So the mean
of any parity of those bits is a product over the errors, and one Walsh-Hadamard transform gives all
of them. The chance that some bits are all zero is the mean of their parities. This is exact in the
calibration model if the decoder is exact.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra import gf2
from qiskit_cc.device.calibration import Calibration, loss
from qiskit_cc.device.clean_share import flipped_bits
from qiskit_cc.device.reported import is_measurement

_MOST_TEST_BITS, _MOST_SYNDROME_BITS = 8, 12
"""Bound the transform at 2^20 entries. A longer register is hashed to so many bits, which adds at
most 2^-8 to a fidelity and 2^-12 to a share kept."""


class Prediction(NamedTuple):
    """The figures of a recovery whose decoder would pass every shot without noise.

    Attributes:
        fidelity: Over the kept shots.
        kept: Their share.
        unchecked_fidelity: Over all shots.
        inner_clean_share: The share of shots with no error that spreads, as estimated from the
            errors of the qubits that the test does not measure. Checks catch only those.
    """

    fidelity: float
    kept: float
    unchecked_fidelity: float
    inner_clean_share: float


UNKNOWN = Prediction(math.nan, math.nan, math.nan, math.nan)


def predict(compiled: QuantumCircuit, calibration: Calibration, test_bits: int) -> Prediction:
    """The figures of a circuit whose first bits are the message's test, and the rest checks."""
    checks = compiled.num_clbits - test_bits
    test_width, syndrome_width = min(test_bits, _MOST_TEST_BITS), min(checks, _MOST_SYNDROME_BITS)
    labels = _labels(test_bits, test_width)
    labels += [label << test_width for label in _labels(checks, syndrome_width)]
    tested = _tested_qubits(compiled, test_bits)

    rates: dict[int, float] = defaultdict(float)
    inner_rate = 0.0
    for channel, flips in flipped_bits(compiled, calibration, labels):
        if any(flips):
            is_inner = tested.isdisjoint(channel.qubits)
            by_pauli = gf2.sums(flips)[1:]
            for flipped, rate in zip(by_pauli, _rates(channel.chances, flips), strict=True):
                rates[flipped] += rate
                if is_inner and flipped % 2**test_width:
                    inner_rate += rate

    means = _parity_means(rates, test_width + syndrome_width).reshape(-1, 2**test_width)
    kept = float(means[:, 0].mean())
    # An error that spreads leaves the test alone by luck, as often as a guess passes it.
    inner_clean_share = float(np.exp(-inner_rate / (1 - 2.0**-test_width)))
    return Prediction(float(means.mean()) / kept, kept, float(means[0].mean()), inner_clean_share)


def _labels(count: int, width: int) -> list[int]:
    """A unit vector for each of the first bits, and random vectors for those that find none."""
    rng = np.random.default_rng(0)
    hashed = [int(rng.integers(1, 2**width)) for _ in range(count - width)]
    return [1 << bit for bit in range(width)] + hashed


def _tested_qubits(circuit: QuantumCircuit, test_bits: int) -> set[int]:
    test = set(circuit.clbits[:test_bits])
    measurements = (step for step in circuit.data if is_measurement(step.name))
    return {circuit.find_bit(m.qubits[0]).index for m in measurements if m.clbits[0] in test}


def _rates(chances: tuple[float, ...], flips: Sequence[int]) -> list[float]:
    """The channel as Poisson processes: how often each Pauli but I strikes, as X, Z, Y."""
    if len(chances) == 1:
        paulis = 2 ** len(flips)
        return [loss(chances[0] * paulis / (paulis - 1)) / paulis] * (paulis - 1)
    # The mean of X decays by 1 - 2 (y + z), which has to be exp(-2 (rate of Y + rate of Z)).
    x, y, z = chances
    of_x, of_y, of_z = loss(2 * (y + z)), loss(2 * (x + z)), loss(2 * (x + y))
    return [(of_y + of_z - of_x) / 4, (of_x + of_y - of_z) / 4, (of_x + of_z - of_y) / 4]


def _parity_means(rates: dict[int, float], width: int) -> NDArray[np.float64]:
    """For each set of bits, the mean of -1 to the power of their sum."""
    by_flip = np.zeros(2**width)
    by_flip[list(rates)] = list(rates.values())
    return np.asarray(np.exp(gf2.walsh_hadamard(by_flip) - by_flip.sum()))
