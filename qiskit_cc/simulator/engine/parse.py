"""Read a circuit once, into Clifford gates, turns, final measurements and noise.

A circuit of any other shape cannot run on the engine. See docs/simulation.md, "What runs on Aer".
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import stim
from qiskit.circuit import Clbit, Measure, Parameter, QuantumCircuit, Qubit, Reset

from qiskit_cc.algebra.convert import stim_line
from qiskit_cc.algebra.gf2 import Bits, Floats
from qiskit_cc.compression.hidden_cliffords import restored
from qiskit_cc.compression.program import Program, Turn
from qiskit_cc.device.calibration import Channel
from qiskit_cc.scrambler.gates import Placed, expand, is_idle
from qiskit_cc.simulator.noise import Noise

_PRODUCT = "pauli_product_measurement"


class ErrorModel(NamedTuple):
    """A circuit's noise, as the signs that it flips.

    A Pauli error passes through a Clifford gate as another Pauli, and through a turn as itself,
    reversing the turn if it holds an X or Y there.

    Attributes:
        skeleton: The Clifford gates and the noise, with a measurement that records such an X or
            Y at each turn and at each measurement.
        turns: For each turn, the index of its record.
        outputs: For each output, the index of its record.
    """

    skeleton: stim.Circuit
    turns: list[int]
    outputs: list[int]

    def draw(self, shots: int, rng: np.random.Generator) -> tuple[Bits, Bits]:
        """By turn and shot, which are reversed; and by output and shot, which are flipped."""
        simulator = stim.FlipSimulator(
            batch_size=shots, disable_stabilizer_randomization=True, seed=int(rng.integers(2**63))
        )
        simulator.do(self.skeleton)
        records = simulator.get_measurement_flips()
        return records[self.turns], records[self.outputs]


class ParsedCircuit(NamedTuple):
    """A circuit of gates and then measurements. An output is the last measurement into a bit.

    Attributes:
        program: The gates.
        clbits: The bit of each output.
        measured: The qubit of each output.
        parameters: The circuit's, in the order of a PUB's values.
        num_qubits: The qubits that a gate acts on.
        num_gates: The gates, after custom ones are expanded.
        errors: The noise, if there is any, but for that of the detectors.
        misreading: For each output, the chances that a 0 is read as 1 and a 1 as 0.
    """

    program: Program
    clbits: list[Clbit]
    measured: list[int]
    parameters: list[Parameter]
    num_qubits: int
    num_gates: int
    errors: ErrorModel | None
    misreading: Floats

    def misread(self, outputs: Bits, rng: np.random.Generator) -> Bits:
        """The outputs of some shots as the detectors report them."""
        if not self.misreading.any():
            return outputs
        of_zero, of_one = self.misreading.T
        return outputs ^ (rng.random(outputs.shape) < np.where(outputs, of_one, of_zero))

    def angles(self, values: Floats) -> Floats:
        """By parameter set and turn, the angle."""
        columns = {parameter: index for index, parameter in enumerate(self.parameters)}
        turns = self.program.turns
        result = np.empty((len(values), len(turns)))
        for index, (_, angle) in enumerate(turns):
            if isinstance(angle, float):
                result[:, index] = angle
            elif isinstance(angle, Parameter):
                result[:, index] = values[:, columns[angle]]
            else:  # Binding is slow, so each distinct row of values is bound once.
                used = list(angle.parameters)
                rows, back = np.unique(
                    values[:, [columns[p] for p in used]], axis=0, return_inverse=True
                )
                bound = [angle.bind_all(dict(zip(used, row.tolist(), strict=True))) for row in rows]
                result[:, index] = np.real(bound)[back.ravel()]
        return result


class _NoisyProgram(Program):
    """A program that also writes the lines of ``ErrorModel.skeleton``."""

    def __init__(self, num_qubits: int) -> None:
        super().__init__((), num_qubits)
        self.lines: list[str] = []
        self.turn_records: list[int] = []
        self._records = 0

    def record(self, qubit: int) -> int:
        """Record whether a qubit is flipped here, and return the record's index."""
        self.lines.append(f"M {qubit}")
        self._records += 1
        return self._records - 1

    def strip_noise(self, items: Iterable[Placed | Channel]) -> Iterable[Placed]:
        """Yield the instructions, and write down each channel when its place is reached."""
        for item in items:
            if isinstance(item, Channel):
                self.lines.append(_channel_line(item))
            else:
                yield item

    def add_clifford(self, name: str, qubits: tuple[int, ...]) -> None:
        super().add_clifford(name, qubits)
        self.lines.append(stim_line((name, qubits)))

    def append_turn(self, turn: Turn) -> None:
        super().append_turn(turn)
        self.turn_records.append(self.record(turn.qubit))


def parse(circuit: QuantumCircuit, noise: Noise | None) -> ParsedCircuit | None:
    """The circuit in the engine's terms, with the errors that the noise gives it.

    Returns:
        None if it resets or reuses a qubit, or has control flow or opaque gates.
    """
    if circuit.has_control_flow_op():
        return None
    if noise is None and _PRODUCT in circuit.count_ops():
        circuit = _with_probes(circuit)
    instructions: Iterable[Placed] = expand(circuit)
    noisy = _NoisyProgram(circuit.num_qubits)
    program = Program((), circuit.num_qubits) if noise is None else noisy
    if noise is not None:
        instructions = noisy.strip_noise(noise.interleave(noise.instructions(circuit)))
    sources: dict[Clbit, int] = {}
    records: dict[Clbit, int] = {}
    misreading: dict[Clbit, tuple[float, float]] = {}
    measured: set[int] = set()
    touched: set[int] = set()
    gates = 0
    for instruction, qubits in instructions:
        if instruction.is_standard_gate():
            if measured and not measured.isdisjoint(qubits):
                return None
            touched.update(qubits)
            program.add(instruction, qubits)
            gates += 1
        elif isinstance(instruction.operation, Measure):
            (clbit,), (qubit,) = instruction.clbits, qubits
            sources[clbit] = qubit
            measured.add(qubit)
            if noise is not None:
                records[clbit] = noisy.record(qubit)
                misreading[clbit] = noise.misreading(qubit, instruction.name)
        elif isinstance(instruction.operation, Reset):
            if qubits[0] in touched:
                return None
            noisy.lines.append(f"R {qubits[0]}")
        elif not is_idle(instruction):
            return None
    errors = None
    if noise is None:
        program = restored(program)
    else:
        skeleton = stim.Circuit("\n".join(noisy.lines))
        errors = ErrorModel(skeleton, noisy.turn_records, list(records.values()))
        noisy.lines.clear()
    parameters: Sequence[Parameter] = circuit.parameters
    return ParsedCircuit(
        program=program,
        clbits=list(sources),
        measured=list(sources.values()),
        parameters=list(parameters),
        num_qubits=len(touched),
        num_gates=gates,
        errors=errors,
        misreading=np.array(list(misreading.values())),
    )


def _with_probes(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with each measured Pauli product copied to a new qubit, which is measured."""
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name != _PRODUCT:
            result._append(instruction)
            continue
        pauli, probe = instruction.operation.pauli(), Qubit()
        result.add_bits([probe])
        result.h(probe)
        for qubit, x, z in zip(instruction.qubits, pauli.x, pauli.z, strict=True):
            if x or z:
                (result.cy if x and z else result.cx if x else result.cz)(probe, qubit)
        result.h(probe)
        if pauli.phase:
            result.x(probe)
        result.measure(probe, instruction.clbits[0])
    return result


@lru_cache(maxsize=1 << 12)
def _channel_line(channel: Channel) -> str:
    """The channel in stim's text format."""
    qubits, chances = channel
    targets = " ".join(map(str, qubits))
    if len(chances) in (3, 15):
        return f"PAULI_CHANNEL_{len(qubits)}({','.join(map(str, chances))}) {targets}"
    if len(chances) == 1 and len(qubits) <= 2:
        return f"DEPOLARIZE{len(qubits)}({chances[0]}) {targets}"
    # Stim has no wider channel. Each Pauli gets its chance given that no earlier one has struck.
    lines, left = ["E(0)"], 1.0
    for letters, chance in channel.by_pauli().items():
        factors = (f"{p}{qubit}" for p, qubit in zip(letters, qubits, strict=True) if p != "I")
        if chance > 0 and left > 0:
            lines.append(f"ELSE_CORRELATED_ERROR({min(chance / left, 1)}) {' '.join(factors)}")
            left -= chance
    return "\n".join(lines)
