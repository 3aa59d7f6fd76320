"""What the command prints: results on standard output, all else on standard error."""

import json
import sys
from argparse import Namespace
from typing import Any

from qiskit_cc.arguments import format_qubits
from qiskit_cc.errors import InputError, printable
from qiskit_cc.progress import StatusLine
from qiskit_cc.results import table
from qiskit_cc.run.plan import Plan


def tell(kind: str, text: object) -> None:
    """One line on standard error. Control characters from a file or its name are shown escaped."""
    StatusLine.clear()
    print(f"qiskit-cc: {kind}: {printable(str(text))}", file=sys.stderr)


def show(args: Namespace, text: object, data: dict[str, Any]) -> None:
    """Print the result: ``text`` for a reader, or under ``--json`` the object ``data``."""
    StatusLine.clear()
    if args.json:
        print(json.dumps(data))
        return
    print(text)
    record = data.get("provenance")
    if record and record.get("physical_qubits"):
        print(_where_it_ran(record))


def _where_it_ran(record: dict[str, Any]) -> str:
    """The main lines of the record to publish, for a run that was placed on a machine's qubits."""
    rows = {
        "calibration": record["calibration_date"],
        "physical qubits": format_qubits(record["physical_qubits"]),
        "largest circuit": f"{record['two_qubit_gates']} two-qubit gates, depth {record['depth']}",
        "job ids": ", ".join(record["job_ids"]),
        "charged seconds": record["charged_seconds"],
    }
    return table(f"Record for {record['device']} (--json gives all of it)", rows)


def ask(plan: Plan) -> bool:
    """Show what a device run costs, and ask whether to go on."""
    StatusLine.clear()
    print(f"{plan}\nSubmit? [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not (answer and sys.stdin.isatty()):
        print(file=sys.stderr)
    if not answer:
        raise InputError("a real device needs confirmation, and no answer came; pass --yes")
    return answer.strip().lower() in ("y", "yes")
