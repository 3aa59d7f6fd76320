"""A learning task and its journal: open one for the task, or read the task from one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from qiskit_cc.arguments.qubits import Qubits, format_qubits, qubit_set
from qiskit_cc.arguments.values import MAX_QUBITS, Seed, whole_number
from qiskit_cc.decoding.decoder import Decoder, make_decoder
from qiskit_cc.decoding.storage import Origin
from qiskit_cc.errors import InputError, one_line
from qiskit_cc.execution.journal.file import WAY_OUT, check_settings
from qiskit_cc.execution.journal.journal import Journal
from qiskit_cc.execution.pubs import Compiler
from qiskit_cc.experiments.wiring import Identity, Place, open_journal
from qiskit_cc.files.text import PathLike
from qiskit_cc.inputs.rounding import tolerance_of
from qiskit_cc.inputs.scrambler import Scrambler
from qiskit_cc.learning import methods
from qiskit_cc.learning.task import Task
from qiskit_cc.requests import History

_FREE = ("num_qubits", "message", "readout", "wires", "noiseless", "max_shots", "max_queries")
"""The settings in which a run may differ from its journal, or that are checked apart."""
_EXACT_BACKENDS = ("compressed", "aer", "StatevectorSampler")
"""Version 1 did not record whether a run was exact. These were."""


def settings_of(task: Task, place: Place) -> dict[str, Any]:
    """What a journal records of a run."""
    budget = place.options.max_queries
    budget = None if budget is None else int(budget)
    return {**task.to_settings(), **place.primitives.settings, "max_queries": budget}


@contextmanager
def open_task(
    task: Task, place: Place, scrambler: Scrambler, seed: Seed
) -> Iterator[tuple[Task, Journal, Path | None]]:
    """The journal, and the task to go on with: the journal's own, if that serves the caller's."""
    settings = settings_of(task, place)

    def identities(gates: str) -> list[Identity]:
        shared = {key: value for key, value in settings.items() if key not in _FREE}
        shared["method"] = "bell" if _has_exact_start(task) else _family(task)
        orders = (sorted(task.readout), list(task.readout))
        return [(gates, {**shared, "readout": order}) for order in orders]

    with open_journal(place, scrambler, settings, seed, identities) as (journal, path):
        if journal.version is not None and path is not None:
            task = _continued(path, journal, task, settings)
            journal.settings = settings_of(task, place)
        yield task, journal, path


def stored_task(path: PathLike, journal: Journal, **fallbacks: Any) -> Task:
    """The task of a journal. The fallbacks stand in for what version 1 left out."""
    settings = journal.settings
    if settings.get("method") == "recovery":
        raise InputError(
            f"{path}: this is the journal of a recovery, and holds no learning; name the "
            "journal that the decoder was learned with"
        )
    exact = settings.get("backend") in _EXACT_BACKENDS
    try:
        task = Task.from_settings({"message": None, "noiseless": exact, **fallbacks, **settings})
        n = whole_number("num_qubits", task.num_qubits, 1, MAX_QUBITS)
        qubit_set("readout", task.readout, n), qubit_set("message", task.message or 0, n)
        tolerance_of(task.angle_tolerance)
        if task.wires is not None:
            wires = qubit_set("wires", task.wires, n)
            if not {*wires} >= {*task.readout, *(task.message or ())}:
                raise ValueError("its message or readout is not on its wires")
        for job in journal.jobs:
            if not methods.fits(task, job.request):
                raise ValueError("its settings do not fit its jobs")
    except (KeyError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else one_line(error)
        raise InputError(f"{path}: the journal is damaged ({cause}); restore the file") from None
    return task


def decoder_of(
    task: Task, history: History, message: Qubits, readout: Qubits | None, compiler: Compiler
) -> Decoder:
    """Analyse the bits of a run that asks for no more."""
    method = methods.method_used(task, history)
    origin = Origin(method, history.usage, task.tolerance, task.failure_probability)
    state = len(history.records), history.cut_short
    findings = history.remember("findings", state, lambda: methods.analyse(task, history))
    compile_ = compiler if compiler.active else None
    rng = history.completion_rng()
    return make_decoder(findings, task.readout, origin, message, readout, rng, compile_)


def _continued(path: Path, journal: Journal, task: Task, settings: dict[str, Any]) -> Task:
    stored = stored_task(path, journal, num_qubits=task.num_qubits, noiseless=task.noiseless)
    wanted = {key: value for key, value in settings.items() if key not in _FREE}
    if journal.version != 1:  # Those runs took every angle as written.
        wanted["angle_tolerance"] = task.angle_tolerance
    else:
        wanted.pop("angle_tolerance", None)
    if _has_exact_start(task) == _has_exact_start(stored) and _family(task) == _family(stored):
        del wanted["method"]
    elif task.noiseless != stored.noiseless:
        wanted["noiseless"] = task.noiseless
    check_settings(path, journal.settings, wanted)
    if missing := sorted(set(task.readout) - set(stored.readout)):
        raise InputError(
            f"{path}: this journal's readout is {format_qubits(stored.readout)}, so it has no "
            f"bits of qubit {format_qubits(missing)}; choose among its qubits, {WAY_OUT}"
        )
    # No shot can tell anything about a message on wires that the stored circuits left out.
    on_its_wires = stored.wires is None or {*stored.wires} >= {*(task.message or ())}
    message = task.message if on_its_wires else stored.message
    if stored.message is None:
        stored = replace(stored, message=message)
    if task.method == "bell":
        stored = replace(stored, method="bell", noiseless=task.noiseless)
    elif task.method == "spectral" != stored.method and not methods.has_searched(
        journal.history
    ):
        stored = replace(stored, method="spectral", message=message)
        journal.history.finished = False
    elif stored.method in ("robust", "paper"):
        stored = replace(stored, noiseless=task.noiseless)
    options = replace(stored.options, max_shots=task.options.max_shots)
    return replace(stored, options=options, angle_tolerance=task.angle_tolerance)


def _has_exact_start(task: Task) -> bool:
    """Whether the run begins with the Bell method, so that such runs can share their data."""
    return task.method in ("auto", "bell") or (task.method == "spectral" and task.noiseless)


def _family(task: Task) -> str:
    return "paper" if task.method == "paper" else "robust"
