"""Write the samples in this folder with the real exporters, and what each tool says they do.

Run it with a Python that has pennylane, amazon-braket-sdk, cirq-core and pytket. Each sample
holds a tool's unitary gates, one after another on shuffled qubits. ``expected.json`` has the tool's
version, and its own matrix applied to ``probe()``, with qubit 0 as the highest bit of an index.
"""

import inspect
import json
from importlib.metadata import version
from pathlib import Path

import numpy as np

WIDTH = 5
rng = np.random.default_rng(14)


def probe():
    """A state with no symmetry, so that any wrong gate changes its image."""
    index = np.arange(2**WIDTH)
    state = np.sqrt(index + 1) * np.exp(1j * index**2)
    return state / np.linalg.norm(state)


def wires(count):
    return rng.permutation(WIDTH)[:count].tolist()


def angles(count):
    return rng.uniform(0.1, 0.9, count).round(3).tolist()


def matrix(width):
    shape = (2**width, 2**width)
    return np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))[0]


def pennylane():
    import pennylane as qml
    from pennylane.io.to_openqasm import OPENQASM_GATES

    gates = [qml.Identity(wire) for wire in range(WIDTH)]
    for name in sorted(qml.ops.qubit.__ops__):
        kind = getattr(qml, name, None)
        width, count = getattr(kind, "num_wires", None), getattr(kind, "num_params", None)
        if isinstance(width, int) and isinstance(count, int) and not any(np.ravel(_ranks(kind))):
            gate = kind(*angles(count), wires=wires(width))
            if gate.has_decomposition or gate.name in OPENQASM_GATES:
                gates.append(gate)
    gates += [qml.adjoint(kind(wires(1))) for kind in (qml.S, qml.T, qml.SX)]
    gates += [qml.GlobalPhase(0.3), qml.GlobalPhase(0.2, wires(1)), qml.GlobalPhase(0.1, wires(3))]
    gates += [qml.MultiRZ(0.4, wires(3)), qml.PauliRot(0.6, "XYZ", wires(3))]
    gates += [qml.MultiControlledX(wires(4)), qml.QubitUnitary(matrix(2), wires(2))]
    tape = qml.tape.QuantumScript(gates, [qml.sample(wires=range(WIDTH))])
    yield "pennylane.qasm", qml.to_openqasm(tape), qml.matrix(tape, wire_order=range(WIDTH))


def _ranks(kind):
    return kind.ndim_params if isinstance(kind.ndim_params, tuple) else ()


def braket():
    from braket.circuits import Circuit, Gate, Instruction, Observable, gates

    circuit = Circuit()
    for name, kind in inspect.getmembers(gates, inspect.isclass):
        if kind.__module__ != gates.__name__ or name in ("Unitary", "PulseGate", "GPhase"):
            continue
        assert issubclass(kind, Gate)
        gate = kind(*angles(len(inspect.signature(kind).parameters)))
        # Under a control, a gate's global phase shows too.
        control, *targets = wires(gate.qubit_count + 1)
        circuit.add(Instruction(gate, wires(gate.qubit_count)))
        circuit.add(Instruction(gate, targets, control=control))
    circuit.gphase(0.3).gphase(0.4, control=[3]).gphase(0.5, control=[4, 1], control_state="01")
    # Braket's to_unitary reads a control state backwards, so this one is a palindrome.
    circuit.x(0, control=[3, 1, 2], control_state="010").iswap(2, 0, power=-2).v(1, power=0.5)
    circuit.x(3, power=0.5).ms(4, 1, 0.1, 0.2, 0.3, power=-0.3).t(2, control=0, power=-1)
    circuit.unitary(matrix=matrix(1), targets=[2]).unitary(matrix=matrix(2), targets=[3, 1])
    yield "braket.qasm", circuit.to_ir("OPENQASM").source, circuit.to_unitary()

    native = Circuit().prx(4, 0.3, 0.2).cz(4, 1).gpi2(0, 0.7).ms(2, 3, 0.1, 0.2, 0.3)
    boxed = Circuit().add_verbatim_box(native).expectation(Observable.Z(), 0)
    from braket.circuits.serialization import OpenQASMSerializationProperties, QubitReferenceType

    physical = OpenQASMSerializationProperties(QubitReferenceType.PHYSICAL)
    yield "braket_verbatim.qasm", boxed.to_ir("OPENQASM", physical).source, native.to_unitary()


def cirq():
    import cirq

    gates = [cirq.I, cirq.S, cirq.S**-1, cirq.T, cirq.T**-1, cirq.CSWAP, cirq.IdentityGate(2)]
    powered = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CX, cirq.CY, cirq.CZ, cirq.SWAP, cirq.ISWAP]
    powered += [cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX, cirq.CCZ]
    gates += [gate**power for gate in powered for power in (1, 0.5, -0.5, 0.3)]
    gates += [rotation(0.7) for rotation in (cirq.rx, cirq.ry, cirq.rz, cirq.ms, cirq.givens)]
    gates += [gate.controlled() for gate in (cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.rz(0.4))]
    gates += [cirq.PhasedXPowGate(phase_exponent=0.2, exponent=e) for e in (0.5, -0.5, 0.3)]
    gates += [cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3)]
    gates += [cirq.FSimGate(0.3, 0.4), cirq.PhasedFSimGate(*angles(5)), cirq.cphase(0.3)]
    gates += [cirq.PhasedISwapPowGate(phase_exponent=0.2), cirq.QuantumFourierTransformGate(3)]
    gates += [cirq.MatrixGate(matrix(1)), cirq.MatrixGate(matrix(2)), cirq.DiagonalGate(angles(4))]
    gates += [cirq.circuits.qasm_output.QasmUGate(0.1, 0.2, 0.3), cirq.GlobalPhaseGate(1j)]
    qubits = cirq.LineQubit.range(WIDTH)
    circuit = cirq.Circuit(gate(*(qubits[q] for q in wires(gate.num_qubits()))) for gate in gates)
    measured = circuit + cirq.measure(*qubits, key="result")
    for number in "23":
        yield f"cirq{number}.qasm", measured.to_qasm(version=f"{number}.0"), circuit.unitary()


def pytket():
    from pytket import Circuit, OpType
    from pytket.qasm import circuit_to_qasm_str

    for header in ("qelib1", "hqslib1"):
        circuit = Circuit(WIDTH)
        for name, kind in OpType.__members__.items():
            shapes = [(width, count) for width in range(1, WIDTH + 1) for count in range(5)]
            for width, count in shapes if not name.endswith("Box") else ():
                try:  # Whatever pytket builds, multiplies out and exports counts as a gate.
                    single = Circuit(WIDTH).add_gate(kind, angles(count), wires(width))
                    single.get_unitary()
                    circuit_to_qasm_str(single, header=header)
                except Exception:
                    continue
                circuit.append(single)
        unitary = circuit.get_unitary()
        yield f"pytket_{header}.qasm", circuit_to_qasm_str(circuit.measure_all(), header), unitary


def main():
    folder, expected = Path(__file__).parent, {}
    tools = {"pennylane": pennylane, "amazon-braket-sdk": braket, "cirq-core": cirq}
    for package, samples in {**tools, "pytket": pytket}.items():
        for name, text, unitary in samples():
            (folder / name).write_text(text.rstrip() + "\n", encoding="utf-8")
            image = (unitary @ probe()).round(10)
            parts = {"real": image.real.tolist(), "imag": image.imag.tolist()}
            expected[name] = {"exporter": f"{package} {version(package)}", **parts}
    rows = ",\n".join(f" {json.dumps(name)}: {json.dumps(row)}" for name, row in expected.items())
    (folder / "expected.json").write_text(f"{{\n{rows}\n}}\n")


if __name__ == "__main__":
    main()
