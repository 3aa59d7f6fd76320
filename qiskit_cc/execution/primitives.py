"""The Sampler and the Estimator of a run, and what a request costs on them."""

from functools import cached_property
from typing import Any

from qiskit.providers import BackendV2

from qiskit_cc.errors import InputError, warn
from qiskit_cc.execution.backends import BackendChoice
from qiskit_cc.requests import Request, Stage
from qiskit_cc.results import Usage
from qiskit_cc.simulation import fakes
from qiskit_cc.simulation.choice import local_sampler
from qiskit_cc.simulation.simulators import is_noiseless, is_remote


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
        sampler.options.dynamical_decoupling.enable = self._decoupling
        return sampler

    def cost(self, stage: Stage) -> Usage:
        """What a stage will really consume."""
        each = self.rounded_shots(stage.shots) if stage.precision is None else stage.shots
        shots = stage.sets * each
        return Usage(shots * stage.template.uses, shots, stage.sets, stage.jobs)

    def rounded_shots(self, shots: int) -> int:
        """The shots that a Sampler will really run: twirling fills whole randomizations."""
        each = count = "auto"
        twirling = getattr(getattr(self._own_sampler, "options", None), "twirling", None)
        if twirling is not None and (twirling.enable_gates or twirling.enable_measure):
            each, count = twirling.shots_per_randomization, twirling.num_randomizations
        elif not self._twirling:
            return shots
        if isinstance(count, int):
            return count * (each if isinstance(each, int) else -(-shots // count))
        size = each if isinstance(each, int) else max(64, -(-shots // 32))
        return -(-shots // size) * size
