"""Find the backend that ``backend=`` names or holds, and compile circuits for it.

Nothing is looked up before it is needed. So a finished journal opens offline, and a paid result
can be collected after its device has gone. ``docs/simulation.md`` and ``docs/hardware.md`` list the
names.
"""

import sys
from functools import cached_property
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.providers import BackendV2

from qiskit_cc.arguments import suggestion
from qiskit_cc.device.transpiling import compile_for
from qiskit_cc.errors import InputError
from qiskit_cc.run.ibm import account, primitives
from qiskit_cc.run.ibm.account import LEAST_BUSY
from qiskit_cc.run.ibm.client import Calls
from qiskit_cc.run.settings import Settings
from qiskit_cc.simulator.external.known_samplers import fake_backends, is_remote

DEFAULT = "compressed"


def _checked_backend(backend: Any) -> Any:
    """The caller's backend, with a name in its usual spelling, and None for the default.

    Raises:
        InputError: It is none of the things that ``backend=`` takes.
    """
    if isinstance(backend, str):
        name = check_backend_name(backend)
        return None if name == DEFAULT else name
    if backend is None or isinstance(backend, BackendV2) or is_session(backend):
        return backend
    raise InputError(
        f"backend must be a name, a backend, a Session or a Batch, not "
        f"{type(backend).__name__}; give a primitive as sampler= or estimator="
    )


def check_backend_name(name: str) -> str:
    """A backend's name in its usual spelling.

    Raises:
        InputError: No backend can have this name. Only the service can tell a device's.
    """
    name = name.strip().lower()
    if is_backend_name(name):
        return name
    known = [DEFAULT, "aer", LEAST_BUSY, *fake_backends()]
    raise InputError(
        f"unknown backend {name!r}{suggestion(name, known)}; choose {DEFAULT}, aer, a snapshot "
        f"such as fake_marrakesh, a device such as ibm_marrakesh, or {LEAST_BUSY}"
    )


def is_backend_name(name: str) -> bool:
    """Whether a backend can be found from this name alone."""
    return name in (DEFAULT, "aer") or names_device(name) or name in fake_backends()


def names_device(name: str) -> bool:
    """Whether a backend's name stands for real hardware."""
    return name.startswith("ibm_") or name == LEAST_BUSY


def is_at_ibm(given: Any) -> bool:
    """Whether a name, a backend, a Session or a primitive stands for IBM's service."""
    return names_device(given) if isinstance(given, str) else is_remote(given)


def is_session(value: Any) -> bool:
    """Whether it is a Session or a Batch. There can be none unless the runtime is imported."""
    runtime = sys.modules.get("qiskit_ibm_runtime")
    return runtime is not None and isinstance(value, runtime.Session)


def local_backend(name: str) -> BackendV2:
    """Aer's simulator, or the snapshot of this name."""
    if name == "aer":
        from qiskit_aer import AerSimulator

        return AerSimulator()
    return fake_backends()[name]()


class Compiler:
    """Compiles with the caller's pass manager, or else for the backend, or else not at all.

    Args:
        settings: Beside those two, they give the timeout and the progress of calls to IBM.
        width: The qubits that the least busy device has to have.

    Attributes:
        given: The caller's backend, with a name in its usual spelling.
        stale: None while the calibration at hand will do. Otherwise it is read afresh when next
            needed, and with it those of the devices in this list.
    """

    def __init__(self, settings: Settings, width: int = 1) -> None:
        self.given, self.pass_manager = _checked_backend(settings.backend), settings.pass_manager
        self.stale: list[Any] | None = None
        self._width = width
        self._options = Settings(timeout=settings.timeout, progress=settings.progress)
        self._backend: Any = None
        self._earlier_device: str | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a copy keeps a device by name, so it holds no key."""
        state = {**vars(self), "stale": None, "_options": Settings(timeout=self._options.timeout)}
        state.pop("_saved_service", None)
        if is_at_ibm(self.given):
            state.update(given=getattr(self._backend, "name", self.name), _backend=None)
        return state

    @property
    def name(self) -> str:
        """What the caller has called the backend."""
        if isinstance(self.given, str | None):
            return self.given or DEFAULT
        return str(self.given.backend() if is_session(self.given) else self.given.name)

    @property
    def compiles(self) -> bool:
        """Whether circuits are changed before they run."""
        return self.given is not None or self.pass_manager is not None

    @property
    def backend(self) -> Any:
        """The backend itself, or None. Asking for it may sign in."""
        if self.stale is not None:
            # A device that has only been named so far will come fresh.
            at_hand = self._backend if isinstance(self.given, str) else self._find_backend()
            for device in {id(d): d for d in (at_hand, *self.stale) if is_remote(d)}.values():
                account.refresh_calibration(self.calls(device.service), device)
            self.stale = None
        if self._backend is None:
            self._backend = self._find_backend()
        return self._backend

    @property
    def placed_on(self) -> Any:
        """The backend that ``compile`` places circuits on. None with a pass manager."""
        return self.backend if self.pass_manager is None else None

    def compile(self, circuit: QuantumCircuit, level: int = 2, **where: Any) -> QuantumCircuit:
        """The circuit as it will be run.

        The arguments are those of ``compile_for``. A pass manager gets the circuit alone.
        """
        if self.pass_manager is not None:
            return self.pass_manager.run(circuit)
        if self.backend is None:
            return circuit
        return compile_for(circuit, self.backend, level, **where)

    def stay_on(self, device: str | None) -> None:
        """Take the device of earlier jobs, if the caller has asked for the least busy one."""
        self._earlier_device = device
        if device and self.given == account.LEAST_BUSY:
            self._backend = None

    def calls(self, service: Any = None) -> Calls:
        """Begin some calls, and their timeout: of a service, or else of the backend's."""
        if service is None:
            service = self._saved_service if isinstance(self.given, str) else self.given.service
        return Calls(service, self._options.timeout, self._options.report)

    @cached_property
    def _saved_service(self) -> Any:
        return account.open_service(self.name, self._options.timeout)

    def _find_backend(self) -> Any:
        given = self.given
        if is_session(given):
            return primitives.backend_of(given)
        if not isinstance(given, str):
            return given
        if not names_device(given):
            return local_backend(given)
        if given == account.LEAST_BUSY and self._earlier_device:
            given = self._earlier_device
        has_run = given == self._earlier_device
        return account.find_device(self.calls(), given, self._width, has_run=has_run)
