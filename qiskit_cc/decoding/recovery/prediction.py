"""Hold a measured recovery against what the decoder and the device predict."""

import math
from typing import NamedTuple

import numpy as np

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.algebra.paulis import pack, restrict
from qiskit_cc.decoding.decoder import Decoder

_SIGMAS = 4
_FAR = 0.5
"""Far below a prediction is under this share of its lead over a guess."""
_UNKNOWN_SIGNAL = 0.4
"""With no calibration, a run is doubted only where it keeps half of this, or less."""


class _Test(NamedTuple):
    """A test that shots pass or fail, with its pass rate without noise and by guessing."""

    name: str
    passed: Bits
    ideal: float
    guess: float


def shortfall(decoder: Decoder, check: Bits, signal: float | None) -> str | None:
    """A doubt if the kept shots do far worse than predicted, and otherwise None.

    Args:
        check: The register of that name, with a row for each kept shot.
        signal: The circuit's expected signal: 1 without noise, and None if the noise is unknown.
    """
    test = _test(decoder, check)
    lead = (test.ideal - test.guess) * (_UNKNOWN_SIGNAL if signal is None else signal)
    if lead <= 0:
        return None
    floor = test.guess + _FAR * lead
    if signal == 1 and test.ideal == 1:
        # A certified decoder can lose no more than the tolerance of learning allows.
        floor = max(floor, 1 - decoder.tolerance * len(decoder.message))
    measured, shots = float(test.passed.mean()), len(test.passed)
    if measured >= floor or shots * _divergence(measured, floor) < _SIGMAS**2 / 2:
        return None
    found = f"{test.name} is {measured:.3f}, far below the {test.guess + lead:.3f} that"
    mistake = "it was probably learned from another scrambler"
    if signal == 1:
        return f"{found} the decoder predicts without noise; {mistake}, or learned wrongly"
    if signal is None:
        return (
            f"{test.name} is {measured:.3f}, far below the {test.ideal:.3f} that the decoder "
            "predicts without noise; either this sampler's noise, of which nothing is known, "
            "leaves almost no signal, or the decoder belongs to another scrambler"
        )
    return (
        f"{found} the decoder and the device's calibration predict; either the decoder belongs to "
        "another scrambler, or the device is much noisier than its calibration says"
    )


def _test(decoder: Decoder, check: Bits) -> _Test:
    size, name = len(decoder.message), "the measured fidelity"
    passed, guess = np.asarray(~check.any(axis=1)), 2.0 ** -check.shape[1]
    has_state = check.shape[1] == size
    if decoder.rank == 2 * size:
        return _Test(name, passed, 1.0, guess)
    if has_state:
        # One state can fare worse than the average, by up to the dimension.
        return _Test(name, passed, 1 - 2**size * (1 - decoder.fidelity), guess)
    if len(decoder._operators) > len(decoder._group):
        return _Test(name, passed, decoder.fidelity, guess)
    # Nothing is promised of the operators outside G, so only those within it are tested.
    known = [restrict(pack(image), decoder.message) for image in decoder._group.images]
    by_letter = check.reshape(len(check), 2, size).transpose(0, 2, 1).reshape(check.shape)
    flipped = gf2.matmul(by_letter, gf2.to_bits(known, 2 * size).T)
    name = "the share of shots on which the recoverable operators came back"
    return _Test(name, np.asarray(~flipped.any(axis=1)), 1.0, 2.0**-decoder.rank)


def _divergence(seen: float, expected: float) -> float:
    """The Chernoff rate: N shots stray as far as ``seen`` with a chance under exp(-N times it)."""
    shares = ((seen, expected), (1 - seen, 1 - expected))
    return sum(p * math.log(p / max(q, 1e-300)) for p, q in shares if p)
