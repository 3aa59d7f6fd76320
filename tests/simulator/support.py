"""Circuits for the simulator's tests, and comparisons of bits with exact distributions."""

import os
import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from scipy.stats import binom

import qiskit_cc as cc
from qiskit_cc.simulator.local_jobs import run_locally
from tests.support.cases import ROOT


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


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and signals")


def heavy(n, t=None):
    circuit = cc.random_doped_clifford(n, t or 20 * n, model="brickwork", depth=2 * n, seed=1)
    return measured(circuit, range(n))


def run(sampler, *pub, **options):
    return run_locally(sampler, pub, np.random.default_rng(1), **options)[0]


def python(code, *words):
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, words)],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def one_x():
    circuit = QuantumCircuit(1, name="custom")
    circuit.x(0)
    return circuit


COMMAND = "import sys; from qiskit_cc.cli.main import main; sys.exit(main())"


SMALL_TASK = cc.random_doped_clifford(4, 2, seed=1), [0], [2, 3]


HEAVY_TASK = cc.random_doped_clifford(12, 60, model="interleaved", seed=1), [0], range(5, 12)
