"""``sweep``: the command of ``run_sweep``. See docs/sweeps.md."""

from argparse import ArgumentParser, Namespace

from qiskit_cc.arguments import whole_number
from qiskit_cc.cli import console
from qiskit_cc.errors import RunError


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
    parser.add_argument(
        "--format",
        action="append",
        metavar="FORMAT",
        help="of the plots: png, pdf or svg; repeat it for several (default: as in CONFIG, or png)",
    )
    parser.set_defaults(handler=sweep)


def sweep(args: Namespace) -> None:
    """Run ``sweep``."""
    from qiskit_cc.sweep.run import carry_out, describe_failures

    if args.workers is not None:
        whole_number("--workers", args.workers, 1)
    formats = ",".join(args.format).split(",") if args.format else None
    report = carry_out(
        args.config,
        args.output or None,
        workers=args.workers,
        scheduler=args.scheduler,
        retry_failed=args.retry_failed,
        formats=formats,
    )
    files = [str(path) for path in report.files]
    data = {"points": report.points, "failed": len(report.failures), "files": files}
    console.show(args, report, data)
    console.tell("wrote", ", ".join(files))
    if report.failures:
        raise RunError(describe_failures(report, "--retry-failed"))
