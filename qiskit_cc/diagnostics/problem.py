"""What every exact figure starts from: a scrambler's gates, a message and a readout."""

from dataclasses import dataclass, replace
from functools import cached_property

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.arguments.qubits import Qubits
from qiskit_cc.compression.known_circuit import KnownCircuit
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.diagnostics.frames import CoreFrame
from qiskit_cc.inputs.scrambler import PreparedScrambler
from qiskit_cc.inputs.wires import WireMap


@dataclass(frozen=True)
class DecodingProblem:
    """A Hayden-Preskill experiment whose gates may be read. Each costly view is made once.

    Attributes:
        scrambler: U.
        message: A, already checked.
        readout: D, already checked.
        wires: The user's number of each qubit of those three.
    """

    scrambler: PreparedScrambler
    message: tuple[int, ...]
    readout: tuple[int, ...]
    wires: WireMap

    @classmethod
    def of(
        cls, scrambler: PreparedScrambler, message: Qubits, readout: Qubits
    ) -> "DecodingProblem":
        """Check a caller's message and readout. All qubits stay, as a V on all of them needs."""
        wires = WireMap.of(None, scrambler.num_qubits)
        return cls(scrambler, *scrambler.subsystems(message, readout), wires)

    @classmethod
    def in_use(
        cls, scrambler: PreparedScrambler, message: Qubits, readout: Qubits
    ) -> "DecodingProblem":
        """The same without the idle qubits that are neither message nor readout."""
        inputs, outputs = scrambler.subsystems(message, readout)
        wires = scrambler.wire_map(also=inputs + outputs)
        narrow = replace(scrambler, circuit=wires.narrow_circuit(scrambler.circuit))
        return cls(narrow, wires.narrow_qubits(inputs), wires.narrow_qubits(outputs), wires)

    @cached_property
    def gates(self) -> KnownCircuit:
        """The rotations and the compression."""
        return KnownCircuit(self.scrambler)

    @cached_property
    def frame(self) -> CoreFrame:
        """The core's matrix between its Cliffords. Past its limit, an ``InputError``."""
        return CoreFrame(self.gates)

    @cached_property
    def whole_group(self) -> PreservedGroup:
        """G(U), on all outputs. Past its limit, an ``InputError``."""
        return exact_group(self.gates)

    @cached_property
    def group(self) -> PreservedGroup:
        """G, the preserved Paulis on the readout: the paper's equation (19)."""
        return self.whole_group.within(self.readout)

    def read_alike(self, circuit: QuantumCircuit) -> KnownCircuit:
        """A circuit made from the scrambler's gates, read with the same tolerance."""
        return KnownCircuit(replace(self.scrambler, circuit=circuit))
