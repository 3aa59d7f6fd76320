"""Pictures of a decoder, and the blank figure of all pictures. Matplotlib loads only to draw.

Sizes are in inches. Like the other numbers here, they affect only the look.
"""

import io
import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import stim

from qiskit_cc.algebra.convert import read_paulis
from qiskit_cc.algebra.paulis import LETTERS, digits, pack
from qiskit_cc.decoder.decoder import Decoder, evidence_of
from qiskit_cc.errors import InputError
from qiskit_cc.exact.bounds import fidelity_bound
from qiskit_cc.learning.selection import choose

BLUE, ORANGE, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
YELLOW, SKY, GREY = "#E69F00", "#56B4E9", "#555555"
"""The colours of every picture. They stay distinct to colour-blind readers."""

METHOD_COLOURS = {"bell": BLUE, "paper": ORANGE, "spectral": GREEN, "robust": PINK}
"""A method has one colour wherever it is drawn. Bounds and guides are grey."""


if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LETTER_COLOURS = dict(zip(LETTERS, ("#F2F2F2", ORANGE, BLUE, GREEN), strict=True))
_LETTERED = 24
"""Up to so many rows and columns, a cell has room for its letter. Signs fit twice as many rows."""
_CELL_INCHES = 0.3
"""The side of a cell, until the figure reaches its largest size."""


def new_figure(width: float, height: float) -> "Figure":
    """A figure that needs no display, that a notebook shows, and that can be pickled."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=120, layout="constrained")
    vars(figure)["_repr_png_"] = partial(figure_bytes, figure)
    return figure


def figure_bytes(figure: "Figure", form: str = "png") -> bytes:
    """A figure as the content of a file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=form)
    return buffer.getvalue()


def plot_operator_spreading(decoder: Decoder) -> "Figure":
    """Draw each preserved Pauli on the readout beside its image on the input, qubit by qubit.

    If the decoder also uses pairs that are only roughly preserved, ``decoder.pairs`` follow below
    a line, each with its measured value.

    Example:
        >>> import qiskit_cc as cc
        >>> decoder = cc.learn_decoder(cc.random_doped_clifford(8, 4, seed=2), [0], "4-7", seed=1)
        >>> plot_operator_spreading(decoder).axes[0].get_title()
        'preserved P'
    """
    from matplotlib.markers import CARETDOWN
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    if not isinstance(decoder, Decoder):
        raise InputError(
            f"plot_operator_spreading needs a learned Decoder, not {type(decoder).__name__}"
        )
    n, group, readout = decoder.num_qubits, evidence_of(decoder).group, sorted(decoder.readout)
    rough = decoder.pairs if decoder.fidelity_stderr else ()
    outputs = [*group.generators, *read_paulis([pair.pauli for pair in rough], "pairs")]
    images = [*group.images, *read_paulis([pair.image for pair in rough], "pairs")]
    width = (5 if rough else 4) + _CELL_INCHES * (n + len(readout))
    figure = new_figure(min(width, 12), min(2.2 + _CELL_INCHES * len(outputs), 7))
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[max(len(readout), n / 4), n])

    _draw_letters(left, outputs, readout, n, most_ticks=4)
    left.set(xlabel="readout qubit", ylabel="pair" if rough else "generator")
    left.set_title("P" if rough else "preserved P", pad=12)
    left.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _draw_letters(right, images, list(range(n)), n, most_ticks=10)
    right.set_xlabel("input qubit (▼ message)")
    right.set_title("the main term of U†PU" if rough else "its image U†PU", pad=12)
    on_top = {"transform": right.get_xaxis_transform(), "clip_on": False}
    right.plot(decoder.message, [1] * len(decoder.message), "k", marker=CARETDOWN, ls="", **on_top)
    if rough and len(group):
        for axes in (left, right):
            axes.axhline(len(group) - 0.5, color="black", linewidth=2)

    if not outputs:
        left.set_yticks([])
        right.text(0.5, 0.5, "no preserved Pauli was found", ha="center", transform=right.transAxes)
    elif len(outputs) <= 2 * _LETTERED:
        signs = ["+" if image.sign == 1 else "−" for image in images]
        for row, pair in enumerate(rough, len(group)):
            signs[row] += f"  R = {pair.value:.3f} ± {pair.stderr:.3f}"
        for row, text in enumerate(signs):
            beside = {"xycoords": right.get_yaxis_transform(), "textcoords": "offset points"}
            right.annotate(text, (1, row), (4, 0), va="center", **beside)
    patches = [Patch(color=_LETTER_COLOURS[letter], label=letter) for letter in "IXYZ"]
    figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False)
    return figure


def plot_fidelity(decoders: Decoder | Iterable[Decoder], *, t: int | None = None) -> "Figure":
    """Draw the fidelity that a decoder states against the size of the readout.

    Args:
        decoders: Several decoders give a point each. One gives a point for the first qubit of its
            readout, for the first two, and so on. That costs no query.
        t: If given, the paper's bound for so many T gates is drawn too. It bounds the mean over
            fully random scramblers, so one scrambler, or a shallow one, can lie below it.

    Example:
        >>> import qiskit_cc as cc
        >>> decoder = cc.learn_decoder(cc.random_doped_clifford(8, 4, seed=2), [0], "4-7", seed=1)
        >>> plot_fidelity(decoder, t=4).axes[0].get_xlabel()
        'readout qubits |D|'
    """
    from matplotlib.ticker import MaxNLocator

    several = list(decoders) if isinstance(decoders, Iterable) else [decoders]
    if not several or not all(isinstance(decoder, Decoder) for decoder in several):
        raise InputError("plot_fidelity needs a learned Decoder, or a list of at least one")
    curves: dict[str, list[tuple[int, float]]] = {}
    if isinstance(decoders, Decoder):
        curves[decoders.method] = _with_fewer_qubits(decoders)
    for decoder in several:
        curves.setdefault(decoder.method, []).append((len(decoder.readout), decoder.fidelity))
    message_size = len(several[0].message)
    sizes = sorted({size for points in curves.values() for size, _ in points})

    figure = new_figure(6, 4.2)
    axes = figure.subplots()
    for method, points in curves.items():
        xs, ys = zip(*sorted(points), strict=True)
        colour, dot = METHOD_COLOURS.get(method, SKY), 6 if len(sizes) < 30 else 3
        axes.plot(xs, ys, "o-", label=f"{method} method", color=colour, markersize=dot)
    axes.axhline(4.0**-message_size, color=GREY, linestyle=":", label="guessing")
    if t is not None:
        bound = [fidelity_bound(message_size, size, t) for size in sizes]
        label = f"the paper's bound at t = {t}, only for the\nmean over fully random scramblers"
        axes.plot(sizes, bound, "--", color=GREY, label=label)
    axes.set(xlabel="readout qubits |D|", ylabel="recovery fidelity", ylim=(0, 1.05))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _with_fewer_qubits(decoder: Decoder) -> list[tuple[int, float]]:
    """Each smaller size, and the fidelity with only so many first qubits of the readout."""
    findings, readout = evidence_of(decoder).findings, decoder.readout
    return [
        (size, choose(findings.within(readout[:size]), decoder.message, readout[:size]).fidelity)
        for size in range(1, len(readout))
    ]


def _draw_letters(
    axes: Any, paulis: Sequence[stim.PauliString], qubits: list[int], n: int, most_ticks: int
) -> None:
    """One row of coloured cells for each Pauli, and one column for each of these qubits."""
    from matplotlib.colors import ListedColormap

    letters = digits([pack(pauli) for pauli in paulis], n)[:, qubits]
    shown = letters if paulis else np.zeros((1, len(qubits)))
    colours = ListedColormap(list(_LETTER_COLOURS.values()))
    axes.imshow(shown, cmap=colours, vmin=0, vmax=3, aspect="auto", interpolation="nearest")
    axes.invert_xaxis()  # Qubit 0 is the last letter, as in a printed label.
    stride = 1 if n <= _LETTERED else math.ceil(len(qubits) / most_ticks)
    axes.set_xticks(range(0, len(qubits), stride), [str(qubit) for qubit in qubits[::stride]])
    if n <= _LETTERED and len(paulis) <= _LETTERED:
        for row, column in np.argwhere(letters):
            letter = LETTERS[letters[row, column]]
            axes.text(column, row, letter, ha="center", va="center", color="white")
