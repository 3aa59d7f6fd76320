"""Push a program's Cliffords to the end, which leaves U = C · R_t ⋯ R_1.

Each R is a rotation about a Pauli, and C is a Clifford. This is the first step in the proof of the
compression theorem: see the paper, section "The structure of doped Clifford circuits".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import stim

from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import STIM_NAMES
from qiskit_cc.algebra.paulis import pack, swap_xz
from qiskit_cc.compression.program import QUARTER_TURNS, Program, Segment, quarter_turns


class Rotation(NamedTuple):
    """The operator exp(-i angle · sign · axis / 2).

    Attributes:
        axis: A packed Pauli.
        sign: 1 or -1.
        angle: None for a free turn, whose angle is chosen later.
        turn: The index of the program's turn where the rotation now stands.
    """

    axis: int
    sign: int
    angle: float | None
    turn: int


@dataclass(frozen=True)
class RotationForm:
    """Rotations in time order, then a Clifford C.

    Attributes:
        rotations: Those that could be neither merged nor absorbed.
        inverse: The tableau of C†.
        absorbed: The quarter turns that C gained at each turn of the program.
        phase: The global phase that was lost by writing those as S, Z or S†.
    """

    rotations: list[Rotation]
    inverse: stim.Tableau
    absorbed: list[int]
    phase: float


def rotation_form(program: Program, angles: Sequence[float | None] | None = None) -> RotationForm:
    """Merge the rotations that meet, and absorb those that become Clifford.

    Args:
        program: The circuit.
        angles: A replacement for the angle of each turn. None marks a free turn, which merges
            with nothing.
    """
    if angles is None:
        angles = [float(turn.angle) for turn in program.turns]
    absorbed = [0] * len(angles)
    simulator = stim.TableauSimulator()
    simulator.set_num_qubits(program.num_qubits)
    merged = _MergedRotations()
    inverse: stim.Tableau | None = None
    diagonal: list[str] = []
    index = -1

    def flush() -> None:
        """Apply the quarter turns that were absorbed since the last segment."""
        if diagonal:
            simulator.do_circuit(stim.Circuit("\n".join(diagonal)))
            diagonal.clear()

    for step in program.steps:
        if isinstance(step, Segment):
            flush()
            simulator.do_circuit(step.compiled)
            inverse = None
            continue
        index += 1
        if angles[index] != 0:
            # Quarter turns leave every Z as it is, so one tableau serves until the next segment.
            inverse = simulator.current_inverse_tableau() if inverse is None else inverse
            axis = inverse.z_output(step.qubit)
            rotation = Rotation(pack(axis), int(axis.sign.real), angles[index], index)
            absorbed[index] = merged.add(rotation)
        if absorbed[index]:
            diagonal.append(f"{STIM_NAMES[QUARTER_TURNS[absorbed[index]]]} {step.qubit}")
    flush()
    return RotationForm(
        merged.rotations(), simulator.current_inverse_tableau(), absorbed, merged.phase
    )


class _MergedRotations:
    """The rotations so far. A new one takes over an earlier one that can be moved up to it."""

    def __init__(self) -> None:
        self.phase = 0.0
        self._live: dict[int, Rotation] = {}
        self._by_axis: dict[int, list[int]] = {}

    def rotations(self) -> list[Rotation]:
        return list(self._live.values())

    def add(self, rotation: Rotation) -> int:
        """Append a rotation, and return the quarter turns that it became, if any."""
        if rotation.angle is not None:
            same = self._by_axis.setdefault(rotation.axis, [])
            angle = rotation.angle
            if same and self._reaches_end(self._live[same[-1]]):
                earlier = self._live.pop(same.pop())
                angle += earlier.sign * rotation.sign * (earlier.angle or 0.0)
            quarters = quarter_turns(angle)
            if quarters is not None:
                self.phase -= angle / 2
                return quarters
            rotation = rotation._replace(angle=angle)
            same.append(rotation.turn)
        self._live[rotation.turn] = rotation
        return 0

    def _reaches_end(self, earlier: Rotation) -> bool:
        """Whether a rotation commutes with all later ones."""
        form = swap_xz(earlier.axis)
        for later in reversed(self._live.values()):
            if later is earlier:
                break
            if gf2.dot(later.axis, form):
                return False
        return True
