"""From a recovery's bits to its figures, and to what has to be said beside them."""

import math
from typing import Any

import numpy as np

from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.decoding.decoder import Decoder, evidence_of
from qiskit_cc.decoding.informed import InformedDecoder, informed_dict
from qiskit_cc.decoding.recovery.circuits import extra_wires
from qiskit_cc.decoding.recovery.prediction import Outcomes, shortfalls
from qiskit_cc.decoding.recovery.protocols import RecoverySetup
from qiskit_cc.decoding.recovery.result import Recovery
from qiskit_cc.decoding.recovery.yoshida_kitaev import MAX_AMPLIFIED_MESSAGE
from qiskit_cc.decoding.text import as_dict
from qiskit_cc.errors import RunError, counted, warn_of_doubts
from qiskit_cc.requests import Record
from qiskit_cc.results import proportion

_FEW = 20
"""With fewer shots kept, the error bar can pass 1 / (2 √20) = 0.11, half the way from a guess to
the classical limit of one qubit."""
_ENOUGH = 100
"""The shots to keep that advice aims at: their error bar is at most 0.05."""
_HOPELESS_SHARE = 1e-15
"""Below this, the shots that are needed are not spelled out."""
_FAINT = 0.1
"""With a clean share and a lead over a guess both under this, a perfect decoder of one qubit scores
at most 0.33: a reader could take noise for a bad decoder."""
_WORTH_CHECKS = 0.05
"""Under unknown noise, checks are mentioned if so much fidelity is missing: six error bars of a
run of the default shots."""


def read_recovery(
    setup: RecoverySetup,
    record: Record,
    decoder: Decoder | InformedDecoder,
    *,
    provenance: dict[str, Any],
    doubts: tuple[str, ...] = (),
) -> Recovery:
    """The result of a recovery. Each doubt is warned of.

    Args:
        setup: What ran.
        record: Its bits, ``check`` first. The request's details hold what was expected when it
            was sent, so that a journal gives the same result offline.
        decoder: The decoder with the caller's numbers, which the result speaks in.
        provenance: How and where it ran.
        doubts: Those that are known already.

    Raises:
        RunError: No shot survived the post-selection.
    """
    outcomes = Outcomes(*np.hsplit(record.bits, [setup.test_bits]))
    details, kept = record.request.details, outcomes.kept
    stored = details.get("signal")  # The clean share, under its name in the journal's format.
    clean_share = stored if isinstance(stored, int | float) else None
    count, selects = int(kept.sum()), outcomes.selection.size > 0

    doubts += tuple(shortfalls(setup, outcomes, clean_share))
    if not count:
        warn_of_doubts(doubts)
        cause = _why_few_are_kept(setup, outcomes, clean_share)
        raise RunError(f"none of the {len(kept):,} shots survived the post-selection: {cause}")
    if count < min(_FEW, len(kept)):
        cause = _why_few_are_kept(setup, outcomes, clean_share)
        doubts += (f"only {counted(count, 'shot')} survived the post-selection: {cause}",)

    fidelity, stderr = proportion(outcomes.passed[kept])
    unchecked_fidelity, unchecked_stderr = proportion(outcomes.passed)
    share, share_stderr = proportion(kept) if selects else (1.0, 0.0)
    projects, entangled = setup.protocol == "yoshida-kitaev", setup.preparation is None
    checks = 0 if projects else outcomes.selection.shape[1]
    classical_limit = 2.0 ** -len(decoder.message) if entangled else 1.0
    is_otoc = projects and entangled and setup.knows_scrambler

    notes = [
        _prepared_note(setup),
        _otoc_note(setup, fidelity * share) if is_otoc else None,
        _faint_note(setup, fidelity, clean_share),
        None if checks else _checks_note(setup, outcomes, clean_share, details),
    ]
    if isinstance(decoder, InformedDecoder):
        described, doubts = informed_dict(decoder), doubts + decoder.doubts
        is_poor = entangled and fidelity <= classical_limit
        advice = _informed_advice(setup, clean_share) if is_poor else None
    else:
        described, advice = as_dict(evidence_of(decoder)), decoder.advice
    return Recovery(
        protocol=setup.protocol,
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


def _why_few_are_kept(setup: RecoverySetup, outcomes: Outcomes, clean_share: float | None) -> str:
    """The cause, and how to keep more."""
    if setup.protocol == "yoshida-kitaev":
        return _why_few_are_heralded(setup, len(outcomes.kept), clean_share)
    unchecked = f"the unchecked fidelity is {outcomes.passed.mean():.3f}"
    if clean_share == 1:
        return (
            "without noise a right decoder passes every check, so this one belongs to another "
            f"scrambler or was learned wrongly; {unchecked}"
        )
    return (
        f"{unchecked}, and either noise or a wrong decoder fails the checks (without noise a "
        "right one passes them all); against noise, use more shots or fewer checks"
    )


def _why_few_are_heralded(setup: RecoverySetup, shots: int, clean_share: float | None) -> str:
    decoder, size = setup.decoder, len(setup.decoder.message)
    causes = [] if setup.knows_scrambler else ["it belongs to another scrambler"]
    if clean_share != 1:
        causes.append("the noise is strong")
    if isinstance(decoder, InformedDecoder):
        share, predicts = 4.0**-size, "without noise the decoder predicts at least"
    else:
        share, predicts = decoder.success_probability, "the decoder predicts"
        causes.append(
            "its Clifford is unlucky outside the preserved group, which learning with another "
            "seed may mend"
        )
    # Twice as many as are few: shot noise all but never halves such a count.
    if causes and share * shots > 2 * _FEW:
        text = f"{predicts} about {share * shots:,.0f}, so {', or '.join(causes)}"
    else:
        needed = f"{math.ceil(_ENOUGH / share):,}" if share > _HOPELESS_SHARE else "over 10^17"
        text = f"{predicts} a share of {share:.2g}, so keeping {_ENOUGH} needs {needed} shots"
    if isinstance(decoder, InformedDecoder) and size > MAX_AMPLIFIED_MESSAGE:
        return text
    return f"{text}; the deterministic protocol keeps them all"


def _prepared_note(setup: RecoverySetup) -> str | None:
    if isinstance(setup.decoder, InformedDecoder) or setup.protocol != "prepared":
        return None
    note = (
        "the other inputs start in a state chosen for this decoder, so this shows decoding but "
        "not stored entanglement"
    )
    if extra := extra_wires(setup.decoder):
        note += (
            f"; no decoder on the readout alone was found, so this one also reads "
            f"{counted(extra, 'extra qubit')}, which a larger readout may spare"
        )
    return note


def _otoc_note(setup: RecoverySetup, kept_and_passed: float) -> str:
    """The test for noise of Yoshida and Yao, "Disentangling scrambling and decoherence"."""
    ideal = 4.0 ** -len(setup.decoder.message)
    return (
        "the share kept is the OTOC, but noise lowers it too: without noise the fidelity times "
        f"that share is {ideal:g}, and here it is {kept_and_passed:.3g}"
    )


def _faint_note(setup: RecoverySetup, fidelity: float, clean_share: float | None) -> str | None:
    if clean_share is None or max(clean_share, fidelity - 2.0**-setup.test_bits) >= _FAINT:
        return None
    note = (
        f"the circuit's expected clean share is only {clean_share:.2g}, so noise can hide even a "
        "perfect decoder; use a smaller or shallower scrambler"
    )
    if isinstance(setup.decoder, Decoder) and setup.protocol != "prepared":
        note += ", or the prepared protocol"
    return note


def _checks_note(
    setup: RecoverySetup, outcomes: Outcomes, clean_share: float | None, details: dict[str, Any]
) -> str | None:
    """For a run without checks, a pointer to them if they would help."""
    effect = "raise the fidelity, by dropping shots in which a stabilizer shows an error"
    if details.get("checks_would_help"):
        return f"by the calibration, checks='auto' (--checks auto) would {effect}"
    if clean_share is not None or isinstance(setup.decoder, InformedDecoder):
        return None
    fidelity, stderr = proportion(outcomes.passed)
    is_short = fidelity + stderr < setup.decoder.fidelity - _WORTH_CHECKS
    if is_short and setup.checks_on_offer:
        return f"if the loss is due to noise, checks='auto' (--checks auto) may {effect}"
    return None


def _informed_advice(setup: RecoverySetup, clean_share: float | None) -> str:
    causes = [
        "too little of the message may reach the readout (optimal_fidelity tells; then use a "
        "larger readout or a deeper scrambler)"
    ]
    if not setup.knows_scrambler:
        causes.append(
            "the decoder's circuit may be far from the scrambler (try the scrambler itself)"
        )
    if clean_share != 1:
        causes.append("noise may hide it (repeat the recovery with no backend or sampler)")
    return f"the fidelity does not pass the classical limit: {', or '.join(causes)}"


def _counts(registers: list[Bits]) -> dict[str, int]:
    """As Qiskit writes them: a space between registers, and bit 0 of each last."""
    # Each shot is viewed as one string of bytes, which NumPy sorts far faster than rows.
    packed = np.ascontiguousarray(np.packbits(np.hstack(registers), axis=1))
    keys = packed.view(f"S{packed.shape[1]}").ravel()
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    digits = [np.where(bits[first, ::-1], "1", "0").tolist() for bits in registers]
    outcomes = (" ".join(map("".join, shot)) for shot in zip(*digits, strict=True))
    return dict(sorted(zip(outcomes, counts.tolist(), strict=True)))
