"""The Sampler and the Estimator of a run, and what a request costs on them."""

import math
from functools import cached_property
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2

from qiskit_cc.compiling.costs import duration
from qiskit_cc.errors import InputError, warn
from qiskit_cc.execution.backends import BackendChoice
from qiskit_cc.execution.ibm import shot_counts
from qiskit_cc.requests import Request, Stage
from qiskit_cc.results import Usage
from qiskit_cc.simulation import fakes
from qiskit_cc.simulation.choice import local_sampler
from qiskit_cc.simulation.external.known_samplers import is_noiseless, is_remote
from qiskit_cc.simulation.sampler import CompressedSampler

_JOB_SECONDS = 2.0
_SHOT_SECONDS = 1e-4
_REP_DELAY = 2.5e-4


def check_runnable(**given: Any) -> None:
    """Refuse a sampler, an estimator or a pass manager that is something else."""
    for name, value in given.items():
        if value is not None and (isinstance(value, BackendV2) or not hasattr(value, "run")):
            raise InputError(
                f"{name} cannot be a {type(value).__name__}; give a V2 primitive as sampler= "
                "or estimator=, a PassManager as pass_manager=, and a backend as backend="
            )


class Primitives:
    """The caller's own primitives, or else the backend's Sampler.

    Attributes:
        remote: Whether bits come from IBM's service.
    """

    def __init__(
        self,
        choice: BackendChoice,
        sampler: Any = None,
        estimator: Any = None,
        *,
        twirling: bool = False,
        dynamical_decoupling: bool = False,
    ) -> None:
        self._choice, self._own_sampler, self._estimator = choice, sampler, estimator
        self._twirling, self._decoupling = twirling, dynamical_decoupling
        self.remote = choice.remote if sampler is None else is_remote(sampler)
        if (twirling or dynamical_decoupling) and (
            sampler is not None or not (self.remote or fakes.is_fake(choice.backend))
        ):
            raise InputError(
                "twirling and dynamical decoupling apply to an IBM device or a fake one given as "
                "the backend; with a sampler of your own, set them in its options"
            )
        if sampler is choice.given is None and not self.noiseless:
            warn(
                "an Estimator gives no bits, so those come from the noiseless default simulator; "
                "pass sampler= or backend= as well"
            )

    @property
    def name(self) -> str:
        """What to call the place where bits come from, found without contacting it."""
        if self._choice.given is not None or self._own_sampler is None:
            return self._choice.name
        return self.device.name if self.remote else type(self._own_sampler).__name__

    @property
    def settings(self) -> dict[str, Any]:
        """What a journal has to agree on."""
        return {
            "backend": self.name,
            "twirling": self._twirling,
            "dynamical_decoupling": self._decoupling,
            "estimator": self._estimator is not None,
        }

    @property
    def paid(self) -> bool:
        """Whether any job goes to IBM's service."""
        return self.remote or is_remote(self._estimator)

    @property
    def noiseless(self) -> bool:
        """Whether every primitive in use is known to be exact."""
        if self._estimator is not None and not is_noiseless(self._estimator):
            return False
        if self._own_sampler is not None:
            return is_noiseless(self._own_sampler)
        return self._choice.noiseless

    @property
    def is_exact_engine(self) -> bool:
        """Whether bits come from a ``CompressedSampler`` without noise."""
        if self._own_sampler is None:
            return self._choice.given is None
        return isinstance(self._own_sampler, CompressedSampler) and self.noiseless

    @property
    def device(self) -> Any:
        """The backend whose calibration describes the run, or None."""
        if self.remote and self._own_sampler is not None:
            return self._own_sampler.backend()
        return self._choice.backend

    def for_request(self, request: Request) -> Any:
        """The primitive that runs it."""
        return self.sampler if request.precision is None else self._estimator

    @cached_property
    def sampler(self) -> Any:
        """The Sampler."""
        if self._own_sampler is not None:
            return self._own_sampler
        if not self.remote:
            return local_sampler(
                self._choice.backend, twirling=self._twirling, dynamical_decoupling=self._decoupling
            )
        from qiskit_ibm_runtime import Sampler

        sampler = Sampler(mode=self._choice.mode)
        sampler.options.twirling.enable_gates = self._twirling
        sampler.options.twirling.enable_measure = self._twirling
        if self._twirling and "rzz" in self.device.target:
            sampler.options.twirling.group = "local_pauli"  # No other group takes any angle.
        sampler.options.dynamical_decoupling.enable = self._decoupling
        return sampler

    def cost(self, stage: Stage) -> Usage:
        """What a stage will really consume. For IBM's Estimator, the most that it can."""
        if stage.precision is not None:
            shots = shot_counts.estimator_bound(self._estimator, stage)
        elif self._twirling:
            shots = stage.sets * math.prod(shot_counts.randomizations(stage.shots))
        else:
            twirling = getattr(getattr(self._own_sampler, "options", None), "twirling", None)
            shots = stage.sets * math.prod(shot_counts.twirled(stage.shots, twirling))
        return Usage(shots * stage.template.uses, shots, stage.sets, stage.jobs)

    def qpu_seconds(self, stage: Stage, circuit: QuantumCircuit, shots: int) -> float:
        """An estimate of the device's time for a stage that takes so many shots in all."""
        own = self._own_sampler if stage.precision is None else self._estimator
        device = own.backend() if is_remote(own) else self.device
        delay = getattr(
            getattr(getattr(own, "options", None), "execution", None), "rep_delay", None
        )
        if not isinstance(delay, float):
            configuration = device.configuration() if hasattr(device, "configuration") else None
            delay = getattr(configuration, "default_rep_delay", None) or _REP_DELAY
        each = delay + _SHOT_SECONDS + (duration(circuit, device) or 0.0)
        return _JOB_SECONDS * stage.jobs + each * shots
