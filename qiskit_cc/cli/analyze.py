"""``analyze``: does a circuit scramble, how far is it from Clifford, and what must be read?"""

from argparse import ArgumentParser, Namespace
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_cc.algebra.group import PreservedGroup
from qiskit_cc.algebra.initializer import symplectic_basis
from qiskit_cc.algebra.paulis import pack
from qiskit_cc.arguments.qubits import format_qubits, qubit_set
from qiskit_cc.cli import console, options
from qiskit_cc.compression.known_circuit import WhiteBox
from qiskit_cc.compression.preserved import exact_group
from qiskit_cc.diagnostics.best import best_fidelity
from qiskit_cc.diagnostics.bounds import required_readout, scrambler_otoc
from qiskit_cc.diagnostics.frames import CoreFrame
from qiskit_cc.diagnostics.otocs import mean_otoc
from qiskit_cc.errors import InputError
from qiskit_cc.inputs.scrambler import unitary_circuit
from qiskit_cc.inputs.wires import busy_wires, note_idle, on_wires, positions

Wires = tuple[int, ...]

_SLACK = 1.5
"""A Clifford's OTOC is a power of 1/2, so one missing operator doubles it."""

_SIDES = {"otoc": "the readout", "otoc_rest": "the other outputs"}
_MAY_BE_UNKNOWN = (
    "nullity",
    "smallest_core",
    "preserved_dim",
    "fidelity",
    "best_fidelity",
    "sufficient_readout",
    *_SIDES,
)


def add_analyze(parser: ArgumentParser) -> None:
    """Tell from its gates whether a circuit scrambles, and what readout it needs."""
    options.add_file(parser)
    options.add_subsystems(parser, required=False)
    parser.add_argument(
        "--fidelity", type=float, default=0.99, help="the target (default %(default)s)"
    )
    parser.epilog = (
        "By default the message is qubit 0, and the readout the upper half. If most qubits are "
        "idle, both are chosen among the others."
    )
    parser.set_defaults(handler=analyze)


def analyze(args: Namespace) -> None:
    """Run ``analyze``. What lies past a limit is reported as unknown, with a note."""
    circuit = unitary_circuit(options.read_scrambler(args), angle_tolerance=args.angle_tolerance)
    message, readout = _subsystems(args, circuit)
    wires = busy_wires(circuit, also=message + readout)
    box = WhiteBox(on_wires(circuit, wires), args.angle_tolerance)
    inputs, outputs = positions(message, wires), positions(readout, wires)
    rest = tuple(qubit for qubit in range(len(wires)) if qubit not in outputs)
    needed = required_readout(len(message), len(box.form.rotations), args.fidelity)
    facts: dict[str, Any] = {
        "num_qubits": circuit.num_qubits,
        "message": message,
        "readout": readout,
        "rotations": len(box.form.rotations),
        "num_core_qubits": box.split.core.num_qubits,
        "scrambler_otoc": scrambler_otoc(len(message), len(readout)),
        "scrambler_otoc_rest": scrambler_otoc(len(message), len(rest)) if rest else None,
        "required_readout": needed if needed <= len({*box.wires, *inputs}) else None,
        **dict.fromkeys(_MAY_BE_UNKNOWN),
    }
    with _within_limits():
        group = exact_group(box)
        facts.update(_group_facts(box, group, inputs, outputs, wires))
        with suppress(InputError):  # Its row says so, and nothing else depends on it.
            facts["best_fidelity"] = best_fidelity(box, group, inputs, outputs)
    with _within_limits():
        frame = CoreFrame(box)
        # A message that was only moved to the readout would pass there, so the rest is tested too.
        for key, side in zip(_SIDES, (outputs, rest), strict=True):
            with _within_limits():
                facts[key] = float(mean_otoc(frame, inputs, side)) if side else None
    known = all(facts[key] is not None for key in _SIDES)
    facts["scrambles"] = False if _too_high(facts) else True if known else None
    console.show(args, _text(facts, args.fidelity), facts)


def _subsystems(args: Namespace, circuit: QuantumCircuit) -> tuple[Wires, Wires]:
    n, busy = circuit.num_qubits, busy_wires(circuit)
    usual = busy if 0 < 2 * len(busy) < n else range(n)
    message = qubit_set("message", options.qubits(args.message) if args.message else usual[0], n)
    upper_half = usual[len(usual) // 2 :]
    readout = qubit_set("readout", options.qubits(args.readout) if args.readout else upper_half, n)
    note_idle(circuit, message, readout)
    return message, readout


@contextmanager
def _within_limits() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        console.tell("note", error)


def _group_facts(
    box: WhiteBox, group: PreservedGroup, message: Wires, readout: Wires, wires: Wires
) -> dict[str, Any]:
    n = box.num_qubits
    useful = {*box.wires, *message}
    order = [q for q in dict.fromkeys([*readout, *reversed(range(n))]) if q in useful]
    size = bisect_left(
        range(len(order) + 1), 1.0, key=lambda k: group.within(order[:k]).certificate(message)
    )
    inside = group.within(readout)
    return {
        "nullity": 2 * n - len(group),
        "smallest_core": n - len(symplectic_basis([pack(p) for p in group.generators], n).pairs),
        "preserved_dim": len(inside),
        "fidelity": inside.certificate(message),
        "sufficient_readout": sorted(wires[q] for q in order[:size]) if size <= len(order) else [],
    }


def _too_high(facts: dict[str, Any]) -> list[str]:
    """The sides on which the OTOC is known to be above a scrambler's."""
    return [
        side
        for key, side in _SIDES.items()
        if facts[key] is not None and facts[key] > _SLACK * facts[f"scrambler_{key}"]
    ]


def _text(facts: dict[str, Any], target: float) -> str:
    shown = {
        key: "unknown" if value is None else f"{value:.4g}" if isinstance(value, float) else value
        for key, value in facts.items()
    }
    enough, needed = facts["sufficient_readout"], facts["required_readout"]
    verdict = {
        True: "yes",
        False: f"no: the OTOC on {' and on '.join(_too_high(facts))} is over {_SLACK} times a "
        "scrambler's",
        None: "unknown",
    }
    rows = {
        "scrambles": verdict[facts["scrambles"]],
        "OTOC": f"{shown['otoc']} (a scrambler has {shown['scrambler_otoc']})",
        "OTOC of the rest": "none: all outputs are read"
        if facts["scrambler_otoc_rest"] is None
        else f"{shown['otoc_rest']} (a scrambler has {shown['scrambler_otoc_rest']})",
        "rotations t": shown["rotations"],
        "nullity": shown["nullity"],
        "core width": f"{shown['num_core_qubits']} (at best {shown['smallest_core']})",
        "preserved group": f"dimension {shown['preserved_dim']} of {2 * len(facts['readout'])}",
        "ideal fidelity": shown["fidelity"],
        "best fidelity": "unknown: past the size limit of the search"
        if facts["best_fidelity"] is None
        else f"{shown['best_fidelity']} (of any deterministic Clifford decoder)",
        "full recovery": "unknown"
        if enough is None
        else f"by reading {format_qubits(enough)}"
        if enough
        else "by no readout",
        "typical need": f"{needed} readout qubits for fidelity {target:g}"
        if needed
        else f"the paper's bound promises fidelity {target:g} for no readout of this circuit",
    }
    heading = (
        f"Circuit of {facts['num_qubits']} qubits: message {format_qubits(facts['message'])}, "
        f"readout {format_qubits(facts['readout'])}"
    )
    return "\n".join([heading, *(f"  {name:<16} {value}" for name, value in rows.items())])
