"""The noise that the simulator takes: a device's calibration, or the noise model of Aer.

Of Aer's, a Pauli channel and a readout error are copied exactly. Any other channel is replaced by
its Pauli twirl. See ``docs/simulation.md``.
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
from qiskit.transpiler import Target

from qiskit_cc.compression.matrices import circuit_on
from qiskit_cc.device.calibration import Calibration, Channel, scaled
from qiskit_cc.device.schedule import IDLE, Schedule
from qiskit_cc.errors import InputError
from qiskit_cc.scrambler.gates import EXACT, Placed, expand, is_idle

_CLASSICAL = ("break_loop", "continue_loop", "store")


_CHANNEL = "quantum_channel"
"""The name of an error that stands in a circuit, where Aer also puts the decay in a delay."""


class DeviceNoise(Calibration):
    """A ``Calibration`` that refuses what it would otherwise simulate as free of errors.

    Its arguments are those of ``Calibration``.

    Raises:
        InputError: The backend is neither a backend nor a Target, or has no calibration.
    """

    def __init__(self, backend: Any, **model: Any) -> None:
        if not isinstance(getattr(backend, "target", backend), Target):
            raise InputError(
                f"from_backend needs an AerSimulator, a device or a Target, not "
                f"{type(backend).__name__}"
            )
        super().__init__(backend, **model)
        self.name = getattr(backend, "name", "the target")
        if not self.reported.is_calibrated:
            raise InputError(
                f"{self.name} reports no error rates, so it has no noise to copy; use a device or "
                "a fake one, or an AerSimulator with a noise model"
            )

    def schedule(self, instructions: Iterable[Placed]) -> Schedule:
        """When the instructions run.

        Raises:
            InputError: The device lacks one of them, or lacks it on those qubits.
        """
        instructions = list(instructions)
        used = ((op.name, qubits) for op, qubits in instructions if not op.is_control_flow())
        for name, qubits in dict.fromkeys(used):
            is_timeless = not qubits or name in (*IDLE, *_CLASSICAL)
            if not (is_timeless or self.target.instruction_supported(name, qubits)):
                raise InputError(
                    f"{self.name} cannot run {name} on qubits {qubits}, so its error is unknown; "
                    "transpile the circuit for that backend, or pass backend= as well"
                )
        return super().schedule(instructions)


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


Noise = DeviceNoise | AerNoise
