"""``decode``: learn a decoder, here or through files. See ``docs/decode.md``."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments.values import one_of
from qiskit_cc.cli import by_files, console, options
from qiskit_cc.decoding.decoder import Decoder, clifford_gates, evidence_of
from qiskit_cc.decoding.text import as_dict
from qiskit_cc.diagnostics.plots import figure_bytes, plot_operator_spreading
from qiskit_cc.experiments.learn import learn_decoder
from qiskit_cc.files.circuits import format_of
from qiskit_cc.files.store import write_atomic


def add_decode(parser: ArgumentParser) -> None:
    """Learn a Clifford decoder for a scrambler."""
    options.add_file(parser)
    options.add_subsystems(parser, required=True)
    parser.add_argument("-o", "--output", metavar="OUT", help="save the decoder as JSON")
    parser.add_argument("--circuit", metavar="OUT", help="write V as .qasm, .qasm3 or .qpy")
    parser.add_argument("--plot", metavar="OUT", help="draw the images as .png, .pdf or .svg")
    options.add_learning(parser)
    options.add_running(parser)
    by_files.add_flags(parser)
    parser.set_defaults(handler=decode)


def decode(args: Namespace) -> None:
    """Run ``decode``."""
    picture = args.plot and one_of(
        "plot type", Path(args.plot).suffix.lower(), (".png", ".pdf", ".svg")
    )
    scrambler = options.read_scrambler(args)
    uses_files = by_files.is_wanted(args)
    if not uses_files:
        decoder = learn(args, scrambler)
    elif args.dry_run:
        decoder = learn(args, scrambler, noiseless=by_files.is_noiseless(args, args.journal))
    else:
        decoder = by_files.step(args, scrambler)
    if decoder is None:
        return

    def save() -> None:
        if args.output:
            decoder.save(args.output)
            console.tell("wrote", args.output)

    def show() -> None:
        data = as_dict(evidence_of(decoder))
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
    message, readout = options.qubits(args.message), options.qubits(args.readout)
    keywords.update(options.learning_keywords(args))
    keywords.setdefault("noiseless", options.declared_noiseless(args, args.journal))
    return options.run(args, learn_decoder, scrambler, message, readout, **keywords)
