"""Why a decoder falls short of fidelity 1 and what to change, and when to doubt what it states."""

from collections.abc import Sequence

from qiskit_cc.algebra import gf2, pairs
from qiskit_cc.algebra.paulis import support_mask
from qiskit_cc.arguments.qubits import format_qubits
from qiskit_cc.decoding.synthesis.all_to_all import leaves_to_chance
from qiskit_cc.learning.findings import Findings
from qiskit_cc.learning.selection import Choice
from qiskit_cc.learning.task import MAX_SPECTRAL_MESSAGE

_ALLOWED_SHORTFALL = 0.1
_BRIGHT, _COARSE = 0.8, 0.4
"""With a signal above the first, shots that certify none below the second are simply too few."""


def advice(findings: Findings, message: Sequence[int], readout: Sequence[int]) -> str | None:
    """The cause and the way out, or None if G carries the whole message."""
    group, survey = findings.group, findings.survey
    rank, wanted = group.rank_on(message), 2 * len(message)
    if rank == wanted:
        return None
    found = f"{rank} of the {wanted} message operators can be recovered exactly"
    if findings.doubts:
        return f"{found}; settle the doubts first, and then try a larger readout"
    if survey is not None and survey.noise_limit is not None:
        return _too_faint(survey.strongest, survey.noise_limit, found)
    spoiled = 2 * len(readout) - len(group)
    whole = {*readout} >= {*(findings.wires or range(group.num_qubits)), *message}
    hidden = spoiled if survey is None else survey.hidden
    if not whole and (cause := _out_of_reach(findings, message, hidden)):
        return f"{cause}; {found}"
    if not spoiled or (not whole and _holds_too_little(findings, message, readout)):
        extra = (wanted - rank + 1) // 2
        return (
            f"the readout is too small: {found}; use a larger readout, with at least "
            f"{extra} more qubit{'s' * (extra > 1)}"
        )
    way_out = "no larger readout exists" if whole else "use a larger readout"
    return (
        f"too many non-Clifford gates for an exact decoder: they spoil {spoiled} of the "
        f"{2 * len(readout)} dimensions of the Paulis on the readout, so {found}; "
        f"{way_out}{_unsearched(findings, message)}"
    )


def _too_faint(strongest: float, limit: float, found: str) -> str:
    """Why signals could not be certified, if the shots certify none below ``limit``."""
    seen = f"the strongest signal is {strongest:.2g}"
    cause, others = "too much noise", ", a shallower circuit or a better device"
    if not strongest:
        seen = "no signal was seen (which very many non-Clifford gates can cause too)"
    elif strongest > _BRIGHT and limit > _COARSE:
        cause, others = "too few shots", ""
    return (
        f"{cause}: {seen}, these shots certify none weaker than about {limit:.2g} (1 is "
        f"noiseless), and {found}; use more shots (max_shots, and max_queries if given){others}"
    )


def _out_of_reach(findings: Findings, message: Sequence[int], hidden: int) -> str | None:
    """Say so if no operator on the readout comes from some qubit of the message."""
    group, survey = findings.group, findings.survey
    reached = [qubit for qubit in message if group.rank_on([qubit])]
    missed = [q for q in message if q not in reached and not (survey and q in survey.reached)]
    # What non-Clifford gates hide may still carry the message, unless that is little.
    if not missed or 2 * hidden > len(group):
        return None
    who = "the message" if len(missed) == len(message) else f"message qubit {format_qubits(missed)}"
    if not hidden:
        return (
            f"{who} does not reach the readout: no operator there comes from it; use a deeper "
            "scrambler, or another or larger readout that lies in its light cone"
        )
    return (
        f"{who} does not reach the readout, unless in the {hidden} dimensions that non-Clifford "
        f"gates hide{_unsearched(findings, message)}; use a deeper scrambler, or another or "
        "larger readout that lies in its light cone"
    )


def _holds_too_little(findings: Findings, message: Sequence[int], readout: Sequence[int]) -> bool:
    """Whether all the readout's Paulis have pairs, and even these lack some of the message."""
    on_message = support_mask(findings.group.num_qubits + qubit for qubit in message)
    seen = [pair for pair, _ in pairs.from_group(findings.group)]
    seen += [entry.pair for entry in findings.entries if entry.weight]
    paulis, operators = (
        len(gf2.Echelon(pair & mask for pair in seen))
        for mask in (support_mask(readout), on_message)
    )
    return paulis == 2 * len(readout) and operators < 2 * len(message)


def _unsearched(findings: Findings, message: Sequence[int]) -> str:
    """What the data lack for a decoder from approximate pairs, if anything."""
    if len(message) > MAX_SPECTRAL_MESSAGE:
        return f" (the spectral method serves messages of up to {MAX_SPECTRAL_MESSAGE} qubits)"
    if findings.survey is not None:
        return ""
    if findings.cut_short:
        return f" (the spectral search, which may do better, was left out: {findings.cut_short})"
    return " (these data lack the spectral search, so method='spectral' may do better)"


def doubts(
    findings: Findings, choice: Choice, readout: Sequence[int], method: str
) -> tuple[str, ...]:
    """Why the chosen decoder may be worse than it states."""
    found, message = findings.doubts, choice.message
    floor = _certificate_floor(findings, message)
    # Without its identity term, the fidelity is proportional to the entries.
    worst = choice.fidelity - (1 - floor) * (choice.fidelity - 4.0 ** -len(message))
    if worst < choice.fidelity - _ALLOWED_SHORTFALL:
        found += (
            "these shots cannot tell noise from weak non-Clifford rotations on the decoder's "
            f"operators, so its fidelity without noise may be as low as {worst:.2f}; use more "
            "shots (max_shots) or twirling, or pass noiseless=True if the run is exact",
        )
    if 2.5 * choice.stderr > _ALLOWED_SHORTFALL:
        found += (
            f"the decoder's fidelity is measured only to ± {choice.stderr:.2f}, so it may be "
            "well below the stated one; use more shots",
        )
    # The spectral method has seen the entries that are large enough to matter.
    searched = method == "spectral" and len(message) <= MAX_SPECTRAL_MESSAGE
    can_fall = choice.fidelity > _ALLOWED_SHORTFALL
    if can_fall and not searched and leaves_to_chance(findings.group, message, readout):
        found += (
            "the decoder has to output operators that were not measured, which can move its "
            "fidelity up or down; measure it with run_recovery, or use a larger readout"
            + ", or method='spectral'"
            * (len(message) <= MAX_SPECTRAL_MESSAGE),
        )
    return found


def _certificate_floor(findings: Findings, message: Sequence[int]) -> float:
    """The least |R| that is possible for the generators which best carry the message."""
    if findings.signals is None:
        return 1.0
    on_message = support_mask(findings.group.num_qubits + qubit for qubit in message)
    ranked = sorted(zip(findings.signals.floors, pairs.from_group(findings.group), strict=True))
    carried = gf2.Echelon()
    return min((f for f, (pair, _) in ranked[::-1] if carried.add(pair & on_message)), default=1.0)
