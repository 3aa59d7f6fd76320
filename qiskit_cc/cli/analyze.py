"""``analyze``: does a circuit scramble, how far is it from Clifford, and what can decode it?

Every figure is exact, from the circuit's gates. docs/decode.md and docs/chaos.md explain them.
"""

from argparse import ArgumentParser, Namespace
from bisect import bisect_left
from typing import Any

from qiskit_cc.algebra.diagonalizer import symplectic_basis
from qiskit_cc.arguments import format_qubits, fraction
from qiskit_cc.cli import console, options
from qiskit_cc.errors import InputError
from qiskit_cc.exact.baselines import baselines, otoc_within_reach
from qiskit_cc.exact.best import best_clifford_fidelity
from qiskit_cc.exact.bounds import required_readout, scrambler_otoc
from qiskit_cc.exact.problem import DecodingProblem
from qiskit_cc.results import table
from qiskit_cc.scrambler.prepare import PreparedScrambler, prepare_scrambler
from qiskit_cc.scrambler.wires import busy_wires

Facts = dict[str, Any]
"""What ``--json`` prints. A figure that is past a limit is None, and ``unknown`` says why."""

_SLACK = 1.5
"""A Clifford's OTOC is a power of 1/2, so one missing operator doubles it. This lies between."""
_SHOWN_GAP = 5e-5
"""Bounds on the optimum that are closer than this give the four digits that are printed."""
_SIDES = {"otoc": "the readout", "otoc_rest": "the other outputs"}
_GROUP_KEYS = ("nullity", "smallest_core", "preserved_dim", "fidelity", "sufficient_readout")


def add_analyze(parser: ArgumentParser) -> None:
    """Tell from its gates whether a circuit scrambles, and how well it can be decoded."""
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
    """Run ``analyze``. What lies past a limit is reported as unknown, with the reason."""
    target = fraction("fidelity", args.fidelity)
    given = options.read_scrambler(args)
    problem = _with_subsystems(args, prepare_scrambler(given, angle_tolerance=args.angle_tolerance))
    facts: Facts = {
        "num_qubits": problem.wires.num_qubits,
        "message": problem.wires.widen_qubits(problem.message),
        "readout": problem.wires.widen_qubits(problem.readout),
        "rotations": len(problem.gates.form.rotations),
        "num_core_qubits": problem.gates.split.core.num_qubits,
        "unknown": {},
    }
    needed = required_readout(len(problem.message), facts["rotations"], target)
    facts["required_readout"] = needed if needed <= len(_useful_qubits(problem)) else None
    _add_clifford_facts(facts, problem)
    _add_baselines(facts, problem)
    _add_verdict(facts, problem)
    console.show(args, _text(facts, target), facts)


def _with_subsystems(args: Namespace, scrambler: PreparedScrambler) -> DecodingProblem:
    n, busy = scrambler.num_qubits, busy_wires(scrambler.circuit)
    usual = busy if 0 < 2 * len(busy) < n else range(n)
    message = usual[0] if args.message is None else args.message
    readout = usual[len(usual) // 2 :] if args.readout is None else args.readout
    return DecodingProblem.of(scrambler, message, readout).in_use()


def _useful_qubits(problem: DecodingProblem) -> tuple[int, ...]:
    """The outputs that can hold some of the message."""
    return problem.scrambler.wire_map(problem.message).wires


def _add_clifford_facts(facts: Facts, problem: DecodingProblem) -> None:
    """The preserved group, and what Clifford decoders reach."""
    facts.update(dict.fromkeys([*_GROUP_KEYS, "best_fidelity"]))
    try:
        whole, n = problem.whole_group, problem.scrambler.num_qubits
    except InputError as error:
        console.tell("note", error)
        reason = f"the core of {facts['num_core_qubits']} qubits is too wide"
        facts["unknown"].update(dict.fromkeys([*_GROUP_KEYS, "best_fidelity"], reason))
        return
    facts.update(
        nullity=2 * n - len(whole),
        smallest_core=n - len(symplectic_basis(whole.packed_generators, n).pairs),
        preserved_dim=len(problem.group),
        fidelity=problem.group.certificate(problem.message),
        sufficient_readout=_sufficient_readout(problem),
    )
    try:
        facts["best_fidelity"] = best_clifford_fidelity(problem)
    except InputError:
        facts["unknown"]["best_fidelity"] = "past the size limit of the search"


def _sufficient_readout(problem: DecodingProblem) -> list[int]:
    """Outputs on which G has full rank, or none if not even all of them do.

    The readout's qubits are taken in order, and then the others from the top, until they suffice.
    """
    useful = _useful_qubits(problem)
    order = [qubit for qubit in dict.fromkeys(problem.readout + useful[::-1]) if qubit in useful]

    def certificate(size: int) -> float:
        return problem.whole_group.within(order[:size]).certificate(problem.message)

    size = bisect_left(range(len(order) + 1), 1.0, key=certificate)
    return sorted(problem.wires.widen_qubits(order[:size])) if size <= len(order) else []


def _add_baselines(facts: Facts, problem: DecodingProblem) -> None:
    found = baselines(problem)
    lower, upper = found.optimal or (None, None)
    figures = {"otoc": found.otoc, "informed_fidelity": found.informed, "optimal_fidelity": lower}
    facts.update(figures, optimal_fidelity_at_most=upper)
    facts["unknown"].update({key: found.reason for key in figures if figures[key] is None})


def _add_verdict(facts: Facts, problem: DecodingProblem) -> None:
    """A message that was only moved to the readout would pass there, so the rest is tested too."""
    in_use = _useful_qubits(problem)
    rest = [qubit for qubit in in_use if qubit not in problem.readout]
    size = len(problem.message)
    facts["scrambler_otoc"] = scrambler_otoc(size, len(problem.readout))
    facts["scrambler_otoc_rest"] = scrambler_otoc(size, len(rest)) if rest else None
    facts["otoc_rest"] = otoc_within_reach(problem, rest) if rest else None
    if rest and facts["otoc_rest"] is None:
        facts["unknown"]["otoc_rest"] = "past the size limits"
    if _too_high(facts):
        facts["scrambles"] = False
    else:
        facts["scrambles"] = True if all(facts[key] is not None for key in _SIDES) else None


def _too_high(facts: Facts) -> list[str]:
    """The sides on which the OTOC is known to be above a scrambler's."""
    return [
        side
        for key, side in _SIDES.items()
        if facts[key] is not None and facts[key] > _SLACK * facts[f"scrambler_{key}"]
    ]


def _text(facts: Facts, target: float) -> str:
    def row(key: str, remark: str = "") -> str:
        """A figure with its remark, or else why it is unknown."""
        if key in facts["unknown"]:
            return f"unknown: {facts['unknown'][key]}"
        return f"{_number(facts[key])} {remark}".rstrip()

    all_read = facts["scrambler_otoc_rest"] is None
    rest = row("otoc_rest", f"(a scrambler has {_number(facts['scrambler_otoc_rest'])})")
    rows = {
        "scrambles": _verdict(facts),
        "OTOC": row("otoc", f"(a scrambler has {_number(facts['scrambler_otoc'])})"),
        "OTOC of the rest": "none: all outputs in use are read" if all_read else rest,
        "rotations t": facts["rotations"],
        "nullity": _number(facts["nullity"]),
        "core width": f"{facts['num_core_qubits']} (at best {_number(facts['smallest_core'])})",
        "preserved group": (
            f"dimension {_number(facts['preserved_dim'])} of {2 * len(facts['readout'])}"
        ),
        "ideal fidelity": row("fidelity", "(certified by the preserved group alone)"),
        "best Clifford": row("best_fidelity", "(of any deterministic Clifford decoder)"),
        "informed": row(
            "informed_fidelity",
            f"(Yoshida-Kitaev with V = U, post-selected, share kept {_number(facts['otoc'])})",
        ),
        "optimal": row("optimal_fidelity", _optimal_remark(facts)),
        "exact Clifford": _exact_recovery(facts),
        "typical need": _typical_need(facts["required_readout"], target),
    }
    heading = (
        f"Circuit of {facts['num_qubits']} qubits: message {format_qubits(facts['message'])}, "
        f"readout {format_qubits(facts['readout'])}"
    )
    return table(heading, rows)


def _number(value: float | None) -> str:
    if value is None:
        return "unknown"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _verdict(facts: Facts) -> str:
    if facts["scrambles"]:
        return f"yes: both OTOCs are at most {_SLACK} times a scrambler's"
    if sides := _too_high(facts):
        return f"no: the OTOC on {' and on '.join(sides)} is over {_SLACK} times a scrambler's"
    if facts["scrambler_otoc_rest"] is None:
        return "unknown: every circuit passes when all outputs are read; give a smaller --readout"
    return "unknown: an OTOC is missing"


def _optimal_remark(facts: Facts) -> str:
    lower, upper = facts["optimal_fidelity"], facts["optimal_fidelity_at_most"]
    remark = "(of any decoder, without post-selection)"
    return f"to {upper:.4g} {remark}" if lower and upper - lower > _SHOWN_GAP else remark


def _exact_recovery(facts: Facts) -> str:
    """With which readout the preserved group carries the whole message."""
    if facts["sufficient_readout"] is None:
        return "unknown"
    if facts["sufficient_readout"]:
        return f"by reading {format_qubits(facts['sufficient_readout'])}"
    return "by no readout: the preserved group lacks some of the message even on all outputs"


def _typical_need(size: int | None, target: float) -> str:
    if size is None:
        return f"the paper's bound promises fidelity {target:g} for no readout of this circuit"
    return f"{size} readout qubits for a mean fidelity of {target:g}, by the paper's bound"
