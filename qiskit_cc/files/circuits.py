"""Read and write circuits as OpenQASM 2, OpenQASM 3 and QPY, and read them from Stim files.

docs/formats.md describes the formats.
"""

import io
import re
import struct
from pathlib import Path

from qiskit import qpy
from qiskit.circuit import ForLoopOp, Gate, Instruction, QuantumCircuit

from qiskit_cc.arguments import MAX_GATES, MAX_QUBITS, check_nesting
from qiskit_cc.errors import InputError, about, one_line
from qiskit_cc.files.limits import MAX_CLBITS, Extent, before_expanding, check_gates
from qiskit_cc.files.qasm.qasm2 import read_qasm2
from qiskit_cc.files.qasm.source import check_text, flatten
from qiskit_cc.files.stim_reader import is_stim, read_stim
from qiskit_cc.files.text import PathLike, decode_text, display_name, read_bytes, reraise_exits
from qiskit_cc.files.writing import braket_text, cirq_text, qasm2_text, qasm3_text, qpy_bytes

FORMATS = ("qasm2", "qasm3", "qpy")
_TEXT_WRITERS = {"qasm2": qasm2_text, "qasm3": qasm3_text, "cirq": cirq_text, "braket": braket_text}
# The layout of QPY, from the documentation of ``qiskit.qpy``. An x is a byte that is skipped.
_QPY_MAGIC = b"QISKIT"
_QPY_HEADER = "!B3xQ"  # The version, and the number of circuits.
_QPY_LATER_FIELDS = {5: 1, 10: 1, 16: 8}  # The bytes that these versions put after the header.
_QPY_CIRCUIT_HEADER = "!5xII12xQ"  # The numbers of qubits, classical bits and instructions.


def load_circuit(path: PathLike) -> QuantumCircuit:
    """Read OpenQASM 2 or 3, QPY or Stim, recognised by content. ``"-"`` is standard input.

    The circuit comes back as written, with its measurements, and with fixed loops unrolled.
    ``docs/formats.md`` lists what other tools' files may hold, and the limits on size.

    Args:
        path: The file.

    Returns:
        The circuit. Where tools disagree on what a line means, a warning says how it was read.

    Raises:
        InputError: The file cannot be used, or its circuit is too large for the free memory. The
            message names it, the cause and any line.

    Example:
        >>> load_circuit("circuits/landsman_n3.qasm").num_qubits
        3
    """
    data, name = read_bytes(path), display_name(path)
    if data.startswith(_QPY_MAGIC):
        circuit = _load_qpy(data, name)
    elif is_stim(text := decode_text(data, name)):
        circuit = read_stim(text, name)
    else:
        circuit = _load_qasm(flatten(text, name, Path(path).expanduser().parent), name)
    if not circuit.num_qubits:
        raise InputError(f"{name}: the circuit declares no qubits; the file may be cut short")
    return circuit


def circuit_bytes(circuit: QuantumCircuit, form: str, comment: str = "") -> bytes:
    """A circuit as a file that Qiskit's default loaders accept.

    Classical registers, measurements and barriers are kept, and a circuit in a device's gates
    stays in them. In OpenQASM, custom gates are expanded and a barrier's label is a comment.

    Args:
        circuit: What to write.
        form: One of ``FORMATS``, or ``"cirq"`` or ``"braket"`` for the OpenQASM that those load.
        comment: Text for the top of an OpenQASM file.

    Raises:
        InputError: The format cannot hold the circuit, as OpenQASM 3 cannot an opaque gate.
    """
    if form == "qpy":
        return qpy_bytes(circuit)
    header, _, body = _TEXT_WRITERS[form](circuit).partition("\n")
    comments = [f"// {line}" for line in comment.splitlines()]
    return "\n".join([header, *comments, body.rstrip(), ""]).encode()


def format_of(path: PathLike | None) -> str:
    """The format that an output's extension asks for: OpenQASM 2 unless it says otherwise."""
    suffix = Path(path or "").suffix.lower()[1:]
    return suffix if suffix in FORMATS else "qasm2"


def _load_qasm(text: str, name: str) -> QuantumCircuit:
    header = re.match(r"\s*OPENQASM\s+([0-9]+)", text)
    if header is None and not re.search(r"\b(qreg\s+\w+\s*\[|qubit\s*\[|qubit\s+\w+\s*;)", text):
        raise InputError(
            f"{name}: this is not OpenQASM 2, OpenQASM 3, QPY or Stim; check the path, or export "
            "the circuit in one of these"
        )
    if header:
        version = header[1]
    elif re.search(r"\bqubit\b|stdgates", text):
        version = "3"
    else:
        version = "2"
    if version not in ("2", "3"):
        raise InputError(f"{name}: OpenQASM {version[:9]} is unknown; export version 2 or 3")
    check_text(text, name)
    if version == "2":
        return read_qasm2(text, name)
    from qiskit_cc.files.qasm.qasm3 import read_qasm3

    return read_qasm3(text, name)


def _load_qpy(data: bytes, name: str) -> QuantumCircuit:
    damaged = f"{name}: the QPY file is cut short or damaged"
    try:
        version, count = struct.unpack_from(_QPY_HEADER, data, len(_QPY_MAGIC))
        start = len(_QPY_MAGIC) + struct.calcsize(_QPY_HEADER)
        start += sum(length for since, length in _QPY_LATER_FIELDS.items() if version >= since)
        qubits, clbits, size = struct.unpack_from(_QPY_CIRCUIT_HEADER, data, start)
    except struct.error:
        raise InputError(f"{damaged}; save it again") from None
    if version > qpy.QPY_VERSION:
        raise InputError(
            f"{name}: QPY version {version} is newer than the {qpy.QPY_VERSION} that this Qiskit "
            "reads, or the file is damaged; upgrade Qiskit, or save it as OpenQASM"
        )
    if count != 1:
        raise InputError(f"{name}: the file holds {count:,} circuits; save just one")
    if version > 1 and (qubits > MAX_QUBITS or clbits > MAX_CLBITS or size > MAX_GATES):
        raise InputError(
            f"{name}: {qubits:,} qubits, {clbits:,} bits and {size:,} gates pass the limits of "
            f"{MAX_QUBITS:,}, {MAX_CLBITS:,} and {MAX_GATES:,}; make the circuit smaller"
        )
    if version > 1:
        before_expanding(name, Extent(size))
    try:
        circuit = qpy.load(io.BytesIO(data))[0]
    except BaseException as error:
        reraise_exits(error)
        raise InputError(f"{damaged} ({one_line(error)}); save it again") from None
    with about(name):
        extent = _extent(circuit, depth=0)
    if extent != Extent(size):  # The header counts a loop or a defined gate as one instruction.
        before_expanding(name, extent)
    return circuit


def _extent(circuit: QuantumCircuit, depth: int) -> Extent:
    """What a circuit expands to. Gates of Qiskit's library count as one, and are not built."""
    check_nesting(depth, "gate definitions and loops")
    others = [item.operation for item in circuit.data if not item.is_standard_gate()]
    total = Extent(len(circuit.data) - len(others))
    for operation in others:
        if isinstance(operation, ForLoopOp) and isinstance(operation.params[0], range | tuple):
            turns = len(operation.params[0][: MAX_GATES + 1])
            total += _extent(operation.blocks[0], depth + 1).at_least_one() * turns
        elif blocks := getattr(operation, "blocks", ()):
            total += sum((_extent(block, depth + 1) for block in blocks), Extent())
        elif type(operation) in (Gate, Instruction) and operation.definition is not None:
            total += _extent(operation.definition, depth + 1).as_call()
        else:
            total += Extent(gates=1)
        check_gates(total.gates)
    return total
