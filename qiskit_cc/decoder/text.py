"""A learned decoder as it is printed. See ``docs/decode.md``."""

import math

from qiskit_cc import observations
from qiskit_cc.algebra.convert import to_label
from qiskit_cc.arguments import format_qubits
from qiskit_cc.decoder.evidence import Evidence
from qiskit_cc.results import machine_text, table

_MOST_GENERATORS = 16
"""So many lines of generators fit on a terminal of 24 lines, under the figures."""
_MOST_QUBITS = 32
"""A Pauli and its image of so many letters each fit on a line of 80 columns."""


def describe(evidence: Evidence) -> str:
    """Its figures, then its pairs if those fit on a screen, then what falls short."""
    origin, steps, kept = evidence.origin, evidence.findings.steps, evidence.success_probability
    rows = {
        "method": f"{origin.method}, tolerance {origin.tolerance:g}",
        "preserved group": f"dimension {len(evidence.group)} of {2 * len(evidence.readout)}",
        **_fidelity_row(evidence),
        "post-selection": None if kept is None else f"would keep {kept:.3g} of the runs",
        "usage": f"{origin.usage}, {steps:,} steps" if steps else str(origin.usage),
        "machine": machine_text(origin.provenance),
    }
    title = (
        f"Decoder of {evidence.group.num_qubits} qubits: "
        f"message {format_qubits(evidence.message)}, readout {format_qubits(evidence.readout)}"
    )
    lines = _generator_lines(evidence) + _approximate_pair_lines(evidence)
    if evidence.advice:
        lines.append(f"PARTIAL: {evidence.advice}; {observations.MANUAL}")
    lines += [f"note: {caveat}" for caveat in evidence.caveats]
    return table(title, rows, *lines, *(f"DOUBTFUL: {doubt}" for doubt in evidence.doubts))


def _fidelity_row(evidence: Evidence) -> dict[str, str]:
    """A certificate leaves noise out. A measured fidelity holds it, and has to say so."""
    choice, findings = evidence.choice, evidence.findings
    rank = f"rank {evidence.rank} of {2 * len(evidence.message)}"
    least = f"at least {math.floor(100 * evidence.fidelity_at_least) / 100:g}"
    if not choice.stderr:
        return {"ideal fidelity": f"{choice.fidelity:g} ({rank}), {least}"}
    if findings.noisy:
        how = "measured with noise, which lowers it"
    elif findings.assumed_exact:
        how = "measured, and lowered by noise if the run had any"
    else:
        how = "measured"
    return {"fidelity": f"{choice.fidelity:.3f} ± {choice.stderr:.3f}, {how} ({rank}), {least}"}


def _generator_lines(evidence: Evidence) -> list[str]:
    group, n, signals = evidence.group, evidence.group.num_qubits, evidence.findings.signals
    if n > _MOST_QUBITS or len(group) > _MOST_GENERATORS:
        return []
    lines = []
    for index, (pauli, image) in enumerate(zip(group.generators, group.images, strict=True)):
        line = f"{to_label(pauli)} -> {to_label(image):>{n + 1}}"
        if signals is not None:
            signal, confidence = signals.strengths[index], signals.confidences[index]
            line += f"  signal {signal:.2f}, confidence {confidence:.4f}"
        lines.append(line)
    return lines


def _approximate_pair_lines(evidence: Evidence) -> list[str]:
    if not evidence.choice.stderr:
        return []
    n = evidence.group.num_qubits
    lines = ["built from these pairs, whose value is 1 if they are preserved exactly:"]
    for pair in evidence.pairs:
        line = f"value {pair.value:.3f} ± {pair.stderr:.3f}"
        if n <= _MOST_QUBITS:
            line = f"{pair.pauli.to_label()} ~> {pair.image.to_label():>{n + 1}}  {line}"
        lines.append(line)
    return lines
