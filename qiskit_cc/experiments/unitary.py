"""Learn a scrambler as two Cliffords round a small core, and then the core itself, from queries.

These are the learning theorem and its corollary on tomography in the paper, section "The structure
of doped Clifford circuits". See ``docs/paper.md``.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.convert import to_clifford, to_tableau
from qiskit_cc.arguments.qubits import format_qubits
from qiskit_cc.arguments.values import whole_number
from qiskit_cc.compression.splitting import Split
from qiskit_cc.errors import InputError, warn_of_doubts
from qiskit_cc.execution.journal.file import WAY_OUT
from qiskit_cc.execution.provenance import provenance
from qiskit_cc.execution.run import Run
from qiskit_cc.experiments.keywords import LEARNING, takes
from qiskit_cc.experiments.learning_run import open_learning
from qiskit_cc.experiments.set_up import SetUp, set_up
from qiskit_cc.inputs.scrambler import Scrambler
from qiskit_cc.learning import methods
from qiskit_cc.learning.task import Task
from qiskit_cc.learning.unitary import method as core
from qiskit_cc.migrate.digests import digest_doubts
from qiskit_cc.requests import Conditions, History, Steps
from qiskit_cc.results import Compression


@takes(*LEARNING)
def learn_compression(scrambler: Scrambler, **options: Any) -> Compression:
    """Learn both Cliffords and the smallest core width from queries. ``core`` is None.

    The keywords are those of ``learn_decoder``, with all qubits read that are not idle.

    Example:
        >>> import qiskit_cc as cc
        >>> learn_compression(cc.random_doped_clifford(12, 4, seed=1), seed=1).num_core_qubits
        2
    """
    setup = set_up(scrambler, subsystems=None, **options)
    return _learn(setup, methods.requests, core.cliffords)


@takes(*LEARNING)
def learn_unitary(
    scrambler: Scrambler,
    *,
    tomography_shots: int | None = None,
    **options: Any,
) -> Compression:
    """Learn the whole unitary: ``learn_compression``, and then its core by tomography.

    The result's ``fidelity`` is the process fidelity of all n qubits, measured on 2,000 fresh
    shots. On a noisy backend it includes the noise of undoing the learned circuit.
    ``InformedDecoder`` takes the result, and so decodes a scrambler that no Clifford does.

    Args:
        scrambler: As in ``learn_decoder``, and so are the other keywords.
        tomography_shots: The shots for a core of c qubits, by default 250 · 4^c and at least
            8,000. The infidelity falls in proportion to them.

    Raises:
        InputError: The core has more than 5 qubits. No tomography shot has been spent.

    Example:
        >>> import qiskit_cc as cc
        >>> learn_unitary(cc.random_doped_clifford(4, 2, seed=1), seed=1).fidelity > 0.99
        True
    """
    if tomography_shots is not None:
        tomography_shots = whole_number("tomography_shots", tomography_shots, 1)
    setup = set_up(scrambler, subsystems=None, **options)
    return _learn(
        setup,
        partial(core.requests, total=tomography_shots),
        core.unitary,
        tomography_shots=tomography_shots,
    )


def _learn(
    setup: SetUp,
    requests: Callable[[Task, History, Conditions], Steps],
    analyse: Callable[[Task, History], Compression],
    **settings: Any,
) -> Compression:
    """Run a method on the wires in use, and give its result the caller's qubits.

    Args:
        setup: The caller's arguments.
        requests: Asks for the jobs.
        analyse: Turns their bits into the result.
        settings: Further ones, for the record.
    """
    with open_learning(setup) as learning:
        journal, path = learning.journal, learning.path
        journal.settings.update(settings)
        wire_map = learning.task.wire_map
        if unread := sorted(set(wire_map.wires) - set(learning.task.measured)):
            raise InputError(
                f"{path}: this journal has no bits of qubit {format_qubits(unread)}, which its "
                f"circuits hold; {WAY_OUT}"
            )
        task = learning.task.narrowed()
        build = partial(core.build_circuit, task, wire_map.narrow_circuit(setup.circuit))
        Run(partial(requests, task), build, journal, setup.machine, path=path).finish()
    result = analyse(task, journal.history)
    if wire_map.stored is not None:
        narrow = Split(to_tableau(result.before), QuantumCircuit(), to_tableau(result.after))
        before, _, after = narrow.on_all_wires(wire_map)
        result = replace(result, before=to_clifford(before), after=to_clifford(after))
    doubts = warn_of_doubts(result.doubts + digest_doubts(journal))
    return replace(result, usage=journal.usage, doubts=doubts, provenance=provenance(journal))
