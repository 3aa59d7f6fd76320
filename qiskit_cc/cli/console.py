"""What the command prints: results on standard output, all else on standard error."""

import json
import sys
from argparse import Namespace
from typing import Any

from qiskit_cc.errors import InputError
from qiskit_cc.execution.plan import Plan
from qiskit_cc.progress import StatusLine


def tell(kind: str, text: object) -> None:
    """One line on standard error. Control characters from a file or its name are shown escaped."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
    StatusLine.clear()
    print(f"qiskit-cc: {kind}: {shown}", file=sys.stderr)


def show(args: Namespace, text: object, data: dict[str, Any]) -> None:
    """Print the result for a reader, or under ``--json`` as one object."""
    StatusLine.clear()
    print(json.dumps(data) if args.json else text)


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
