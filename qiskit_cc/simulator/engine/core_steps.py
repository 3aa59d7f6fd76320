"""Turn a schedule into steps on a narrow core.

The state is a core of a few qubits, with all others in |0>, seen in a frame that changes as the
schedule goes on. An operation that would flip a qubit outside the core changes the frame so that it
flips that qubit alone: a rotation then adds the qubit to the core, and a measurement is a fair
coin. Any other operation acts on the core, and a measurement there takes a qubit out.

What differs between shots is kept in *variables*, one bit for each change of frame: an outcome, or
the direction of the rotation. The sign of each later operation is a parity of them.
See docs/simulation.md, "How exact sampling works".
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.gf2 import Bits
from qiskit_cc.algebra.paulis import Phased, phased, swap_xz, x_part
from qiskit_cc.simulator.engine.schedule import Operation

_UNUSED = -1
"""In a field of ``CoreStep`` that its kind does not use."""


class StepKind(Enum):
    """What a step does to the core."""

    GROW = auto()
    ROTATE = auto()
    MEASURE = auto()


class CorePauli(NamedTuple):
    """The operator i^power X^x Z^z, with bit i of each mask for core qubit i."""

    x: int
    z: int
    power: int


class CoreStep(NamedTuple):
    """One operation on the core.

    Attributes:
        kind: GROW adds a top qubit, rotated about X from |0>.
        width: The qubits of the core before the step.
        pauli: The axis of ROTATE, or what MEASURE measures.
        rotation: The index of the rotation, for GROW and ROTATE.
        depends: The mask of the variables whose parity reverses that rotation.
        variable: The one that GROW or MEASURE sets.
    """

    kind: StepKind
    width: int
    pauli: CorePauli
    rotation: int
    depends: int
    variable: int


class Core(NamedTuple):
    """The steps, and the way from their variables to the outputs.

    Attributes:
        steps: In time order.
        width: The most qubits that the core has at any time.
        coins: The mask of the variables that are fair coins.
        parities: By variable and output, whether the one enters the other.
        offsets: The outputs when all variables are 0.
    """

    steps: list[CoreStep]
    width: int
    coins: int
    parities: Bits
    offsets: Bits


def build_core(
    operations: Sequence[Operation],
    axes: Sequence[Phased],
    observables: Sequence[Phased],
    most: int,
) -> Core | None:
    """The core that carries out a schedule, or None as soon as it passes ``most`` qubits.

    At its end, every observable is decided.
    """
    paulis = [phased(op.product) if op.rotation is None else axes[op.rotation] for op in operations]
    frame = _Frame([*paulis, *observables])
    steps, coins = [], 0
    for row, (rotation, _) in enumerate(operations):
        width, variable, depends = len(frame.core), frame.variables, frame.depends[row]
        pauli = frame.on_core(row)
        if outside := x_part(frame.vectors[row]) & ~frame.core_mask:
            qubit_x = 1 << gf2.lowest_one(outside)
            if rotation is None:
                coins |= 1 << variable
                frame.remove(row, qubit_x)
            else:
                steps.append(CoreStep(StepKind.GROW, width, pauli, rotation, depends, variable))
                if width == most:
                    return None
                frame.admit(row, qubit_x)
        elif not (pauli.x or pauli.z):
            continue  # A global phase, or an outcome that is decided already.
        elif rotation is None:
            steps.append(CoreStep(StepKind.MEASURE, width, pauli, _UNUSED, 0, variable))
            qubit_x = frame.core[leaving_qubit(pauli)]
            frame.remove(row, qubit_x if pauli.x else qubit_x << 1)
        else:
            steps.append(CoreStep(StepKind.ROTATE, width, pauli, rotation, depends, _UNUSED))
    outputs = slice(len(operations), None)
    grown = [step.width + 1 for step in steps if step.kind is StepKind.GROW]
    return Core(
        steps=steps,
        width=max(grown, default=0),
        coins=coins,
        parities=gf2.to_bits(frame.depends[outputs], frame.variables).T,
        # Each observable has become +1 or -1, which is i^0 or i^2.
        offsets=np.array([power % 4 == 2 for power in frame.powers[outputs]], dtype=bool),
    )


def leaving_qubit(pauli: CorePauli) -> int:
    """The core qubit that a measurement removes: the top one flipped, or else the top one read."""
    return (pauli.x or pauli.z).bit_length() - 1


class _Frame:
    """The Paulis that are still to come, one a row, as the present frame sees them.

    A qubit is named by the mask of its x bit in a packed Pauli.

    Attributes:
        vectors: Each row, packed.
        powers: Its power of i, as in ``Phased``.
        depends: The mask of the variables whose parity negates it.
        variables: How many there are so far.
        core: The qubits of the core, in its order.
        core_mask: The same as one mask.
    """

    def __init__(self, paulis: Sequence[Phased]) -> None:
        self.vectors = [vector for vector, _ in paulis]
        self.powers = [power for _, power in paulis]
        self.depends = [0] * len(paulis)
        self.variables = 0
        self.core: list[int] = []
        self.core_mask = 0

    def on_core(self, row: int) -> CorePauli:
        """The row's factors on the core. A Z outside it meets |0>, and does nothing."""
        vector, x, z = self.vectors[row], 0, 0
        for place, qubit_x in enumerate(self.core):
            x |= bool(vector & qubit_x) << place
            z |= bool(vector & (qubit_x << 1)) << place
        return CorePauli(x, z, self.powers[row] % 4)

    def admit(self, row: int, qubit_x: int) -> None:
        """Make the row the X of a qubit in |0>, keep that qubit's Z, and add it to the core."""
        vectors, form, qubit_z = self.vectors, swap_xz(self.vectors[row]), qubit_x << 1
        flipping = self._divide_out(row, qubit_x)
        for later in range(row + 1, len(vectors)):
            vector = vectors[later]
            anticommutes = (vector & form).bit_count() & 1
            vectors[later] = vector | qubit_z if anticommutes else vector & ~qubit_z
        for later in flipping:
            vectors[later] |= qubit_x
        self.core.append(qubit_x)
        self.core_mask |= qubit_x

    def remove(self, row: int, pivot: int) -> None:
        """Replace a measured row by its outcome, which clears the qubit that holds ``pivot``."""
        self._divide_out(row, pivot)
        qubit_x = x_part(pivot) or pivot >> 1
        others = ~(qubit_x | qubit_x << 1)
        self.vectors[row + 1 :] = [vector & others for vector in self.vectors[row + 1 :]]
        if self.core_mask & qubit_x:
            self.core.remove(qubit_x)
            self.core_mask ^= qubit_x

    def _divide_out(self, row: int, pivot: int) -> list[int]:
        """Multiply the row, with a new variable as its sign, into the later ones with this bit."""
        vectors, powers, depends = self.vectors, self.powers, self.depends
        factor, power, variable = vectors[row], powers[row], 1 << self.variables
        its_zs = x_part(factor >> 1)
        changed = [later for later in range(row + 1, len(vectors)) if vectors[later] & pivot]
        for later in changed:
            powers[later] = (powers[later] + power + 2 * (vectors[later] & its_zs).bit_count()) & 3
            vectors[later] ^= factor
            depends[later] |= variable
        self.variables += 1
        return changed
