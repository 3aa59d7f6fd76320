"""``generate``: write a model scrambler. See ``docs/scramblers.md``."""

import secrets
import sys
from argparse import ArgumentParser, Namespace

from qiskit_cc.cli import console, options
from qiskit_cc.errors import InputError
from qiskit_cc.files.circuits import circuit_bytes
from qiskit_cc.files.store import check_writable
from qiskit_cc.scramblers import DOPED_MODELS, ISING_ANGLES, MODELS, make_scrambler

_FRESH_SEEDS = 2**32  # A fresh seed has at most ten digits, so that it is easy to copy.


def add_generate(parser: ArgumentParser) -> None:
    """Write a scrambler: Cliffords doped with T gates, Haar brickwork or a kicked Ising chain."""
    parser.add_argument("-n", "--qubits", type=int, required=True, metavar="N", help="the width")
    parser.add_argument("-t", "--t", type=int, default=0, help="the number of T gates (default 0)")
    parser.add_argument("--model", choices=MODELS, default=MODELS[0], help="default %(default)s")
    parser.add_argument(
        "--depth", type=int, help="layers or Floquet steps (default: enough to cross the circuit)"
    )
    for name, default in ISING_ANGLES.items():
        parser.add_argument(
            f"--{name}", type=float, metavar="RAD", help=f"kicked-ising (default {default:.4g})"
        )
    parser.add_argument("--seed", type=int, help="by default a fresh one, which the file records")
    options.add_circuit_output(parser, "the file to write (default: standard output)")
    parser.set_defaults(handler=generate)


def generate(args: Namespace) -> None:
    """Run ``generate``. The file's comment is a command that makes the same circuit again."""
    if args.output:
        check_writable(args.output)
    elif args.format == "qpy" and (args.json or sys.stdout.isatty()):
        raise InputError("QPY is binary; name a file with -o")
    seed = secrets.randbelow(_FRESH_SEEDS) if args.seed is None else args.seed
    if args.model == "kicked-ising":
        seed = None  # Nothing in it is random.
    angles = {name: getattr(args, name) for name in ISING_ANGLES if getattr(args, name) is not None}
    circuit = make_scrambler(
        args.model, args.qubits, t=args.t, depth=args.depth, seed=seed, **angles
    )
    command = _command(args, angles, seed)
    data = {
        "num_qubits": args.qubits,
        "t": args.t if args.model in DOPED_MODELS else None,
        "model": args.model,
        "seed": seed,
        "command": command,
    }
    if args.output:
        options.write_circuit(args, args.output, circuit, command)
    else:
        content = circuit_bytes(circuit, args.format or "qasm2", command)
        if args.json:
            data["qasm"] = content.decode()
        else:
            sys.stdout.buffer.write(content)
    if args.json:
        console.show(args, "", data)


def _command(args: Namespace, angles: dict[str, float], seed: int | None) -> str:
    words = ["qiskit-cc generate", f"-n {args.qubits}"]
    if args.model in DOPED_MODELS:
        words.append(f"-t {args.t}")
    words.append(f"--model {args.model}")
    if args.depth is not None:
        words.append(f"--depth {args.depth}")
    words += [f"--{name}={angle}" for name, angle in angles.items()]
    if seed is not None:
        words.append(f"--seed {seed}")
    return " ".join(words)
