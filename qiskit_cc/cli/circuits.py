"""``compress`` and ``tomography``: a circuit as two Cliffords round a core.

The first reads the gates, and the second only runs them. See ``docs/reference.md``.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

from qiskit_cc.cli import console, options
from qiskit_cc.compiling.costs import count_two_qubit_gates
from qiskit_cc.compression.compress import compress, compress_state
from qiskit_cc.experiments.unitary import learn_unitary
from qiskit_cc.inputs.gates import unroll
from qiskit_cc.inputs.unitarity import gates_as_given
from qiskit_cc.results import Compression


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
    text = f"{result}\n  two-qubit gates    {count:,}"
    if result.usage is None:
        data["two_qubit_gates_given"] = given
        text += f" ({given:,} given)"
    else:
        data.update(
            fidelity=result.fidelity,
            stderr=result.stderr,
            doubts=result.doubts,
            usage=asdict(result.usage),
            provenance=result.provenance,
        )
    if args.core and not result.num_core_qubits:
        console.tell("note", f"the circuit is a Clifford, so there is no core for {args.core}")
    core_path = args.core if result.num_core_qubits else None
    options.write_all(
        lambda: options.write_circuit(args, args.output, whole),
        lambda: options.write_circuit(args, core_path, result.core),
        lambda: console.show(args, text, data),
    )
