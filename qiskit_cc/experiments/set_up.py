"""The one set-up behind ``Experiment`` and the ``learn_`` functions: from arguments to a task.

See ``docs/architecture.md``, "A run, step by step".
"""

from dataclasses import replace
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments.qubits import Qubits, format_qubits, qubit_set
from qiskit_cc.arguments.values import Seed
from qiskit_cc.errors import InputError
from qiskit_cc.execution.machine import Machine
from qiskit_cc.execution.options import RunOptions
from qiskit_cc.experiments.keywords import Settings, from_keywords
from qiskit_cc.inputs.scrambler import PreparedScrambler, Scrambler, prepare_scrambler
from qiskit_cc.learning.task import MethodOptions, Task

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
    subsystems: tuple[Qubits, Qubits] | None,
    *,
    caller_runs: bool = False,
    observed: Qubits | None = None,
    **options: Any,
) -> SetUp:
    """Check the arguments of a learning run. The keywords are those of ``learn_decoder``.

    Args:
        scrambler: As the caller gave it, or prepared already.
        subsystems: The message and the readout. None has no message, and reads every qubit that
            is not idle.
        caller_runs: The caller runs the circuits, so nothing is known of where bits come from.
        options: The fields of the classes in ``keywords.LEARNING``.
    """
    given, method_options = from_keywords(Settings, options), from_keywords(MethodOptions, options)
    run_options = from_keywords(RunOptions, options)
    if caller_runs and given.backend is None and run_options.noiseless is None:
        run_options = replace(run_options, noiseless=False)
    prepared = prepare_scrambler(scrambler, angle_tolerance=given.angle_tolerance)
    if subsystems is None:
        wire_map = prepared.wire_map()
        message, readout, seen = None, wire_map.wires, None
    else:
        message, readout = prepared.subsystems(*subsystems)
        seen = None if observed is None else _observed(observed, readout, prepared.num_qubits)
        wire_map = prepared.wire_map(also=message + (seen or readout))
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
        method=given.method,
        noiseless=machine.noiseless,
        estimator=given.estimator is not None,
        tolerance=given.tolerance,
        failure_probability=given.failure_probability,
        options=method_options,
        observed=seen,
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
