"""``decode --export`` and ``--counts``: the circuits run somewhere else."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from qiskit.circuit import QuantumCircuit

from qiskit_cc.cli import console, options
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.errors import InputError
from qiskit_cc.execution import export
from qiskit_cc.execution.machine import Machine
from qiskit_cc.experiments.by_files import NextJob, take_step

_FOR_OUR_OWN_JOBS = ("no_wait", "timeout", "max_execution_time", "twirling", "dynamical_decoupling")


def add_flags(parser: ArgumentParser) -> None:
    """The folder that circuits go out to, and the file that counts come in from."""
    add = parser.add_argument_group("running elsewhere").add_argument
    add("--export", metavar="FOLDER", help="run nothing, and write the next job's circuits here")
    add("--export-format", choices=export.SUFFIXES, default="qasm2", help="default %(default)s")
    add("--counts", metavar="FILE", help="the counts of the exported job, as JSON")
    add(
        "--reverse-bits",
        action="store_true",
        help="bit 0 is the first character of an outcome, as in Cirq and Braket",
    )


def is_wanted(args: Namespace) -> bool:
    """Whether the command goes through files."""
    return args.export is not None or args.counts is not None or args.reverse_bits


def step(args: Namespace, scrambler: QuantumCircuit) -> Decoder | None:
    """The decoder if the run is complete. Otherwise print what to run next."""
    for name in _FOR_OUR_OWN_JOBS:
        if getattr(args, name) is not None and getattr(args, name) is not False:
            raise InputError(
                f"--{name.replace('_', '-')} is for jobs that qiskit-cc submits, and with "
                "--export or --counts it submits none; leave it out"
            )
    if args.file == args.counts == "-":
        raise InputError(
            "standard input cannot hold both the scrambler and the counts; name a file"
        )
    folder = None if args.export is None else _checked_folder(args.export)
    exported_from = folder and export.journal_of(folder)
    journal = args.journal or exported_from
    outcome = take_step(
        scrambler,
        options.qubits(args.message),
        options.qubits(args.readout),
        journal=journal,
        counts=args.counts,
        reverse_bits=args.reverse_bits,
        folder=folder,
        form=args.export_format,
        noiseless=is_noiseless(args, journal),
        **{
            key: getattr(args, key) for key in ("angle_tolerance", "backend", "seed", "max_queries")
        },
        **options.learning_keywords(args),
    )
    if isinstance(outcome, Decoder):
        return outcome
    _show(args, outcome, folder)
    return None


def is_noiseless(args: Namespace, journal: str | Path | None) -> bool:
    """Counts of unknown origin are taken as noisy, which gives the right answer either way."""
    declared = options.declared_noiseless(args, journal)
    if declared is not None:
        return declared
    return args.backend is not None and Machine(backend=args.backend).known_exact


def _checked_folder(name: str) -> Path:
    if not name:
        raise InputError("--export is empty; name a folder")
    folder = Path(name).expanduser()
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is a file; name a folder for --export")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: no permission to write there; choose another place")
    return folder


def _show(args: Namespace, job: NextJob, folder: Path | None) -> None:
    count, shots = len(job.request.turns), job.request.shots
    manifest = folder and str(folder / export.MANIFEST)
    size = f"{count:,} circuit{'s' * (count != 1)} of {shots:,} shot{'s' * (shots != 1)} each"
    lines = [f"Job {job.number} is needed: {size}", f"  journal   {job.journal}"]
    if job.noiseless:
        lines.append("  counts    taken as exact, so they must not come from a device")
    else:
        lines.append(
            "  counts    taken as noisy (--noiseless begins a cheaper run for a simulator)"
        )
    if folder is None:
        lines.append("Repeat the command with --export FOLDER in place of --counts.")
    else:
        lines.append(f"  manifest  {manifest}")
        lines.append("Run the circuits, and repeat the command with --counts FILE.")
    data = {"finished": False, "job": job.number, "circuits": count, "shots": shots}
    data["noiseless"] = job.noiseless
    console.show(
        args, "\n".join(lines), {**data, "manifest": manifest, "journal": str(job.journal)}
    )
