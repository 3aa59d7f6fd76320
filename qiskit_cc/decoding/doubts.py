"""When a decoder may be worse than it states, beyond what its learning run has doubted.

See "What a result promises" in ``docs/method.md``.
"""

from collections.abc import Sequence

from qiskit_cc import observations
from qiskit_cc.decoding.advice import reads_everything
from qiskit_cc.decoding.synthesis.all_to_all import leaves_to_chance
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.selection import Choice
from qiskit_cc.learning.task import MAX_SPECTRAL_MESSAGE

_ALLOWED_SHORTFALL = 0.1
"""The promise: with no doubt, the true fidelity is at most this far below the stated one."""
_ERRORS = 2.5
"""Standard errors by which a measured fidelity is too high less than one time in 150."""


def doubts(
    findings: Findings, choice: Choice, readout: Sequence[int], method: str
) -> tuple[str, ...]:
    """The run's own doubts, and then those about the decoder that was chosen for a message."""
    found, message = findings.doubts, choice.message
    if _ERRORS * choice.stderr > _ALLOWED_SHORTFALL:
        found += (observations.ROUGH_FIDELITY.format(choice.stderr),)
    # The spectral search has seen the entries that are large enough to matter.
    is_small = len(message) <= MAX_SPECTRAL_MESSAGE
    searched = is_small and method == "spectral" and findings.survey is not None
    can_fall = choice.fidelity > _ALLOWED_SHORTFALL
    if can_fall and not searched and leaves_to_chance(findings.group, message, readout):
        ways_out = ["measure it with run_recovery"]
        if not reads_everything(findings, message, readout):
            ways_out.append("use a larger readout")
        if is_small and method != "spectral":
            ways_out.append("learn with method='spectral'")
        found += (observations.UNMEASURED_OPERATORS.format(", or ".join(ways_out)),)
    return found
