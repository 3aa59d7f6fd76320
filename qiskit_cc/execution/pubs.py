"""From a request to what a primitive takes: the compiled circuit and its values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qiskit_cc.compiling.transpiling import Drafts, compile_for
from qiskit_cc.execution.backends import BackendChoice
from qiskit_cc.requests import Request, Template, angles_of


@dataclass(frozen=True)
class Compiler:
    """Compiles by the caller's pass manager, or else for the backend, or else not at all."""

    choice: BackendChoice
    pass_manager: Any = None
    drafts: Drafts | None = None

    @property
    def active(self) -> bool:
        """Whether circuits are changed."""
        return self.choice.given is not None or self.pass_manager is not None

    def __call__(self, circuit: QuantumCircuit, level: int = 2) -> QuantumCircuit:
        """The circuit as it will be run."""
        if self.pass_manager is not None:
            return self.pass_manager.run(circuit)
        backend = self.choice.backend
        return circuit if backend is None else compile_for(circuit, backend, level, self.drafts)


class Pubs:
    """Builds and compiles each template once, however often it runs.

    Args:
        build: Gives the circuit that a template names.
    """

    def __init__(self, build: Callable[[Template], QuantumCircuit], compiler: Compiler) -> None:
        self.compiler = compiler
        self._build = build
        self._compiled: dict[str, QuantumCircuit] = {}

    def circuit(self, template: Template) -> QuantumCircuit:
        """The compiled circuit."""
        key = repr(template)
        if key not in self._compiled:
            self._compiled[key] = self.compiler(self._build(template))
        return self._compiled[key]

    def pub(self, request: Request) -> tuple[Any, ...]:
        """The whole request as one PUB."""
        circuit = self.circuit(request.template)
        if request.precision is None:
            values = self._values(request)
            return circuit, values if values.size else None, request.shots
        observables = [SparsePauliOp(text).apply_layout(circuit.layout) for text in request.labels]
        return circuit, observables, None, request.precision

    def bound(self, request: Request) -> list[tuple[QuantumCircuit, None, int]]:
        """A Sampler's PUB for each parameter set, with no parameter left."""
        circuit = self.circuit(request.template)
        return [
            (circuit.assign_parameters(row), None, request.shots) for row in self._values(request)
        ]

    def _values(self, request: Request) -> NDArray[np.float64]:
        """Compiling can drop a parameter that has no effect."""
        kept = [parameter.index for parameter in self.circuit(request.template).parameters]
        return angles_of(request.turns[:, kept])
