"""Hold a measured recovery against what its decoder and the calibration predict.

A shot with no error passes a test as often as the decoder promises, and one with a scrambled error
as often as a guess. See ``docs/recovery.md``, "When a result is doubtful".

Throughout, ``clean_share`` is that of ``KnownNoise``: 1 for an exact run, and None if not known.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qiskit_cc import observations
from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.algebra.paulis import restrict
from qiskit_cc.decoder.decoder import Decoder, evidence_of
from qiskit_cc.decoder.informed import InformedDecoder
from qiskit_cc.learning.terms import fidelity_of
from qiskit_cc.recovery.protocols import DETERMINISTIC
from qiskit_cc.recovery.set_up import RecoverySetup

_FLAGS = ("assumed_exact", "checks_would_help")


@dataclass(frozen=True)
class KnownNoise:
    """The noise that a recovery's figures are judged against.

    It is stored with the job, under keys that are part of the journal's format, so that a journal
    gives the same doubts and notes offline.

    Attributes:
        clean_share: That of the compiled circuit, by the calibration. It is 1 for a run that is
            taken to be exact, and None if nothing is known of the noise.
        assumed_exact: Only the caller's ``noiseless=True`` says that the run is exact.
        checks_would_help: The run has no checks, and the calibration says that they would help.
    """

    clean_share: float | None
    assumed_exact: bool = False
    checks_would_help: bool = False

    @property
    def is_ruled_out(self) -> bool:
        """Whether the machine is known to be exact, so that noise explains nothing."""
        return self.clean_share == 1 and not self.assumed_exact

    def to_details(self) -> dict[str, Any]:
        """The same as the details of a request."""
        flags = {name: True for name in _FLAGS if getattr(self, name)}
        return {"signal": self.clean_share, **flags}

    @classmethod
    def from_details(cls, details: Mapping[str, Any]) -> "KnownNoise":
        """Read the details of a request. What an older journal lacks is not known."""
        stored = details.get("signal")
        clean_share = stored if isinstance(stored, int | float) else None
        return cls(clean_share, **{name: bool(details.get(name)) for name in _FLAGS})


_LEAST_SURPRISE = 8
"""A shortfall counts if shot noise explains it with a chance under e^-8, 1 run in 3,000."""
_FAR = 0.5
"""Far below a prediction is nearer to a guess than to it: the two are the rival hypotheses."""
_UNKNOWN_LEAD = 0.4
"""The share of the lead over a guess that unknown noise is taken to leave. Half of it is doubted.

For one message qubit that is a fidelity of 0.4, under the classical limit. So no run that shows
a quantum recovery is doubted for its noise.
"""


@dataclass(frozen=True)
class Outcomes:
    """A recovery's bits, with a row for each shot.

    Attributes:
        check: The register of that name: the outputs, then their references if there are any.
        selection: The register ``herald`` or ``syndrome``. It has no columns if there is neither.
    """

    check: Bits
    selection: Bits

    @property
    def passed(self) -> Bits:
        """Whether the message passed its test."""
        return np.asarray(~self.check.any(axis=1))

    @property
    def kept(self) -> Bits:
        """Whether the shot survived the post-selection."""
        return np.asarray(~self.selection.any(axis=1))


@dataclass(frozen=True)
class _Test:
    """A test that shots pass or fail, with its pass rate without noise and by guessing."""

    name: str
    passed: Bits
    ideal: float
    guess: float


def shortfalls(setup: RecoverySetup, outcomes: Outcomes, noise: KnownNoise) -> list[str]:
    """The doubts that the bits raise about the decoder or the machine."""
    doubts, clean_share = [], noise.clean_share
    test = _test(setup, outcomes, clean_share)
    if test is not None and _falls_short(test, clean_share, _exact_bound(setup, test)):
        predicted, how = test.ideal, "predicts without noise"
        if clean_share not in (None, 1):
            predicted = test.guess + _lead(test, clean_share)
            how = "and the device's calibration predict"
        figures = map(_figure, (float(test.passed.mean()), predicted))
        causes = _causes(_decoders_mistake(setup), noise)
        doubts.append(observations.SHORTFALL.format(test.name, *figures, how, causes))

    has_checks = not setup.protocol.is_heralded and outcomes.selection.size > 0
    if has_checks and clean_share == 1 and (failed := np.sum(~outcomes.kept)):
        causes, unchecked = _causes(observations.ROUGH_CHECKS, noise), outcomes.passed.mean()
        doubts.append(
            observations.CHECKS_FAILED.format(failed, len(outcomes.kept), causes, unchecked)
        )
    return doubts


def expected_post_selection(
    setup: RecoverySetup, clean_share: float | None, herald_clean_share: float | None
) -> tuple[float | None, float | None]:
    """The fidelity and the share kept of the Yoshida-Kitaev protocol, each None if not known.

    An error that reaches the herald is taken to give random bits, and any other to spoil the test
    of a shot that is kept as usual. What an informed decoder achieves is known only by simulating
    it, and so is the fidelity of a learned V below full rank.

    Args:
        setup: The recovery.
        clean_share: That of the whole circuit.
        herald_clean_share: The same if only the herald were measured.
    """
    decoder = setup.decoder
    if isinstance(decoder, InformedDecoder) or clean_share is None or herald_clean_share is None:
        return None, None
    kept_by_luck = (1 - herald_clean_share) * 4.0 ** -len(decoder.readout)
    kept = herald_clean_share * evidence_of(decoder).choice.success + kept_by_luck
    if decoder.rank < 2 * len(decoder.message) or not kept:
        return None, kept
    passed = (
        clean_share * evidence_of(decoder).choice.success + kept_by_luck * 2.0**-setup.test_bits
    )
    return passed / kept, kept


def error_free_share(clean_share: float, guess: float) -> float:
    """The share of shots with no error at all, on which alone a decoder keeps its lead.

    The clean share s leaves out the errors that miss a test by luck, as often as a guess g passes
    it. So this is s^(1 / (1 - g)).
    """
    return float(clean_share ** (1 / (1 - guess)))


def _test(setup: RecoverySetup, outcomes: Outcomes, clean_share: float | None) -> _Test | None:
    """The test that best tells a right decoder from a wrong one, or None if nothing is promised."""
    kept, selecting = outcomes.kept, outcomes.selection.shape[1]
    if isinstance(setup.decoder, InformedDecoder):
        if not selecting:
            return None
        # With V = U, the fidelity times the share kept is 4^-|A|, and for one state no less.
        return _Test(
            name="the share of shots that were kept and passed",
            passed=outcomes.passed & kept,
            ideal=4.0 ** -len(setup.decoder.message),
            guess=2.0 ** -(setup.test_bits + selecting),
        )
    test = _message_test(setup.decoder, outcomes)
    if setup.protocol.is_heralded or not selecting or clean_share is None:
        return replace(test, passed=test.passed[kept])
    # Checks also drop the shots on which a wrong decoder fails, so all shots are judged.
    if clean_share == 1:
        return replace(test, name=f"{test.name} over all shots")
    name = "the share of shots that passed both the checks and the message's test"
    return _Test(name, test.passed & kept, test.ideal, test.guess * 2.0**-selecting)


def _message_test(decoder: Decoder, outcomes: Outcomes) -> _Test:
    """What a learned decoder promises of the register ``check``."""
    check, size, name = outcomes.check, len(decoder.message), "the measured fidelity"
    evidence, guess = evidence_of(decoder), 2.0 ** -check.shape[1]
    if decoder.rank == 2 * size:
        return _Test(name, outcomes.passed, 1.0, guess)
    if check.shape[1] == size:
        # One state can fare worse than the average, by up to the dimension.
        return _Test(name, outcomes.passed, 1 - 2**size * (1 - decoder.fidelity), guess)
    if evidence.choice.deterministic:
        chosen, ideal = evidence.choice.deterministic, decoder.fidelity
        if outcomes.selection.size:
            terms = fidelity_of(evidence.findings, chosen, decoder.message, decoder.readout)
            ideal = min(ideal, terms.with_checks)
        return _Test(name, outcomes.passed, ideal, guess)
    # Nothing is promised of the operators outside G, so only those within it are tested. Bit i
    # says that X of message qubit i came back flipped, and bit |A| + i the same of Z.
    known = [restrict(image, decoder.message) for image in evidence.group.packed_images]
    by_letter = np.stack([check[:, :size], check[:, size:]], axis=2).reshape(check.shape)
    flipped = gf2.matmul(by_letter, gf2.to_bits(known, 2 * size).T)
    name = "the share of shots on which the recoverable operators came back"
    return _Test(name, np.asarray(~flipped.any(axis=1)), 1.0, 2.0**-decoder.rank)


def _exact_bound(setup: RecoverySetup, test: _Test) -> float:
    """The least pass rate without noise: a certified decoder loses at most its tolerance."""
    if isinstance(setup.decoder, InformedDecoder) or test.ideal < 1:
        return 0.0
    return 1 - setup.decoder.tolerance * len(setup.decoder.message)


def _lead(test: _Test, clean_share: float | None) -> float:
    """By how much the pass rate is predicted to exceed a guess."""
    left = _UNKNOWN_LEAD if clean_share is None else error_free_share(clean_share, test.guess)
    return left * (test.ideal - test.guess)


def _falls_short(test: _Test, clean_share: float | None, exact_bound: float) -> bool:
    """Whether the pass rate is far below its prediction, beyond shot noise."""
    if test.ideal <= test.guess or not test.passed.size:
        return False
    bound = test.guess + _FAR * _lead(test, clean_share)
    if clean_share == 1:
        bound = max(bound, exact_bound)
    measured = float(test.passed.mean())
    return measured < bound and test.passed.size * _divergence(measured, bound) >= _LEAST_SURPRISE


def _causes(mistake: str | None, noise: KnownNoise) -> str:
    """Each cause of a shortfall that the bits leave possible, and how to tell them apart."""
    if noise.is_ruled_out:
        return f"it {mistake}" if mistake else "the run had noise after all"
    machine = observations.UNKNOWN_NOISE if noise.clean_share is None else observations.NOISIER
    machine = observations.NOT_EXACT if noise.assumed_exact else machine
    return observations.MACHINE_OR_DECODER.format(machine, mistake) if mistake else machine


def _decoders_mistake(setup: RecoverySetup) -> str | None:
    """What may be said of the decoder as a shortfall's cause, or None if it cannot be that."""
    if isinstance(setup.decoder, InformedDecoder):
        return None if setup.knows_scrambler else observations.OTHER_CIRCUIT
    mistake = observations.MISLEARNED + (" (see its own doubts)" if setup.decoder.doubts else "")
    if setup.protocol != DETERMINISTIC and evidence_of(setup.decoder).choice.deterministic:
        mistake += f", or {observations.OTHER_PROTOCOL}"
    return mistake


def _figure(share: float) -> str:
    """Three decimals, or two digits of a share under 0.01, which would lose them."""
    return f"{share:.2g}" if 0 < share < 0.01 else f"{share:.3f}"


def _divergence(seen: float, expected: float) -> float:
    """The Chernoff rate: N shots stray as far as ``seen`` with a chance under exp(-N times it)."""
    shares = ((seen, expected), (1 - seen, 1 - expected))
    return sum(p * math.log(p / q) if q else math.inf for p, q in shares if p)
