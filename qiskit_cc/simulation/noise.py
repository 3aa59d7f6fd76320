"""A device's calibration as Pauli errors: of gates, of readouts and of qubits that wait."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction
from qiskit.transpiler import InstructionProperties, Target

from qiskit_cc.compiling.costs import delay_seconds
from qiskit_cc.errors import InputError
from qiskit_cc.inputs.gates import Placed, is_idle

_CLASSICAL = ("break_loop", "continue_loop", "store")
_KEEP_ZERO = ("rz", "id", "cz", "rzz", "reset")
"""Instructions that leave qubits in |0> where they are."""


class Channel(NamedTuple):
    """Random Pauli errors.

    Attributes:
        qubits: Where they strike.
        chances: Those of X, Y and Z on one qubit, or one number: the chance of any error, with
            all Paulis on the qubits equally likely.
    """

    qubits: tuple[int, ...]
    chances: tuple[float, ...]


class DeviceNoise:
    """The errors that a ``Target`` implies for the circuits compiled to it."""

    def __init__(self, backend: Any, *, dynamical_decoupling: bool = False) -> None:
        target = getattr(backend, "target", backend)
        if not isinstance(target, Target):
            raise InputError(
                f"from_backend needs a backend such as FakeMarrakesh(), or its Target, not "
                f"{type(backend).__name__}"
            )
        self.name = getattr(backend, "name", "the target")
        if not is_calibrated(target):
            raise InputError(
                f"{self.name} reports no error rates, so it has no noise to copy; use a device or "
                "a fake one, or give a simulator with its own noise model as backend="
            )
        self._target, self._decoupling = target, dynamical_decoupling
        self._calibrations: dict[tuple[str, tuple[int, ...]], InstructionProperties] = {}
        self._gate_errors: dict[tuple[str, tuple[int, ...]], list[Channel]] = {}

    def interleave(
        self, instructions: Sequence[Placed], excited: Iterable[int] = ()
    ) -> Iterator[Placed | Channel]:
        """The instructions, less barriers and delays, each followed by its errors.

        Those include the decay while its qubits wait for their next instruction. A qubit that is
        still in |0> has nothing to lose, and does not decay; ``excited`` are those that do not
        start there.
        """
        excited = set(excited)
        for placed, waits in zip(instructions, self._waits(instructions), strict=True):
            instruction, qubits = placed
            if is_idle(instruction):
                continue
            yield placed
            if instruction.name not in _KEEP_ZERO:
                excited.update(qubits)
            if instruction.is_standard_gate():
                yield from self.gate_errors(instruction.name, qubits)
            for qubit, seconds in zip(qubits, waits, strict=True):
                if seconds > 1e-15 and qubit in excited:
                    yield from self._idle_errors(qubit, seconds)

    def readout_error(self, qubit: int) -> float:
        """The chance that a measurement gives the wrong bit."""
        return min(self._calibration("measure", (qubit,)).error or 0.0, 1.0)

    def gate_errors(self, name: str, qubits: tuple[int, ...]) -> list[Channel]:
        """The decay during a gate, and depolarising noise that makes up its reported error."""
        if (name, qubits) not in self._gate_errors:
            calibration = self._calibration(name, qubits)
            channels = [self._decay(qubit, calibration.duration or 0.0) for qubit in qubits]
            unharmed = math.prod(1 - sum(channel.chances) for channel in channels)
            size = 2 ** len(qubits)
            paulis = size**2 - 1
            # The reported error is an average infidelity, a little under the chance of an error.
            wanted = 1 - (calibration.error or 0.0) * (size + 1) / size
            if unharmed > wanted and unharmed * size**2 > 1:
                chance = (unharmed - wanted) / (unharmed - (1 - unharmed) / paulis)
                channels.append(Channel(qubits, (min(chance, paulis / size**2),)))
            self._gate_errors[name, qubits] = [c for c in channels if any(c.chances)]
        return self._gate_errors[name, qubits]

    def _idle_errors(self, qubit: int, seconds: float) -> list[Channel]:
        pulses: list[Channel] = []
        if self._decoupling and self._target.instruction_supported("x", (qubit,)):
            length = 2 * (self._calibration("x", (qubit,)).duration or 0.0)
            if seconds >= length:
                pulses, seconds = 2 * self.gate_errors("x", (qubit,)), seconds - length
        decay = self._decay(qubit, seconds)
        return [*pulses, decay] if any(decay.chances) else pulses

    def _decay(self, qubit: int, seconds: float) -> Channel:
        """Relaxation and dephasing, averaged over conjugation by the Paulis."""
        known = self._target.qubit_properties
        properties = known[qubit] if known else None
        t1 = getattr(properties, "t1", None) or math.inf
        t2 = min(getattr(properties, "t2", None) or math.inf, 2 * t1)
        flip = -math.expm1(-seconds / t1) / 4
        return Channel((qubit,), (flip, flip, max(-math.expm1(-seconds / t2) / 2 - flip, 0.0)))

    def _waits(self, instructions: Sequence[Placed]) -> list[list[float]]:
        """For each instruction, how long each of its qubits then waits for the next.

        Everything runs as late as possible, so the clocks count back from the end.
        """
        clock: dict[int, float] = {}
        needed_at: dict[int, float] = {}
        waits = []
        for instruction, qubits in reversed(instructions):
            end = max([clock.get(qubit, 0.0) for qubit in qubits], default=0.0)
            start = dict.fromkeys(qubits, end + self._seconds(instruction, qubits))
            waits.append([end - needed_at.get(qubit, end) for qubit in qubits])
            clock.update(start)
            if not is_idle(instruction):
                needed_at.update(start)
        return waits[::-1]

    def _seconds(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> float:
        if is_idle(instruction):
            is_delay = instruction.name == "delay"
            return delay_seconds(instruction.operation, self._target) if is_delay else 0.0
        if instruction.is_control_flow() or instruction.name in _CLASSICAL or not qubits:
            return 0.0
        return self._calibration(instruction.name, qubits).duration or 0.0

    def _calibration(self, name: str, qubits: tuple[int, ...]) -> InstructionProperties:
        if (name, qubits) not in self._calibrations:
            if qubits and not self._target.instruction_supported(name, qubits):
                raise InputError(
                    f"{self.name} cannot run {name} on qubits {qubits}, so its error is unknown; "
                    "transpile the circuit for that backend, or pass backend= as well"
                )
            places = self._target[name] if qubits else {}
            found = places.get(qubits) or places.get(None)
            self._calibrations[name, qubits] = found or InstructionProperties()
        return self._calibrations[name, qubits]


def is_calibrated(target: Target) -> bool:
    """Whether a target reports any error rate or lifetime."""
    rates = (getattr(entry, "error", None) for name in target for entry in target[name].values())
    lifetimes = (qubit and (qubit.t1 or qubit.t2) for qubit in target.qubit_properties or ())
    return any(rates) or any(lifetimes)
