"""Simulate a snapshot of a device, with the noise of only the qubits that a circuit uses."""

from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.transpiler import Target

from qiskit_cc.compiling.costs import active_qubits
from qiskit_cc.simulation.simulators import aer_sampler, check_memory


def fake_backends() -> dict[str, type]:
    """The runtime's fake devices by name."""
    from qiskit_ibm_runtime import fake_provider

    classes = vars(fake_provider).values()
    return {c.backend_name: c for c in classes if isinstance(getattr(c, "backend_name", 0), str)}


def is_fake(backend: Any) -> bool:
    """Whether the backend is one of the runtime's snapshots."""
    return any(cls.__name__ == "FakeBackendV2" for cls in type(backend).__mro__)


def check_simulable(circuit: QuantumCircuit, backend: Any) -> list[int]:
    """The circuit's active qubits, if a noisy simulation of so many fits in memory."""
    qubits = active_qubits(circuit)
    way_out = "use a smaller scrambler, or simulate without noise"
    check_memory(len(qubits), f"the circuit as routed on {backend.name}", way_out)
    return qubits


def local_model(circuit: QuantumCircuit, backend: Any) -> tuple[QuantumCircuit, BaseSamplerV2]:
    """The circuit on its active qubits, and a sampler with their calibrated noise.

    The errors are those of ``AerSimulator.from_backend``, which spends seconds on every call
    building and copying them for the whole device.
    """
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel
    from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

    qubits = check_simulable(circuit, backend)
    place = {qubit: index for index, qubit in enumerate(qubits)}
    whole = backend.target
    part = Target(
        num_qubits=len(qubits), qubit_properties=[whole.qubit_properties[q] for q in qubits]
    )
    for name in sorted(set(circuit.count_ops()) - {"barrier", "delay"}):
        kept = {
            tuple(place[q] for q in on): properties
            for on, properties in whole[name].items()
            if all(q in place for q in on)
        }
        part.add_instruction(whole.operation_from_name(name), kept, name=name)
    model = NoiseModel(basis_gates=list(part.operation_names))
    for on, error in basic_device_readout_errors(target=part):
        model.add_readout_error(error, on)
    for name, on, error in basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, on)

    small = QuantumCircuit(len(qubits))
    for register in circuit.cregs:
        small.add_register(register)
    wire = {circuit.qubits[q]: small.qubits[index] for q, index in place.items()}
    for instruction in circuit.data:
        if instruction.name not in ("barrier", "delay"):
            small._append(instruction.replace(qubits=[wire[q] for q in instruction.qubits]))
    return small, aer_sampler(AerSimulator(noise_model=model))
