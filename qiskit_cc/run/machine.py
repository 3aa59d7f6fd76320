"""Where a run's bits come from: its primitives, their noise, and what their jobs cost.

See ``docs/simulation.md`` and ``docs/hardware.md``.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.compression.known_circuit import without_leftovers
from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.clean_share import clean_share
from qiskit_cc.errors import InputError
from qiskit_cc.files.store import digest
from qiskit_cc.requests import Stage
from qiskit_cc.results import PAULI_TWIRL, Usage
from qiskit_cc.run.compiler import Compiler, is_at_ibm, is_session
from qiskit_cc.run.ibm import primitives
from qiskit_cc.run.ibm.client import Calls
from qiskit_cc.run.settings import Settings
from qiskit_cc.simulator import local_jobs
from qiskit_cc.simulator.external.known_samplers import is_fake, is_noiseless, is_remote
from qiskit_cc.simulator.identity import noise_of, passes_of
from qiskit_cc.simulator.local_jobs import local_sampler
from qiskit_cc.simulator.sampler import CompressedSampler

_DIGITS = 12
"""Those of a digest in the settings. Two machines share them with a chance of 2^-48."""


class Machine:
    """The caller's primitives or the backend's, and what is known of them.

    Args:
        settings: Circuits are compiled for their backend, and run on it unless they have a sampler.
        width: The qubits that the least busy device has to have.

    Attributes:
        compiler: It alone holds the backend, so that a pickle can leave out a device's key.
        options: The other settings.
        remote: Whether bits come from IBM's service.

    Raises:
        InputError: The settings do not go together.
    """

    def __init__(self, settings: Settings, width: int = 1) -> None:
        self.compiler, sampler = Compiler(settings, width), settings.sampler
        self.options = replace(settings, backend=None)
        self._own_sampler, self._estimator = sampler, settings.estimator
        self._decouples = self.options.dynamical_decoupling
        self.remote = is_at_ibm(self.compiler.given if sampler is None else sampler)
        asks_for_pulses = self.options.twirling or self.options.dynamical_decoupling
        if asks_for_pulses and not self._can_add_pulses:
            raise InputError(
                "twirling and dynamical decoupling apply to an IBM device or a fake one given as "
                "the backend; with a sampler of your own, set them in its options"
            )
        if self.options.noise_scale != 1 and not (
            self.remote or (sampler is None and local_jobs.is_rehearsed(self.compiler.backend))
        ):
            raise InputError(
                "noise_scale scales the calibration of a device or a snapshot; give one as the "
                "backend, with no sampler. CompressedSampler.from_backend has its own noise_scale"
            )
        if sampler is None and self.compiler.given is None and not self.known_exact:
            raise InputError(
                "learning needs bits too, and an Estimator gives none; pass the sampler= or the "
                "backend= that has this Estimator's noise"
            )

    # What can be told without contacting anything.

    @property
    def _can_add_pulses(self) -> bool:
        return self._own_sampler is None and (self.remote or is_fake(self.compiler.backend))

    @property
    def name(self) -> str:
        """What the caller has called the place where bits come from."""
        own = self._own_sampler
        if own is None or self.compiler.given is not None:
            return self.compiler.name
        return own.backend().name if self.remote else type(own).__name__

    @property
    def settings(self) -> dict[str, Any]:
        """What a journal has to agree on."""
        own, passes = self._own_sampler, self.compiler.pass_manager
        return {
            "backend": self.name,
            "twirling": bool(self.options.twirling),
            "dynamical_decoupling": self.decouples,
            "estimator": self._estimator is not None,
            "sampler": None if own is None else type(own).__name__,
            "noise": f"the device's, with {self.suppression}" if self.paid else self._local_noise,
            "pass_manager": None if passes is None else digest(passes_of(passes))[:_DIGITS],
        }

    @cached_property
    def _local_noise(self) -> str:
        if self.known_exact:
            return "none"
        own = self._own_sampler
        runs_on = self.compiler.backend if own is None else own
        noise = digest([noise_of(runs_on), noise_of(self._estimator)])[:_DIGITS]
        if self.options.noise_scale != 1:
            noise = f"{self.options.noise_scale:g} times {noise}"
        is_twirled = getattr(getattr(own, "noise", None), "is_twirled", False)
        return f"{PAULI_TWIRL} of {noise}" if is_twirled else noise

    @property
    def paid(self) -> bool:
        """Whether any job goes to IBM's service."""
        return self.remote or is_remote(self._estimator)

    def is_paid(self, stage: Stage) -> bool:
        """Whether this work goes to IBM's service."""
        return self.remote if stage.precision is None else is_remote(self._estimator)

    @property
    def is_simulated_by_us(self) -> bool:
        """Whether the bits come from ``CompressedSampler``."""
        return not self.remote and isinstance(self.sampler, CompressedSampler)

    @property
    def known_exact(self) -> bool:
        """Whether every primitive in use is known to be exact, whatever the caller declares."""
        if self._estimator is not None and not is_noiseless(self._estimator):
            return False
        if self._own_sampler is not None:
            return is_noiseless(self._own_sampler)
        return self.compiler.given in (None, "aer") or is_noiseless(self.compiler.given)

    @property
    def noiseless(self) -> bool:
        """Whether the run is declared, or else known, to be exact."""
        declared = self.options.noiseless
        return self.known_exact if declared is None else declared

    @property
    def suppression(self) -> dict[str, bool]:
        """Whether twirling and decoupling are on, by our keywords or in the caller's Sampler."""
        own = self._own_sampler
        twirls, decouples = getattr(getattr(own, "noise", None), "pulses", (False, False))
        return {
            "twirling": self.options.twirling or twirls or primitives.twirls(own),
            "dynamical_decoupling": self.decouples or decouples or primitives.decouples(own),
        }

    @property
    def decouples(self) -> bool:
        """Whether we add the echoes: by default, wherever we can."""
        return self._can_add_pulses if self._decouples is None else self._decouples

    @property
    def model(self) -> dict[str, Any]:
        """The keywords of the ``Calibration`` that describes this run."""
        return {**self.suppression, "noise_scale": self.options.noise_scale}

    def cost(self, stage: Stage) -> Usage:
        """What a stage will really consume. For IBM's Estimator, the most that it can."""
        if stage.precision is not None:
            shots = primitives.estimator_bound(self._estimator, stage)
        else:
            shots = stage.sets * math.prod(self._twirls(stage))
        return Usage(shots * stage.template.uses, shots, stage.sets, stage.jobs)

    def _twirls(self, stage: Stage) -> tuple[int, int]:
        """The rows into which twirling cuts one parameter set, and the shots of each."""
        own = self._own_sampler
        if self.options.twirling or primitives.twirls(own):
            return primitives.twirled_rows(stage, own, is_ours_to_set=own is None or self.remote)
        return 1, stage.shots

    def to_run(self, circuit: QuantumCircuit, angle_tolerance: float | None) -> QuantumCircuit:
        """The scrambler as it goes into circuits. Only our exact simulator gets other gates."""
        own = self._own_sampler
        is_ours = own is None or (isinstance(own, CompressedSampler) and self.known_exact)
        if is_ours and not self.compiler.compiles:
            return without_leftovers(circuit, angle_tolerance)
        return circuit

    def stay_on(self, device: str | None, decoupled: bool) -> None:
        """Go on as earlier jobs went, where the caller has left the device or decoupling open."""
        if self._decouples is None and self._can_add_pulses:
            self._decouples = decoupled
        self.compiler.stay_on(device)

    # The device and its calibration.

    @property
    def device(self) -> Any:
        """The backend whose calibration describes the bits, or None."""
        backend = self.compiler.backend
        if self.remote and self._own_sampler is not None:
            return self._own_sampler.backend()
        return backend

    @property
    def device_name(self) -> str:
        """As ``name``, but that of the device itself where bits come from IBM's service."""
        return self.device.name if self.remote else self.name

    @cached_property
    def calibration_date(self) -> str | None:
        """When the device was calibrated, in ISO form and UTC, or None if it does not say."""
        read = getattr(self.device, "properties", None)
        date = getattr(read(), "last_update_date", None) if callable(read) else None
        return date.astimezone(UTC).isoformat() if isinstance(date, datetime) else None

    def expire_calibration(self) -> bool:
        """Have a real device's calibration read afresh when next needed. False with no device."""
        if not (self.paid or is_at_ibm(self.compiler.given)):
            return False
        own = filter(is_remote, (self._own_sampler, self._estimator))
        self.compiler.stale = [primitive.backend() for primitive in own]
        vars(self).pop("calibration_date", None)
        return True

    def clean_share(
        self, compiled: QuantumCircuit, bits: Collection[int] | None = None
    ) -> float | None:
        """The share of a compiled circuit's shots with no error, or None with no calibration."""
        return clean_share(compiled, self.device, bits, **self.model)

    # Running.

    @cached_property
    def sampler(self) -> Any:
        """The caller's Sampler, or else the backend's."""
        if self._own_sampler is not None:
            return self._own_sampler
        if not self.remote:
            return local_sampler(self.compiler.backend, **self.model)
        mode = self.compiler.given if is_session(self.compiler.given) else self.compiler.backend
        twirls = self.options.twirling
        return primitives.new_sampler(
            mode, twirling=twirls, dynamical_decoupling=twirls and self.decouples
        )

    def primitive(self, stage: Stage) -> Any:
        """The Sampler or the Estimator, whichever does this work."""
        return self.sampler if stage.precision is None else self._estimator

    def qpu_seconds(self, stage: Stage, compiled: QuantumCircuit) -> float:
        """An estimate of a device's time for a stage of this circuit."""
        own = self._own_sampler if stage.precision is None else self._estimator
        device = own.backend() if is_remote(own) else self.device
        twirls = self.suppression["twirling"]
        seconds = (
            0 if device is None else Calibration(device, twirling=twirls).shot_seconds(compiled)
        )
        rows = stage.sets * self._twirls(stage)[0] if twirls else 0
        return primitives.qpu_seconds(self.cost(stage), rows, seconds, own, device)

    def calls(self, stage: Stage | None = None) -> Calls:
        """Begin the calls for a paid stage, by default for any. No device is looked up."""
        is_sampled = self.remote if stage is None else stage.precision is None
        own = self._own_sampler if is_sampled else self._estimator
        return self.compiler.calls(None if own is None else own.backend().service)
