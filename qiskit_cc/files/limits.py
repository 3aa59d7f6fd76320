"""Size a circuit file up before it is expanded: the fixed limits, the memory and the time.

docs/formats.md lists the limits. A reader adds the file's name and line to the error.
"""

from dataclasses import dataclass

from qiskit_cc import memory
from qiskit_cc.arguments import MAX_GATES, MAX_QUBITS
from qiskit_cc.errors import InputError, RunError, warn
from qiskit_cc.progress import LONG_SECONDS, duration

MAX_CLBITS = 100_000
"""A budget: ten measurements of each qubit of the widest circuit."""


@dataclass(frozen=True)
class Cost:
    """The peak memory and the time that one item of a file takes."""

    num_bytes: int
    seconds: float


# Measured on one core, as the growth of the peak resident memory of whole commands.
GATE = Cost(1_000, 25e-6)
"""On 120,000 Clifford gates, ``recover`` took 930 bytes each, ``decode`` 730, ``compress`` 440."""
CALL = Cost(6_000, 450e-6)
"""A call of a gate that the file defines is a circuit of its own: ``decode`` on 20,000 calls."""
QASM3_STATEMENT = Cost(16_000, 13e-3)
"""Reading alone, of 3,000 statements. The parser of OpenQASM 3 is written in Python."""
STIM_LINE = Cost(500, 55e-6)
"""Reading alone, of 60,000 lines."""


@dataclass(frozen=True)
class Extent:
    """What a piece of a circuit comes to, once its loops and definitions are written out.

    Attributes:
        gates: The gates that are left then.
        calls: The calls of defined gates on the way there.
    """

    gates: int = 0
    calls: int = 0

    def __add__(self, other: "Extent") -> "Extent":
        return Extent(self.gates + other.gates, self.calls + other.calls)

    def __mul__(self, repeats: int) -> "Extent":
        return Extent(self.gates * repeats, self.calls * repeats)

    def at_least_one(self) -> "Extent":
        """An empty body counts as one gate, since going through it takes time too."""
        return Extent(max(self.gates, 1), self.calls)

    def as_call(self) -> "Extent":
        """One call of a gate with this body."""
        return self.at_least_one() + Extent(calls=1)


def check_gates(count: int) -> None:
    """Refuse a number of gates, counted with loops and definitions expanded."""
    if count > MAX_GATES:
        raise InputError(
            f"the circuit expands to more than the limit of {MAX_GATES:,} gates; shorten it"
        )


def check_registers(count: int, quantum: bool) -> None:
    """Refuse a number of qubits, or of classical bits."""
    limit, unit = (MAX_QUBITS, "qubits") if quantum else (MAX_CLBITS, "classical bits")
    if count > limit:
        raise InputError(f"the circuit passes the limit of {limit:,} {unit}; make it smaller")


def before_parsing(name: str, count: int, items: str, cost: Cost) -> None:
    """Refuse a text that its parser has no memory for, and announce a long wait."""
    what = f"{name}: reading its {count:,} {items}"
    way_out = "OpenQASM 2 and QPY are much cheaper to read"
    _expect(what, count * cost.num_bytes, count * cost.seconds, way_out)


def before_expanding(name: str, extent: Extent) -> None:
    """Refuse a circuit that there is no memory to work on, and announce a long wait.

    The estimate covers the copies that a command makes after the reading. It cannot be left to
    them to fail, since Qiskit's Rust code aborts the process when memory runs out.
    """
    what = f"{name}: work on its {extent.gates:,} gates"
    num_bytes = extent.gates * GATE.num_bytes + extent.calls * CALL.num_bytes
    seconds = extent.gates * GATE.seconds + extent.calls * CALL.seconds
    _expect(what, num_bytes, seconds, "a circuit with fewer gates or repetitions needs less")


def _expect(what: str, num_bytes: int, seconds: float, way_out: str) -> None:
    try:
        memory.require(num_bytes, what, way_out)
    except RunError as error:
        raise InputError(str(error)) from None
    if seconds > LONG_SECONDS:
        warn(f"{what} may take {duration(seconds)} or more; {way_out}")
