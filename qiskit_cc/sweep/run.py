"""Run what a sweep still lacks, and write its results. See docs/sweeps.md."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from loky import cpu_count

from qiskit_cc.arguments import whole_number
from qiskit_cc.compression.matrices import MAX_DENSE_QUBITS
from qiskit_cc.errors import DoubtWarning, InputError, counted, warn
from qiskit_cc.files.store import locked, write_atomic
from qiskit_cc.files.text import PathLike
from qiskit_cc.migrate.sweeps import is_before_version_3
from qiskit_cc.sweep.config import Config, load_config, plot_formats
from qiskit_cc.sweep.curves import over_time
from qiskit_cc.sweep.figures import check_no_strangers, write_figures
from qiskit_cc.sweep.grid import Outcome, Sweep
from qiskit_cc.sweep.instance import Finished, run_locally, run_on_cluster
from qiskit_cc.sweep.printing import render
from qiskit_cc.sweep.results_file import ResultsFile, csv_bytes
from qiskit_cc.sweep.summary import Point, check_replaceable, summarize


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
    report = carry_out(
        config,
        folder,
        workers=workers,
        scheduler=scheduler,
        retry_failed=retry_failed,
        formats=formats,
    )
    if report.failures:
        warn(describe_failures(report, "retry_failed=True"), DoubtWarning)
    return report


def describe_failures(report: Report, retry_option: str) -> str:
    """What failed and what to do, given the caller's name for the option that retries."""
    return (
        f"{len(report.failures)} of {len(report.rows)} instances failed, the first with "
        f"{report.failures[0]}. The note column has each cause. Instances are seeded, so change "
        "the configuration; only if the cause lay with the machine, as a lack of memory does, "
        f"repeat with {retry_option}"
    )


def carry_out(
    config: Config,
    folder: PathLike | None,
    *,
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
    workers = cpu_count() if workers is None else whole_number("workers", workers, 1)
    place = _open_folder(config, folder)
    with locked(place / "results.csv", "sweep"):
        results = ResultsFile(place / "results.csv", sweep.instances)
        check_replaceable(place / "summary.csv")
        if not (results.path.exists() or (place / "summary.csv").exists()):
            check_no_strangers(place)
        results.check_fit(sweep)
        missing = [each for each in sweep.instances if results.needs_run(each, retry_failed)]
        if scheduler and missing:
            finished = run_on_cluster(missing, sweep.circuits, scheduler)
        else:
            finished = run_locally(missing, sweep.circuits, workers)
        # A finished file of an earlier version stays, so that its release can go on reading it.
        if missing or not results.is_old:
            _store(finished, results, len(sweep.instances), len(missing))
        return _report(sweep, results)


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


def _store(finished: Finished, results: ResultsFile, total: int, missing: int) -> None:
    """Write each row as it finishes, with a progress bar.

    A failed row stays until its new one is there, so an interrupted retry loses nothing.
    """
    from tqdm import tqdm  # It would slow every import of the package.

    results.rewrite()
    with tqdm(total=total, initial=total - missing, unit=" instances", disable=None) as bar:
        for instance, outcome in finished:
            results.append(instance, outcome)
            bar.update()
    results.rewrite()


def _report(sweep: Sweep, results: ResultsFile) -> Report:
    """Write the means and the plots of the grid's rows, and warn of what they hide."""
    rows = {instance: results.record(instance) for instance in sweep.instances}
    doubtful = sum(row["doubtful"] or 0 for row in rows.values())
    points, means = summarize(rows), results.path.with_name("summary.csv")
    write_atomic(means, csv_bytes([points[0], *(point.values() for point in points)]))
    plots = write_figures(points, sweep.title, means.parent, sweep.formats)

    if over_time(points):
        _note_missing_optima(rows.values())
    if doubtful:
        warn(
            f"{doubtful} of {len(rows)} instances carry a doubt, and are in the means; see the "
            f"note column of {results.path}",
            DoubtWarning,
        )
    return Report(list(rows.values()), points, [results.path, means, *plots])


def _note_missing_optima(rows: Iterable[Outcome]) -> None:
    """Say why the plot against time has gaps."""
    lacking = [row for row in rows if row["status"] == "ok" and row["optimal_fidelity"] is None]
    if old := sum(is_before_version_3(row["origin"]) for row in lacking):
        warn(
            f"the informed and the optimal fidelity are missing in {counted(old, 'row')} of an "
            "earlier release; to have them, use another folder"
        )
    if len(lacking) > old:
        warn(
            f"the optimal fidelity is missing in {counted(len(lacking) - old, 'row')}, where it "
            f"would take minutes or a matrix of over {MAX_DENSE_QUBITS} qubits; use fewer qubits, "
            "or call optimal_fidelity on one scrambler, which tells the two apart"
        )
