"""Pictures of a decoder. Matplotlib is loaded only when one is drawn."""

import io
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from qiskit_cc.algebra.convert import read_paulis
from qiskit_cc.algebra.paulis import LETTERS, digits, pack
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.diagnostics.bounds import fidelity_bound
from qiskit_cc.diagnostics.colours import BLUE, GREEN, GREY, METHOD_COLOURS, ORANGE
from qiskit_cc.errors import InputError
from qiskit_cc.learning.selection import choose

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
    """Draw each preserved Pauli on the readout beside its image on the input, qubit by qubit.

    If the decoder also uses pairs that are only roughly preserved, ``decoder.pairs`` follow below
    a line, each with its measured value.

    Example:
        >>> import qiskit_cc as cc
        >>> decoder = cc.learn_decoder(cc.random_doped_clifford(8, 4, seed=2), [0], "4-7", seed=1)
        >>> plot_operator_spreading(decoder).axes[0].get_title()
        'preserved P'
    """
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    n, group, readout = decoder.num_qubits, decoder._group, sorted(decoder.readout)
    rough = decoder.pairs if decoder.fidelity_stderr else ()
    outputs = [*group.generators, *read_paulis([pair.pauli for pair in rough], "pairs")]
    images = [*group.images, *read_paulis([pair.image for pair in rough], "pairs")]
    count = len(outputs)
    figure = new_figure(
        min(4 + bool(rough) + 0.3 * (n + len(readout)), 12), min(2.2 + 0.3 * count, 7)
    )
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[max(len(readout), n / 4), n])
    panels: list[tuple[Any, Any, list[int], str]] = [
        (left, outputs, readout, "readout qubit"),
        (right, images, list(range(n)), "input qubit (▼ message)"),
    ]
    for axes, paulis, qubits, label in panels:
        letters = digits([pack(pauli) for pauli in paulis], n)[:, qubits]
        shown = letters if count else np.zeros((1, len(qubits)))
        colours = ListedColormap(_LETTER_COLOURS)
        axes.imshow(shown, cmap=colours, vmin=0, vmax=3, aspect="auto", interpolation="nearest")
        stride = 1 if n <= _LETTERED else -(-len(qubits) // (10 if axes is right else 4))
        axes.set_xticks(range(0, len(qubits), stride), [str(q) for q in qubits[::stride]])
        axes.set_xlabel(label)
        if rough and len(group):
            axes.axhline(len(group) - 0.5, color="black", linewidth=2)
        if n <= _LETTERED and count <= _LETTERED:
            for row, column in np.argwhere(letters):
                letter = LETTERS[letters[row, column]]
                axes.text(column, row, letter, ha="center", va="center", color="white")
    left.set_title("P" if rough else "preserved P", pad=12)
    left.set_ylabel("pair" if rough else "generator")
    left.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    right.set_title("the main term of U†PU" if rough else "its image U†PU", pad=12)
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
        signs = ["+" if image.sign == 1 else "−" for image in images]
        for row, pair in enumerate(rough, len(group)):
            signs[row] += f"  R = {pair.value:.3f} ± {pair.stderr:.3f}"
        side = right.secondary_yaxis("right")
        side.set_yticks(range(count), signs)
        side.tick_params(length=0)
    patches = [Patch(color=_LETTER_COLOURS[i], label=LETTERS[i]) for i in (0, 1, 3, 2)]
    figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False)
    return figure


def plot_fidelity(decoders: Decoder | Iterable[Decoder], *, t: int | None = None) -> "Figure":
    """Draw the decoder's fidelity against the size of the readout.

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

    curves: dict[str, list[tuple[int, float]]] = {}
    if isinstance(decoders, Decoder):
        message, findings, readout = decoders.message, decoders._findings, decoders.readout
        curves[decoders.method] = [
            (size, choose(findings.within(readout[:size]), message, size).fidelity)
            for size in range(1, len(readout))
        ] + [(len(readout), decoders.fidelity)]
    else:
        several = list(decoders)
        if not several or not all(isinstance(decoder, Decoder) for decoder in several):
            raise InputError("plot_fidelity needs a Decoder, or a list of at least one")
        message = several[0].message
        for decoder in several:
            curves.setdefault(decoder.method, []).append((len(decoder.readout), decoder.fidelity))
    figure = new_figure(6, 4.2)
    axes = figure.subplots()
    sizes = sorted({size for points in curves.values() for size, _ in points})
    for method, points in curves.items():
        xs, ys = zip(*sorted(points), strict=True)
        colour, size = METHOD_COLOURS[method], 6 if len(sizes) < 30 else 3
        axes.plot(xs, ys, "o-", color=colour, markersize=size, label=f"{method} method")
    axes.axhline(4.0 ** -len(message), color=GREY, linestyle=":", label="guessing")
    if t is not None:
        bound = [fidelity_bound(len(message), size, t) for size in sizes]
        label = f"the paper's bound at t = {t}, only for the\nmean over fully random scramblers"
        axes.plot(sizes, bound, "--", color=GREY, label=label)
    axes.set(xlabel="readout qubits |D|", ylabel="recovery fidelity", ylim=(0, 1.05))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
