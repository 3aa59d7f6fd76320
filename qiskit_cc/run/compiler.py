"""Find the backend that a caller named or gave, and compile circuits for it.

Nothing is looked up before it is needed. So a finished journal opens offline, and a paid result
can be collected after its device has gone. See ``docs/hardware.md``.
"""

from functools import cached_property
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.device.transpiling import compile_for
from qiskit_cc.run.backends import (
    DEFAULT,
    check_runnable,
    checked_backend,
    is_at_ibm,
    is_session,
    local_backend,
    names_device,
)
from qiskit_cc.run.ibm import account, primitives
from qiskit_cc.run.ibm.client import Calls
from qiskit_cc.run.options import RunOptions
from qiskit_cc.simulator.external.known_samplers import is_remote


class Compiler:
    """Compiles with the caller's pass manager, or else for the backend, or else not at all.

    Args:
        backend: A name, a backend, a Session or Batch, or None.
        pass_manager: Compiles in place of our placement on the backend.
        width: The qubits that the least busy device has to have.
        options: The timeout and the progress of calls to IBM's service.

    Attributes:
        given: The caller's backend, with a name in its usual spelling.
        stale: None while the calibration at hand will do. Otherwise it is read afresh when next
            needed, and with it those of the devices in this list.
    """

    def __init__(
        self,
        backend: Any = None,
        pass_manager: Any = None,
        width: int = 1,
        options: RunOptions | None = None,
    ) -> None:
        check_runnable("pass_manager", pass_manager)
        self.given, self.pass_manager = checked_backend(backend), pass_manager
        self.stale: list[Any] | None = None
        self._width, self._options = width, options or RunOptions()
        self._backend: Any = None
        self._earlier_device: str | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a copy keeps a device by name, so it holds no key."""
        state = {**vars(self), "stale": None, "_options": RunOptions(timeout=self._options.timeout)}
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
