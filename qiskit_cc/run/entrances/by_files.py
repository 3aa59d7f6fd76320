"""One step of a run that goes through files: counts in, and the next job's circuits out.

This is ``qiskit-cc decode --export`` and ``--counts``. See ``docs/elsewhere.md``.
"""

from pathlib import Path
from typing import Any, NamedTuple

from qiskit_cc.arguments import Qubits
from qiskit_cc.decoder.decoder import Decoder
from qiskit_cc.errors import InputError, warn
from qiskit_cc.files.text import PathLike, display_name
from qiskit_cc.requests import Request
from qiskit_cc.run import export
from qiskit_cc.run.answers import repeats
from qiskit_cc.run.entrances.learning_run import LearningRun, open_learning
from qiskit_cc.run.entrances.settings import set_up
from qiskit_cc.scrambler.prepare import Scrambler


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
    reverse_bits: bool = False,
    folder: Path | None,
    form: str,
    **keywords: Any,
) -> Decoder | NextJob:
    """Take the counts, if any, and then export to the folder, if any. The journal stays locked.

    Args:
        journal: None finds it by its automatic name.
        counts: A file with the counts of the job that was exported last.
        reverse_bits: Bit 0 is the first character of an outcome. With no counts, or with the
            last ones again, this corrects all counts that the journal has taken.
        folder: Where the next job goes.
        form: The language of its circuits, a key of ``export.SUFFIXES``.
        keywords: Those of ``Experiment``.

    Returns:
        The decoder, or the job that is needed first.
    """
    setup = set_up(
        scrambler, (message, readout), caller_runs=True, journal=journal or True, **keywords
    )
    with open_learning(setup) as learning:
        path = learning.journal.path
        assert path is not None
        corrects = reverse_bits and any(
            job.told and not job.reverse_bits for job in learning.journal.jobs
        )
        if counts is not None:
            _take_counts(learning, counts, reverse_bits)
        elif corrects:
            learning.retell(reverse_bits)
        elif folder is None and not learning.journal.history.records:
            raise InputError(
                f"there are no counts in {path} to reverse; give them with --counts, or name the "
                "journal that has them with --journal"
            )
        changed = counts is not None or corrects
        if changed:
            learning.journal.save()  # At once, since asking for more can fail.

        pubs = [] if folder is None else learning.ask(bound=True)
        request = learning.run.missing_request()
        if pubs or changed:
            learning.journal.save()
        if request is not None:
            number = len(learning.journal.history.records) + 1
            if folder is not None:
                export.write_job(folder, path, number, request, [pub[0] for pub in pubs], form)
            return NextJob(number, request, path, learning.task.noiseless)
        if folder is not None:
            try:
                export.write_finished(folder, path)
            except (OSError, InputError) as error:  # That must not cost the decoder.
                warn(f"{folder} still shows the last job: {error}")
        return learning.decoder(message, readout)


def _take_counts(learning: LearningRun, counts: PathLike, reverse_bits: bool) -> None:
    """Give the open job its counts. Those of the job before are a correction, or a repeat."""
    journal, path, shown = learning.journal, learning.journal.path, display_name(counts)
    if not journal.jobs:
        raise InputError(
            f"no exported job is waiting for {shown}, as there is none in {path}; repeat the "
            "command that exported it with --counts added, or name its journal with --journal"
        )
    results = export.read_counts(counts)
    records = journal.history.records
    if records:
        try:
            as_last = results.of_job(len(records), records[-1].request)
        except InputError:
            as_last = None  # They are named for the files of another job.
        if as_last is not None and learning.corrects_order(as_last, reverse_bits):
            learning.retell(reverse_bits)
            return
        if journal.open_job is None:
            if as_last is None or not repeats(records[-1], as_last, reverse_bits=reverse_bits):
                raise InputError(
                    f"no exported job is waiting for {shown}: all {len(records)} in {path} have "
                    "their counts; repeat the command with --export FOLDER and without --counts"
                )
            warn(f"{shown} was taken already, as the counts of job {len(records)}")
            return
    try:
        learning.tell(results.of_job(len(journal.jobs), journal.jobs[-1].request), reverse_bits)
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None
