"""Where circuits run: a caller's backend, primitives and pass manager, resolved on demand."""

from functools import cached_property
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit.providers import BackendV2

from qiskit_cc.compiling.transpiling import compile_for
from qiskit_cc.errors import InputError
from qiskit_cc.execution import ibm
from qiskit_cc.inputs.values import suggestion
from qiskit_cc.simulation import fakes
from qiskit_cc.simulation.sampler import CompressedSampler
from qiskit_cc.simulation.simulators import aer_sampler, is_noiseless, is_remote, kind_of

DEFAULT = "compressed"


def check_backend_name(name: str) -> str:
    """A backend's name in its usual spelling. Devices are looked up only when needed."""
    name = name.strip().lower()
    name = ibm.LEAST_BUSY if name == "least_busy" else name
    if name in (DEFAULT, "aer") or names_device(name) or name in fakes.fake_backends():
        return name
    known = [DEFAULT, "aer", ibm.LEAST_BUSY, *fakes.fake_backends()]
    raise InputError(
        f"unknown backend {name!r}{suggestion(name, known)}; choose {DEFAULT}, aer, a snapshot "
        f"such as fake_marrakesh, a device such as ibm_marrakesh, or {ibm.LEAST_BUSY}"
    )


def names_device(name: str) -> bool:
    """Whether a backend's name stands for real hardware."""
    return name.startswith("ibm_") or name == ibm.LEAST_BUSY


class Site:
    """Nothing is contacted until a circuit has to be compiled, so a journal replays offline.

    Attributes:
        choice: The backend as given: None, a name, a backend, or a Session or Batch.
        estimator: The caller's Estimator, if any.
        remote: Whether shots come from IBM's service.
    """

    def __init__(
        self,
        backend: Any = None,
        sampler: Any = None,
        estimator: Any = None,
        pass_manager: Any = None,
        *,
        width: int = 1,
        twirling: bool = False,
        dynamical_decoupling: bool = False,
    ) -> None:
        given = {"sampler": sampler, "estimator": estimator, "pass_manager": pass_manager}
        for name, value in given.items():
            if value is not None and (isinstance(value, BackendV2) or not hasattr(value, "run")):
                raise InputError(
                    f"{name} cannot be a {type(value).__name__}; give a V2 primitive as sampler= "
                    "or estimator=, a PassManager as pass_manager=, and a backend as backend="
                )
        if isinstance(backend, str):
            backend = check_backend_name(backend)
        elif not (backend is None or isinstance(backend, BackendV2) or _is_session(backend)):
            raise InputError(
                f"backend must be a name, a backend, a Session or a Batch, not "
                f"{type(backend).__name__}; give a primitive as sampler= or estimator="
            )
        self.choice: Any = None if backend == DEFAULT else backend
        self.estimator = estimator
        self._sampler, self._pass_manager, self._width = sampler, pass_manager, width
        self._twirling, self._decoupling = twirling, dynamical_decoupling
        if sampler is None and isinstance(backend, str):
            self.remote = names_device(backend)
        else:
            self.remote = is_remote(backend if sampler is None else sampler)
        if (twirling or dynamical_decoupling) and (
            sampler is not None or not (self.remote or fakes.is_fake(self.backend))
        ):
            raise InputError(
                "twirling and dynamical decoupling apply to an IBM device or a fake one given as "
                "the backend; with a sampler of your own, set them in its options"
            )

    @property
    def name(self) -> str:
        """What to call the site, found without contacting it."""
        if isinstance(self.choice, str):
            return self.choice
        if self.choice is not None:
            return str(self.choice.backend() if _is_session(self.choice) else self.choice.name)
        if self._sampler is None:
            return DEFAULT
        return self._sampler.backend().name if self.remote else type(self._sampler).__name__

    @property
    def settings(self) -> dict[str, Any]:
        """What a journal has to agree on."""
        return {
            "backend": self.name,
            "twirling": self._twirling,
            "dynamical_decoupling": self._decoupling,
            "estimator": self.estimator is not None,
        }

    @property
    def noiseless(self) -> bool:
        """Whether every primitive in use is known to be exact."""
        if self.estimator is not None and not is_noiseless(self.estimator):
            return False
        if self._sampler is not None:
            return is_noiseless(self._sampler)
        return self.choice is None or self.choice == "aer" or is_noiseless(self.choice)

    @property
    def compiles(self) -> bool:
        """Whether circuits are transpiled before they run."""
        return self.choice is not None or self._pass_manager is not None

    @cached_property
    def backend(self) -> Any:
        """The backend to transpile for, or None."""
        if not isinstance(self.choice, str):
            return self.choice._backend if _is_session(self.choice) else self.choice
        if names_device(self.choice):
            return ibm.find_device(self.choice, self._width)
        if self.choice == "aer":
            from qiskit_aer import AerSimulator

            return AerSimulator()
        return fakes.fake_backends()[self.choice]()

    @property
    def device(self) -> Any:
        """The backend whose calibration describes the run, or None."""
        return self._sampler.backend() if self.remote and self._sampler else self.backend

    def compile(self, circuit: QuantumCircuit, level: int = 2) -> QuantumCircuit:
        """The circuit as it will be run, by the caller's pass manager or at this preset level."""
        if self._pass_manager is not None:
            return self._pass_manager.run(circuit)
        return circuit if self.backend is None else compile_for(circuit, self.backend, level)

    def compiler(self) -> "Site":
        """A site that compiles as this one does, and holds on to no primitive."""
        found = vars(self).get("backend")
        return Site(found or self.choice, pass_manager=self._pass_manager, width=self._width)

    def prepare(self, compiled: QuantumCircuit) -> tuple[QuantumCircuit, Any]:
        """The sampler for a compiled circuit, and the circuit in the form that it takes."""
        if self._sampler is not None:
            return compiled, self._sampler
        if self.backend is None:
            return compiled, CompressedSampler()
        if kind_of(self.backend) == "qiskit_aer.AerSimulator":
            return compiled, aer_sampler(self.backend)
        if not (self.remote or fakes.is_fake(self.backend)):
            return compiled, BackendSamplerV2(backend=self.backend)
        if not (self.remote or self._twirling or self._decoupling or _is_session(self.choice)):
            return fakes.local_model(compiled, self.backend)
        if not self.remote:
            fakes.check_simulable(compiled, self.backend)
        from qiskit_ibm_runtime import Sampler

        sampler = Sampler(mode=self.choice if _is_session(self.choice) else self.backend)
        sampler.options.twirling.enable_gates = self._twirling
        sampler.options.twirling.enable_measure = self._twirling
        sampler.options.dynamical_decoupling.enable = self._decoupling
        return compiled, sampler

    def rounded_shots(self, shots: int) -> int:
        """The shots that will really run: twirling fills whole randomizations."""
        each = count = "auto"
        twirling = getattr(getattr(self._sampler, "options", None), "twirling", None)
        if twirling is not None and (twirling.enable_gates or twirling.enable_measure):
            each, count = twirling.shots_per_randomization, twirling.num_randomizations
        elif not self._twirling:
            return shots
        if isinstance(count, int):
            return count * (each if isinstance(each, int) else -(-shots // count))
        size = each if isinstance(each, int) else max(64, -(-shots // 32))
        return -(-shots // size) * size


def _is_session(value: Any) -> bool:
    return kind_of(value) in ("qiskit_ibm_runtime.Session", "qiskit_ibm_runtime.Batch")
