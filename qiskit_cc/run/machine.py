"""Where a run's circuits are compiled for and run: a caller's backend, primitives and passes.

Nothing is looked up before it is needed. So a finished journal opens offline, and a paid result
can be collected after its device has gone. See ``docs/simulation.md`` and ``docs/hardware.md``.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2

from qiskit_cc.compression.known_circuit import without_leftovers
from qiskit_cc.device.calibration import Calibration
from qiskit_cc.device.clean_share import clean_share
from qiskit_cc.device.costs import duration
from qiskit_cc.device.decoupling import with_echoes
from qiskit_cc.device.transpiling import Drafts, compile_for
from qiskit_cc.errors import InputError
from qiskit_cc.requests import Stage
from qiskit_cc.results import PAULI_TWIRL, Usage
from qiskit_cc.run.backends import (
    DEFAULT,
    checked_backend,
    is_at_ibm,
    is_session,
    local_backend,
    names_device,
)
from qiskit_cc.run.ibm import account, primitives
from qiskit_cc.run.ibm.client import Calls
from qiskit_cc.run.journal.file import digest
from qiskit_cc.run.options import RunOptions
from qiskit_cc.simulator import local_jobs
from qiskit_cc.simulator.external.known_samplers import is_noiseless, is_remote
from qiskit_cc.simulator.identity import noise_of, passes_of
from qiskit_cc.simulator.local_jobs import local_sampler
from qiskit_cc.simulator.sampler import CompressedSampler

_DIGITS = 12
"""Those of a digest in the settings. Two machines share them with a chance of 2^-48."""
_LIVE = ("sampler", "_saved_service")
"""The cached properties that may hold a connection."""


class Machine:
    """Compiles circuits, holds the primitives that run them, and knows what that costs.

    Args:
        options: How the run is to go.
        backend: What to compile for, and to run on unless there is a sampler: a name, a backend,
            a Session or Batch, or None for the exact simulator.
        sampler: The caller's own SamplerV2.
        estimator: The caller's own EstimatorV2.
        pass_manager: Compiles in place of our placement on the backend.
        width: The qubits that the least busy device has to have.

    Attributes:
        remote: Whether bits come from IBM's service.

    Raises:
        InputError: An argument is of another kind, or does not go with the options.
    """

    def __init__(
        self,
        options: RunOptions | None = None,
        *,
        backend: Any = None,
        sampler: Any = None,
        estimator: Any = None,
        pass_manager: Any = None,
        width: int = 1,
    ) -> None:
        _check_runnable(sampler=sampler, estimator=estimator, pass_manager=pass_manager)
        self.options = options or RunOptions()
        self._given = checked_backend(backend)
        self._own_sampler, self._estimator = sampler, estimator
        self._pass_manager, self._width = pass_manager, width
        self._backend: Any = None
        self._earlier_device: str | None = None
        self._is_calibration_stale = False
        self._decouples = self.options.dynamical_decoupling
        self.remote = is_at_ibm(self._given if sampler is None else sampler)
        asks_for_pulses = self.options.twirling or self.options.dynamical_decoupling
        if asks_for_pulses and not self._can_add_pulses:
            raise InputError(
                "twirling and dynamical decoupling apply to an IBM device or a fake one given as "
                "the backend; with a sampler of your own, set them in its options"
            )
        if self.options.noise_scale != 1 and not (
            self.remote or (sampler is None and local_jobs.is_rehearsed(self.backend))
        ):
            raise InputError(
                "noise_scale scales the calibration of a device or a snapshot; give one as the "
                "backend, with no sampler. CompressedSampler.from_backend has its own noise_scale"
            )
        if sampler is None and self._given is None and not self.known_exact:
            raise InputError(
                "learning needs bits too, and an Estimator gives none; pass the sampler= or the "
                "backend= that has this Estimator's noise"
            )

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a copy only compiles. It keeps a device by name, so it holds no key."""
        at_ibm = is_at_ibm(self._given)
        state = {key: value for key, value in vars(self).items() if key not in _LIVE}
        state.update(_own_sampler=None, _estimator=None, remote=at_ibm)
        state["options"] = replace(self.options, confirm=None, progress=None)
        if at_ibm:
            name = self.name if self._backend is None else self._backend.name
            state.update(_given=name, _backend=None)
        return state

    # What can be told without contacting anything.

    @property
    def _can_add_pulses(self) -> bool:
        return self._own_sampler is None and (self.remote or local_jobs.is_fake(self.backend))

    @property
    def name(self) -> str:
        """What the caller has called the place where bits come from."""
        if isinstance(self._given, str):
            return self._given
        if self._given is not None:
            return str(self._given.backend() if is_session(self._given) else self._given.name)
        if self._own_sampler is None:
            return DEFAULT
        return self._own_sampler.backend().name if self.remote else type(self._own_sampler).__name__

    @property
    def settings(self) -> dict[str, Any]:
        """What a journal has to agree on."""
        own, passes = self._own_sampler, self._pass_manager
        noise = "none"
        if self.paid:
            noise = f"the device's, with {self.suppression}"
        elif not self.known_exact:
            runs_on = self.backend if own is None else own
            noise = digest([noise_of(runs_on), noise_of(self._estimator)])[:_DIGITS]
            if self.options.noise_scale != 1:
                noise = f"{self.options.noise_scale:g} times {noise}"
            if getattr(own, "is_twirled", False):
                noise = f"{PAULI_TWIRL} of {noise}"
        return {
            "backend": self.name,
            "twirling": bool(self.options.twirling),
            "dynamical_decoupling": self.decouples,
            "estimator": self._estimator is not None,
            "sampler": None if own is None else type(own).__name__,
            "noise": noise,
            "pass_manager": None if passes is None else digest(passes_of(passes))[:_DIGITS],
        }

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
        return self._given in (None, "aer") or is_noiseless(self._given)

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
        if is_ours and not self.compiles:
            return without_leftovers(circuit, angle_tolerance)
        return circuit

    def stay_on(self, device: str | None, decoupled: bool) -> None:
        """Go on as earlier jobs went, where the caller has left the device or decoupling open."""
        if self._decouples is None and self._can_add_pulses:
            self._decouples = decoupled
        self._earlier_device = device
        if device and self._given == account.LEAST_BUSY:
            self._backend = None

    # The backend and its calibration.

    @property
    def backend(self) -> Any:
        """The backend that was given or named, or None. Asking for it may sign in."""
        if self._is_calibration_stale:
            self._refresh_calibration()
        if self._backend is None:
            self._backend = self._find_backend()
        return self._backend

    @property
    def device(self) -> Any:
        """The backend whose calibration describes the bits, or None."""
        backend = self.backend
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
        self._is_calibration_stale = self.paid or is_at_ibm(self._given)
        if self._is_calibration_stale:
            vars(self).pop("calibration_date", None)
        return self._is_calibration_stale

    def keep_calibration(self) -> None:
        """No job follows, so whatever calibration is at hand will do."""
        self._is_calibration_stale = False

    def clean_share(
        self, compiled: QuantumCircuit, bits: Collection[int] | None = None
    ) -> float | None:
        """The share of a compiled circuit's shots with no error, or None with no calibration."""
        return clean_share(compiled, self.device, bits, **self.model)

    def _find_backend(self) -> Any:
        given = self._given
        if is_session(given):
            return primitives.backend_of(given)
        if not isinstance(given, str):
            return given
        if names_device(given):
            if given == account.LEAST_BUSY and self._earlier_device:
                given = self._earlier_device
            calls, has_run = self._calls(self._saved_service), given == self._earlier_device
            return account.find_device(calls, given, self._width, has_run=has_run)
        return local_backend(given)

    def _refresh_calibration(self) -> None:
        """Refresh each device at hand. One that has only been named so far will come fresh."""
        at_hand = [self._backend if isinstance(self._given, str) else self._find_backend()]
        at_hand += [own.backend() for own in (self._own_sampler, self._estimator) if is_remote(own)]
        for device in {id(device): device for device in at_hand if is_remote(device)}.values():
            account.refresh_calibration(self._calls(device.service), device)
        self._is_calibration_stale = False

    # Compiling.

    @property
    def compiles(self) -> bool:
        """Whether circuits are changed before they run."""
        return self._given is not None or self._pass_manager is not None

    @property
    def placed_on(self) -> Any:
        """The backend that ``compile`` places circuits on. None with a pass manager."""
        return self.backend if self._pass_manager is None else None

    @property
    def compiler(self) -> "Machine | None":
        """This machine, for a result to compile with later, or None if nothing is compiled."""
        return self if self.compiles else None

    def compile(
        self,
        circuit: QuantumCircuit,
        level: int = 2,
        drafts: Drafts | None = None,
        *,
        qubits: Collection[int] | None = None,
        start: Sequence[int] | None = None,
    ) -> QuantumCircuit:
        """The circuit as it will be run: from the caller's pass manager, or for the backend.

        The arguments are those of ``compile_for``. A pass manager gets the circuit alone.
        """
        if self._pass_manager is not None:
            return self._pass_manager.run(circuit)
        if self.backend is None:
            return circuit
        return compile_for(circuit, self.backend, level, drafts, qubits=qubits, start=start)

    # Running.

    @cached_property
    def sampler(self) -> Any:
        """The caller's Sampler, or else the backend's."""
        if self._own_sampler is not None:
            return self._own_sampler
        if not self.remote:
            return local_sampler(self.backend, **self.model)
        mode = self._given if is_session(self._given) else self.backend
        # Twirling rewrites a circuit, so only the runtime can then add echoes.
        twirls = self.options.twirling
        return primitives.new_sampler(
            mode, twirling=twirls, dynamical_decoupling=twirls and self.decouples
        )

    def as_posted(self, compiled: QuantumCircuit, stage: Stage) -> QuantumCircuit:
        """The circuit with the echoes that are ours to add."""
        if self.decouples and stage.precision is None and not self.options.twirling:
            return with_echoes(compiled, Calibration(self.device))
        return compiled

    def primitive(self, stage: Stage) -> Any:
        """The Sampler or the Estimator, whichever does this work."""
        return self.sampler if stage.precision is None else self._estimator

    def qpu_seconds(self, stage: Stage, compiled: QuantumCircuit) -> float:
        """An estimate of a device's time for a stage of this circuit."""
        own = self._own_primitive(stage)
        device = own.backend() if is_remote(own) else self.device
        seconds = duration(compiled, device, twirling=self.suppression["twirling"]) or 0.0
        rows = stage.sets * self._twirls(stage)[0] if self.suppression["twirling"] else 0
        return primitives.qpu_seconds(self.cost(stage), rows, seconds, own, device)

    def qpu_seconds_left(self) -> float | None:
        """What the account that pays for this machine has left, or None if there is no such."""
        if not self.paid:
            return None
        own = self._own_sampler if self.remote else self._estimator
        return account.seconds_left(self._calls(self._service_of(own)))

    def calls(self, stage: Stage) -> Calls:
        """Begin the calls for one paid job, and with them its timeout. No device is looked up."""
        return self._calls(self._service_of(self._own_primitive(stage)))

    def _own_primitive(self, stage: Stage) -> Any:
        """The caller's primitive for this work, or None if the backend's Sampler does it."""
        return self._own_sampler if stage.precision is None else self._estimator

    def _service_of(self, own: Any) -> Any:
        if own is not None:
            return own.backend().service
        return self._saved_service if isinstance(self._given, str) else self._given.service

    @cached_property
    def _saved_service(self) -> Any:
        return account.open_service(self.name, self.options.timeout)

    def _calls(self, service: Any) -> Calls:
        return Calls(service, self.options.timeout, self.options.report)


def _check_runnable(**given: Any) -> None:
    """Refuse a sampler, an estimator or a pass manager that is something else."""
    for name, value in given.items():
        if value is not None and (isinstance(value, BackendV2) or not hasattr(value, "run")):
            raise InputError(
                f"{name} cannot be a {type(value).__name__}; give a V2 primitive as sampler= "
                "or estimator=, a PassManager as pass_manager=, and a backend as backend="
            )
