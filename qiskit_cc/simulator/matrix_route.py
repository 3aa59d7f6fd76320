"""Sample a narrow and deep circuit through matrices, in a time that does not grow with its depth.

Between two barriers, each group of connected qubits becomes one matrix. So two copies of a
scrambler of 7 qubits are two matrices of 128 rows. See "Deep circuits" in docs/simulation.md.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Clbit, Measure, Parameter, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.primitives import DataBin
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.quantum_info import Operator

from qiskit_cc.algebra import gf2
from qiskit_cc.compression.matrices import MAX_DENSE_CORE, circuit_on, unitary_of
from qiskit_cc.progress import Meter
from qiskit_cc.scrambler.gates import Matrix, Placed, connected_parts, expand, is_idle
from qiskit_cc.scrambler.wires import busy_wires
from qiskit_cc.simulator.pubs import Registers, value_rows

_MOST_QUBITS = 2 * MAX_DENSE_CORE
"""Two copies of the widest matrix. Their state takes 16 MiB."""

_BATCH_AMPLITUDES = 1 << 17
"""Bounds the states that are worked on together to 2 MiB, which a cache holds."""

_PER_PRODUCT, _PER_AMPLITUDE, _PER_GATE = 4e-10, 8e-9, 2e-5
"""Seconds on one thread: for a complex product, to reorder an amplitude, and to read a gate."""


class _Block:
    """Gates on connected qubits, and their matrix for each set of their parameters."""

    def __init__(self, gates: list[Placed]) -> None:
        self.gates = gates
        self.qubits = sorted({qubit for _, qubits in gates for qubit in qubits})
        self.is_parameterized = any(gate.is_parameterized() for gate, _ in gates)
        self._known: dict[bytes, Matrix] = {}

    def matrices(self, parameters: Sequence[Parameter], values: NDArray[np.float64]) -> Matrix:
        """One for each row of values, or a single one if the gates have no parameter."""
        if not self.is_parameterized:
            if not self._known:
                self._known[b""] = unitary_of(self.gates, self.qubits)
            return self._known[b""]
        circuit = circuit_on(self.gates, self.qubits)
        rows = values[:, [parameters.index(parameter) for parameter in circuit.parameters]]
        for row in rows:
            if row.tobytes() not in self._known:
                self._known[row.tobytes()] = Operator(circuit.assign_parameters(row)).data
        return np.array([self._known[row.tobytes()] for row in rows])


class InBlocks(NamedTuple):
    """A circuit as blocks and final measurements.

    Attributes:
        blocks: In time order.
        sources: The qubit that each classical bit is measured from.
        width: The qubits in use.
        rotations: The gates with an angle, which the engine would take one by one.
    """

    blocks: list[_Block]
    sources: dict[Clbit, int]
    width: int
    rotations: int


def in_blocks(circuit: QuantumCircuit) -> InBlocks | None:
    """None if a block is too wide, or the circuit is more than gates and final measurements."""
    if (width := len(busy_wires(circuit))) > _MOST_QUBITS:
        return None
    sections: list[list[Placed]] = [[]]
    sources: dict[Clbit, int] = {}
    measured: set[int] = set()
    rotations = 0
    for instruction, qubits in expand(circuit, keep_matrices=True):
        if instruction.is_standard_gate() or isinstance(instruction.operation, UnitaryGate):
            if not measured.isdisjoint(qubits):
                return None
            sections[-1] += [(instruction, qubits)] if qubits else []
            rotations += bool(instruction.params) or instruction.name in ("t", "tdg")
        elif isinstance(instruction.operation, Measure):
            sources[instruction.clbits[0]] = qubits[0]
            measured.add(qubits[0])
        elif not is_idle(instruction):
            return None
        elif len(qubits) == circuit.num_qubits:
            sections.append([])
    blocks = [_Block(part) for section in sections for part in connected_parts(section)]
    # A block with parameters is multiplied out for each of their values, so it has to be tiny.
    fits = all(len(b.qubits) <= (2 if b.is_parameterized else MAX_DENSE_CORE) for b in blocks)
    return InBlocks(blocks, sources, width, rotations) if fits else None


class OnMatrices:
    """The route of a PUB whose circuit is in blocks."""

    def __init__(self, pub: SamplerPub, parts: InBlocks) -> None:
        self._pub, self._parts = pub, parts
        sizes = [2 ** len(block.qubits) for block in parts.blocks]
        each = 2**parts.width * sum(_PER_AMPLITUDE + _PER_PRODUCT * size for size in sizes)
        building = sum(
            len(block.gates) * (_PER_GATE + _PER_AMPLITUDE * size**2 / 8)
            for block, size in zip(parts.blocks, sizes, strict=True)
        )
        self.seconds: float | None = pub.size * each + building

    def run(self, rng: np.random.Generator) -> tuple[DataBin, int | None]:
        """The data. No core was looked for."""
        shots, sources = self._pub.shots, self._parts.sources
        registers, meter = Registers(self._pub, list(sources)), Meter(self._pub.size)
        for number, (state, order) in enumerate(self._states()):
            cumulative = np.cumsum(state.real**2 + state.imag**2)
            outcomes = np.searchsorted(cumulative, rng.random(shots) * cumulative[-1], "right")
            # A qubit that no gate touches is read from beyond the highest bit, and so as 0.
            places = [order.index(q) if q in order else len(order) for q in sources.values()]
            bits = outcomes[:, None] >> np.array(places, dtype=np.int64) & 1
            registers.store(np.arange(number * shots, (number + 1) * shots), bits.astype(bool))
            meter.advance(1)
        return registers.data(), None

    def _states(self) -> Iterator[tuple[Matrix, list[int]]]:
        """Each parameter set's final state, and the qubit of each bit of its index."""
        parameters, values = list(self._pub.circuit.parameters), value_rows(self._pub)
        batch = max(_BATCH_AMPLITUDES >> self._parts.width, 1)
        for rows in np.split(values, range(batch, len(values), batch)):
            states, axes = np.ones((len(rows), 1), dtype=complex), list[int]()
            for block in self._parts.blocks:
                # A qubit joins the state in |0> with its first gate, so only some columns count.
                matrix, touched = block.matrices(parameters, rows), block.qubits[::-1]
                present = [qubit for qubit in touched if qubit in axes]
                columns = gf2.span(1 << block.qubits.index(qubit) for qubit in present[::-1])
                tensor = states.reshape(len(rows), *[2] * len(axes))
                moved = np.moveaxis(
                    tensor, [1 + axes.index(q) for q in present], range(1, 1 + len(present))
                )
                states = matrix[..., columns] @ moved.reshape(len(rows), len(columns), -1)
                axes = touched + [qubit for qubit in axes if qubit not in touched]
            for state in states:
                yield state.ravel(), axes[::-1]
