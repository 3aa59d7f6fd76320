"""The paper's learning theorem and its tomography corollary: a compression from queries."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import to_clifford, to_tableau
from qiskit_cc.arguments.qubits import format_qubits
from qiskit_cc.arguments.values import Seed, whole_number
from qiskit_cc.compression.splitting import Split
from qiskit_cc.errors import InputError, warn_of_doubts
from qiskit_cc.execution.journal.file import WAY_OUT
from qiskit_cc.execution.loop import Loop
from qiskit_cc.execution.options import RunOptions
from qiskit_cc.execution.pubs import Pubs
from qiskit_cc.experiments.keywords import sort_keywords, spelled_out
from qiskit_cc.experiments.tasks import open_task
from qiskit_cc.experiments.wiring import Place
from qiskit_cc.inputs.rounding import stored_tolerance
from qiskit_cc.inputs.scrambler import Scrambler, unitary_circuit
from qiskit_cc.inputs.wires import busy_wires, on_wires
from qiskit_cc.learning import methods
from qiskit_cc.learning.idle import without_idle
from qiskit_cc.learning.task import FAILURE_PROBABILITY, TOLERANCE, MethodOptions, Task
from qiskit_cc.learning.unitary import method as core
from qiskit_cc.requests import Conditions, History, Steps
from qiskit_cc.results import Compression


@spelled_out(MethodOptions, RunOptions)
def learn_compression(
    scrambler: Scrambler,
    *,
    method: str = "auto",
    backend: Any = None,
    sampler: Any = None,
    estimator: Any = None,
    pass_manager: Any = None,
    seed: Seed = None,
    tolerance: float = TOLERANCE,
    failure_probability: float = FAILURE_PROBABILITY,
    angle_tolerance: float | None = None,
    **options: Any,
) -> Compression:
    """Learn both Cliffords and the smallest core width from queries. ``core`` is None.

    The keywords are those of ``learn_decoder``, with all qubits read that are not idle.

    Example:
        >>> import qiskit_cc as cc
        >>> learn_compression(cc.random_doped_clifford(12, 4, seed=1), seed=1).num_core_qubits
        2
    """
    constants, run = sort_keywords(learn_compression, options, MethodOptions, RunOptions)
    circuit = unitary_circuit(scrambler, angle_tolerance=angle_tolerance)
    place = Place.of(backend, sampler, estimator, pass_manager, run, 2 * len(busy_wires(circuit)))
    accuracy = tolerance, failure_probability
    task = _whole_task(circuit, place, method, accuracy, constants, angle_tolerance)
    return _learn(task, place, scrambler, circuit, seed, methods.requests, core.cliffords)


@spelled_out(MethodOptions, RunOptions)
def learn_unitary(
    scrambler: Scrambler,
    *,
    method: str = "auto",
    backend: Any = None,
    sampler: Any = None,
    estimator: Any = None,
    pass_manager: Any = None,
    seed: Seed = None,
    tolerance: float = TOLERANCE,
    failure_probability: float = FAILURE_PROBABILITY,
    angle_tolerance: float | None = None,
    tomography_shots: int | None = None,
    **options: Any,
) -> Compression:
    """Learn the whole unitary: ``learn_compression``, and then its core by tomography.

    The result's ``fidelity`` is the process fidelity of all n qubits, measured on 2,000 fresh
    shots. On a noisy backend it includes the noise of undoing the learned circuit.

    Args:
        tomography_shots: The shots for a core of c qubits, by default 250 · 4^c and at least
            8,000. The infidelity falls in proportion to them.

    Raises:
        InputError: The core has more than 5 qubits. No tomography shot has been spent.

    Example:
        >>> import qiskit_cc as cc
        >>> learn_unitary(cc.random_doped_clifford(4, 2, seed=1), seed=1).fidelity > 0.99
        True
    """
    constants, run = sort_keywords(learn_unitary, options, MethodOptions, RunOptions)
    circuit = unitary_circuit(scrambler, angle_tolerance=angle_tolerance)
    place = Place.of(backend, sampler, estimator, pass_manager, run, 2 * len(busy_wires(circuit)))
    accuracy = tolerance, failure_probability
    task = _whole_task(circuit, place, method, accuracy, constants, angle_tolerance)
    if tomography_shots is not None:
        tomography_shots = whole_number("tomography_shots", tomography_shots, 1)
    requests = partial(core.requests, total=tomography_shots)
    return _learn(task, place, scrambler, circuit, seed, requests, core.unitary)


def _whole_task(
    circuit: QuantumCircuit,
    place: Place,
    method: str,
    accuracy: tuple[float, float],
    constants: MethodOptions,
    angle_tolerance: float | None,
) -> Task:
    n, estimates = circuit.num_qubits, place.primitives.settings["estimator"]
    readout = busy_wires(circuit) or (0,)
    return Task(
        n,
        None,
        readout,
        method,
        place.noiseless,
        estimates,
        *accuracy,
        constants,
        wires=readout if len(readout) < n else None,
        angle_tolerance=stored_tolerance(angle_tolerance),
    )


def _learn(
    wanted: Task,
    place: Place,
    scrambler: Scrambler,
    circuit: QuantumCircuit,
    seed: Seed,
    requests: Callable[[Task, History, Conditions], Steps],
    analyse: Callable[[Task, History], Compression],
) -> Compression:
    circuit = place.to_run(circuit, wanted.angle_tolerance)
    with open_task(wanted, place, scrambler, seed) as (stored, journal, path):
        task, wires = without_idle(stored), stored.wires or range(stored.num_qubits)
        if unread := sorted(set(wires) - set(stored.readout)):
            raise InputError(
                f"{path}: this journal has no bits of qubit {format_qubits(unread)}, which its "
                f"circuits hold; {WAY_OUT}"
            )
        pubs = Pubs(partial(core.build_circuit, task, on_wires(circuit, wires)), place.compiler)
        Loop(journal, path, pubs, place.primitives, place.options).finish(partial(requests, task))
    result = analyse(task, journal.history)
    warn_of_doubts(result.doubts)
    if stored.wires is None:
        return result
    narrow = Split(to_tableau(result.before), QuantumCircuit(), to_tableau(result.after))
    before, _, after = narrow.widened(wires, stored.num_qubits)
    return replace(result, before=to_clifford(before), after=to_clifford(after))
