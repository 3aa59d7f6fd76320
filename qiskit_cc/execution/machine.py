"""Where a run's circuits are compiled for and run."""

from dataclasses import replace
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.compiling.costs import measured_signal
from qiskit_cc.compiling.transpiling import Drafts
from qiskit_cc.compression.known_circuit import without_leftovers
from qiskit_cc.execution.backends import BackendChoice
from qiskit_cc.execution.options import RunOptions
from qiskit_cc.execution.primitives import Primitives, check_runnable
from qiskit_cc.execution.pubs import Compiler


class Machine:
    """A caller's backend, primitives and pass manager. Making one contacts nothing.

    Args:
        width: The qubits that the least busy device has to have.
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
        check_runnable(sampler=sampler, estimator=estimator, pass_manager=pass_manager)
        self.options = options = options or RunOptions()
        self._choice = BackendChoice(backend, width, options.timeout)
        self._compiler = Compiler(self._choice, pass_manager)
        self._primitives = Primitives(
            self._choice,
            sampler,
            estimator,
            twirling=bool(options.twirling),
            dynamical_decoupling=bool(options.dynamical_decoupling),
        )

    @property
    def name(self) -> str:
        """What to call the place where bits come from."""
        return self._primitives.name

    @property
    def settings(self) -> dict[str, Any]:
        """What a journal has to agree on."""
        return self._primitives.settings

    @property
    def remote(self) -> bool:
        """Whether bits come from IBM's service."""
        return self._primitives.remote

    @property
    def paid(self) -> bool:
        """Whether any job goes to IBM's service."""
        return self._primitives.paid

    @property
    def known_exact(self) -> bool:
        """Whether every primitive in use is known to be exact, whatever the caller declares."""
        return self._primitives.noiseless

    @property
    def noiseless(self) -> bool:
        """Whether the run is declared, or else known, to be exact."""
        declared = self.options.noiseless
        return self.known_exact if declared is None else bool(declared)

    @property
    def device(self) -> Any:
        """The backend whose calibration describes the run, or None. This may sign in."""
        return self._primitives.device

    @property
    def compiler(self) -> "Machine | None":
        """``compile`` alone, for a result to keep, or None if circuits run as they are."""
        return self._only_compiling() if self._compiler.active else None

    def _only_compiling(self) -> "Machine":
        other = Machine()
        other._choice, other._compiler = self._choice, self._compiler
        return other

    def compile(
        self, circuit: QuantumCircuit, level: int = 2, drafts: Drafts | None = None
    ) -> QuantumCircuit:
        """The circuit as it will be run."""
        return replace(self._compiler, drafts=drafts)(circuit, level)

    __call__ = compile

    @property
    def placed_on(self) -> Any:
        """The backend that ``compile`` places circuits on. None with a pass manager."""
        return self._choice.backend if self._compiler.pass_manager is None else None

    def clean_share(self, compiled: QuantumCircuit) -> float | None:
        """The share of a compiled circuit's shots with no error, or None with no calibration."""
        return measured_signal(compiled, self.device)

    def to_run(self, circuit: QuantumCircuit, angle_tolerance: float | None) -> QuantumCircuit:
        """The scrambler as it goes into circuits. Only our exact simulator gets other gates."""
        is_ours = not self._compiler.active and self._primitives.is_exact_engine
        return without_leftovers(circuit, angle_tolerance) if is_ours else circuit

    def stay_on(self, device: str | None) -> None:
        """A run that began on the least busy device carries on there."""
        self._choice.stay_on(device)
