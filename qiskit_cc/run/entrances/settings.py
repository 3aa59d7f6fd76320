"""From a caller's keywords to a task and a machine, for every entrance that learns.

Each keyword is declared once, as the field of a dataclass. ``docs/reference.md`` lists them.
"""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments import Qubits, Seed, format_qubits, qubit_set, suggestion
from qiskit_cc.errors import InputError
from qiskit_cc.learning.task import FAILURE_PROBABILITY, TOLERANCE, MethodOptions, Task
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.options import RunOptions
from qiskit_cc.scrambler.prepare import PreparedScrambler, Scrambler, prepare_scrambler

Function = TypeVar("Function", bound=Callable[..., Any])
Group = TypeVar("Group")


@dataclass(frozen=True)
class Settings:
    """What to learn with, and where. The docstring of ``learn_decoder`` explains each field."""

    method: str = "auto"
    backend: Any = None
    sampler: Any = None
    estimator: Any = None
    pass_manager: Any = None
    seed: Seed = None
    tolerance: float = TOLERANCE
    failure_probability: float = FAILURE_PROBABILITY
    angle_tolerance: float | None = None


LEARNING = (Settings, MethodOptions, RunOptions)
"""All keywords of a learning run."""


def takes(*groups: type, without: Collection[str] = ()) -> Callable[[Function], Function]:
    """Make a function's ``**options`` the fields of these dataclasses, in ``help()`` too."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        shared = [
            inspect.Parameter(f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default)
            for group in groups
            for f in fields(group)
            if f.name not in without
        ]

        @wraps(function)
        def checked(*arguments: Any, **options: Any) -> Any:
            check_keywords(checked, options)
            return function(*arguments, **options)

        checked.__dict__["__signature__"] = signature.replace(parameters=own + shared)
        return cast(Function, checked)

    return decorate


def check_keywords(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Refuse, as Python would, what a function's signature does not show."""
    known = inspect.signature(function).parameters
    for key in options:
        if key not in known:
            raise TypeError(f"unknown keyword {key!r}{suggestion(key, known)}")


def from_keywords(group: type[Group], options: dict[str, Any]) -> Group:
    """A dataclass made of those options that are its fields. None means the default."""
    names = inspect.signature(group).parameters
    return group(**{name: options[name] for name in names if options.get(name) is not None})


COPIES = 2
"""Bell sampling runs two copies of the scrambler side by side, and no circuit is wider."""


class SetUp(NamedTuple):
    """A caller's arguments, checked. Nothing has been contacted, read or run yet.

    Attributes:
        scrambler: What the journal has to belong to.
        circuit: Its gates as they go into the method's circuits.
        task: What the method is to learn.
        machine: Where the circuits run, or what they are transpiled for.
        seed: As the caller gave it.
    """

    scrambler: PreparedScrambler
    circuit: QuantumCircuit
    task: Task
    machine: Machine
    seed: Seed


def set_up(
    scrambler: Scrambler,
    subsystems: tuple[Qubits | None, Qubits] | None,
    *,
    caller_runs: bool = False,
    observed: Qubits | None = None,
    candidate: str | None = None,
    **options: Any,
) -> SetUp:
    """Check the arguments of a learning run. The keywords are those of ``learn_decoder``.

    Args:
        scrambler: As the caller gave it, or prepared already.
        subsystems: The message, if there is one, and the readout. None has no message, and reads
            every qubit that is not idle.
        caller_runs: The caller runs the circuits, so nothing is known of where bits come from.
        candidate: The one Pauli on the readout whose image is asked for.
        options: The fields of the classes in ``LEARNING``.
    """
    given, method_options = from_keywords(Settings, options), from_keywords(MethodOptions, options)
    run_options = from_keywords(RunOptions, options)
    if caller_runs:
        run_options = replace(run_options, dynamical_decoupling=False)
    if caller_runs and given.backend is None and run_options.noiseless is None:
        run_options = replace(run_options, noiseless=False)
    prepared = prepare_scrambler(scrambler, angle_tolerance=given.angle_tolerance)
    if subsystems is None:
        wire_map = prepared.wire_map()
        message, readout, seen = None, wire_map.wires, None
    else:
        if subsystems[0] is None:
            message, readout = None, qubit_set("readout", subsystems[1], prepared.num_qubits)
        else:
            message, readout = prepared.subsystems(subsystems[0], subsystems[1])
        seen = None if observed is None else _observed(observed, readout, prepared.num_qubits)
        wire_map = prepared.wire_map(also=(message or ()) + (seen or readout))
    machine = Machine(
        run_options,
        backend=given.backend,
        sampler=given.sampler,
        estimator=given.estimator,
        pass_manager=given.pass_manager,
        width=COPIES * wire_map.width,
    )
    if seen is None and not machine.noiseless and given.method not in ("bell", "paper"):
        seen = wire_map.wires
    task = Task(
        num_qubits=prepared.num_qubits,
        message=message,
        readout=readout,
        method="paper" if candidate and machine.noiseless else given.method,
        noiseless=machine.noiseless,
        estimator=given.estimator is not None,
        tolerance=given.tolerance,
        failure_probability=given.failure_probability,
        options=method_options,
        observed=seen,
        candidate=candidate,
        wires=wire_map.stored,
        angle_tolerance=prepared.angle_tolerance,
        assumed_exact=machine.noiseless and (caller_runs or not machine.known_exact),
    )
    circuit = prepared.circuit
    if not caller_runs:
        circuit = machine.to_run(circuit, prepared.angle_tolerance)
    return SetUp(prepared, circuit, task, machine, given.seed)


def _observed(given: Qubits, readout: tuple[int, ...], num_qubits: int) -> tuple[int, ...]:
    observed = tuple(sorted(qubit_set("observed", given, num_qubits)))
    if missing := [qubit for qubit in readout if qubit not in observed]:
        raise InputError(
            f"observed lacks readout qubit {format_qubits(missing)}; it has to hold all the readout"
        )
    return observed
