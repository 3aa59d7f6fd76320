"""``compress``, ``tomography`` and ``generate``: the commands that write a circuit.

The first reads gates, and the second only runs them. See ``docs/reference.md``.
"""

import secrets
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

from qiskit_cc.cli import console, options
from qiskit_cc.compression.compress import compress, compress_state
from qiskit_cc.errors import InputError
from qiskit_cc.files.circuits import circuit_bytes
from qiskit_cc.files.store import check_writable
from qiskit_cc.results import Compression, describe_compression
from qiskit_cc.run.entrances.learn import learn_unitary
from qiskit_cc.scrambler.gates import count_two_qubit_gates, unroll
from qiskit_cc.scrambler.prepare import gates_as_given
from qiskit_cc.scramblers import DOPED_MODELS, ISING_ANGLES, MODELS, make_scrambler


def add_compress(parser: ArgumentParser) -> None:
    """Split a circuit into two Cliffords round a narrow core, from its gates."""
    options.add_file(parser)
    parser.add_argument(
        "--state", action="store_true", help="keep only the state made from |0...0>"
    )
    _add_outputs(parser)
    parser.set_defaults(handler=compress_file)


def compress_file(args: Namespace) -> None:
    """Run ``compress``."""
    circuit = options.read_scrambler(args)
    function = compress_state if args.state else compress
    result = function(circuit, angle_tolerance=args.angle_tolerance)
    written, *_ = gates_as_given(circuit, "circuit")
    _finish(args, result, count_two_qubit_gates(unroll(written)))


def add_tomography(parser: ArgumentParser) -> None:
    """Learn a whole unitary from queries: both Cliffords, and the core by tomography."""
    options.add_file(parser)
    parser.add_argument(
        "--shots", type=int, metavar="N", help="for the core (default 250 * 4^width)"
    )
    _add_outputs(parser)
    options.add_learning(parser, has_readout=False)
    options.add_running(parser)
    parser.set_defaults(handler=tomography)


def tomography(args: Namespace) -> None:
    """Run ``tomography``."""
    keywords = {"tomography_shots": args.shots, **options.learning_keywords(args)}
    result = options.run(args, learn_unitary, options.read_scrambler(args), **keywords)
    if result is not None:
        _finish(args, result, None)


def _add_outputs(parser: ArgumentParser) -> None:
    options.add_circuit_output(parser, "write the three parts as one circuit")
    parser.add_argument("--core", metavar="OUT", help="write the core alone")


def _finish(args: Namespace, result: Compression, given: int | None) -> None:
    """Write and print a result. ``given`` counts the two-qubit gates of a circuit that was read."""
    whole = result.to_circuit()
    count = count_two_qubit_gates(whole)
    data: dict[str, Any] = {
        "num_qubits": whole.num_qubits,
        "num_core_qubits": result.num_core_qubits,
        "two_qubit_gates": count,
    }
    gates = f"{count:,}"
    if result.usage is None:
        data["two_qubit_gates_given"] = given
        gates += f" ({given:,} given)"
    else:
        data.update(
            fidelity=result.fidelity,
            stderr=result.stderr,
            doubts=result.doubts,
            usage=asdict(result.usage),
            provenance=result.provenance,
        )
    text = describe_compression(result, {"two-qubit gates": gates})
    if args.core and not result.num_core_qubits:
        console.tell("note", f"the circuit is a Clifford, so there is no core for {args.core}")
    core_path = args.core if result.num_core_qubits else None
    options.write_all(
        lambda: options.write_circuit(args, args.output, whole),
        lambda: options.write_circuit(args, core_path, result.core),
        lambda: console.show(args, text, data),
    )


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
