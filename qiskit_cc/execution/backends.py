"""A caller's ``backend=``, looked up only when it is needed, so that a journal opens offline."""

from functools import cached_property
from typing import Any

from qiskit.providers import BackendV2

from qiskit_cc.arguments.values import suggestion
from qiskit_cc.errors import InputError
from qiskit_cc.execution.ibm import jobs as ibm
from qiskit_cc.simulation import fakes
from qiskit_cc.simulation.external.known_samplers import is_noiseless, is_remote, kind_of

DEFAULT = "compressed"


def check_backend_name(name: str) -> str:
    """A backend's name in its usual spelling."""
    name = name.strip().lower()
    name = ibm.LEAST_BUSY if name == "least_busy" else name
    if is_backend_name(name):
        return name
    known = [DEFAULT, "aer", ibm.LEAST_BUSY, *fakes.fake_backends()]
    raise InputError(
        f"unknown backend {name!r}{suggestion(name, known)}; choose {DEFAULT}, aer, a snapshot "
        f"such as fake_marrakesh, a device such as ibm_marrakesh, or {ibm.LEAST_BUSY}"
    )


def is_backend_name(name: str) -> bool:
    """Whether a backend can be found from this name alone."""
    return name in (DEFAULT, "aer") or names_device(name) or name in fakes.fake_backends()


def names_device(name: str) -> bool:
    """Whether a backend's name stands for real hardware."""
    return name.startswith("ibm_") or name == ibm.LEAST_BUSY


class BackendChoice:
    """A name, a backend, a Session or Batch, or None for the default simulator.

    Args:
        width: The qubits that the least busy device has to have.
        timeout: The seconds to wait for the service to describe a device.

    Attributes:
        given: The choice, with a name in its usual spelling.
    """

    def __init__(self, backend: Any, width: int = 1, timeout: float | None = None) -> None:
        if isinstance(backend, str):
            backend = check_backend_name(backend)
        elif not (backend is None or isinstance(backend, BackendV2) or _is_session(backend)):
            raise InputError(
                f"backend must be a name, a backend, a Session or a Batch, not "
                f"{type(backend).__name__}; give a primitive as sampler= or estimator="
            )
        self.given: Any = None if backend == DEFAULT else backend
        self._width, self._timeout = width, timeout

    @property
    def name(self) -> str:
        """What to call it."""
        if self.given is None or isinstance(self.given, str):
            return self.given or DEFAULT
        return str(self.given.backend() if _is_session(self.given) else self.given.name)

    @property
    def remote(self) -> bool:
        """Whether it belongs to IBM's service."""
        return names_device(self.given) if isinstance(self.given, str) else is_remote(self.given)

    @property
    def noiseless(self) -> bool:
        """Whether it is known to be exact."""
        return self.given is None or self.given == "aer" or is_noiseless(self.given)

    @property
    def mode(self) -> Any:
        """What a primitive of IBM's runtime is to run in."""
        return self.given if _is_session(self.given) else self.backend

    @cached_property
    def backend(self) -> Any:
        """The backend itself, or None."""
        if not isinstance(self.given, str):
            return self.given._backend if _is_session(self.given) else self.given
        if names_device(self.given):
            return ibm.find_device(self.given, self._width, self._timeout)
        if self.given == "aer":
            from qiskit_aer import AerSimulator

            return AerSimulator()
        return fakes.fake_backends()[self.given]()

    def stay_on(self, device: str | None) -> None:
        """A run that began on the least busy device carries on there."""
        if self.given == ibm.LEAST_BUSY and device:
            self.given = device


def _is_session(value: Any) -> bool:
    return kind_of(value) in ("qiskit_ibm_runtime.Session", "qiskit_ibm_runtime.Batch")
