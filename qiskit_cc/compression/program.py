"""Lower any unitary circuit to Clifford gates and Z rotations, the form that all analysis reads.

A Z rotation that is not Clifford is called a *turn*. The turns play the part of the T gates in the
paper, section "The structure of doped Clifford circuits".
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, TypeAlias

import stim
from qiskit.circuit import CircuitInstruction, Gate, ParameterExpression, QuantumCircuit

from qiskit_cc import memory
from qiskit_cc.algebra import gf2
from qiskit_cc.algebra.convert import STANDARD_GATES, STIM_NAMES, CliffordGate, gates_to_stim
from qiskit_cc.algebra.paulis import pack, swap_xz
from qiskit_cc.errors import InputError
from qiskit_cc.scrambler.gates import EXACT, Placed, expand, is_idle

Angle: TypeAlias = float | ParameterExpression

_BYTES_PER_TURN = 2500
"""What the analyses of a program hold for each turn, beside its axis. From 2,500 to 10,000 turns
on three qubits, ``compress`` grew by 2,400 bytes a turn."""
_TURNS_PER_CHECK = 1 << 14
"""So many turns take 40 MB, which bounds how far a program can outgrow the memory unnoticed."""

QUARTER_TURNS = ("id", "s", "z", "sdg")
"""The gate that equals a Z rotation by each multiple of π/2, up to a phase."""


class Turn(NamedTuple):
    """The gate exp(-i angle Z / 2), never one that is known to be Clifford."""

    qubit: int
    angle: Angle


class Segment:
    """Clifford gates in a row."""

    def __init__(self) -> None:
        self.gates: list[CliffordGate] = []

    @cached_property
    def compiled(self) -> stim.Circuit:
        """The gates for stim, parsed once."""
        return gates_to_stim(self.gates)


class Program:
    """A circuit as segments and turns.

    Args:
        instructions: Standard gates with the indices of their qubits, as ``expand`` yields them.
        num_qubits: The width.

    Attributes:
        steps: The segments and the turns, in time order.
        num_turns: How many of them are turns.
        phase: The global phase that they lack, but for any part that depends on parameters.
    """

    def __init__(self, instructions: Iterable[Placed], num_qubits: int) -> None:
        self.num_qubits = num_qubits
        self.steps: list[Segment | Turn] = []
        self.num_turns, self.phase = 0, 0.0
        self._open: list[CliffordGate] | None = None
        self._shared: dict[CliffordGate, CliffordGate] = {}
        for instruction, qubits in instructions:
            self.add(instruction, qubits)

    @staticmethod
    def of(circuit: QuantumCircuit) -> "Program":
        """The program of a unitary circuit, with its phase."""
        phases = [circuit.global_phase]
        program = Program(expand(circuit, phases=phases), circuit.num_qubits)
        program._add_phase(1, *phases)
        return program

    @property
    def turns(self) -> list[Turn]:
        """The turns in time order."""
        return [step for step in self.steps if isinstance(step, Turn)]

    def cliffords(self) -> Iterator[CliffordGate]:
        """The gates of all segments."""
        for step in self.steps:
            if isinstance(step, Segment):
                yield from step.gates

    def add(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> None:
        """Append a standard gate, a barrier or a delay.

        Raises:
            InputError: It is none of these, or its angle is not finite.
        """
        name = instruction.name
        if not instruction.is_standard_gate():
            if not is_idle(instruction):
                raise InputError(
                    f"the gate {name!r} has no definition, so its effect cannot be read; "
                    "define it, or learn it through a sampler that can run it"
                )
        elif name in STIM_NAMES:
            self.add_clifford(name, qubits)
        elif name in ("t", "tdg"):
            angle = math.pi / 4 if name == "t" else -math.pi / 4
            self.add_rotation(qubits[0], angle)
            self.phase += angle / 2
        elif name in ("rz", "p", "u1"):
            self.add_rotation(qubits[0], instruction.params[0])
            self._add_phase(0 if name == "rz" else 1 / 2, instruction.params[0])
        elif name == "rx":
            self._framed("h", qubits, instruction.params[0], "h")
        elif name == "ry":
            self._framed("sx", qubits, instruction.params[0], "sxdg")
        elif name in ("u", "u3"):
            theta, phi, lam = instruction.params
            self.add_rotation(qubits[0], lam)
            self._framed("sx", qubits, theta, "sxdg")
            self.add_rotation(qubits[0], phi)
            self._add_phase(1 / 2, phi, lam)
        else:
            # The name does not tell every gate: Qiskit calls its standard C3X "mcx".
            known = name in STANDARD_GATES and not instruction.params
            parts, phase = _known_parts(name) if known else _parts(instruction.operation)
            self._add_phase(1, phase)
            for part, places in parts:
                self.add(part, tuple([qubits[place] for place in places]))

    def add_rotation(self, qubit: int, angle: Angle) -> None:
        """Append exp(-i angle Z / 2): as a Clifford gate if it is one, and else as a turn."""
        if not (isinstance(angle, ParameterExpression) and angle.parameters):
            angle = float(angle)
            if not math.isfinite(angle):
                raise InputError(f"a gate on qubit {qubit} has the angle {angle}; make it finite")
            quarters = quarter_turns(angle)
            if quarters is not None:
                self.phase -= angle / 2
                if quarters:
                    self.add_clifford(QUARTER_TURNS[quarters], (qubit,))
                return
        self.append_turn(Turn(qubit, angle))

    def append_turn(self, turn: Turn) -> None:
        """Append a turn as it is.

        Raises:
            RunError: The analysis of the turns so far would not fit in memory.
        """
        self.steps.append(turn)
        self._open = None
        self.num_turns += 1
        if self.num_turns % _TURNS_PER_CHECK == 0:
            axis_bytes = self.num_qubits // 4
            memory.require(
                self.num_turns * (_BYTES_PER_TURN + axis_bytes),
                f"analysing just the circuit's first {self.num_turns:,} non-Clifford rotations",
                "use fewer non-Clifford gates",
            )

    def add_clifford(self, name: str, qubits: tuple[int, ...]) -> None:
        """Append a gate of ``STIM_NAMES``."""
        if self._open is None:
            segment = Segment()
            self.steps.append(segment)
            self._open = segment.gates
        gate = name, qubits
        # Equal gates share one tuple, which keeps a million of them within a few megabytes.
        self._open.append(self._shared.setdefault(gate, gate))

    def _add_phase(self, factor: float, *angles: Angle) -> None:
        for angle in angles:
            if not (isinstance(angle, ParameterExpression) and angle.parameters):
                self.phase += factor * float(angle)

    def _framed(self, before: str, qubits: tuple[int, ...], angle: Angle, after: str) -> None:
        """Append a Z rotation between two Clifford gates, which give it another axis."""
        self.add_clifford(before, qubits)
        self.add_rotation(qubits[0], angle)
        self.add_clifford(after, qubits)


def _parts(gate: Gate) -> tuple[list[Placed], Angle]:
    """The definition of a standard gate, and its global phase."""
    phases = [gate.definition.global_phase]
    return list(expand(gate.definition, phases=phases)), sum(phases)


@cache
def _known_parts(name: str) -> tuple[list[Placed], Angle]:
    return _parts(STANDARD_GATES[name])


def quarter_turns(angle: float) -> int | None:
    """The angle in units of π/2, modulo 4, or None if it is not a whole number of them."""
    count = round(angle / (math.pi / 2))
    return count % 4 if abs(angle - count * math.pi / 2) < EXACT else None


# Push a program's Cliffords to the end, which leaves U = C · R_t ⋯ R_1.
#
# Each R is a rotation about a Pauli, and C is a Clifford. This is the first step in the proof of
# the compression theorem: see the paper, section "The structure of doped Clifford circuits".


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
