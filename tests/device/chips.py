"""Small devices with known faults, and state vectors of what is compiled for them."""

import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2, Options, QubitProperties
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

GATES = get_standard_gate_name_mapping()
LATTICES = {
    "line": CouplingMap.from_line(10),
    "square": CouplingMap.from_grid(3, 4),
    "hexagon": CouplingMap([(q, (q + 1) % 10) for q in range(10)] + [(0, 10), (4, 11)]),
}


class Device(BackendV2):
    """Random errors on a lattice. CZ works both ways, and any other two-qubit gate one way."""

    def __init__(self, lattice, gates=("cz",), dead=(), calibrated=True):
        super().__init__(name=f"{lattice} device")
        rng, coupling = np.random.default_rng(5), LATTICES[lattice]
        edges = sorted({tuple(sorted(edge)) for edge in coupling})

        def properties(seconds, error):
            return InstructionProperties(seconds, error) if calibrated else None

        def on_qubits(seconds, error):
            errors = error * rng.uniform(0.5, 2, coupling.size())
            return {(q,): properties(seconds, value) for q, value in enumerate(errors)}

        lifetimes = [QubitProperties(t1=2e-4, t2=1e-4)] * coupling.size() if calibrated else None
        self._target = Target(num_qubits=coupling.size(), qubit_properties=lifetimes)
        self._target.add_instruction(GATES["rz"], on_qubits(0, 0))
        for name in ("sx", "x", "rx") if "rzz" in gates else ("sx", "x"):
            self._target.add_instruction(GATES[name], on_qubits(3e-8, 2e-4))
        self._target.add_instruction(Measure(), on_qubits(1e-6, 0.01))
        for name in gates:
            scale = 0.001 if name == "rzz" else 0.003
            errors = {edge: 1 if edge in dead else scale * rng.uniform(0.5, 2) for edge in edges}
            if name in ("cz", "rzz"):
                errors |= {edge[::-1]: error for edge, error in errors.items()}
            self._target.add_instruction(
                type(GATES[name])(Parameter("angle")) if name == "rzz" else GATES[name],
                {edge: properties(7e-8, error) for edge, error in errors.items()},
                angle_bounds=[(0, math.pi / 2)] if name == "rzz" else None,
            )

    @property
    def target(self):
        return self._target

    @property
    def max_circuits(self):
        return None

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, run_input, **options):
        raise NotImplementedError


def distribution(circuit):
    """The exact probabilities of a circuit's classical bits, all of which are measured last."""
    busy = {qubit for op in circuit.data if op.name != "barrier" for qubit in op.qubits}
    place = {qubit: i for i, qubit in enumerate(q for q in circuit.qubits if q in busy)}
    narrow, source = QuantumCircuit(len(place)), {}
    for op in circuit.data:
        if op.name == "measure":
            source[op.clbits[0]] = place[op.qubits[0]]
        elif op.name != "barrier":
            assert not {place[qubit] for qubit in op.qubits} & set(source.values())
            narrow.append(op.operation, [place[qubit] for qubit in op.qubits])
    return Statevector(narrow).probabilities([source[bit] for bit in circuit.clbits])


def couplers_used(circuit):
    wide = (op for op in circuit.data if len(op.qubits) == 2 and op.name != "barrier")
    return {tuple(sorted(circuit.find_bit(qubit).index for qubit in op.qubits)) for op in wide}
