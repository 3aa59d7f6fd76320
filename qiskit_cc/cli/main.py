"""Parse the command line, and turn errors into one line and an exit status.

Whatever needs Qiskit is imported inside the functions, once Ctrl-C is provided for. See
"Command line" in ``docs/reference.md``.
"""

import argparse
import io
import json
import logging
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from qiskit_cc import __version__
from qiskit_cc.cli import interrupts
from qiskit_cc.errors import DoubtWarning, InputError, JobPending, RunError

_FAILED = 1
_BAD_INPUT = 2  # The status that argparse and most Unix tools give a wrong command.


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def build_parser() -> argparse.ArgumentParser:
    """All commands. Abbreviated flags are off, so that a new flag cannot break a script."""
    from qiskit_cc.cli.analyze import add_analyze
    from qiskit_cc.cli.circuits import add_compress, add_generate, add_tomography
    from qiskit_cc.cli.decode import add_decode
    from qiskit_cc.cli.recover import add_recover
    from qiskit_cc.cli.sweep import add_sweep

    parser = _Parser(
        prog="qiskit-cc",
        description="Hayden-Preskill decoding of a quantum scrambler, learned or informed.",
        epilog="Exit status: 0 done, 1 a failed run, 2 bad input, 130 interrupted.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"qiskit-cc {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for add in (
        add_decode,
        add_recover,
        add_generate,
        add_analyze,
        add_compress,
        add_tomography,
        add_sweep,
    ):
        name = add.__name__.removeprefix("add_")
        command = commands.add_parser(
            name, help=add.__doc__, description=add.__doc__, allow_abbrev=False
        )
        add(command)
        command.add_argument(
            "--json", action="store_true", help="print the result as one JSON object"
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. With no ``argv``, it is the whole process."""
    if argv is None:
        interrupts.exit_at_once()
    parser = build_parser()
    try:
        if argv is None:
            interrupts.unwind_first()
        status = _run(parser, argv)
    except BaseException as error:
        # A library may turn the interruption into an error of its own.
        if not (isinstance(error, KeyboardInterrupt) or interrupts.happened()):
            raise
        interrupts.announce()
        return interrupts.STATUS
    return interrupts.STATUS if interrupts.happened() else status


def _run(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> int:
    from qiskit_cc.cli import console

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    logging.getLogger("qiskit_aer").setLevel(logging.ERROR)  # It would repeat what is raised.
    try:
        args = parser.parse_args(argv)
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            args.handler(args)
        sys.stdout.flush()
    except JobPending as pending:
        console.tell("pending", pending)
        if args.json:
            print(json.dumps({"pending": pending.job_id, "journal": str(pending.journal)}))
    except InputError as error:
        console.tell("error", error)
        return _BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Spares the last flush.
        return _FAILED
    except (RunError, OSError, MemoryError) as error:
        text = error.strerror if isinstance(error, OSError) and not error.filename else None
        console.tell("error", text or str(error) or "out of memory; use a smaller circuit")
        return _FAILED
    return 0


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    from qiskit_cc.cli import console

    console.tell("doubtful" if category is DoubtWarning else "note", message)
