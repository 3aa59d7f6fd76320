"""What a recovery measured, as Python values, in print and as JSON. See ``docs/recovery.md``."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from qiskit_cc import observations
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.decoder.decoder import Decoder, as_dict, evidence_of
from qiskit_cc.decoder.informed import InformedDecoder, informed_dict
from qiskit_cc.errors import RunError, amount, counted, warn_of_doubts
from qiskit_cc.recovery.drafts import extra_wires
from qiskit_cc.recovery.judging import KnownNoise, Outcomes, error_free_share, shortfalls
from qiskit_cc.recovery.protocols import DETERMINISTIC, PROTOCOLS
from qiskit_cc.recovery.set_up import RecoverySetup
from qiskit_cc.recovery.yoshida_kitaev import MAX_AMPLIFIED_MESSAGE, amplified_fidelity
from qiskit_cc.requests import Record
from qiskit_cc.results import Usage, machine_text, proportion, table

_FEW = 20
"""With fewer shots kept, the error bar can pass 1 / (2 √20) = 0.11, half the way from a guess to
the classical limit of one qubit."""
_ENOUGH = 100
"""The shots to keep that advice aims at: their error bar is at most 0.05."""
_FAINT = 0.1
"""With fewer shots free of errors, a perfect decoder of one qubit scores under 0.33. If the lead
over a guess is under this too, a reader could take the noise for a bad decoder."""
_WORTH_CHECKS = 0.05
"""Under unknown noise, checks are mentioned if so much fidelity is missing: six error bars of a
run of the default shots."""


@dataclass(frozen=True, repr=False)
class Recovery:
    """What a recovery experiment measured.

    Each error bar is a standard error that does not vanish when all the shots agree.

    Attributes:
        protocol: The protocol that ran.
        fidelity: The share of kept shots on which the message passed its test. It is
            post-selected if there were checks, or if the protocol is Yoshida-Kitaev.
        stderr: Its error bar.
        success_probability: The share of the shots that was kept.
        kept: Their number.
        usage: What the experiment consumed.
        doubts: Reasons to distrust the figures. Empty when there are none.
        advice: Why the decoder recovers only a part of the message, if that is so.
        counts: How often each outcome of ``recovery_circuit`` was seen, written as by
            ``get_counts``: ``herald`` or ``syndrome``, if there is one, then a space and ``check``.
        note: What the run cannot show, and what would improve it. None if there is nothing.
        success_stderr: The error bar of ``success_probability``. 0 with no post-selection.
        checks: How many stabilizers were measured to post-select on.
        unchecked_fidelity: The share of all shots, kept or not, on which the message passed.
        unchecked_stderr: Its error bar.
        guess: What a random output scores on the test that ran: 4^-|A|, or 2^-|A| with a state.
        classical_limit: What the best classical channel scores on it: 2^-|A|, or 1 with a state.
        informed: Whether the decoder was given a circuit, as an ``InformedDecoder``.
        otoc: The measured OTOC, where the share kept is that: in the Yoshida-Kitaev protocol with
            the scrambler itself as V and no state. Its error bar is ``success_stderr``, and noise
            lowers it too. Otherwise None.

    Example:
        >>> import qiskit_cc as cc
        >>> scrambler = cc.random_doped_clifford(8, 4, seed=2)
        >>> decoder = cc.learn_decoder(scrambler, [0], "4-7", seed=1)
        >>> result = cc.run_recovery(scrambler, decoder, shots=100, seed=1)
        >>> result.fidelity, result.classical_limit, result.counts, result.doubts
        (1.0, 0.5, {'00': 100}, ())
    """

    protocol: str
    fidelity: float
    stderr: float
    success_probability: float
    kept: int
    usage: Usage
    doubts: tuple[str, ...]
    advice: str | None
    counts: dict[str, int] = field(hash=False)
    note: str | None
    success_stderr: float
    checks: int
    unchecked_fidelity: float
    unchecked_stderr: float
    guess: float
    classical_limit: float
    informed: bool
    otoc: float | None
    _decoder: dict[str, Any] = field(compare=False)
    _provenance: dict[str, Any] = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The record to publish, which ``recover --json`` prints.

        Returns:
            Plain data: every attribute under its name, ``post_selected``, the figures of the
            ``decoder``, and under ``provenance`` how and where the recovery ran.
        """
        record = {name.removeprefix("_"): value for name, value in asdict(self).items()}
        record["post_selected"] = self._post_selected
        plain: dict[str, Any] = json.loads(json.dumps(record))
        return plain

    @property
    def _post_selected(self) -> bool:
        return self.checks > 0 or PROTOCOLS[self.protocol].is_heralded

    def __repr__(self) -> str:
        parts = [self.protocol, f"fidelity {self.fidelity:.3f} ± {self.stderr:.3f}"]
        if self.informed:
            parts.insert(0, "informed")
        if self._post_selected:
            parts.append(f"{100 * self.success_probability:.3g}% kept")
        if self.checks:
            parts.append(f"unchecked {self.unchecked_fidelity:.3f}")
        if self.doubts:
            parts.append("doubtful")
        return f"<Recovery: {', '.join(parts)}>"

    def __str__(self) -> str:
        title = f"Recovery by the {self.protocol} protocol"
        if self.informed:
            title += ", with an informed decoder"
        lines = [f"NOTE: {self.note}"] if self.note else []
        if self.advice:
            lines.append(f"PARTIAL: {self.advice}; {observations.MANUAL}")
        lines += [f"DOUBTFUL: {doubt}; {observations.RECOVERY_MANUAL}" for doubt in self.doubts]
        return table(title, self._rows(), *lines)

    def _rows(self) -> dict[str, str]:
        rows = {
            "measured fidelity": _with_error(self.fidelity, self.stderr),
            "shots kept": f"{self.kept:,} of {self.usage.shots:,}",
        }
        share = _with_error(self.success_probability, self.success_stderr)
        if self._post_selected:
            rows["measured fidelity"] += ", post-selected"
            rows["shots kept"] += f", a share of {share}"
        if self.checks:
            rows["measured fidelity"] += f" on {counted(self.checks, 'check')}"
            unchecked = _with_error(self.unchecked_fidelity, self.unchecked_stderr)
            rows["unchecked fidelity"] = f"{unchecked}, over all shots"
        if self.otoc is not None:
            rows["measured OTOC"] = share
        rows["guess"] = f"{self.guess:g}"
        rows["classical limit"] = f"{self.classical_limit:g}"
        if self.classical_limit == 1:
            rows["classical limit"] += ", for one known state; leave it out to test entanglement"
        return rows | {"machine": machine_text(self._provenance)}


def _with_error(value: float, stderr: float) -> str:
    return f"{value:.4f} ± {stderr:.4f}"


def read_recovery(
    setup: RecoverySetup,
    record: Record,
    decoder: Decoder | InformedDecoder,
    *,
    auto_checks: bool,
    provenance: dict[str, Any],
    doubts: tuple[str, ...] = (),
) -> Recovery:
    """The result of a recovery. Each doubt is warned of.

    Args:
        setup: What ran.
        record: Its bits, ``check`` first, and its request, whose details are a ``KnownNoise``.
        decoder: The decoder with the caller's numbers, which the result speaks in.
        auto_checks: Whether the number of checks was left to ``"auto"``.
        provenance: How and where it ran.
        doubts: Those that are known already.

    Raises:
        RunError: No shot survived the post-selection.
    """
    outcomes = Outcomes(*np.hsplit(record.bits, [setup.test_bits]))
    noise, kept = KnownNoise.from_details(record.request.details), outcomes.kept
    count, selects = int(kept.sum()), outcomes.selection.size > 0

    doubts += tuple(shortfalls(setup, outcomes, noise))
    if count < min(_FEW, len(kept)):
        cause = _why_few_are_kept(setup, outcomes, noise)
        if not count:
            warn_of_doubts(doubts)
            raise RunError(observations.NONE_KEPT.format(len(kept), "survived", cause))
        doubts += (observations.FEW_KEPT.format(counted(count, "shot"), cause),)

    fidelity, stderr = proportion(outcomes.passed[kept])
    unchecked_fidelity, unchecked_stderr = proportion(outcomes.passed)
    share, share_stderr = proportion(kept) if selects else (1.0, 0.0)
    projects, entangled = setup.protocol.is_heralded, setup.preparation is None
    checks = 0 if projects else outcomes.selection.shape[1]
    classical_limit = 2.0 ** -len(decoder.message) if entangled else 1.0
    is_otoc = projects and entangled and setup.knows_scrambler

    notes = [*_limits(setup), _faint_note(setup, fidelity, noise.clean_share)]
    if is_otoc:
        notes.insert(
            0, observations.NOISY_OTOC.format(4.0 ** -len(decoder.message), fidelity * share)
        )
    if not checks:
        notes.append(
            _declined_note(setup, noise) if auto_checks else _checks_hint(setup, outcomes, noise)
        )

    if isinstance(decoder, InformedDecoder):
        described, doubts = informed_dict(decoder), doubts + decoder.doubts
        is_poor = entangled and fidelity <= classical_limit
        advice = _informed_advice(setup, noise) if is_poor else None
    else:
        described, advice = as_dict(decoder), decoder.advice
    return Recovery(
        protocol=setup.protocol.name,
        fidelity=fidelity,
        stderr=stderr,
        success_probability=share,
        success_stderr=share_stderr,
        kept=count,
        usage=record.usage,
        doubts=warn_of_doubts(doubts),
        advice=advice,
        counts=_counts([part for part in (outcomes.selection, outcomes.check) if part.size]),
        note="; ".join(filter(None, notes)) or None,
        checks=checks,
        unchecked_fidelity=unchecked_fidelity,
        unchecked_stderr=unchecked_stderr,
        guess=2.0**-setup.test_bits,
        classical_limit=classical_limit,
        informed=isinstance(decoder, InformedDecoder),
        otoc=share if is_otoc else None,
        _decoder=described,
        _provenance=provenance,
    )


def _why_few_are_kept(setup: RecoverySetup, outcomes: Outcomes, noise: KnownNoise) -> str:
    """The cause, and how to keep more."""
    if setup.protocol.is_heralded:
        return few_heralded(setup, len(outcomes.kept), noise.is_ruled_out)
    unchecked = f"the unchecked fidelity is {outcomes.passed.mean():.3f}"
    if noise.is_ruled_out:
        return (
            "without noise a right decoder passes every check, so this one belongs to another "
            f"scrambler or was learned wrongly; {unchecked}"
        )
    return (
        f"{unchecked}, and either noise or a wrong decoder fails the checks (without noise a "
        "right one passes them all); against noise, use more shots or fewer checks"
    )


def few_heralded(setup: RecoverySetup, shots: int, is_exact: bool = True) -> str:
    """Why the Yoshida-Kitaev protocol keeps few shots, as it does even without noise."""
    decoder, size = setup.decoder, len(setup.decoder.message)
    causes = [] if setup.knows_scrambler else ["it belongs to another scrambler"]
    if not is_exact:
        causes.append("the noise is strong")
    if isinstance(decoder, InformedDecoder):
        share, predicts = 4.0**-size, "without noise the decoder predicts at least"
    else:
        share, is_known = evidence_of(decoder).choice.success, decoder.success_probability
        predicts = "the decoder predicts" if is_known else "a typical V keeps"
        causes.append(observations.UNLUCKY_V)
    # Twice as many as are few: shot noise all but never halves such a count.
    if causes and share * shots > 2 * _FEW:
        text = f"{predicts} about {share * shots:,.0f}, so {', or '.join(causes)}"
    else:
        needed = amount(_ENOUGH / share if share else math.inf)
        text = f"{predicts} a share of {share:.2g}, so keeping {_ENOUGH} needs {needed} shots"
        if isinstance(decoder, Decoder) and decoder.success_probability is None:
            text += f", unless {observations.UNLUCKY_V}"
    if isinstance(decoder, InformedDecoder) and size > MAX_AMPLIFIED_MESSAGE:
        return text
    return f"{text}; the deterministic protocol keeps them all"


def _limits(setup: RecoverySetup) -> Iterator[str]:
    """What the protocol cannot show, whatever its bits."""
    decoder, size = setup.decoder, len(setup.decoder.message)
    if isinstance(decoder, Decoder) and setup.protocol.is_prepared:
        yield observations.PREPARED
        if extra := extra_wires(decoder):
            yield observations.EXTRA_WIRES.format(counted(extra, "extra qubit"))
    # Only for one message qubit do the rounds of amplification end just on their target.
    if setup.runs_v and setup.protocol == DETERMINISTIC and size > 1:
        yield observations.AMPLIFIED.format(size, amplified_fidelity(size))


def _faint_note(setup: RecoverySetup, fidelity: float, clean_share: float | None) -> str | None:
    """For a run so noisy that its low fidelity says nothing of the decoder."""
    guess = 2.0**-setup.test_bits
    if clean_share is None or max(error_free_share(clean_share, guess), fidelity - guess) >= _FAINT:
        return None
    can_prepare = isinstance(setup.decoder, Decoder) and not setup.protocol.is_prepared
    note = observations.HIDDEN_BY_NOISE.format(clean_share)
    return f"{note}, or the prepared protocol" if can_prepare else note


def _declined_note(setup: RecoverySetup, noise: KnownNoise) -> str | None:
    """Why ``"auto"`` took no checks on a noisy run."""
    if noise.clean_share == 1:
        return None
    if not setup.checks_on_offer:
        reason = "the learned group offers none; a larger readout may"
    elif noise.clean_share is None:
        reason = "too few of these shots might pass them; use more shots"
    else:
        reason = "by the calibration they would not pay for their gates and the shots they drop"
    return observations.NO_CHECKS.format(reason)


def _checks_hint(setup: RecoverySetup, outcomes: Outcomes, noise: KnownNoise) -> str | None:
    """For a run without checks, a pointer to them if they would help."""
    if noise.checks_would_help:
        return observations.TRY_CHECKS.format("by the calibration", "would")
    if noise.clean_share is not None or isinstance(setup.decoder, InformedDecoder):
        return None
    fidelity, stderr = proportion(outcomes.passed)
    is_short = fidelity + stderr < setup.decoder.fidelity - _WORTH_CHECKS
    if is_short and setup.checks_on_offer:
        return observations.TRY_CHECKS.format("if the loss is due to noise", "may")
    return None


def _informed_advice(setup: RecoverySetup, noise: KnownNoise) -> str:
    """Why an informed decoder may have done no better than a classical channel."""
    causes = [observations.CLASSICAL]
    if not setup.knows_scrambler:
        causes.append(observations.FAR_CIRCUIT)
    if not noise.is_ruled_out:
        causes.append(f"noise may hide it ({observations.REPEAT_EXACTLY})")
    return ", or ".join(causes)


def _counts(registers: list[Bits]) -> dict[str, int]:
    """As Qiskit writes them: a space between registers, and bit 0 of each last."""
    # Each shot is viewed as one string of bytes, which NumPy sorts far faster than rows.
    packed = np.ascontiguousarray(np.packbits(np.hstack(registers), axis=1))
    keys = packed.view(f"S{packed.shape[1]}").ravel()
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    digits = [np.where(bits[first, ::-1], "1", "0").tolist() for bits in registers]
    outcomes = (" ".join(map("".join, shot)) for shot in zip(*digits, strict=True))
    return dict(sorted(zip(outcomes, counts.tolist(), strict=True)))
