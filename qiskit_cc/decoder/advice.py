"""What the bits say against a decoder: why it falls short of fidelity 1, and when it is doubtful.

Where two causes give the same bits, the text names both and a way to tell them apart. See "If the
fidelity is below 1" in ``docs/decode.md``, and "What a result promises" in ``docs/method.md``.
"""

from collections.abc import Sequence

from qiskit_cc import observations
from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.paulis import support_mask
from qiskit_cc.arguments import format_qubits
from qiskit_cc.errors import counted
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.selection import Choice
from qiskit_cc.learning.task import MAX_SPECTRAL_MESSAGE
from qiskit_cc.learning.terms import fidelity_of, leaves_to_chance

_ACCOUNTED = 0.85
"""If the pairs seen hold this share of every readout Pauli's weight and none touches the message,
the OTOC is above it too. A T gate's two terms, each read to ± 0.03, pass it."""
_BRIGHT = 0.5
"""With this clean share, what is lacking is shots and not a better device."""


_ALLOWED_SHORTFALL = 0.1
"""The promise: with no doubt, the true fidelity is at most this far below the stated one."""
_ERRORS = 2.5
"""Standard errors by which a measured fidelity is too high less than one time in 150."""


def advice(findings: Findings, message: Sequence[int], readout: Sequence[int]) -> str | None:
    """The cause and the way out, or None if G carries the whole message."""
    rank, wanted = findings.group.rank_on(message), 2 * len(message)
    if rank == wanted:
        return None
    found = observations.RECOVERED.format(rank, wanted)
    if findings.doubts:
        return f"{found}; settle the doubts first"
    if not findings.is_complete_on(readout):
        cause = too_faint(findings, found)
    elif reads_everything(findings, message, readout):
        cause = _non_clifford(findings, message, readout, found)
    elif unseen := _unseen_message(findings, message, readout):
        cause = f"{unseen}; {found}"
    elif _holds_too_little(findings, message, readout):
        extra = counted((wanted - rank + 1) // 2, "more qubit")
        cause = observations.SMALL_READOUT.format(found=found, extra=extra)
    else:
        cause = _non_clifford(findings, message, readout, found)
    return cause + _effect_of_noise(findings, readout)


def reads_everything(findings: Findings, message: Sequence[int], readout: Sequence[int]) -> bool:
    """Whether the readout holds the message's qubits and all that the scrambler acts on."""
    return {*readout} >= {*findings.wire_map.wires, *message}


def too_faint(findings: Findings, found: str) -> str:
    """Why G could not be found."""
    clean_share = findings.clean_share
    if (findings.cut_short or "").startswith(observations.OUT_OF_SHOTS.partition("{")[0]):
        return f"too much noise: {found}; {findings.cut_short}"
    if clean_share > _BRIGHT:
        return observations.TOO_FEW_SHOTS.format(found=found)
    seen = f"{clean_share:.2g} of the shots are clean" if clean_share else "no signal was seen"
    return observations.TOO_MUCH_NOISE.format(seen=seen, found=found)


def _unseen_message(
    findings: Findings, message: Sequence[int], readout: Sequence[int]
) -> str | None:
    """What follows if no pair comes from some qubit of the message, and most Paulis have pairs."""
    group, survey = findings.group, findings.survey
    reached = survey.reached if survey else ()
    missed = [qubit for qubit in message if qubit not in reached and not group.rank_on([qubit])]
    spoiled = 2 * len(readout) - len(group)
    is_idle = {*missed}.isdisjoint([*findings.wire_map.wires, *readout])
    if not missed or (2 * (survey.hidden if survey else spoiled) > len(group) and not is_idle):
        return None
    who = "the message" if len(missed) == len(message) else f"message qubit {format_qubits(missed)}"
    if is_idle or not spoiled:
        return observations.OUT_OF_REACH.format(who=who)
    if survey and survey.accounted >= _ACCOUNTED:
        return observations.FAINTLY_REACHED.format(who=who, share=survey.accounted)
    return observations.UNSEEN.format(who=who, unsearched=_unsearched(findings, message))


def _holds_too_little(findings: Findings, message: Sequence[int], readout: Sequence[int]) -> bool:
    """Whether even a pair for each of the readout's Paulis lacks some of the message."""
    if len(readout) < len(message):
        return True
    on_message = support_mask(findings.group.num_qubits + qubit for qubit in message)
    seen = [pair for pair, _ in findings.group.pairs]
    seen += [entry.pair for entry in findings.entries if entry.weight]
    paulis, operators = (
        len(gf2.Echelon(pair & mask for pair in seen))
        for mask in (support_mask(readout), on_message)
    )
    return paulis == 2 * len(readout) and operators < 2 * len(message)


def _non_clifford(
    findings: Findings, message: Sequence[int], readout: Sequence[int], found: str
) -> str:
    """For a run in which some of the readout's Paulis were seen not to be preserved."""
    dimensions, found = 2 * len(readout), found + _unsearched(findings, message)
    spoil = observations.SPOILED.format(dimensions - len(findings.group), dimensions, found)
    may_be_noise = findings.assumed_exact or (findings.noisy and findings.caveats)
    cause = observations.NOISE_OR_GATES if may_be_noise else observations.NON_CLIFFORD
    larger = "" if reads_everything(findings, message, readout) else "a larger readout, or "
    return f"{cause.format(spoil)}. Use {larger}{observations.INFORMED}"


def _unsearched(findings: Findings, message: Sequence[int]) -> str:
    """What the data lack for a decoder from approximate pairs, if anything."""
    if len(message) > MAX_SPECTRAL_MESSAGE:
        return f" (the spectral method serves messages of up to {MAX_SPECTRAL_MESSAGE} qubits)"
    if findings.survey is not None:
        return ""
    if findings.cut_short:
        return f" (the spectral search, which may do better, was left out: {findings.cut_short})"
    return " (these data lack the spectral search, so method='spectral' may do better)"


def _effect_of_noise(findings: Findings, readout: Sequence[int]) -> str:
    """Noise can take Paulis out of G and lower entries, so it is no cause where G is full."""
    if len(findings.group) == 2 * len(readout):
        return ""
    if findings.assumed_exact:
        return f". {observations.IF_NOISY}"
    return f". {observations.NOISE_LOWERS}" if findings.noisy else ""


def doubts(
    findings: Findings, choice: Choice, readout: Sequence[int], method: str
) -> tuple[str, ...]:
    """The run's own doubts, and then those about the decoder that was chosen for a message."""
    found, message = findings.doubts, choice.message
    stated = fidelity_of(findings, choice.deterministic, message, readout)
    if _ERRORS * stated.stderr_below > _ALLOWED_SHORTFALL:
        found += (observations.ROUGH_FIDELITY.format(choice.stderr),)
    # After the spectral search, such operators are among the terms, and so in the error bar.
    is_small = len(message) <= MAX_SPECTRAL_MESSAGE
    searched = is_small and method == "spectral" and findings.survey is not None
    if not searched and leaves_to_chance(findings, message, readout):
        ways_out = ["measure it with run_recovery"]
        if not reads_everything(findings, message, readout):
            ways_out.append("use a larger readout")
        if is_small and method != "spectral":
            ways_out.append("learn with method='spectral'")
        found += (observations.UNMEASURED_OPERATORS.format(", or ".join(ways_out)),)
    return found
