"""Read OpenQASM 2, with what Qiskit, PennyLane, Cirq and pytket add to the language.

docs/formats.md lists the additions.
"""

import re

from qiskit import qasm2
from qiskit.circuit import Delay, QuantumCircuit

from qiskit_cc.errors import InputError, one_line
from qiskit_cc.files.qasm import vendor_gates
from qiskit_cc.files.qasm.source import Names, blanked, size_up_qasm2
from qiskit_cc.files.text import reraise_exits

_LEGACY_FUNCTIONS = {"asin", "acos", "atan"}
_QUANTINUUM_INCLUDE = re.compile(r"""\binclude\s*["']hqslib1(?:_dev)?\.inc["']\s*;""")
_OPERAND = r"\w+\s*(?:\[\s*\d+\s*\]\s*)?"
_GLOBAL_PHASE = re.compile(
    r"\b(?:if\s*\([^()]{0,200}\)\s*)?gphase\s*\([^;{}\[\]\n]{1,200}\)\s*"
    rf"(?:{_OPERAND}(?:,\s*{_OPERAND})*)?;"
)
# Qiskit's parser refuses names with a capital first letter, so they get a prefix on the way in.
_CAPITALISED = re.compile(r"(?<![\w.])(?!(?:OPENQASM|U|CX)\b)(?=[A-Z])")
_PREFIX = "capital__"
# Qiskit's exporter adds a number to the name of each delay but the first.
_OPAQUE_DELAY = re.compile(r"\bopaque\s+(delay(?:_([munp]?s)|_\d+)?)\s*\(")


def read_qasm2(text: str, name: str) -> QuantumCircuit:
    """The circuit of a text that has been through ``flatten``. Errors call it ``name``."""
    names = size_up_qasm2(text, name)
    if "gphase" in names.used - names.declared:
        # PennyLane writes it on any number of qubits, which no gate of OpenQASM 2 can take.
        text = _GLOBAL_PHASE.sub(blanked, text)
    text, quantinuum = _QUANTINUUM_INCLUDE.subn(blanked, text)
    supplied = _missing_gates(text, names, quantinuum=bool(quantinuum))
    if quantinuum:
        text = _CAPITALISED.sub(_PREFIX, text)
    functions = () if names.declared & _LEGACY_FUNCTIONS else qasm2.LEGACY_CUSTOM_CLASSICAL
    try:
        return qasm2.loads(
            text, include_path=(), custom_instructions=supplied, custom_classical=functions
        )
    except BaseException as error:
        reraise_exits(error)
        place, cause = name, one_line(error).replace(_PREFIX, "")
        if located := re.match(r"<input>:([0-9]+),[0-9]+: (.*)", cause):
            place, cause = f"{name}, line {located[1]}", located[2]
        raise InputError(f"{place}: cannot read this OpenQASM 2: {cause}") from None


def _missing_gates(text: str, names: Names, *, quantinuum: bool) -> list[qasm2.CustomInstruction]:
    """The gates to supply. Each would override the file's own, so none that it defines is given."""
    offered = dict(vendor_gates.PYTKET)
    if quantinuum:
        offered |= vendor_gates.QUANTINUUM
    for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS:
        # hqslib1.inc holds all of qelib1.inc.
        if gate.builtin or (quantinuum and gate.name != "delay" and "qelib1.inc" not in text):
            offered[gate.name] = vendor_gates.VendorGate(
                gate.num_params, gate.num_qubits, gate.constructor
            )
    gates = [
        qasm2.CustomInstruction(_CAPITALISED.sub(_PREFIX, name), *offered[name], builtin=True)
        for name in (names.used - names.declared) & offered.keys()
    ]
    return gates + [_delay(*found) for found in set(_OPAQUE_DELAY.findall(text))]


def _delay(name: str, unit: str) -> qasm2.CustomInstruction:
    """``delay_ns`` counts nanoseconds. With no unit in its name, it counts a device's steps."""
    return qasm2.CustomInstruction(
        name,
        num_params=1,
        num_qubits=1,
        constructor=lambda time: Delay(time, unit) if unit else Delay(round(time)),
    )
