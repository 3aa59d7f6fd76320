"""What a recovery measured, as Python values, in print and as JSON. See ``docs/recovery.md``."""

import json
import math
from dataclasses import KW_ONLY, asdict, dataclass, field
from typing import Any

from qiskit_cc.errors import counted
from qiskit_cc.results import Usage, machine_row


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
    doubts: tuple[str, ...] = ()
    advice: str | None = None
    counts: dict[str, int] = field(default_factory=dict, hash=False)
    note: str | None = None
    _: KW_ONLY
    success_stderr: float = 0.0
    checks: int = 0
    unchecked_fidelity: float = math.nan
    unchecked_stderr: float = math.nan
    guess: float = math.nan
    classical_limit: float = math.nan
    informed: bool = False
    otoc: float | None = None
    _decoder: dict[str, Any] = field(default_factory=dict, compare=False)
    _provenance: dict[str, Any] = field(default_factory=dict, compare=False)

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
        return self.checks > 0 or self.protocol == "yoshida-kitaev"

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
        lines = [title, *(f"  {name:<18} {value}" for name, value in self._rows().items())]
        if self.note:
            lines.append(f"  NOTE: {self.note}")
        if self.advice:
            lines.append(f"  PARTIAL: {self.advice}")
        lines += [f"  DOUBTFUL: {doubt}" for doubt in self.doubts]
        return "\n".join(lines)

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
        return rows | machine_row(self._provenance)


def _with_error(value: float, stderr: float) -> str:
    return f"{value:.4f} ± {stderr:.4f}"
