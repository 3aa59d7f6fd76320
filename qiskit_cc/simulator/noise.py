"""The noise that the simulator takes: a device's calibration, or the noise model of Aer.

See ``docs/simulation.md``.
"""

from collections.abc import Iterable
from typing import Any

from qiskit.transpiler import Target

from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.schedule import IDLE, Schedule
from qiskit_cc.errors import InputError
from qiskit_cc.scrambler.gates import Placed
from qiskit_cc.simulator.aer_model import AerNoise

_CLASSICAL = ("break_loop", "continue_loop", "store")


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


Noise = DeviceNoise | AerNoise
