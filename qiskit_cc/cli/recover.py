"""``recover``: test a saved, a newly learned or an informed decoder. See ``docs/recovery.md``."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.arguments import make_rng, qubit_set, whole_number
from qiskit_cc.cli import console, options
from qiskit_cc.cli.decode import learn
from qiskit_cc.decoder.decoder import Decoder
from qiskit_cc.decoder.informed import InformedDecoder
from qiskit_cc.errors import InputError
from qiskit_cc.files.circuits import load_circuit
from qiskit_cc.recovery.protocols import DETERMINISTIC, PROTOCOLS, SHOTS, Checks
from qiskit_cc.recovery.recover import run_recovery
from qiskit_cc.recovery.set_up import message_preparation

_STATE_LETTERS = set("01+-rl")


def add_recover(parser: ArgumentParser) -> None:
    """Send a message through a scrambler and its decoder, and measure the fidelity."""
    options.add_file(parser)
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--decoder",
        metavar="PATH",
        help="a saved decoder, which --message and --readout can aim anew; else one is learned",
    )
    source.add_argument(
        "--informed",
        nargs="?",
        const=True,
        metavar="CIRCUIT",
        help="learn nothing, and tell the decoder this circuit (default: the scrambler itself)",
    )
    options.add_subsystems(parser, required=False)
    parser.add_argument(
        "--protocol",
        choices=PROTOCOLS,
        default=DETERMINISTIC.name,
        help="default %(default)s; prepared needs fewest qubits, but stores no entanglement",
    )
    parser.add_argument(
        "--checks",
        type=_checks,
        default=0,
        metavar="N|auto",
        help="measure so many stabilizers, and drop the shots that fail one (default 0)",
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
    if not args.decoder and None in (args.message, args.readout):
        if args.informed is not None:
            raise InputError("--informed needs both --message and --readout; add them")
        raise InputError("give either --decoder, or both --message and --readout to learn one")
    scrambler = options.read_scrambler(args)
    keywords: dict[str, Any] = {
        "protocol": args.protocol,
        "checks": args.checks,
        "shots": whole_number("shots", args.shots, 1),
        "state": _state(args.state),
    }
    if args.seed is not None:  # The recovery must not share the randomness of the learning.
        keywords["seed"] = make_rng(args.seed).spawn(1)[0]

    decoder: Decoder | InformedDecoder | None
    if args.informed is not None:
        decoder = _informed(args, scrambler)
    elif args.decoder:
        decoder = _saved(args)
    else:
        decoder = _learned(args, scrambler, keywords["state"])
        if decoder is None:
            return
        if args.max_queries is not None:
            keywords["max_queries"] = args.max_queries - decoder.usage.queries
        if args.journal:
            path = Path(args.journal)
            keywords["journal"] = path.with_name(f"recovery-{path.name}")

    result = options.run(args, run_recovery, scrambler, decoder, **keywords)
    if result is None:
        return
    # A learned decoder is printed first, and its advice is not repeated.
    text = result if result.informed else f"{decoder}\n{replace(result, advice=None)}"
    record = result.to_dict()
    record["provenance"]["seed"] = args.seed
    console.show(args, text, record)


def _checks(word: str) -> Checks:
    if word == "auto":
        return "auto"
    if not word.isdecimal():
        raise ArgumentTypeError(f"{word!r} is neither a whole number nor auto")
    return int(word)


def _state(word: str | None) -> QuantumCircuit | str | None:
    return word if word is None or set(word) <= _STATE_LETTERS else load_circuit(word)


def _informed(args: Namespace, scrambler: QuantumCircuit) -> InformedDecoder:
    is_scrambler = args.informed in (True, args.file)
    return InformedDecoder(
        scrambler if is_scrambler else load_circuit(args.informed),
        args.message,
        args.readout,
        angle_tolerance=args.angle_tolerance,
    )


def _saved(args: Namespace) -> Decoder:
    decoder = Decoder.load(args.decoder)
    is_aimed = args.message is not None or args.readout is not None
    return decoder.aim(args.message, args.readout) if is_aimed else decoder


def _learned(args: Namespace, scrambler: QuantumCircuit, state: Any) -> Decoder | None:
    """Learn a decoder, after refusing what would stop its recovery. None under ``--dry-run``."""
    if state is not None:
        message = qubit_set("message", args.message, scrambler.num_qubits)
        message_preparation(state, len(message))
    if args.checks:
        PROTOCOLS[args.protocol].allow_checks("--checks")
    budget = None if args.max_queries is None else args.max_queries - args.shots
    if budget is not None and budget <= 0:
        raise InputError(
            f"--max-queries must exceed the {args.shots:,} shots of the recovery; raise it"
        )
    decoder = learn(args, scrambler, max_queries=budget)
    if decoder is None:
        console.tell(
            "note",
            f"that is the learning; the recovery adds one job of {args.shots:,} shots, whose plan "
            "needs a saved decoder and --decoder",
        )
    return decoder
