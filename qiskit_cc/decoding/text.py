"""A decoder as it is printed."""

from typing import TYPE_CHECKING

from qiskit_cc.arguments.qubits import format_qubits

if TYPE_CHECKING:
    from qiskit_cc.decoding.decoder import Decoder

_SHOWN = 16
_SHOWN_WIDTH = 32


def describe(decoder: "Decoder") -> str:
    """Its figures, then its evidence if that fits on a screen, then what falls short."""
    n, count = decoder.num_qubits, len(decoder._group)
    rank = f"rank {decoder.rank} of {2 * len(decoder.message)}"
    fidelity = {"ideal fidelity": f"{decoder.fidelity:g} ({rank})"}
    if decoder.fidelity_stderr:
        measured = f"{decoder.fidelity:.3f} ± {decoder.fidelity_stderr:.3f}, measured"
        fidelity = {
            "fidelity": f"{measured}{' with noise' * (decoder.signals is not None)} ({rank})"
        }
    rows = {
        "method": f"{decoder.method}, tolerance {decoder.tolerance:g}",
        "preserved group": f"dimension {count} of {2 * len(decoder.readout)}",
        **fidelity,
        "post-selection": f"would keep {decoder.success_probability:.3g} of the runs",
        "usage": f"{decoder.usage}" + (f", {decoder.steps:,} steps" if decoder.steps else ""),
    }
    lines = [
        f"Decoder of {n} qubits: message {format_qubits(decoder.message)}, "
        f"readout {format_qubits(decoder.readout)}",
        *(f"  {name:<16} {value}" for name, value in rows.items()),
    ]
    if n <= _SHOWN_WIDTH and count <= _SHOWN:
        labels = zip(decoder.generators.to_labels(), decoder.images.to_labels(), strict=True)
        for index, (pauli, image) in enumerate(labels):
            lines.append(f"  {pauli} -> {image:>{n + 1}}")
            if decoder.signals and decoder.confidences:
                signal, confidence = decoder.signals[index], decoder.confidences[index]
                lines[-1] += f"  signal {signal:.2f}, confidence {confidence:.4f}"
    if decoder.fidelity_stderr:
        lines.append("  built from these pairs, whose value is 1 if they are preserved exactly:")
        for pair in decoder.pairs:
            value = f"value {pair.value:.3f} ± {pair.stderr:.3f}"
            letters = f"{pair.pauli.to_label()} ~> {pair.image.to_label():>{n + 1}}  "
            lines.append(f"  {letters * (n <= _SHOWN_WIDTH)}{value}")
    lines += [f"  PARTIAL: {decoder.advice}"] if decoder.advice else []
    lines += [f"  note: {caveat}" for caveat in decoder.caveats]
    return "\n".join(lines + [f"  DOUBTFUL: {doubt}" for doubt in decoder.doubts])
