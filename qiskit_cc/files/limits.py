"""The limits on a circuit file. A reader adds the file's name and line to these errors."""

from qiskit_cc.arguments.values import MAX_GATES, MAX_NESTING, MAX_QUBITS

MAX_CLBITS = 100_000


class LimitError(ValueError):
    """The file is sound as far as it was read, but too large."""


def check_gates(count: int) -> None:
    """Refuse a number of gates, counted with loops and definitions expanded."""
    if count > MAX_GATES:
        raise LimitError(
            f"the circuit expands to more than the limit of {MAX_GATES:,} gates; split it"
        )


def check_registers(count: int, quantum: bool) -> None:
    """Refuse a number of qubits, or of classical bits."""
    limit, unit = (MAX_QUBITS, "qubits") if quantum else (MAX_CLBITS, "classical bits")
    if count > limit:
        raise LimitError(f"the circuit passes the limit of {limit:,} {unit}; make it smaller")


def check_nesting(depth: int, what: str) -> None:
    """Refuse a depth of brackets, blocks or definitions."""
    if depth > MAX_NESTING:
        raise LimitError(f"{what} nest deeper than the limit of {MAX_NESTING}; flatten them")
