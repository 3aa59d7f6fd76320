"""A learning task as a journal stores it, and which later calls may go on with that journal.

Bits serve any message, and any part of the readout that they were taken on. So a call that
differs from a journal only in those gets the journal's data. See ``docs/formats.md``, "Journal".
"""

from dataclasses import fields, replace
from typing import Any

from qiskit_cc.arguments import MAX_QUBITS, format_qubits, qubit_set, whole_number
from qiskit_cc.errors import InputError, one_line
from qiskit_cc.files.store import from_fields
from qiskit_cc.files.text import PathLike
from qiskit_cc.learning import methods
from qiskit_cc.learning.bell_samples import MASKED, PLAIN
from qiskit_cc.learning.task import Task
from qiskit_cc.migrate import records
from qiskit_cc.migrate.learning import add_labels, uphold_group
from qiskit_cc.run.journal.journal import Journal
from qiskit_cc.run.journal.opening import WAY_OUT, check_kind, check_settings
from qiskit_cc.run.machine import Machine
from qiskit_cc.scrambler.rounding import tolerance_of

_OPTIONAL = ("observed", "candidate", "wires", "angle_tolerance")
"""The settings that a journal leaves out where they are None."""
_FREE = (
    "num_qubits",
    "message",
    "readout",
    "observed",
    "wires",
    "noiseless",
    "max_shots",
    "max_queries",
)
"""The settings in which a call may differ from its journal, or that are checked apart."""


def settings_of(task: Task, machine: Machine) -> dict[str, Any]:
    """What a journal records of a run, as plain data."""
    budget = machine.options.max_queries
    budget = None if budget is None else int(budget)
    return {**task_settings(task), **machine.settings, "max_queries": budget}


def naming_settings(task: Task, settings: dict[str, Any]) -> dict[str, Any]:
    """What the run's journal is named by. Calls that can share their data get one name."""
    return {
        **_binding(settings),
        "method": methods.group_stage(task).name,
        "readout": sorted(task.readout),
    }


def stored_task(path: PathLike, journal: Journal, **known: Any) -> Task:
    """The task of a journal, checked against its jobs.

    Args:
        path: The journal's file, for messages.
        journal: As it was read.
        known: Settings that the caller knows, for a file that lacks them.

    Raises:
        InputError: It holds no learning, or its settings do not fit its jobs.
    """
    check_kind(path, journal, "learning")
    try:
        task = _task_of(records.completed_settings(journal.settings, known))
        _check_sizes(task)
        opening = {"bell": PLAIN, "robust": MASKED}.get(methods.group_stage(task).name)
        begins_so = (
            not (opening and journal.jobs) or journal.jobs[0].request.template.name == opening
        )
        if not (begins_so and all(methods.fits(task, job.request) for job in journal.jobs)):
            raise ValueError("its settings do not fit its jobs")
        add_labels(task, journal)
        uphold_group(task, journal.history)
    except (KeyError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else one_line(error)
        raise InputError(f"{path}: the journal is damaged ({cause}); restore the file") from None
    return task


def continue_task(journal: Journal, wanted: Task, machine: Machine) -> Task:
    """The task with which a stored journal serves a call. The journal's settings become its own.

    The journal's method, message and readout stay, so that all its bits keep their meaning. But a
    call may ask for the Bell method's part of them, or add the spectral search.

    Raises:
        InputError: The journal's bits cannot serve the call.
    """
    known: dict[str, Any] = {"num_qubits": wanted.num_qubits, "noiseless": wanted.noiseless}
    stored = stored_task(str(journal.path), journal, **known)
    _check_serves(journal, stored, wanted, settings_of(wanted, machine))

    # No shot can tell anything about a message on wires that the stored circuits left out.
    on_its_wires = stored.wires is None or set(stored.wires) >= set(wanted.message or ())
    new_message = wanted.message if on_its_wires else stored.message
    method, message = stored.method, stored.message or new_message
    has_search = stored.method == "spectral" or methods.has_searched(journal.history)
    is_closed = records.is_closed(journal.version, stored.method)
    if wanted.method == "bell":
        method = "bell"
    elif wanted.method == "spectral" and not (has_search or is_closed):
        method, message = "spectral", new_message
        journal.restart_with(journal.jobs)

    # The call's word on noise counts, unless the method would then have begun with other jobs.
    began_noisily = method == "spectral" and methods.group_stage(stored).name == "robust"
    noiseless = wanted.noiseless and not began_noisily
    task = replace(
        stored,
        method=method,
        message=message,
        noiseless=noiseless,
        max_shots=wanted.max_shots,
        angle_tolerance=wanted.angle_tolerance,
        assumed_exact=noiseless and wanted.assumed_exact,
    )
    journal.settings = settings_of(task, machine)
    return task


def task_settings(task: Task) -> dict[str, Any]:
    """The task as plain data."""
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in vars(task).items()
        if key != "assumed_exact" and (value is not None or key not in _OPTIONAL)
    }


def _task_of(settings: dict[str, Any]) -> Task:
    """The inverse of ``task_settings``."""
    unset = {field.name: None for field in fields(Task) if field.default is None}
    return from_fields(Task, unset | settings, assumed_exact=False)


def _check_sizes(task: Task) -> None:
    """Hold a task from a file to what ``set_up`` asks of a caller's."""
    n = whole_number("num_qubits", task.num_qubits, 1, MAX_QUBITS)
    qubits = qubit_set("readout", task.readout, n)
    if not set(qubit_set("observed", task.measured, n)) >= set(qubits):
        raise ValueError("its readout is not observed")
    qubits += task.measured
    if task.message:
        qubits += qubit_set("message", task.message, n)
    if task.wires is not None and not set(qubit_set("wires", task.wires, n)) >= set(qubits):
        raise ValueError("its message or readout is not on its wires")
    tolerance_of(task.angle_tolerance)


def _check_serves(journal: Journal, stored: Task, wanted: Task, settings: dict[str, Any]) -> None:
    """Refuse a journal whose bits were taken otherwise than the call's would be."""
    binding = _binding(settings)
    binding.update(angle_tolerance=wanted.angle_tolerance, candidate=wanted.candidate)
    if methods.group_stage(wanted).name == methods.group_stage(stored).name:
        del binding["method"]
    elif wanted.noiseless != stored.noiseless:
        binding["noiseless"] = wanted.noiseless  # This is why the methods differ.
    check_settings(journal, binding)
    on_its_wires = tuple(q for q in wanted.observed or () if q in stored.wire_map.wires)
    # Under noise all outputs are the default, which a journal of the readout alone also serves.
    may_be_default = not wanted.noiseless and methods.group_stage(wanted).name == "robust"
    differs = set(on_its_wires) != set(stored.measured)
    if wanted.observed and differs and (stored.observed or not may_be_default):
        check_settings(journal, {"observed": list(wanted.observed)})
    if missing := sorted(set(wanted.readout) - set(stored.measured)):
        way_out = WAY_OUT if wanted.message is None else f"choose among its qubits, {WAY_OUT}"
        raise InputError(
            f"{journal.path}: this journal observed the outputs {format_qubits(stored.measured)}, "
            f"so it has no bits of qubit {format_qubits(missing)}; {way_out}"
        )


def _binding(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings in which a call and its journal have to agree."""
    return {key: value for key, value in settings.items() if key not in _FREE}
