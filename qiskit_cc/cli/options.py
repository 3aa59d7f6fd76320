"""The flags that several commands share, and the keywords that they stand for.

See "Command line" in ``docs/reference.md``.
"""

from argparse import Action, ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from qiskit.circuit import QuantumCircuit

from qiskit_cc.cli import console
from qiskit_cc.errors import InputError, RunError, about
from qiskit_cc.files.circuits import FORMATS, circuit_bytes, format_of, load_circuit
from qiskit_cc.files.store import check_writable, write_atomic
from qiskit_cc.learning.task import FAILURE_PROBABILITY, METHODS, TOLERANCE
from qiskit_cc.progress import StatusLine
from qiskit_cc.run.compiler import check_backend_name, names_device
from qiskit_cc.run.journal.journal import read_journal
from qiskit_cc.run.plan import dry_run
from qiskit_cc.scrambler.prepare import gates_as_given
from qiskit_cc.scrambler.rounding import ROUNDING

Result = TypeVar("Result")

_OUTPUTS = ("output", "circuit", "core", "plot")


class _Qubits(Action):
    """A list of qubits that the shell has split into words."""

    def __call__(self, _: ArgumentParser, args: Namespace, words: Any, __: Any = None) -> None:
        setattr(args, self.dest, " ".join(words))


def add_file(parser: ArgumentParser) -> None:
    """The scrambler."""
    parser.add_argument(
        "file", metavar="FILE", help="OpenQASM 2 or 3, QPY or Stim; - is standard input"
    )
    parser.add_argument(
        "--angle-tolerance",
        type=float,
        metavar="RAD",
        help=f"snap angles this near a multiple of pi/4 (default {ROUNDING:g}; 0 keeps them all)",
    )


def add_subsystems(parser: ArgumentParser, *, required: bool) -> None:
    """The message and the readout."""
    for name, meaning in (
        ("message", "input qubits to recover"),
        ("readout", "output qubits to read"),
    ):
        parser.add_argument(
            f"--{name}",
            nargs="+",
            action=_Qubits,
            required=required,
            metavar="QUBITS",
            help=f"{meaning}, such as 0,2,4-7",
        )


def add_circuit_output(parser: ArgumentParser, meaning: str) -> None:
    """A circuit file to write."""
    parser.add_argument("-o", "--output", metavar="OUT", help=meaning)
    parser.add_argument(
        "--format", choices=FORMATS, help="by default .qpy and .qasm3 choose theirs, all else qasm2"
    )


def add_learning(parser: ArgumentParser, *, has_readout: bool = True) -> None:
    """The method and its constants."""
    add = parser.add_argument_group("learning").add_argument
    add("--method", choices=METHODS, default="auto", help="auto: bell, and spectral where it helps")
    if has_readout:
        add(
            "--observed",
            nargs="+",
            action=_Qubits,
            metavar="QUBITS",
            help="outputs to measure (under noise: all)",
        )
    add("--tolerance", type=float, default=TOLERANCE, help="on 1 - R² (default %(default)s)")
    add(
        "--failure-probability",
        type=float,
        default=FAILURE_PROBABILITY,
        metavar="P",
        help="default %(default)s",
    )
    add(
        "--input-shots",
        type=int,
        metavar="N",
        help="under noise: fixed shots for each Bell input",
    )
    add("--max-shots", type=int, metavar="N", help="under noise: the most that learning may take")
    add("--max-t", type=int, metavar="T", help="paper: an upper bound on t (default 2|D|)")


def add_running(parser: ArgumentParser) -> None:
    """Where and how circuits run."""
    group = parser.add_argument_group("running")
    add = group.add_argument
    add("--backend", metavar="NAME", help="compressed (default), aer, fake_*, ibm_* or least-busy")
    add("--seed", type=int, help="the same seed gives the same result")
    add("--max-queries", type=int, metavar="N", help="never use the scrambler more often")
    add("--dry-run", action="store_true", help="print the size and cost, and submit nothing")
    add("-y", "--yes", action="store_true", help="submit to a real device without asking")
    add("--journal", metavar="PATH", help="record jobs and bits here (automatic for a real device)")
    add("--no-wait", action="store_true", help="submit and exit; repeat the command to collect")
    add("--timeout", type=float, metavar="SECONDS", help="stop waiting for a queued job after this")
    add(
        "--max-execution-time",
        type=int,
        metavar="SECONDS",
        help="the QPU time that one job may take (default: from the plan)",
    )
    add("--twirling", action="store_true", help="Pauli-twirl gates and measurements")
    add(
        "--dynamical-decoupling",
        action=BooleanOptionalAction,
        help="put echoes in long waits (default: on for IBM's devices and snapshots)",
    )
    add("--noise-scale", type=float, metavar="X", help="plan and rehearse with X times the loss")
    noise = group.add_mutually_exclusive_group()
    noise.add_argument(
        "--noiseless",
        action="store_const",
        const=True,
        help="the bits come from an exact simulator",
    )
    noise.add_argument(
        "--noisy",
        action="store_const",
        const=False,
        dest="noiseless",
        help="they do not (the default with --export)",
    )


def read_scrambler(args: Namespace) -> QuantumCircuit:
    """Check the outputs and then load the file, so that nothing runs in vain.

    The circuit comes as the file has it, layout and all, so that a command and a call in Python
    read it alike and can share a journal.
    """
    inputs = [getattr(args, name, None) for name in ("file", "decoder", "journal", "counts")]
    taken = {Path(path).resolve() for path in inputs if path}
    for path in filter(None, (getattr(args, name, None) for name in _OUTPUTS)):
        if check_writable(path).resolve() in taken:
            raise InputError(f"{path}: the command already uses this file; choose another output")
        taken.add(Path(path).resolve())
    circuit = load_circuit(args.file)
    gates_as_given(circuit, "scrambler" if args.file == "-" else f"circuit in {args.file}")
    return circuit


def learning_keywords(args: Namespace) -> dict[str, Any]:
    """What ``add_learning`` read."""
    names = ("method", "tolerance", "failure_probability", "max_shots", "max_t")
    observed = {"observed": args.observed} if "observed" in args else {}
    return {"shots": args.input_shots, **observed, **{name: getattr(args, name) for name in names}}


def declared_noiseless(args: Namespace, journal: str | Path | None) -> bool | None:
    """What the flags say, or else what was said when the journal's circuits were handed out."""
    if args.noiseless is not None or not journal or not Path(journal).expanduser().is_file():
        return args.noiseless
    stored = read_journal(journal)
    return stored.settings.get("noiseless") if stored.is_run_elsewhere else None


def run(
    args: Namespace, function: Callable[..., Result], *positional: Any, **keywords: Any
) -> Result | None:
    """Call a function as ``add_running`` says. Under ``--dry-run``, print its plan instead.

    Args:
        args: The parsed flags.
        function: A learner, or ``run_recovery``.
        positional: Its first arguments.
        keywords: Its further keywords, which win over the flags.

    Returns:
        Its result, or None after a plan.
    """
    names = (
        "angle_tolerance",
        "backend",
        "seed",
        "max_queries",
        "journal",
        "noiseless",
        "timeout",
        "max_execution_time",
        "twirling",
        "dynamical_decoupling",
        "noise_scale",
    )
    keywords = {**{name: getattr(args, name) for name in names}, **keywords}
    if args.dry_run:
        plan = dry_run(function, *positional, **keywords)
        console.show(args, plan, asdict(plan))
        return None
    device = args.backend is not None and names_device(check_backend_name(args.backend))
    if args.no_wait and not device:
        raise InputError(
            "--no-wait is for a real device, and a simulator has no queue; leave it out"
        )
    confirm = console.ask if device and not args.yes else None
    return function(
        *positional, **keywords, wait=not args.no_wait, confirm=confirm, progress=StatusLine().show
    )


def write_all(*writers: Callable[[], None]) -> None:
    """Try every output, so that one that fails costs no other. Then report all that failed."""
    errors: list[Exception] = []
    for write in writers:
        try:
            write()
        except (OSError, InputError, RunError) as error:
            errors.append(error)
    if len(errors) > 1:
        causes = [getattr(error, "strerror", None) or str(error) for error in errors]
        raise RunError("; ".join(causes))
    if errors:
        raise errors[0]


def write_circuit(
    args: Namespace,
    path: str | None,
    circuit: QuantumCircuit | Callable[[], QuantumCircuit],
    comment: str = "",
) -> None:
    """Write a circuit, if a path was given for it. One given as a function is made only then."""
    if path:
        form = getattr(args, "format", None) or format_of(path)
        with about(f"cannot write {path}"):
            content = circuit_bytes(circuit() if callable(circuit) else circuit, form, comment)
        write_atomic(path, content)
        console.tell("wrote", path)
