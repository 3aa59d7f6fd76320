"""``analyze``: does a circuit scramble, how far is it from Clifford, and what must be read?"""

from argparse import ArgumentParser, Namespace
from bisect import bisect_left
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import pack
from qiskit_cc.cli import console, options
from qiskit_cc.compression.compress import read_program, split
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.compression.rotations import rotation_form
from qiskit_cc.diagnostics.bounds import required_readout, scrambler_otoc
from qiskit_cc.diagnostics.otocs import otoc
from qiskit_cc.errors import InputError
from qiskit_cc.inputs.qubits import format_qubits, qubit_set

_SLACK = 1.5
"""A Clifford's OTOC is a power of 1/2, so one missing operator doubles it."""


def add_analyze(parser: ArgumentParser) -> None:
    """Tell from its gates whether a circuit scrambles, and what readout it needs."""
    options.add_file(parser)
    options.add_subsystems(parser, required=False)
    parser.add_argument(
        "--fidelity", type=float, default=0.99, help="the target (default %(default)s)"
    )
    parser.epilog = "By default the message is qubit 0, and the readout the upper half."
    parser.set_defaults(handler=analyze)


def analyze(args: Namespace) -> None:
    """Run ``analyze``. What lies past a limit is reported as unknown, with a note."""
    circuit = options.read_scrambler(args)
    n = circuit.num_qubits
    message = qubit_set("message", options.qubits(args.message or ["0"]), n)
    readout = qubit_set("readout", options.qubits(args.readout or [f"{n // 2}-{n - 1}"]), n)
    program = read_program(circuit)
    form = rotation_form(program)
    facts: dict[str, Any] = {
        "num_qubits": n,
        "message": message,
        "readout": readout,
        "rotations": len(form.rotations),
        "num_core_qubits": split(program, form).core.num_qubits,
        "scrambler_otoc": scrambler_otoc(len(message), len(readout)),
        "required_readout": required_readout(len(message), len(form.rotations), args.fidelity),
        **dict.fromkeys(
            ["nullity", "smallest_core", "preserved_dim", "fidelity", "sufficient_readout"]
        ),
        **dict.fromkeys(["otoc", "scrambles"]),
    }
    for part in (_group_facts, _otoc_facts):
        try:
            facts.update(part(circuit, message, readout))
        except InputError as error:
            console.tell("note", error)
    console.show(args, _text(facts, args.fidelity), facts)


def _group_facts(
    circuit: QuantumCircuit, message: tuple[int, ...], readout: tuple[int, ...]
) -> dict[str, Any]:
    n, group = circuit.num_qubits, exact_group(circuit)
    order = [*readout, *(qubit for qubit in reversed(range(n)) if qubit not in readout)]
    size = bisect_left(
        range(n + 1), 1.0, key=lambda k: group.within(order[:k]).certificate(message)
    )
    inside = group.within(readout)
    return {
        "nullity": 2 * n - len(group),
        "smallest_core": n - len(symplectic_basis([pack(p) for p in group.generators], n).pairs),
        "preserved_dim": len(inside),
        "fidelity": inside.certificate(message),
        "sufficient_readout": sorted(order[:size]) if size <= n else [],
    }


def _otoc_facts(
    circuit: QuantumCircuit, message: tuple[int, ...], readout: tuple[int, ...]
) -> dict[str, Any]:
    """A message that was only moved to the readout would pass there, so the rest is tested too."""
    rest = [qubit for qubit in range(circuit.num_qubits) if qubit not in readout]
    values = [(otoc(circuit, message, side), len(side)) for side in (readout, rest) if side]
    low = all(value <= _SLACK * scrambler_otoc(len(message), size) for value, size in values)
    return {"otoc": values[0][0], "scrambles": low if rest else None}


def _text(facts: dict[str, Any], target: float) -> str:
    shown = {
        key: "unknown" if value is None else f"{value:.4g}" if isinstance(value, float) else value
        for key, value in facts.items()
    }
    enough = facts["sufficient_readout"]
    rows = {
        "scrambles": {True: "yes", False: "no", None: "unknown"}[facts["scrambles"]],
        "OTOC": f"{shown['otoc']} (a scrambler has {shown['scrambler_otoc']})",
        "rotations t": shown["rotations"],
        "nullity": shown["nullity"],
        "core width": f"{shown['num_core_qubits']} (at best {shown['smallest_core']})",
        "preserved group": f"dimension {shown['preserved_dim']} of {2 * len(facts['readout'])}",
        "ideal fidelity": shown["fidelity"],
        "full recovery": "unknown"
        if enough is None
        else f"by reading {format_qubits(enough)}"
        if enough
        else "by no readout",
        "typical need": f"{facts['required_readout']} readout qubits for fidelity {target:g}",
    }
    heading = (
        f"Circuit of {facts['num_qubits']} qubits: message {format_qubits(facts['message'])}, "
        f"readout {format_qubits(facts['readout'])}"
    )
    return "\n".join([heading, *(f"  {name:<16} {value}" for name, value in rows.items())])
