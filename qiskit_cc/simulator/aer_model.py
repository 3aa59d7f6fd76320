"""The noise model of an ``AerSimulator``, as the Pauli errors that the engine takes.

A Pauli channel and a readout error are copied exactly. Any other channel is replaced by its Pauli
twirl. See "The noise of an Aer model" in ``docs/simulation.md``.
"""

import copy
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.quantum_info import Chi

from qiskit_cc.compression.matrices import circuit_on
from qiskit_cc.device.calibration import Channel, scaled
from qiskit_cc.scrambler.gates import EXACT, Placed, expand, is_idle

_CHANNEL = "quantum_channel"
"""The name of an error that stands in a circuit, where Aer also puts the decay in a delay."""


class AerNoise:
    """Errors that follow the gates which a noise model names, as they do on Aer.

    Attributes:
        model: Aer's ``NoiseModel``.
        noise_scale: The factor on the loss of every error.
    """

    def __init__(self, model: Any, noise_scale: float) -> None:
        self.model, self.noise_scale = copy.deepcopy(model), noise_scale
        self._diagonals: dict[str, NDArray[np.float64]] = {}
        self._has_twirled = False

    @property
    def is_twirled(self) -> bool:
        """Whether the model, or a circuit so far, has a channel that is no Pauli channel."""
        local = (e for each in self.model._local_quantum_errors.values() for e in each.values())
        for error in chain(self.model._default_quantum_errors.values(), local):
            self._chances(error)
        return self._has_twirled or bool(self.model._custom_noise_passes)

    def instructions(self, circuit: QuantumCircuit) -> Iterator[Placed]:
        """Those of a circuit. A gate stays whole if Aer runs it so, or has an error for it."""
        if "delay" in circuit.count_ops() and (decay := self.model._pass_manager()) is not None:
            circuit = decay.run(circuit)
        whole = {*self.model.noise_instructions, *_aer_gates()}
        return expand(circuit, keep=lambda step: not whole.isdisjoint((_key(step), step.name)))

    def interleave(
        self, instructions: Iterable[Placed], excited: Iterable[int] = ()
    ) -> Iterator[Placed | Channel]:
        """The instructions with their errors. That of a measurement comes before it."""
        for instruction, qubits in instructions:
            key = _key(instruction)
            error = self.model._local_quantum_errors.get(key, {}).get(qubits)
            error = error or self.model._default_quantum_errors.get(key)
            if instruction.name == _CHANNEL:
                yield self._channel(instruction.operation._quantum_error, qubits)
            elif instruction.name == "measure":
                yield from [self._channel(error, qubits)] if error else []
                yield instruction, qubits
            else:
                yield from _opened(instruction, qubits)
                yield from [self._channel(error, qubits)] if error else []

    def misreading(self, qubit: int, name: str = "measure") -> tuple[float, float]:
        """The chances that a 0 is read as 1, and a 1 as 0."""
        error = self.model._local_readout_errors.get((qubit,)) or self.model._default_readout_error
        if error is None:
            return 0.0, 0.0
        (_, of_zero), (of_one, _) = error.probabilities
        return scaled(of_zero, self.noise_scale), scaled(of_one, self.noise_scale)

    def _channel(self, error: Any, qubits: tuple[int, ...]) -> Channel:
        chances = np.maximum(self._chances(error)[1:], 0)
        total = min(chances.sum(), 1.0)
        at_random = 1 - 1 / (1 + np.count_nonzero(chances > EXACT))
        chances *= scaled(total, self.noise_scale, at_random) / chances.sum() if total else 0
        return Channel(qubits[: error.num_qubits][::-1], tuple(chances.tolist()))

    def _chances(self, error: Any) -> NDArray[np.float64]:
        """The twirl keeps the diagonal of the process matrix, whose labels have qubit 0 last."""
        if error.id not in self._diagonals:
            chi = Chi(error.to_quantumchannel()).data / 2**error.num_qubits
            self._has_twirled |= bool(np.abs(chi - np.diag(chi.diagonal())).max() > EXACT)
            self._diagonals[error.id] = chi.diagonal().real
        return self._diagonals[error.id]


@cache
def _aer_gates() -> list[str]:
    from qiskit_aer import AerSimulator

    return list(AerSimulator().configuration().basis_gates)


def _key(instruction: CircuitInstruction) -> str:
    """Aer looks a gate's error up by its label, if it has one."""
    is_gate = instruction.name not in ("measure", "reset")
    return (is_gate and instruction.label) or instruction.name


def _opened(instruction: CircuitInstruction, qubits: tuple[int, ...]) -> Iterator[Placed]:
    """The parts of a custom gate, which have no errors of their own."""
    if instruction.is_standard_gate() or instruction.clbits or instruction.is_control_flow():
        yield instruction, qubits
    elif not is_idle(instruction):
        alone = circuit_on([(instruction, qubits)], qubits)
        yield from ((part, tuple(qubits[q] for q in places)) for part, places in expand(alone))
