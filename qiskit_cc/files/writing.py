"""Write circuits so that Qiskit's default loaders, old releases too, or Cirq or Braket read them.

docs/formats.md says what each form keeps.
"""

import io
import re
from collections.abc import Iterable, Iterator

from qiskit import qasm3, qpy
from qiskit.circuit import (
    Barrier,
    Bit,
    CircuitInstruction,
    Delay,
    Gate,
    Measure,
    QuantumCircuit,
    Reset,
)
from qiskit.circuit.library import U3Gate, get_standard_gate_name_mapping
from qiskit.circuit.tools import pi_check

from qiskit_cc.errors import InputError, one_line
from qiskit_cc.scrambler.gates import is_idle, unroll

_QELIB1 = {"id", "x", "y", "z", "h", "s", "sdg", "t", "tdg", "rx", "ry", "rz", "cx", "cy", "cz"}
_STDGATES = _QELIB1 | {"u", "u3", "p", "cp", "crx", "cry", "crz", "ch", "swap", "ccx", "cswap"}
# Gates of IBM's devices that qelib1.inc lacks, each up to a global phase.
_DEVICE_DEFINITIONS = {
    "sx": "gate sx a { sdg a; h a; sdg a; }",
    "ecr": "gate ecr a,b { s a; h b; s b; h b; cx a,b; x a; }",
    "rzz": "gate rzz(theta) a,b { cx a,b; rz(theta) b; cx a,b; }",
}
_DEVICE_GATES = {"id", "x", "rx", "rz", "cx", "cz", *_DEVICE_DEFINITIONS}
_BRAKET_NAMES = {
    **{name: name for name in ("x", "y", "z", "h", "s", "t", "rx", "ry", "rz", "cz")},
    **{"id": "i", "sdg": "si", "tdg": "ti", "cx": "cnot"},
}
_PI_ROUNDING = 1e-12  # An angle is written as a fraction of π only if it is off by float error.
_KEYWORDS = {
    *("barrier", "creg", "gate", "if", "include", "measure", "opaque", "qreg", "reset", "pi"),
    *("sin", "cos", "tan", "exp", "ln", "sqrt", "asin", "acos", "atan"),
    *("u0", "c3x", "c4x", "c3sqrtx", "rc3x"),
}


def qpy_bytes(circuit: QuantumCircuit) -> bytes:
    """The circuit in the oldest QPY version from which it comes back unchanged."""
    for version in range(qpy.QPY_COMPATIBILITY_VERSION, qpy.QPY_VERSION):
        try:
            data = _dump_qpy(circuit, version)
            loaded = qpy.load(io.BytesIO(data))[0]
        except qpy.QpyError:
            continue
        # An old version can drop what it has no place for without an error.
        if loaded == circuit and _placement(loaded) == _placement(circuit):
            return data
    return _dump_qpy(circuit, qpy.QPY_VERSION)


def qasm3_text(circuit: QuantumCircuit) -> str:
    """OpenQASM 3, on the physical qubits ``$0``, ``$1``, ... if the circuit has a layout."""
    circuit = unroll(circuit)
    lowered, barriers = circuit.copy_empty_like(), []
    for instruction in _in_gates(circuit, _STDGATES | _DEVICE_GATES):
        lowered._append(instruction)
        if _is_opaque(instruction):
            raise InputError(
                f"OpenQASM 3 cannot hold the opaque gate {instruction.name!r}; "
                "define the gate, or write OpenQASM 2 or QPY"
            )
        if instruction.name == "barrier":
            barriers.append(instruction)
    try:
        text = qasm3.dumps(lowered)
    except qasm3.QASM3ExporterError as error:
        raise InputError(
            f"OpenQASM 3 cannot hold this circuit ({one_line(error)}); write QPY"
        ) from None
    if not (circuit.num_clbits or circuit.num_parameters) and (phase := lowered.global_phase):
        text += f"gphase({phase!r});\n"
    labels = map(_label_comment, barriers)
    return re.sub(r"^barrier\b.*", lambda line: line[0] + next(labels), text, flags=re.MULTILINE)


def qasm2_text(circuit: QuantumCircuit) -> str:
    """OpenQASM 2 with all qubits in one register, so that ``q[i]`` is qubit i of a device.

    Qiskit's exporter leaves out definitions that its own parser needs, and gives each length of
    a delay a gate name that changes from run to run.
    """
    if circuit.num_parameters:
        raise InputError("OpenQASM 2 cannot hold unbound parameters; write OpenQASM 3 or QPY")
    circuit = unroll(circuit)
    standard = {item.name for item in circuit.data if item.is_standard_gate()}
    kept = _DEVICE_GATES if standard <= _DEVICE_GATES else _QELIB1
    return _qasm2_program(circuit, _in_gates(circuit, kept))


def cirq_text(circuit: QuantumCircuit) -> str:
    """OpenQASM 2 for Cirq's ``circuit_from_qasm``: plain gates, and no barrier or delay."""
    return _qasm2_program(circuit, _gates_and_measurements(circuit, _QELIB1, "Cirq"))


def braket_text(circuit: QuantumCircuit) -> str:
    """OpenQASM 3 for Braket, with its names of gates, no include, and no barrier or delay.

    The qubits are renumbered, so that qubit i is measured into bit i and no unused one is left.
    Braket reports bits by qubit and not by classical bit, and this way the two orders are one.
    Measurements must be final.
    """
    instructions = list(_gates_and_measurements(circuit, set(_BRAKET_NAMES), "Braket"))
    gates = [item for item in instructions if item.name != "measure"]
    read_into = {item.clbits[0]: item.qubits[0] for item in instructions if item.name == "measure"}
    measured = [read_into[clbit] for clbit in circuit.clbits]
    in_use = dict.fromkeys([*measured, *(qubit for gate in gates for qubit in gate.qubits)])
    operand = {qubit: f"q[{index}]" for index, qubit in enumerate(in_use)}
    lines = ["OPENQASM 3.0;", f"bit[{len(measured)}] b;", f"qubit[{len(in_use)}] q;"]
    for gate in gates:
        qubits = ", ".join(operand[qubit] for qubit in gate.qubits)
        if gate.name == "u3":
            theta, phi, lam = map(float, gate.params)
            lines += [f"rz({lam}) {qubits};", f"ry({theta}) {qubits};", f"rz({phi}) {qubits};"]
        else:
            angle = f"({float(gate.params[0])})" if gate.params else ""
            lines.append(f"{_BRAKET_NAMES[gate.name]}{angle} {qubits};")
    lines += [f"b[{bit}] = measure q[{bit}];" for bit in range(len(measured))]
    return "\n".join(lines)


def _gates_and_measurements(
    circuit: QuantumCircuit, kept: set[str], tool: str
) -> Iterator[CircuitInstruction]:
    """The circuit in these gates and ``u3``, for a tool that reads nothing else."""
    for instruction in _in_gates(unroll(circuit), kept):
        if instruction.is_standard_gate() or isinstance(instruction.operation, Measure):
            yield instruction
        elif not is_idle(instruction):
            raise InputError(
                f"{tool} cannot load {instruction.name!r}; define it in standard gates"
            )


def _qasm2_program(circuit: QuantumCircuit, instructions: Iterable[CircuitInstruction]) -> str:
    writer = _Qasm2Writer(circuit)
    body = [writer.statement(item) for item in instructions]
    header = ["OPENQASM 2.0;", 'include "qelib1.inc";']
    return "\n".join([*header, *writer.declarations.values(), *writer.registers, *body])


class _Qasm2Writer:
    """Names for a circuit's bits and opaque gates, and the declarations that its lines need."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self.taken = {*_KEYWORDS, *get_standard_gate_name_mapping()}
        self.declarations: dict[str, str] = {}
        self.registers: list[str] = []
        self.opaque_names: dict[tuple[str, int, int], str] = {}
        self.bits: dict[Bit, str] = {}
        groups = [(register.name, list(register)) for register in circuit.cregs]
        if [bit for _, bits in groups for bit in bits] != list(circuit.clbits):
            groups = [("c", list(circuit.clbits))]  # Loose or shared bits keep their order.
        # Results are read by the names of classical registers, so those are chosen first.
        for name, bits in groups:
            self._add_register("creg", name, bits)
        self._add_register("qreg", "q", list(circuit.qubits))
        self.registers.sort(key=lambda line: line.startswith("creg"))

    def statement(self, instruction: CircuitInstruction) -> str:
        qubits = ",".join(self.bits[qubit] for qubit in instruction.qubits)
        name = instruction.name
        if instruction.is_standard_gate():
            if name in _DEVICE_DEFINITIONS:
                self.declarations[name] = _DEVICE_DEFINITIONS[name]
            return f"{name}{_arguments(instruction)} {qubits};"
        operation = instruction.operation
        if isinstance(operation, Measure):
            return f"measure {qubits} -> {self.bits[instruction.clbits[0]]};"
        if isinstance(operation, Reset):
            return f"reset {qubits};"
        if isinstance(operation, Barrier):
            return f"barrier {qubits};{_label_comment(instruction)}"
        if isinstance(operation, Delay) and operation.unit != "expr":
            name = "delay" if operation.unit == "dt" else f"delay_{operation.unit}"
            self.declarations[name] = f"opaque {name}(duration) a;"
            return f"{name}({operation.duration}) {qubits};"
        if _is_opaque(instruction):
            return f"{self._declare_opaque(operation)}{_arguments(instruction)} {qubits};"
        raise InputError(f"OpenQASM 2 cannot hold {name!r}; write OpenQASM 3 or QPY")

    def _add_register(self, kind: str, wanted: str, bits: list[Bit]) -> None:
        if bits:
            name = self._free_name(wanted)
            self.registers.append(f"{kind} {name}[{len(bits)}];")
            self.bits.update({bit: f"{name}[{index}]" for index, bit in enumerate(bits)})

    def _declare_opaque(self, gate: Gate) -> str:
        key = gate.name, len(gate.params), gate.num_qubits
        if key not in self.opaque_names:
            name = self.opaque_names[key] = self._free_name(gate.name)
            angles = ",".join(f"p{index}" for index in range(len(gate.params)))
            qubits = ",".join(f"a{index}" for index in range(gate.num_qubits))
            signature = f"{name}({angles})" if angles else name
            self.declarations[name] = f"opaque {signature} {qubits};"
        return self.opaque_names[key]

    def _free_name(self, wanted: str) -> str:
        name = re.sub(r"\W", "_", wanted, flags=re.ASCII)
        if not name[:1].islower():
            name = f"n_{name}"
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name


def _in_gates(circuit: QuantumCircuit, kept: set[str]) -> Iterator[CircuitInstruction]:
    """The instructions, with each standard gate outside ``kept`` taken apart."""
    for instruction in circuit.data:
        if instruction.name in kept or not instruction.is_standard_gate():
            if instruction.qubits or instruction.name != "barrier":
                yield instruction
        elif instruction.name == "u":
            yield instruction.replace(operation=U3Gate(*instruction.params))
        else:
            definition = unroll(instruction.operation.definition)
            wire = dict(zip(definition.qubits, instruction.qubits, strict=True))
            for part in _in_gates(definition, kept):
                yield part.replace(qubits=[wire[qubit] for qubit in part.qubits])


def _is_opaque(instruction: CircuitInstruction) -> bool:
    """Whether an instruction of an unrolled circuit is a gate with no definition."""
    return not instruction.is_standard_gate() and isinstance(instruction.operation, Gate)


def _arguments(instruction: CircuitInstruction) -> str:
    angles = ",".join(
        pi_check(angle, output="qasm", eps=_PI_ROUNDING) for angle in instruction.params
    )
    return f"({angles})" if angles else ""


def _label_comment(barrier: CircuitInstruction) -> str:
    """OpenQASM has no labels, so a barrier's goes beside it, on one line."""
    return f" // {' '.join(barrier.label.split())}" if barrier.label else ""


def _dump_qpy(circuit: QuantumCircuit, version: int) -> bytes:
    buffer = io.BytesIO()
    qpy.dump(circuit, buffer, version=version)
    return buffer.getvalue()


def _placement(circuit: QuantumCircuit) -> tuple[list[int], list[int]] | None:
    """Where the layout says that each qubit starts and ends."""
    layout = circuit.layout
    if layout is None:
        return None
    return (layout.initial_index_layout(), layout.final_index_layout())
