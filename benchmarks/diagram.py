"""Draw the README's diagram of the protocol."""

from pathlib import Path
from typing import Any

from matplotlib.patches import FancyBboxPatch

from qiskit_cc.exact.plots import BLUE, GREY, ORANGE, new_figure

REFERENCE, TOP, MIDDLE, BOTTOM = 3.0, 2.0, 1.0, 0.0
"""The heights of the wires."""
START, END = 1.0, 10.4
SCRAMBLER, DECODER = (3.2, 5.0), (7.2, 8.8)


def wire(axes: Any, height: float, span: tuple[float, float], label: str, many: bool) -> None:
    """A thick line stands for many qubits."""
    axes.plot(span, [height] * 2, color="black", linewidth=3.5 if many else 1.2, zorder=1)
    axes.text(span[0] + 0.15, height + 0.1, label, va="bottom")


def box(axes: Any, span: tuple[float, float], low: float, text: str, colour: str) -> None:
    """A gate on the wire at this height and on the one above."""
    corner, width = (span[0] + 0.1, low - 0.25), span[1] - span[0] - 0.2
    axes.add_patch(FancyBboxPatch(corner, width, 1.5, "round,pad=0.1", color=colour, zorder=2))
    style = {"ha": "center", "va": "center", "color": "white", "weight": "bold"}
    axes.text(sum(span) / 2, low + 0.5, text, **style)


def pair(axes: Any, place: float, heights: tuple[float, float], text: str, side: int) -> None:
    """Join two wires' ends, towards the left (-1) or the right (1)."""
    middle, tip = sum(heights) / 2, place + 0.3 * side
    axes.plot([place, tip, place], [heights[0], middle, heights[1]], color=GREY, linestyle="--")
    axes.text(tip + 0.1 * side, middle, text, ha="left" if side > 0 else "right", va="center")


def draw(path: Path) -> None:
    """Time runs from left to right."""
    figure = new_figure(9, 2.9)
    axes = figure.subplots()
    wire(axes, REFERENCE, (START, END), "reference", many=False)
    wire(axes, TOP, (START, SCRAMBLER[0]), "A: message", many=False)
    wire(axes, MIDDLE, (START, SCRAMBLER[0]), "B: other inputs", many=True)
    wire(axes, BOTTOM, (START, DECODER[0]), "B′: their partners", many=True)
    wire(axes, TOP, (SCRAMBLER[1], DECODER[0]), "C: out of reach", many=True)
    wire(axes, MIDDLE, (SCRAMBLER[1], DECODER[0]), "D: readout", many=True)
    wire(axes, MIDDLE, (DECODER[1], END), "message", many=False)
    box(axes, SCRAMBLER, MIDDLE, "scrambler\nU", ORANGE)
    box(axes, DECODER, BOTTOM, "learned\ndecoder", BLUE)
    pair(axes, START, (REFERENCE, TOP), "EPR\npair", -1)
    pair(axes, START, (MIDDLE, BOTTOM), "EPR\npairs", -1)
    pair(axes, END, (REFERENCE, MIDDLE), "an EPR\npair again?", 1)
    axes.set(xlim=(-0.1, 12.2), ylim=(-0.5, 3.5))
    axes.set_axis_off()
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path)


if __name__ == "__main__":
    draw(Path("results/protocol.png"))
