"""``sweep``."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from qiskit_cc.cli import console
from qiskit_cc.errors import RunError
from qiskit_cc.inputs.values import whole_number


def add_sweep(parser: ArgumentParser) -> None:
    """Run a grid of learning experiments, and write CSV and plots. It resumes by itself."""
    parser.add_argument("config", metavar="CONFIG", help="a TOML file; see configs/")
    parser.add_argument("-o", "--output", metavar="FOLDER", help="default results/<name of CONFIG>")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: one a core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    parser.add_argument(
        "--retry-failed", action="store_true", help="run the failed instances again"
    )
    parser.set_defaults(handler=sweep)


def sweep(args: Namespace) -> None:
    """Run ``sweep``."""
    from qiskit_cc.sweep.config import load_config
    from qiskit_cc.sweep.run import run_sweep
    from qiskit_cc.sweep.summary import render

    config = load_config(args.config)
    if args.workers is not None:
        whole_number("--workers", args.workers, 1)
    folder = Path(args.output or Path("results", Path(args.config).stem)).expanduser()
    report = run_sweep(config, folder, args.workers, args.scheduler, args.retry_failed)
    files = [str(path) for path in report.files]
    data = {"points": report.points, "failed": len(report.failures), "files": files}
    console.show(args, render(report.points), data)
    console.tell("wrote", ", ".join(files))
    if report.failures:
        raise RunError(
            f"{len(report.failures)} of {len(config.instances)} instances failed, the first with "
            f"{report.failures[0]}; see the note column, then use --retry-failed"
        )
