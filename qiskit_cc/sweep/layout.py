"""What the plots of a sweep share: the x axis, the legend, and users' text kept as text.

Sizes are in inches. Like the other numbers here, they affect only the look.
"""

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qiskit_cc.sweep.curves import axis_values, key_text
from qiskit_cc.sweep.summary import Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Legend = dict[str, Any]
"""The artist that stands for each label."""

MARKERS = "os^DvPX*"
PANEL_HEIGHT = 3.7

_AXIS_NAMES = {
    "t": "T gates t",
    "n": "qubits n",
    "message_size": "message qubits |A|",
    "readout_size": "readout qubits |D|",
    "recovery_shots": "shots of the recovery",
}
_LETTER_WIDTH, _LINE_HEIGHT, _HANDLE_WIDTH = 0.085, 0.22, 0.9
"""Of the legend's font, and of the sample of a curve beside a label."""
_LONGEST_TICK = 40
"""The letters of a name, past which its middle is cut out."""
_MOST_LEVEL_LETTERS = 30
"""The letters of all names together, past which they are slanted."""
_MOST_TICKS = 10
"""The numbers that each get a tick."""
_WIDE_RANGE = 20
"""The ratio of the largest number to the smallest, past which the axis is logarithmic."""


class Axis:
    """The x axis: numbers, or names at which the curves' markers stand side by side.

    Attributes:
        key: What it shows.
        names: The text of each tick, or none on an axis of numbers.
        extra_height: The room that slanted names take.
    """

    def __init__(self, points: Sequence[Point], key: str, num_curves: int) -> None:
        self.key, self._num_curves = key, num_curves
        keys = (point[key] for point in points)
        self._place = dict(zip(keys, axis_values(points, key), strict=True))
        self.names: list[str] = []
        if any(isinstance(place, str) for place in self._place.values()):
            self.names = _short([key_text(value) for value in self._place])
            self._place = {value: index for index, value in enumerate(self._place)}
        self._slanted = sum(map(len, self.names)) > _MOST_LEVEL_LETTERS
        self.extra_height = 0.05 * max(map(len, self.names)) if self._slanted else 0.0

    def places(self, points: Sequence[Point], index: int = 0) -> list[float]:
        """Where the points of the curve with this index stand."""
        from_middle = index - (self._num_curves - 1) / 2
        shift = 0.5 * from_middle / self._num_curves if self.names else 0
        return [self._place[point[self.key]] + shift for point in points]

    def label(self, axes: Any) -> None:
        """Draw the ticks and the axis' name."""
        from matplotlib.ticker import MaxNLocator

        numbered = self.key == "circuit" and not self.names
        name = _AXIS_NAMES.get(self.key, self.key)
        axes.set_xlabel("number in the circuit's name" if numbered else name)
        places = sorted(set(self._place.values()))
        if self.names:
            slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
            axes.set_xticks(
                places, self.names, parse_math=False, **(slant if self._slanted else {})
            )
            axes.set_xlim(-0.5, len(places) - 0.5)
        elif len(places) > _MOST_TICKS:
            whole = all(place == int(place) for place in places)
            axes.xaxis.set_major_locator(MaxNLocator(integer=whole))
        else:
            if 0 < _WIDE_RANGE * places[0] < places[-1]:
                axes.set_xscale("log")
                axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
            axes.set_xticks(places, [key_text(place) for place in places])


def finish(figure: "Figure", legend: Legend, title: str, height: float) -> None:
    """Add the title and the legend, and make room for them beside panels of this height."""
    width = figure.get_figwidth()
    lines = _add_legend(figure, legend, width)
    if title:
        figure.suptitle(wrapped(title, width / 1.2), parse_math=False)  # Its font is larger.
    figure.set_figheight(height + _LINE_HEIGHT * lines)


def wrapped(text: str, inches: float) -> str:
    """The text with line breaks, so that it fits this width."""
    letters = int(inches / _LETTER_WIDTH)
    return "\n".join(textwrap.fill(line, letters) for line in text.split("\n"))


def _add_legend(figure: "Figure", legend: Legend, width: float) -> int:
    """Put it under the panels, where it covers nothing, and return its lines of text."""
    labels = [wrapped(label, width - _HANDLE_WIDTH) for label in legend]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    columns = max(min(int(width / (_HANDLE_WIDTH + _LETTER_WIDTH * longest)), len(labels)), 1)
    # Matplotlib would drop a label that starts with "_", and typeset one that holds two "$".
    box = figure.legend(
        list(legend.values()),
        ["label"] * len(labels),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        handlelength=3,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    return math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)


def _short(names: list[str]) -> list[str]:
    """Names for ticks: without the folder that all share, and cut in the middle if still long."""
    folder = names[0][: names[0].rfind("/") + 1]
    if all(name.startswith(folder) for name in names):
        names = [name.removeprefix(folder) for name in names]
    half = _LONGEST_TICK // 2
    return [n if len(n) <= _LONGEST_TICK else f"{n[:half]}…{n[-half:]}" for n in names]
