"""``decode``: learn a decoder, here or through files. See ``docs/decode.md``."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments import one_of
from qiskit_cc.cli import console, options
from qiskit_cc.decoder.decoder import Decoder, as_dict, clifford_gates
from qiskit_cc.errors import InputError, counted
from qiskit_cc.exact.plots import figure_bytes, plot_operator_spreading
from qiskit_cc.files.circuits import format_of
from qiskit_cc.files.store import write_atomic
from qiskit_cc.results import table
from qiskit_cc.run.entrances import by_files
from qiskit_cc.run.entrances.by_files import NextJob, take_step
from qiskit_cc.run.entrances.learn import learn_decoder
from qiskit_cc.run.machine import Machine
from qiskit_cc.run.settings import Settings

_FOR_OUR_OWN_JOBS = (
    "no_wait",
    "timeout",
    "max_execution_time",
    "twirling",
    "dynamical_decoupling",
    "noise_scale",
)


def add_decode(parser: ArgumentParser) -> None:
    """Learn a Clifford decoder for a scrambler."""
    options.add_file(parser)
    options.add_subsystems(parser, required=True)
    parser.add_argument("-o", "--output", metavar="OUT", help="save the decoder as JSON")
    parser.add_argument("--circuit", metavar="OUT", help="write V as .qasm, .qasm3 or .qpy")
    parser.add_argument("--plot", metavar="OUT", help="draw the images as .png, .pdf or .svg")
    options.add_learning(parser)
    options.add_running(parser)
    _add_flags(parser)
    parser.set_defaults(handler=decode)


def decode(args: Namespace) -> None:
    """Run ``decode``."""
    picture = args.plot and one_of(
        "plot type", Path(args.plot).suffix.lower(), (".png", ".pdf", ".svg")
    )
    scrambler = options.read_scrambler(args)
    uses_files = args.export is not None or args.counts is not None or args.reverse_bits
    if not uses_files:
        decoder = learn(args, scrambler)
    elif args.dry_run:
        decoder = learn(args, scrambler, noiseless=_is_noiseless(args, args.journal))
    else:
        decoder = _step(args, scrambler)
    if decoder is None:
        return

    def save() -> None:
        if args.output:
            decoder.save(args.output)
            console.tell("wrote", args.output)

    def show() -> None:
        data = as_dict(decoder)
        if uses_files:
            data["finished"] = True
        console.show(args, decoder, data)
        if args.json and decoder.advice:
            console.tell("note", decoder.advice)

    def draw() -> None:
        if picture:
            write_atomic(args.plot, figure_bytes(plot_operator_spreading(decoder), picture[1:]))
            console.tell("wrote", args.plot)

    def circuit() -> QuantumCircuit:
        """OpenQASM has no place for a layout, without which a transpiled V is another operator."""
        return decoder.circuit if format_of(args.circuit) == "qpy" else clifford_gates(decoder)

    options.write_all(save, show, lambda: options.write_circuit(args, args.circuit, circuit), draw)


def learn(args: Namespace, scrambler: QuantumCircuit, **keywords: Any) -> Decoder | None:
    """Call ``learn_decoder`` as the flags say. Under ``--dry-run``, print its plan instead."""
    keywords.update(options.learning_keywords(args))
    keywords.setdefault("noiseless", options.declared_noiseless(args, args.journal))
    return options.run(args, learn_decoder, scrambler, args.message, args.readout, **keywords)


def _add_flags(parser: ArgumentParser) -> None:
    """The folder that circuits go out to, and the file that counts come in from."""
    add = parser.add_argument_group("running elsewhere").add_argument
    add("--export", metavar="FOLDER", help="run nothing, and write the next job's circuits here")
    add(
        "--export-format",
        choices=by_files.SUFFIXES,
        default="qasm2",
        help="default %(default)s; cirq and braket are the OpenQASM that those load",
    )
    add("--counts", metavar="FILE", help="the counts or the shots of the exported job, as JSON")
    add(
        "--reverse-bits",
        action="store_true",
        help="bit 0 is the first character, as in Braket; with no new counts, correct the old",
    )


def _step(args: Namespace, scrambler: QuantumCircuit) -> Decoder | None:
    """The decoder if the run is complete. Otherwise print what to run next."""
    for name in _FOR_OUR_OWN_JOBS:
        value = getattr(args, name)
        if value is not None and value is not False:
            raise InputError(
                f"--{name.replace('_', '-')} is for jobs that qiskit-cc submits, and with "
                "--export or --counts it submits none; leave it out"
            )
    if args.file == args.counts == "-":
        raise InputError(
            "standard input cannot hold both the scrambler and the counts; name a file"
        )
    folder = None if args.export is None else _checked_folder(args.export)
    exported_from = folder and by_files.journal_of(folder)
    journal = args.journal or exported_from
    outcome = take_step(
        scrambler,
        args.message,
        args.readout,
        journal=journal,
        counts=args.counts,
        reverse_bits=args.reverse_bits,
        folder=folder,
        form=args.export_format,
        noiseless=options.declared_noiseless(args, journal),
        angle_tolerance=args.angle_tolerance,
        backend=args.backend,
        seed=args.seed,
        max_queries=args.max_queries,
        **options.learning_keywords(args),
    )
    if isinstance(outcome, Decoder):
        return outcome
    _show(args, outcome, folder)
    return None


def _is_noiseless(args: Namespace, journal: str | Path | None) -> bool:
    """Counts of unknown origin are taken as noisy, which gives the right answer either way."""
    declared = options.declared_noiseless(args, journal)
    if declared is not None:
        return declared
    return args.backend is not None and Machine(Settings(backend=args.backend)).known_exact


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
    """Print the job that is needed, and the command that comes next."""
    count, shots = len(job.request.turns), job.request.shots
    manifest = None if folder is None else str(folder / by_files.MANIFEST)
    if job.noiseless:
        noise = "exact, so they must not come from a device"
    else:
        noise = "noisy (an exact simulator needs fewer: --noiseless, with a new folder and journal)"
    title = f"Job {job.number} is needed: {counted(count, 'circuit')} of {counted(shots, 'shot')}"
    rows = {"journal": job.journal, "counts": f"taken as {noise}", "manifest": manifest}
    order = " --reverse-bits" if args.export_format == "braket" else ""
    step = f"Run the circuits, and repeat the command with --counts FILE{order}."
    if folder is None:
        step = "Repeat the command with --export FOLDER and without --counts."
    data = {
        "finished": False,
        "job": job.number,
        "circuits": count,
        "shots": shots,
        "noiseless": job.noiseless,
        "manifest": manifest,
        "journal": str(job.journal),
    }
    console.show(args, table(f"{title} each", rows) + f"\n{step}", data)
