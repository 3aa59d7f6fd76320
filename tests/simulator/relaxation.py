"""A snapshot's true thermal relaxation, from Qiskit's scheduler and Aer's density matrix.

After the first 100 ns of a wait, a qubit dephases seven times faster than its T2 says. This
file shares no code with the package.
"""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import PTM
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_aer.noise import thermal_relaxation_error
from qiskit_aer.noise.device import basic_device_gate_errors


def relaxed_probabilities(circuit, target, twirled=False):
    """The distribution of the classical bits of a transpiled circuit, with no shot noise.

    ``twirled`` averages each error over the Paulis, which keeps its transfer matrix's diagonal.
    """

    def channel(error):
        whole = error.to_quantumchannel()
        return PTM(np.diag(np.diag(PTM(whole).data))) if twirled else whole

    busy = {q for op in circuit.data if op.name not in ("barrier", "delay") for q in op.qubits}
    place = {index: k for k, index in enumerate(sorted(circuit.find_bit(q).index for q in busy))}
    errors = {(name, on): error for name, on, error in basic_device_gate_errors(target=target)}
    passes = [ALAPScheduleAnalysis(target=target), PadDelay(target=target)]
    scheduled = PassManager(passes).run(circuit)
    small, sources = QuantumCircuit(len(place)), {}
    for op in scheduled.data:
        on = tuple(scheduled.find_bit(qubit).index for qubit in op.qubits)
        if op.name == "barrier" or on[0] not in place or on[0] in sources.values():
            continue
        wires = [place[index] for index in on]
        if op.name == "measure":
            sources[scheduled.find_bit(op.clbits[0]).index] = on[0]
        elif op.name == "delay":
            qubit = target.qubit_properties[on[0]]
            seconds = op.operation.duration * target.dt
            t2 = min(qubit.t2, 2 * qubit.t1) / (1 + 6 * max(1 - 1e-7 / seconds, 0))
            decay = thermal_relaxation_error(qubit.t1, t2, seconds)
            small.append(channel(decay), wires)
        else:
            small.append(op.operation, wires)
            if (op.name, on) in errors:
                small.append(channel(errors[op.name, on]), wires)
    read = [sources[bit] for bit in range(circuit.num_clbits)]
    small.save_probabilities([place[index] for index in read])
    exact = AerSimulator(method="density_matrix").run(small).result().data()["probabilities"]
    for bit, index in enumerate(read):
        wrong = target["measure"][index,].error
        exact = (1 - wrong) * exact + wrong * exact[np.arange(len(exact)) ^ 1 << bit]
    return exact
