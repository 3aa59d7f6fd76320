"""Run what a sweep still lacks, and write its results."""

import os
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from qiskit_cc.errors import InputError
from qiskit_cc.files.store import write_atomic
from qiskit_cc.sweep.config import Sweep
from qiskit_cc.sweep.figures import write_figures
from qiskit_cc.sweep.summary import Point, summarize
from qiskit_cc.sweep.table import Table, csv_bytes
from qiskit_cc.sweep.workers import run_locally, run_on_cluster


@dataclass(frozen=True)
class Report:
    """The means of a finished sweep, the causes of its failures, and the files written."""

    points: list[Point]
    failures: list[str]
    files: list[Path]


def run_sweep(
    sweep: Sweep, folder: Path, workers: int | None, scheduler: str | None, retry_failed: bool
) -> Report:
    """Resume in a folder. Rows of other grid points there are kept, and left out of the means."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file; name a folder for the results")
    folder.mkdir(parents=True, exist_ok=True)
    results, means = folder / "results.csv", folder / "summary.csv"
    table = Table(results)
    for key in ("seed", "tolerance", "completions"):
        if any(getattr(done, key) != getattr(sweep.instances[0], key) for done in table.rows):
            raise InputError(
                f"{results}: its rows have another {key}; choose another output folder"
            )
    if retry_failed:
        for instance in sweep.instances:
            if instance in table.rows and table.rows[instance]["status"] != "ok":
                del table.rows[instance]
    table.rewrite()

    missing = [instance for instance in sweep.instances if instance not in table.rows]
    if scheduler and missing:
        finished = run_on_cluster(missing, scheduler)
    else:
        finished = run_locally(missing, workers or os.cpu_count() or 1)
    total = len(sweep.instances)
    with tqdm(total=total, initial=total - len(missing), unit=" instances", disable=None) as bar:
        for instance, outcome in finished:
            table.append(instance, outcome)
            bar.update()
    table.rewrite()

    rows = {instance: table.rows[instance] for instance in sweep.instances}
    points = summarize(rows)
    write_atomic(means, csv_bytes([list(points[0]), *(list(point.values()) for point in points)]))
    failures = [row["note"] for row in rows.values() if row["status"] != "ok"]
    return Report(points, failures, [results, means, *write_figures(points, sweep.title, folder)])
