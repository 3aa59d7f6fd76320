"""Give Aer the errors of ``Noise``, for what the engine cannot run, or runs slower.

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
from qiskit_cc.simulator.external.known_samplers import aer_sampler
from qiskit_cc.simulator.noise import Noise


def noisy_aer(circuit: QuantumCircuit, noise: Noise) -> tuple[QuantumCircuit, BaseSamplerV2]:
    """The circuit with its errors written in, and a sampler that has the measurement errors.

    Aer knows one kind of measurement, and one error for it on each qubit. A qubit that is measured
    by several of its device's kinds gets the largest of their errors.
    """
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel

    measured: dict[int, tuple[float, float]] = {}
    noisy = _with_errors(circuit, range(circuit.num_qubits), noise, measured, ())
    model = NoiseModel()
    for qubit, (of_zero, of_one) in sorted(measured.items()):
        if of_zero or of_one:
            model.add_readout_error([[1 - of_zero, of_zero], [of_one, 1 - of_one]], [qubit])
    return flatten(noisy), aer_sampler(AerSimulator(noise_model=model))


def _with_errors(
    circuit: QuantumCircuit,
    places: Sequence[int],
    noise: Noise,
    measured: dict[int, tuple[float, float]],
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
    placed = [
        (op, tuple([places[q] for q in qubits])) for op, qubits in noise.instructions(circuit)
    ]
    for item in noise.interleave(placed, excited):
        if isinstance(item, Channel):
            error = _aer_error(item._replace(qubits=tuple(range(len(item.qubits)))))
            result.append(error, [wires[qubit] for qubit in item.qubits], copy=False)
            continue
        instruction, qubits = item
        if instruction.is_control_flow():
            operation = instruction.operation
            blocks = [_with_errors(b, qubits, noise, measured, qubits) for b in operation.blocks]
            instruction = instruction.replace(operation=operation.replace_blocks(blocks))
        elif is_measurement(instruction.name):
            (qubit,) = qubits
            wrong = noise.misreading(qubit, instruction.name)
            measured[qubit] = max(measured.get(qubit, wrong), wrong, key=sum)
            instruction = instruction.replace(operation=Measure())
        result.append(instruction.replace(qubits=[wires[q] for q in qubits]), copy=False)
    return result


@lru_cache(maxsize=1 << 10)
def _aer_error(channel: Channel) -> Any:
    from qiskit_aer.noise import pauli_error

    chances = {letters[::-1]: chance for letters, chance in channel.by_pauli().items()}
    chances["I" * len(channel.qubits)] = max(1 - sum(chances.values()), 0)
    return pauli_error(list(chances.items())).to_instruction()
