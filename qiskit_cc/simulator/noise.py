"""A device's noise for the simulator: its calibration model, for circuits that it can run.

See ``docs/simulation.md``.
"""

from collections.abc import Iterable
from typing import Any

from qiskit.transpiler import Target

from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.reported import Reported
from qiskit_cc.device.schedule import IDLE, Schedule
from qiskit_cc.errors import InputError
from qiskit_cc.scrambler.gates import Placed

_CLASSICAL = ("break_loop", "continue_loop", "store")


class DeviceNoise(Calibration):
    """A ``Calibration`` that refuses what it would otherwise simulate as free of errors.

    Its arguments are those of ``Calibration``.

    Raises:
        InputError: The backend is neither a backend nor a Target, or has no calibration.
    """

    def __init__(
        self, backend: Any, *, twirling: bool = False, dynamical_decoupling: bool = False
    ) -> None:
        if not isinstance(getattr(backend, "target", backend), Target):
            raise InputError(
                f"from_backend needs a backend such as FakeMarrakesh(), or its Target, not "
                f"{type(backend).__name__}"
            )
        super().__init__(backend, twirling=twirling, dynamical_decoupling=dynamical_decoupling)
        self.name = getattr(backend, "name", "the target")
        if not self.reported.is_calibrated:
            raise InputError(
                f"{self.name} reports no error rates, so it has no noise to copy; use a device or "
                "a fake one, or give a simulator with its own noise model as backend="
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


def is_calibrated(target: Target) -> bool:
    """Whether a target reports any error rate or lifetime."""
    return Reported(target).is_calibrated
