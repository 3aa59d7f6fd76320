"""Gates that other tools write into OpenQASM without defining them.

A reader supplies one only if the file has no definition of that name. Braket's gates keep their
global phases, which show under ``ctrl @``. docs/formats.md lists them by tool.
"""

from collections.abc import Callable
from math import pi
from typing import Any, NamedTuple

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping


class VendorGate(NamedTuple):
    """How many angles and qubits a gate takes, and what builds it from the angles."""

    num_params: int
    num_qubits: int
    build: Callable[..., Gate]


def composite(name: str, num_params: int, num_qubits: int, fill: Callable[..., None]) -> VendorGate:
    """A gate whose definition is what ``fill(circuit, *angles)`` adds to an empty circuit."""

    def build(*angles: Any) -> Gate:
        definition = QuantumCircuit(num_qubits)
        fill(definition, *angles)
        gate = Gate(name, num_qubits, list(angles))
        gate.definition = definition
        return gate

    return VendorGate(num_params, num_qubits, build)


def _phase_on(bits: str) -> VendorGate:
    """A phase on one basis state of two qubits. The first bit is that of the first qubit."""
    zeros = [qubit for qubit, bit in enumerate(bits) if bit == "0"]

    def fill(circuit: QuantumCircuit, angle: Any) -> None:
        circuit.x(zeros)
        circuit.cp(angle, 0, 1)
        circuit.x(zeros)

    return composite(f"cphaseshift{bits}", 1, 2, fill)


def _phased_swap(circuit: QuantumCircuit, angle: Any) -> None:
    circuit.swap(0, 1)
    circuit.rzz(angle, 0, 1)
    circuit.global_phase = angle / 2


def _xy(circuit: QuantumCircuit, angle: Any) -> None:
    circuit.rxx(-angle / 2, 0, 1)
    circuit.ryy(-angle / 2, 0, 1)


def _gpi(circuit: QuantumCircuit, axis: Any) -> None:
    circuit.x(0)
    circuit.rz(2 * axis, 0)


def _molmer_sorensen(circuit: QuantumCircuit, first: Any, second: Any, angle: Any) -> None:
    circuit.rz(-first, 0)
    circuit.rz(-second, 1)
    circuit.rxx(angle, 0, 1)
    circuit.rz(first, 0)
    circuit.rz(second, 1)


def _xx_yy_zz(circuit: QuantumCircuit, xx: Any, yy: Any, zz: Any) -> None:
    circuit.rxx(xx, 0, 1)
    circuit.ryy(yy, 0, 1)
    circuit.rzz(zz, 0, 1)


QISKIT = {
    name: VendorGate(len(gate.params), gate.num_qubits, gate.base_class)
    for name, gate in get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate) and gate.num_qubits
}
"""Qiskit's standard gates, which hold those of qelib1.inc and nearly all of stdgates.inc."""


def _aliases(**names: str) -> dict[str, VendorGate]:
    return {alias: QISKIT[name] for alias, name in names.items()}


OPENQASM3 = QISKIT | _aliases(U="u", CX="cx", phase="p", cphase="cp")

BRAKET = {
    **_aliases(i="id", si="sdg", ti="tdg", v="sx", vi="sxdg", phaseshift="p", prx="r"),
    **_aliases(cnot="cx", ccnot="ccx", cv="csx", cphaseshift="cp", xx="rxx", yy="ryy", zz="rzz"),
    **{f"cphaseshift{bits}": _phase_on(bits) for bits in ("00", "01", "10")},
    "pswap": composite("pswap", 1, 2, _phased_swap),
    "xy": composite("xy", 1, 2, _xy),
    "gpi": composite("gpi", 1, 1, _gpi),
    "gpi2": VendorGate(1, 1, lambda axis: QISKIT["r"].build(pi / 2, axis)),
    "ms": composite("ms", 3, 2, _molmer_sorensen),
}

PYTKET = _aliases(cs="cs", csdg="csdg")
"""What pytket's copy of qelib1.inc has beyond Qiskit's legacy gates."""

QUANTINUUM = {
    **_aliases(Rz="rz", U1q="r", RZZ="rzz"),
    "ZZ": VendorGate(0, 2, lambda: QISKIT["rzz"].build(pi / 2)),
    "Rxxyyzz": composite("rxxyyzz", 3, 2, _xx_yy_zz),
}
"""The native gates of hqslib1.inc."""
