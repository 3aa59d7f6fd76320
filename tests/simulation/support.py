"""Comparisons of sampled bits with exact distributions."""

import numpy as np
from qiskit import QuantumCircuit
from scipy.stats import binom


def assert_samples(bits, probabilities):
    """No outcome's count lies in a binomial tail of under 1e-7."""
    values = bits.to_bool_array(order="little") @ (1 << np.arange(bits.num_bits))
    counts = np.bincount(values, minlength=len(probabilities))
    law = binom(bits.num_shots, np.clip(probabilities, 0, 1))
    assert np.minimum(law.cdf(counts), law.sf(counts - 1)).min() > 1e-7


def measured(circuit, qubits):
    result = QuantumCircuit(circuit.num_qubits, len(qubits)).compose(circuit)
    result.measure(qubits, range(len(qubits)))
    return result


def two_copies(scrambler, readout, angles):
    """Bell pairs turned by 2n angles, both copies, and the Bell basis on the readout."""
    n = scrambler.num_qubits
    circuit = QuantumCircuit(2 * n)
    for qubit in range(n):
        circuit.h(qubit)
        circuit.cx(qubit, n + qubit)
        circuit.rz(angles[2 * qubit], qubit)
        circuit.rx(angles[2 * qubit + 1], qubit)
    circuit.compose(scrambler, range(n), inplace=True)
    circuit.compose(scrambler, range(n, 2 * n), inplace=True)
    for qubit in readout:
        circuit.cx(qubit, n + qubit)
        circuit.h(qubit)
    return circuit, [qubit + side for qubit in readout for side in (0, n)]


def one_copy(scrambler, angles):
    """The scrambler between two layers of turns, by 4n angles."""
    n = scrambler.num_qubits
    circuit = QuantumCircuit(n)
    for qubit in range(n):
        circuit.rx(angles[4 * qubit], qubit)
        circuit.rz(angles[4 * qubit + 1], qubit)
    circuit.compose(scrambler, inplace=True)
    for qubit in range(n):
        circuit.rz(angles[4 * qubit + 2], qubit)
        circuit.rx(angles[4 * qubit + 3], qubit)
    return circuit
