"""Run what a sweep still lacks, and write its results. See docs/sweeps.md."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qiskit_cc.arguments.values import whole_number
from qiskit_cc.errors import DoubtWarning, InputError, warn
from qiskit_cc.files.store import write_atomic
from qiskit_cc.files.text import PathLike
from qiskit_cc.inputs.version_2 import blind_doubt
from qiskit_cc.sweep import version_1, version_2
from qiskit_cc.sweep.config import Config, load_config, plot_formats
from qiskit_cc.sweep.figures import write_figures
from qiskit_cc.sweep.grid import Instance, Sweep
from qiskit_cc.sweep.printing import render
from qiskit_cc.sweep.results_file import ResultsFile, csv_bytes
from qiskit_cc.sweep.summary import Point, summarize
from qiskit_cc.sweep.workers import Finished, run_locally, run_on_cluster

OlderKey = Callable[[Instance], Instance]
"""Gives the key that an earlier release would have given an instance's row."""


@dataclass(frozen=True, repr=False)
class Report:
    """A finished sweep. Printing it gives a table of the means.

    Attributes:
        rows: For each instance of the grid, its row of ``results.csv`` as a dict.
        points: For each point of the grid, its row of ``summary.csv`` as a dict.
        files: The paths of both tables and of the plots.
    """

    rows: list[dict[str, Any]]
    points: list[Point]
    files: list[Path]

    @property
    def failures(self) -> list[str]:
        """The cause of each failed instance."""
        return [row["note"] for row in self.rows if row["status"] != "ok"]

    def __str__(self) -> str:
        return render(self.points)

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.rows)} instances, {len(self.failures)} failed>"


def run_sweep(
    config: Config,
    folder: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    formats: str | Sequence[str] | None = None,
) -> Report:
    """Learn a decoder for every instance of a grid, and write tables and plots to a folder.

    Rows that the folder already has are not run again, so repeating a call resumes it.

    Args:
        config: The path of a TOML file, or a mapping with its keys, which ``docs/sweeps.md``
            lists. Paths under ``circuits`` start from the file's folder, and in a mapping from
            the working directory. A mapping may also hold the circuits themselves.
        folder: By default ``results/<name of the file>``. A mapping needs one.
        workers: The number of local processes, by default one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        retry_failed: Run the instances again that are recorded as failed.
        formats: Those of the plots, in place of the configuration's: "png", "pdf" or "svg".

    Returns:
        A report with ``rows`` and ``points``, the rows of ``results.csv`` and ``summary.csv`` as
        dicts; ``failures``, the cause of each failed instance; and ``files``.

    Warns:
        DoubtWarning: Some instances failed, or carry a doubt. The ``note`` of a row says why.

    Example:
        >>> import tempfile
        >>> config = {"circuits": ["circuits/sandwich_n8_t4.qasm"], "readout": ["7", "4-7"]}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     report = run_sweep({**config, "method": "bell"}, folder, workers=1)
        >>> [(point["readout"], point["fidelity"]) for point in report.points]
        [('[7]', 0.25), ('[4-7]', 1.0)]
    """
    report = carry_out(config, folder, workers, scheduler, retry_failed, formats)
    if report.failures:
        warn(f"{describe_failures(report)} retry_failed=True", DoubtWarning)
    return report


def describe_failures(report: Report) -> str:
    """A message that ends just before the name of the option that retries them."""
    return (
        f"{len(report.failures)} of {len(report.rows)} instances failed, the first with "
        f"{report.failures[0]}; see the note column, then use"
    )


def carry_out(
    config: Config,
    folder: PathLike | None,
    workers: int | None,
    scheduler: str | None,
    retry_failed: bool,
    formats: str | Sequence[str] | None,
) -> Report:
    """``run_sweep``, silent about failures. Rows of other grids are kept, and not averaged."""
    sweep = load_config(config)
    if formats is not None:
        sweep = replace(sweep, formats=plot_formats(formats))
    if workers is not None and scheduler:
        raise InputError("workers are local processes, and scheduler is a cluster; give one")
    workers = (os.cpu_count() or 1) if workers is None else whole_number("workers", workers, 1)
    place = _open_folder(config, folder)
    results, means = ResultsFile(place / "results.csv"), place / "summary.csv"
    blind_key = version_2.blind_keys(sweep.circuits)
    _check_fit(sweep, results, blind_key)
    instances = version_1.with_old_auto(sweep.instances, results.rows)
    older = _older_rows(instances, results, [version_1.without_decay, blind_key])
    # An older row serves for its instance, unless it failed and that is now tried again.
    reused = {new: old for new, old in older.items() if not results.needs_run(old, retry_failed)}
    wanted = [reused.get(instance, instance) for instance in instances]
    version_1.note_old_noise(wanted)
    blind = {old for new, old in reused.items() if old.fingerprint != new.fingerprint}
    doubt = _doubt_blind_rows(blind, results)

    missing = [instance for instance in wanted if results.needs_run(instance, retry_failed)]
    if scheduler and missing:
        finished = run_on_cluster(missing, sweep.circuits, scheduler)
    else:
        finished = run_locally(missing, sweep.circuits, workers)
    if missing or not results.is_old:  # An earlier release can go on reading a finished file.
        _store(finished, results, older, total=len(wanted), missing=len(missing))
    version_2.note_old_noise(wanted, results.rows)

    rows = {instance: results.record(instance) for instance in wanted}
    doubtful = sum(row["doubtful"] or 0 for row in rows.values())
    for instance in blind:
        notes = filter(None, [rows[instance]["note"], doubt])
        rows[instance].update(doubtful=1, note="; ".join(notes))
    points = summarize(rows)
    write_atomic(means, csv_bytes([points[0], *(point.values() for point in points)]))
    plots = write_figures(points, sweep.title, place, sweep.formats)
    if doubtful:
        warn(
            f"{doubtful} of {len(wanted)} instances carry a doubt, and are in the means; see the "
            f"note column of {results.path}",
            DoubtWarning,
        )
    return Report(list(rows.values()), points, [results.path, means, *plots])


def _open_folder(config: Config, folder: PathLike | None) -> Path:
    if folder is None:
        if isinstance(config, Mapping):
            raise InputError("a mapping has no name to call the results by; give a folder")
        folder = Path("results", Path(config).stem)
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be a path, not {type(folder).__name__}")
    place = Path(folder).expanduser()
    if place.exists() and not place.is_dir():
        raise InputError(f"{place}: this is a file; name a folder for the results")
    place.mkdir(parents=True, exist_ok=True)
    return place


def _check_fit(sweep: Sweep, results: ResultsFile, blind_key: OlderKey) -> None:
    """Refuse to add rows that would look like the folder's, and mean something else."""
    for key in ("seed", "tolerance", "completions"):
        if any(getattr(done, key) != getattr(sweep.instances[0], key) for done in results.rows):
            raise InputError(
                f"{results.path}: its rows have another {key}; choose another output folder"
            )
    by_name = {instance.circuit: instance for instance in sweep.instances}
    for done in results.rows:
        instance = by_name.get(done.circuit, done)
        if instance.fingerprint == done.fingerprint:
            continue
        # The blind digest misses a changed matrix, but the count of rotations may show it.
        if blind_key(instance).fingerprint != done.fingerprint or instance.t != done.t:
            raise InputError(
                f"{results.path}: the gates of {done.circuit} have changed since its rows were "
                "made; give the new circuit another name, or choose another output folder"
            )


def _older_rows(
    instances: Sequence[Instance], results: ResultsFile, older_keys: Sequence[OlderKey]
) -> dict[Instance, Instance]:
    """For each instance without a row, the key of one that an earlier release wrote for it."""
    if not any(outcome["origin"] for outcome in results.rows.values()):
        return {}
    return {
        instance: older_key(instance)
        for instance in instances
        for older_key in older_keys
        if instance not in results.rows and older_key(instance) in results.rows
    }


def _doubt_blind_rows(blind: Collection[Instance], results: ResultsFile) -> str:
    """Warn of rows that may be another circuit's, before any time is spent, and give the text."""
    if not blind:
        return ""
    names = ", ".join(sorted({instance.circuit for instance in blind}))
    doubt = blind_doubt(f"what {results.path} holds on {names}", "choose another output folder")
    warn(doubt, DoubtWarning)
    return doubt


def _store(
    finished: Finished,
    results: ResultsFile,
    older: Mapping[Instance, Instance],
    *,
    total: int,
    missing: int,
) -> None:
    """Write each row as it finishes, with a progress bar.

    A failed row stays until its new one is there, so an interrupted retry loses nothing.
    """
    from tqdm import tqdm  # It would slow every import of the package.

    results.rewrite()
    with tqdm(total=total, initial=total - missing, unit=" instances", disable=None) as bar:
        for instance, outcome in finished:
            replaced = results.rows.pop(older.get(instance, instance), None)
            results.append(instance, {**outcome, "origin": version_1.inherited(replaced)})
            bar.update()
    results.rewrite()
