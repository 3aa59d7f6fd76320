"""One step of a run that goes through files: counts in, and the next job's circuits out."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from qiskit_cc.arguments.qubits import Qubits
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.errors import InputError, warn
from qiskit_cc.execution import export
from qiskit_cc.execution.answers import repeats
from qiskit_cc.execution.journal.format import write_journal
from qiskit_cc.execution.journal.journal import Journal
from qiskit_cc.experiments.experiment import Experiment
from qiskit_cc.experiments.tasks import open_task
from qiskit_cc.files.text import PathLike, display_name
from qiskit_cc.inputs.scrambler import Scrambler
from qiskit_cc.requests import Request


class NextJob(NamedTuple):
    """The job that a run still needs, numbered from 1, and the journal that waits for it."""

    number: int
    request: Request
    journal: Path
    noiseless: bool


def take_step(
    scrambler: Scrambler,
    message: Qubits,
    readout: Qubits,
    *,
    journal: PathLike | None,
    counts: PathLike | None,
    folder: Path | None,
    form: str,
    **keywords: Any,
) -> Decoder | NextJob:
    """Take the counts, if any, and then export to the folder, if any. The journal stays locked.

    Args:
        journal: None finds it by its automatic name.
        keywords: Those of ``Experiment``.
    """
    wanted = Experiment(scrambler, message, readout, **keywords)
    place = wanted._place._replace(options=replace(wanted._place.options, journal=journal or True))
    with open_task(wanted._task, place, scrambler, keywords.get("seed")) as (task, kept, path):
        assert path is not None
        experiment = Experiment._resume(task, kept, wanted._circuit, place)
        if counts is not None:
            _take_counts(experiment, kept, path, counts)
        pubs = [] if folder is None else experiment.ask(bound=True)
        request, number = experiment._missing_job(), len(kept.history.records) + 1
        if pubs and place.primitives.remote:
            kept.device = place.primitives.device.name
        if pubs or counts is not None:
            write_journal(path, kept)
        if request is not None:
            if folder is not None:
                export.write_job(folder, path, number, request, [pub[0] for pub in pubs], form)
            return NextJob(number, request, path, task.noiseless)
        if folder is not None:
            try:
                export.write_finished(folder, path)
            except (OSError, InputError) as error:  # That must not cost the decoder.
                warn(f"{folder} still shows the last job: {error}")
        return experiment.decoder(message, readout)


def _take_counts(experiment: Experiment, journal: Journal, path: Path, counts: PathLike) -> None:
    records, job, shown = journal.history.records, journal.open_job, display_name(counts)
    if not journal.jobs:
        raise InputError(
            f"no exported job is waiting for {shown}, as there is none in {path}; repeat the "
            "command that exported it with --counts added, or name its journal with --journal"
        )
    request = journal.jobs[-1].request
    answer = export.read_counts(counts, len(journal.jobs), len(request.turns))
    if job is None:
        if not repeats(records[-1], answer):
            raise InputError(
                f"no exported job is waiting for {shown}: all {len(records)} in {path} have "
                "their counts; repeat the command with --export FOLDER and without --counts"
            )
        warn(f"{shown} was taken already, as the counts of job {len(records)}")
        return
    try:
        experiment.tell(answer)
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None
    write_journal(path, journal)  # At once, since asking for more can fail.
