"""Give Aer the errors of ``DeviceNoise``, for what the engine cannot run, or runs slower.

See ``docs/simulation.md``.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from qiskit.circuit import Measure, QuantumCircuit
from qiskit.primitives import BaseSamplerV2

from qiskit_cc.device.calibration import Channel
from qiskit_cc.device.passes import flatten
from qiskit_cc.device.reported import is_measurement
from qiskit_cc.scrambler.gates import expand
from qiskit_cc.simulator.external.known_samplers import aer_sampler
from qiskit_cc.simulator.noise import DeviceNoise


def noisy_aer(circuit: QuantumCircuit, noise: DeviceNoise) -> tuple[QuantumCircuit, BaseSamplerV2]:
    """The circuit with its errors written in, and a sampler that has the measurement errors.

    Aer knows one kind of measurement, and one error for it on each qubit. A qubit that is measured
    by several of its device's kinds gets the largest of their errors.
    """
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel

    measured: dict[int, float] = {}
    noisy = _with_errors(flatten(circuit), range(circuit.num_qubits), noise, measured, ())
    model = NoiseModel()
    for qubit, wrong in sorted(measured.items()):
        if wrong:
            model.add_readout_error([[1 - wrong, wrong], [wrong, 1 - wrong]], [qubit])
    return noisy, aer_sampler(AerSimulator(noise_model=model))


def _with_errors(
    circuit: QuantumCircuit,
    places: Sequence[int],
    noise: DeviceNoise,
    measured: dict[int, float],
    excited: Sequence[int],
) -> QuantumCircuit:
    """The circuit with its errors. A block of control flow is scheduled on its own.

    Args:
        circuit: The whole circuit, or a block of it.
        places: The device's index of each of its qubits.
        noise: The device's.
        measured: Gets the measurement error of each qubit that is measured.
        excited: The qubits that may not start in |0>.
    """
    result = circuit.copy_empty_like()
    wires = dict(zip(places, circuit.qubits, strict=True))
    placed = [(op, tuple([places[q] for q in qubits])) for op, qubits in expand(circuit)]
    for item in noise.interleave(placed, excited):
        if isinstance(item, Channel):
            error = _aer_error(item.chances, len(item.qubits))
            result.append(error, [wires[qubit] for qubit in item.qubits], copy=False)
            continue
        instruction, qubits = item
        if instruction.is_control_flow():
            operation = instruction.operation
            blocks = [_with_errors(b, qubits, noise, measured, qubits) for b in operation.blocks]
            instruction = instruction.replace(operation=operation.replace_blocks(blocks))
        elif is_measurement(instruction.name):
            (qubit,) = qubits
            wrong = noise.measurement_error(qubit, instruction.name)
            measured[qubit] = max(measured.get(qubit, 0.0), wrong)
            instruction = instruction.replace(operation=Measure())
        result.append(instruction, copy=False)
    return result


@lru_cache(maxsize=1 << 10)
def _aer_error(chances: tuple[float, ...], width: int) -> Any:
    from qiskit_aer.noise import depolarizing_error, pauli_error

    if len(chances) == 1:
        return depolarizing_error(chances[0] / (1 - 4.0**-width), width).to_instruction()
    return pauli_error(
        [*zip("XYZ", chances, strict=True), ("I", 1 - sum(chances))]
    ).to_instruction()
