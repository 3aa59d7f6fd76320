"""Pictures of a decoder. Matplotlib is loaded only when one is drawn."""

import io
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from qiskit_cc.algebra.paulis import LETTERS, digits, pack
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.diagnostics.bounds import fidelity_bound
from qiskit_cc.diagnostics.colours import BLUE, GREEN, GREY, ORANGE
from qiskit_cc.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LETTER_COLOURS = ("#F2F2F2", ORANGE, BLUE, GREEN)
_LETTERED = 24


def new_figure(width: float, height: float) -> "Figure":
    """A figure that needs no display, and that a notebook shows as a cell's value."""
    from matplotlib.figure import Figure

    class Shown(Figure):
        def _repr_png_(self) -> bytes:
            return figure_bytes(self)

    return Shown(figsize=(width, height), dpi=120, layout="constrained")


def figure_bytes(figure: "Figure", form: str = "png") -> bytes:
    """A figure as the content of a file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=form)
    return buffer.getvalue()


def plot_operator_spreading(decoder: Decoder) -> "Figure":
    """Draw each preserved Pauli on the readout beside its image on the input, qubit by qubit."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    n, group, readout = decoder.num_qubits, decoder._group, sorted(decoder.readout)
    count = len(group)
    figure = new_figure(min(4 + 0.3 * (n + len(readout)), 12), min(2.2 + 0.3 * count, 7))
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[max(len(readout), n / 4), n])
    panels: list[tuple[Any, Any, list[int], str]] = [
        (left, group.generators, readout, "readout qubit"),
        (right, group.images, list(range(n)), "input qubit (▼ message)"),
    ]
    for axes, paulis, qubits, label in panels:
        letters = digits([pack(pauli) for pauli in paulis], n)[:, qubits]
        shown = letters if count else np.zeros((1, len(qubits)))
        colours = ListedColormap(_LETTER_COLOURS)
        axes.imshow(shown, cmap=colours, vmin=0, vmax=3, aspect="auto", interpolation="nearest")
        stride = 1 if n <= _LETTERED else -(-len(qubits) // (10 if axes is right else 4))
        axes.set_xticks(range(0, len(qubits), stride), [str(q) for q in qubits[::stride]])
        axes.set_xlabel(label)
        if n <= _LETTERED and count <= _LETTERED:
            for row, column in np.argwhere(letters):
                letter = LETTERS[letters[row, column]]
                axes.text(column, row, letter, ha="center", va="center", color="white")
    left.set_title("preserved P", pad=12)
    left.set_ylabel("generator")
    left.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    right.set_title("its image U†PU", pad=12)
    above = right.get_xaxis_transform()
    right.plot(
        decoder.message,
        [1] * len(decoder.message),
        "k",
        marker=7,
        ls="",
        transform=above,
        clip_on=False,
    )
    if not count:
        left.set_yticks([])
        right.text(0.5, 0.5, "nothing is preserved", ha="center", transform=right.transAxes)
    elif count <= 2 * _LETTERED:
        signs = ["+" if image.sign == 1 else "−" for image in group.images]
        side = right.secondary_yaxis("right")
        side.set_yticks(range(count), signs)
        side.tick_params(length=0)
    patches = [Patch(color=_LETTER_COLOURS[i], label=LETTERS[i]) for i in (0, 1, 3, 2)]
    figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False)
    return figure


def plot_fidelity(decoders: Decoder | Iterable[Decoder], *, t: int | None = None) -> "Figure":
    """Draw the certified fidelity against the size of the readout.

    Args:
        decoders: Several decoders give a point each. One gives a point for each first part
            of its readout, whose group is a subgroup of the learned one and costs no query.
        t: If given, the paper's bound on the mean for so many T gates is drawn too.
    """
    from matplotlib.ticker import MaxNLocator

    if isinstance(decoders, Decoder):
        message, group, readout = decoders.message, decoders._group, decoders.readout
        sizes = range(1, len(readout) + 1)
        points = [(size, group.within(readout[:size]).certificate(message)) for size in sizes]
    else:
        several = list(decoders)
        if not several or not all(isinstance(decoder, Decoder) for decoder in several):
            raise InputError("plot_fidelity needs a Decoder, or a list of at least one")
        message = several[0].message
        points = sorted((len(decoder.readout), decoder.fidelity) for decoder in several)
    figure = new_figure(6, 3.8)
    axes = figure.subplots()
    xs, ys = zip(*points, strict=True)
    axes.plot(xs, ys, "o-", color=BLUE, markersize=6 if len(xs) < 30 else 3, label="certified")
    if t is not None:
        bound = [fidelity_bound(len(message), size, t) for size in xs]
        axes.plot(xs, bound, "--", color=ORANGE, label=f"bound on the mean, t = {t}")
    axes.axhline(4.0 ** -len(message), color=GREY, linestyle=":", label="guessing")
    axes.set(xlabel="readout qubits |D|", ylabel="recovery fidelity", ylim=(0, 1.05))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    return figure
