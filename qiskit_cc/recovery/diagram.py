"""A recovery circuit in the form of the protocol's diagram, for reading. It still runs.

The wires carry the names of ``docs/terms.md`` and the user's numbers: R0 is the reference of
message qubit A0, B'1 the partner of input B1, and "B2 → D" an input whose output is read.
"""

from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit, QuantumRegister

from qiskit_cc.recovery.drafts import add_test, blank_recovery
from qiskit_cc.recovery.set_up import RecoverySetup
from qiskit_cc.recovery.yoshida_kitaev import Mirror
from qiskit_cc.scrambler.gates import SCRAMBLER_IN, SCRAMBLER_OUT, is_idle
from qiskit_cc.scrambler.wires import busy_wires, on_wires


def diagram_circuit(setup: RecoverySetup, checks: int) -> QuantumCircuit:
    """The experiment on labelled wires, with a box for U and for each part of the decoder."""
    circuit = setup.circuit(checks, wrap=_boxed)
    labels = _labels(circuit, setup)
    if not setup.runs_v:
        circuit = _with_boxed_decoder(circuit, setup)
    gates = [step for step in circuit.data if step.name != "measure"]
    test_start = len(gates) - len(_test_gates(setup))
    registers = {wire: QuantumRegister(1, label) for wire, label in labels.items()}
    result = QuantumCircuit(*registers.values(), *circuit.cregs, name=circuit.name)
    moved = {circuit.qubits[wire]: register[0] for wire, register in registers.items()}
    for place, step in enumerate(gates + circuit.get_instructions("measure")):
        if place == test_start:
            result.barrier()  # Or a drawing would slide the test in among the decoder's gates.
        qubits = [moved[qubit] for qubit in step.qubits if qubit in moved]
        if is_idle(step):
            result.barrier(qubits)
        else:
            result.append(step.replace(qubits=qubits))
    return result


def _boxed(part: QuantumCircuit, label: str) -> QuantumCircuit:
    """The same unitary as one gate."""
    body = QuantumCircuit(part.qubits, global_phase=part.global_phase)
    for step in part.data:
        if not is_idle(step):
            body.append(step)
    box = Gate(label, part.num_qubits, [], label=label)
    box.definition = body
    result = QuantumCircuit(part.num_qubits)
    result.append(box, result.qubits)
    return result


def _barrier_place(circuit: QuantumCircuit, label: str) -> int:
    """The index of the first barrier with this label."""
    labels = [step.label if step.name == "barrier" else None for step in circuit.data]
    return labels.index(label)


def _with_boxed_decoder(circuit: QuantumCircuit, setup: RecoverySetup) -> QuantumCircuit:
    """Put one box round the gates between the scrambler and the message's test."""
    start = _barrier_place(circuit, SCRAMBLER_OUT) + 1
    measurements = circuit.get_instructions("measure")
    tested = {step.qubits[0] for step in measurements if step.clbits[0] in circuit.cregs[0]}
    gates = [step for step in circuit.data[start:] if step.name != "measure" and not is_idle(step)]
    # The test is the last gates on the wires that it measures.
    test: list[CircuitInstruction] = []
    for _ in _test_gates(setup):
        last = max(index for index, step in enumerate(gates) if tested.issuperset(step.qubits))
        test.insert(0, gates.pop(last))

    decoder = QuantumCircuit.from_instructions(gates, qubits=circuit.qubits)
    result = circuit.copy_empty_like()
    for step in circuit.data[:start]:
        result.append(step)
    if wires := busy_wires(decoder):
        result.compose(_boxed(on_wires(decoder, wires), "decoder"), wires, inplace=True)
    for step in test + measurements:
        result.append(step)
    return result


def _test_gates(setup: RecoverySetup) -> list[CircuitInstruction]:
    """The gates of the message's test, without its measurements."""
    size = len(setup.decoder.message)
    circuit = blank_recovery(setup.protocol, 2 * size, size, setup.preparation)
    add_test(circuit, range(size), range(size, 2 * size), setup.preparation)
    return [step for step in circuit.data if step.name != "measure" and not is_idle(step)]


def _labels(circuit: QuantumCircuit, setup: RecoverySetup) -> dict[int, str]:
    """The name of each wire in use, from the top of the diagram down."""
    decoder, n, number = setup.decoder, setup.unitary.num_qubits, setup.wires.wires
    partner_of = _partners(circuit, n)
    labels = {wire: f"R{number[q]}" for wire, q in partner_of.items() if q in decoder.message}
    for qubit in range(n):
        side = "A" if qubit in decoder.message else "B"
        fate = "D" if qubit in decoder.readout else "C"
        labels[qubit] = f"{side}{number[qubit]} → {fate}"
    for wire, qubit in partner_of.items():
        if wire not in labels and f"B'{number[qubit]}" not in labels.values():
            labels[wire] = f"B'{number[qubit]}"
    if setup.runs_v:
        mirror = Mirror(n, decoder.message, decoder.readout)
        for name, wires in (("A'", mirror.fresh), ("R'", mirror.outputs)):
            for wire, qubit in zip(wires, decoder.message, strict=True):
                labels[wire] = f"{name}{number[qubit]}"
    others = [wire for wire in busy_wires(circuit) if wire not in labels]
    return labels | {wire: f"extra{index}" for index, wire in enumerate(others)}


def _partners(circuit: QuantumCircuit, n: int) -> dict[int, int]:
    """For each wire that passes by the scrambler, the input that it is first entangled with."""
    partner_of: dict[int, int] = {}
    for step in circuit.data[: _barrier_place(circuit, SCRAMBLER_IN)]:
        wires = sorted(circuit.find_bit(qubit).index for qubit in step.qubits)
        if wires[0] < n <= wires[-1]:
            partner_of.setdefault(wires[-1], wires[0])
    return partner_of
