"""``decode`` and ``recover``."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments.qubits import qubit_set
from qiskit_cc.arguments.values import make_rng, one_of, whole_number
from qiskit_cc.cli import console, elsewhere, options
from qiskit_cc.decoding.decoder import Decoder
from qiskit_cc.decoding.recovery.protocols import PROTOCOLS, SHOTS, message_preparation
from qiskit_cc.diagnostics.plots import figure_bytes, plot_operator_spreading
from qiskit_cc.errors import InputError
from qiskit_cc.experiments.learn import learn_decoder
from qiskit_cc.experiments.recover import run_recovery
from qiskit_cc.files.circuits import load_circuit
from qiskit_cc.files.store import write_atomic

_PLAIN = (
    *("num_qubits", "message", "readout", "method", "tolerance", "failure_probability"),
    *("fidelity", "fidelity_stderr", "rank", "success_probability", "advice", "doubts", "caveats"),
    *("signals", "confidences", "resolution", "steps"),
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
    elsewhere.add_flags(parser)
    parser.set_defaults(handler=decode)


def decode(args: Namespace) -> None:
    """Run ``decode``."""
    picture = args.plot and one_of(
        "plot type", Path(args.plot).suffix.lower(), (".png", ".pdf", ".svg")
    )
    scrambler, by_files = options.read_scrambler(args), elsewhere.is_wanted(args)
    if not by_files:
        decoder = _learn(args, scrambler)
    elif args.dry_run:
        decoder = _learn(args, scrambler, noiseless=elsewhere.is_noiseless(args, args.journal))
    else:
        decoder = elsewhere.step(args, scrambler)
    if decoder is None:
        return

    def save() -> None:
        if args.output:
            decoder.save(args.output)
            console.tell("wrote", args.output)

    def show() -> None:
        console.show(args, decoder, _describe(decoder) | ({"finished": True} if by_files else {}))
        if args.json and decoder.advice:
            console.tell("note", decoder.advice)

    def draw() -> None:
        if picture:
            write_atomic(args.plot, figure_bytes(plot_operator_spreading(decoder), picture[1:]))
            console.tell("wrote", args.plot)

    options.write_all(
        save, show, lambda: options.write_circuit(args, args.circuit, lambda: decoder.circuit), draw
    )


def add_recover(parser: ArgumentParser) -> None:
    """Send a message through a scrambler and its decoder, and measure the fidelity."""
    options.add_file(parser)
    parser.add_argument(
        "--decoder",
        metavar="PATH",
        help="a saved decoder, which --message and --readout can aim anew; else one is learned",
    )
    options.add_subsystems(parser, required=False)
    parser.add_argument(
        "--protocol",
        choices=PROTOCOLS,
        default=PROTOCOLS[0],
        help="default %(default)s; prepared needs fewest qubits, but stores no entanglement",
    )
    parser.add_argument("--shots", type=int, default=SHOTS, metavar="N", help="default %(default)s")
    parser.add_argument(
        "--state",
        help="the message, as a label of 0 1 + - r l or a circuit file (default: EPR halves)",
    )
    options.add_learning(parser)
    options.add_running(parser)
    parser.set_defaults(handler=recover)


def recover(args: Namespace) -> None:
    """Run ``recover``."""
    if not (args.decoder or (args.message and args.readout)):
        raise InputError("give either --decoder, or both --message and --readout to learn one")
    scrambler = options.read_scrambler(args)
    shots = whole_number("shots", args.shots, 1)
    state = load_circuit(args.state) if args.state and args.state.strip("01+-rl") else args.state
    keywords: dict[str, Any] = {"protocol": args.protocol, "shots": shots, "state": state}
    if args.seed is not None:  # The recovery must not share the randomness of the learning.
        keywords["seed"] = make_rng(args.seed).spawn(1)[0]
    if args.decoder:
        decoder = Decoder.load(args.decoder)
        if args.message or args.readout:
            decoder = decoder.aim(*(q and options.qubits(q) for q in (args.message, args.readout)))
    else:
        if state is not None:
            message = qubit_set("message", options.qubits(args.message), scrambler.num_qubits)
            message_preparation(state, len(message))
        if args.max_queries is not None and args.max_queries <= shots:
            raise InputError(
                f"--max-queries must exceed the {shots:,} shots of the recovery; raise it"
            )
        budget = args.max_queries and args.max_queries - shots
        learned = _learn(args, scrambler, max_queries=budget)
        if learned is None:
            console.tell(
                "note", f"that is the learning; the recovery adds one job of {shots:,} shots"
            )
            return
        decoder = learned
        keywords["max_queries"] = args.max_queries and args.max_queries - decoder.usage.queries
        if args.journal:
            path = Path(args.journal)
            keywords["journal"] = path.with_name(f"recovery-{path.name}")
    result = options.run(args, run_recovery, scrambler, decoder, **keywords)
    if result is not None:
        console.show(
            args,
            f"{decoder}\n{replace(result, advice=None)}",
            {**asdict(result), "decoder": _describe(decoder)},
        )


def _learn(args: Namespace, scrambler: QuantumCircuit, **keywords: Any) -> Decoder | None:
    message, readout = options.qubits(args.message), options.qubits(args.readout)
    keywords.update(options.learning_keywords(args))
    keywords.setdefault("noiseless", options.declared_noiseless(args, args.journal))
    return options.run(args, learn_decoder, scrambler, message, readout, **keywords)


def _describe(decoder: Decoder) -> dict[str, Any]:
    return {
        **{name: getattr(decoder, name) for name in _PLAIN},
        "usage": asdict(decoder.usage),
        "generators": decoder.generators.to_labels(),
        "images": decoder.images.to_labels(),
        "pairs": [
            pair._replace(pauli=pair.pauli.to_label(), image=pair.image.to_label())._asdict()
            for pair in decoder.pairs
        ],
    }
